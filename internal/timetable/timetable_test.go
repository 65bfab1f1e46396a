package timetable

import (
	"math"
	"strconv"
	"strings"
	"testing"
)

func TestMinutes(t *testing.T) {
	for text, want := range map[string]Minutes{
		"495": 495, "95.5": 95.5, "1e2": 100, "95 min": 95, "0.25": 0.25, " 8:15 ": 495, "08:15:30": 495.5, "25:10": 1510,
		"8:15 AM": 495, "8:15\u202fp.m.": 1215, "12:05 am": 5, "12:05:00 PM": 725, "8pm": 1200, "1h35": 95, "1h 35m": 95, "2h": 120,
	} {
		var got Minutes
		if err := got.UnmarshalText([]byte(text)); err != nil || got != want {
			t.Errorf("%q: got %v, %v, want %v", text, got, err, want)
		}
	}
	for _, text := range []string{"", "noon", "8:75", "8:5", "13:00 PM", "0815", "NaN", "inf", "1e999", "0x10", "-8:15", "8 15", "1,5"} {
		var got Minutes
		if err := got.UnmarshalText([]byte(text)); err == nil {
			t.Errorf("%q was read as %v", text, got)
		}
	}
}

func TestCheck(t *testing.T) {
	for want, f := range map[string]Flight{
		"flight is empty":      {" ", "A", "B", 0, 1},
		"longer than":          {strings.Repeat("x", 65), "A", "B", 0, 1},
		"origin is empty":      {"F2", "", "B", 0, 1},
		"destination is empty": {"F2", "A", " ", 0, 1},
		"are both":             {"F2", "A", "a", 0, 1},
		"departure: wanted":    {"F2", "A", "B", -1, 1},
		"flying_time: wanted":  {"F2", "A", "B", 0, 0},
		"0 has the same":       {"F1", "A", "B", 0, 1},
	} {
		err := Check([]Flight{{"F1", "A", "B", 0, 1}, f}, strconv.Itoa)
		if err == nil || !strings.HasPrefix(err.Error(), "1 (flight") || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzMinutes(f *testing.F) {
	for _, text := range []string{"495", "8:15:30 pm", "1h35", "0815"} {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		var m Minutes
		if m.UnmarshalText(text) == nil && (math.IsNaN(float64(m)) || math.IsInf(float64(m), 0)) {
			t.Errorf("%q was read as %v", text, m)
		}
	})
}
