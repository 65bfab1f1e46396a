// Package timetable defines a flight schedule, so that the airline problem and
// the reader of CSV files accept the same times and refuse the same rows.
package timetable

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// The limits of a schedule.
const (
	MaxFlights    = 10_000
	maxDeparture  = 100_000 // minutes, or about ten weeks
	maxFlyingTime = 1440
	maxName       = 64 // bytes
)

// Flight is one row of a schedule.
type Flight struct {
	Name        string `json:"flight" strict:"required"`
	Origin      string `json:"origin" strict:"required"`
	Destination string `json:"destination" strict:"required"`
	// Departure counts from the first midnight, on one clock for all airports.
	Departure  Minutes `json:"departure" strict:"required"`
	FlyingTime Minutes `json:"flying_time" strict:"required"`
}

// Airport returns the form of a code in which two spellings of it are equal.
func Airport(code string) string { return strings.ToUpper(strings.TrimSpace(code)) }

// Check finds the first row that cannot be flown. Its error starts with the
// place that row gives for the index.
func Check(flights []Flight, row func(i int) string) error {
	if len(flights) > MaxFlights {
		return fmt.Errorf("%s: a schedule holds at most %d flights", row(MaxFlights), MaxFlights)
	}
	first := make(map[string]int, len(flights))
	for i, f := range flights {
		err := f.check()
		if j, taken := first[f.Name]; taken {
			err = fmt.Errorf("%s has the same flight; give each leg a name of its own", row(j))
		}
		if err != nil {
			return fmt.Errorf("%s (flight %.64q): %w", row(i), f.Name, err)
		}
		first[f.Name] = i
	}
	return nil
}

func (f Flight) check() error {
	switch {
	case strings.TrimSpace(f.Name) == "":
		return errors.New("flight is empty")
	case len(f.Name) > maxName:
		return fmt.Errorf("flight is longer than %d bytes", maxName)
	case Airport(f.Origin) == "":
		return errors.New("origin is empty")
	case Airport(f.Destination) == "":
		return errors.New("destination is empty")
	case Airport(f.Origin) == Airport(f.Destination):
		return fmt.Errorf("origin and destination are both %.40q", f.Origin)
	case f.Departure < 0 || f.Departure > maxDeparture:
		return fmt.Errorf("departure: wanted 0 to %d minutes after midnight, got %g", maxDeparture, f.Departure)
	case f.FlyingTime <= 0 || f.FlyingTime > maxFlyingTime:
		return fmt.Errorf("flying_time: wanted more than 0 and at most %d minutes, got %g", maxFlyingTime, f.FlyingTime)
	}
	return nil
}

// Minutes is a time of day or a duration.
type Minutes float64

var (
	plain = regexp.MustCompile(`^([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)(?: ?(?:m|mins?|minutes?))?$`)
	// clock captures hours, minutes, seconds and the a or p of the half day.
	clock = regexp.MustCompile(`^(\d{1,4})(?:(?::| ?h ?)([0-5]\d)(?::([0-5]\d(?:\.\d+)?)| ?m(?:in)?)?| ?h)?(?: ?([ap])\.? ?m\.?)?$`)
)

// UnmarshalText reads a number of minutes, or hours and minutes as in 8:15,
// 08:15:00, 8:15 PM, 1h35 or, for the next day, 25:10.
func (m *Minutes) UnmarshalText(text []byte) error {
	s := strings.ToLower(strings.Join(strings.Fields(string(text)), " "))
	if parts := plain.FindStringSubmatch(s); parts != nil {
		if len(parts[1]) == 4 && s[0] == '0' && !strings.ContainsAny(parts[1], ".e") {
			return fmt.Errorf("%q could be minutes or a time; write %s:%s for the time", s, s[:2], s[2:4])
		}
		if x := number(parts[1]); !math.IsInf(x, 0) {
			*m = Minutes(x)
			return nil
		}
	} else if parts := clock.FindStringSubmatch(s); parts != nil {
		if hours, ok := hourOfDay(number(parts[1]), parts[4]); ok {
			*m = Minutes(60*hours + number(parts[2]) + number(parts[3])/60)
			return nil
		}
	}
	return fmt.Errorf("wanted hours and minutes such as 08:15, or minutes such as 95, got %.40q", text)
}

func hourOfDay(hours float64, half string) (float64, bool) {
	switch half {
	case "a":
		return math.Mod(hours, 12), hours <= 12
	case "p":
		return math.Mod(hours, 12) + 12, hours >= 1 && hours <= 12
	}
	return hours, true
}

// number reads digits that a pattern has matched. None at all are 0, and too many are infinite.
func number(digits string) float64 {
	x, _ := strconv.ParseFloat(digits, 64)
	return x
}
