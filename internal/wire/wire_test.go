package wire

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/sastop/sastop/sastop"
)

var answers = []struct {
	text     string
	gradient bool
	want     string
}{
	{"1.5", false, "[1.5]"},
	{"\uFEFF -2e3 \r\n", false, "[-2000]"},
	{`"1.5"`, false, "[1.5]"},
	{"  5.2D+00", false, "[5.2]"},
	{"-.52d1", false, "[-5.2]"},
	{"52Q-1", false, "[5.2]"},
	{"0.52-100", false, "[5.2e-101]"},
	{"5.2f0", false, "[5.2]"},
	{"[1.0D+00, 2.5D-01]", true, "[1 0.25]"},
	{`{"loss": 5.2D+00, "n": 2.0D+00}`, false, "[5.2]"},
	{"NA", false, "[NaN]"},
	{"-1.#IND00", false, "[NaN]"},
	{"-1.#INF", false, "[-Inf]"},
	{"nan", false, "[NaN]"},
	{"-nan", false, "[NaN]"},
	{"-nan(ind)", false, "[NaN]"},
	{"null", false, "[NaN]"},
	{"inf", false, "[+Inf]"},
	{"-Infinity", false, "[-Inf]"},
	{"1e999", false, "[+Inf]"},
	{`{"loss": 1.2}`, false, "[1.2]"},
	{`{"Loss": 1.2}`, false, "[1.2]"},
	{`{"loss": [1.2]}`, false, "[1.2]"},
	{`{"loss": null}`, false, "[NaN]"},
	{`{"loss": null, "n": 1}`, false, "[NaN]"},
	{`{"loss": NaN}`, false, "[NaN]"},
	{`{"note": "a \" NaN", "loss": -Infinity, "sd": nan}`, false, "[-Inf]"},
	{`{"inner": {"loss": 9}, "loss": 2}`, false, "[2]"},
	{`{"loss": 2, "error": 0.1}`, false, "[2]"},
	{`{"loss": 2, "error": null, "level": 3}`, false, "[2]"},
	{`{"loss": 2, "error": ""}`, false, "[2]"},
	{`{"loss": 2, "gradient": [1, 3]}`, false, "[2]"},
	{`{"loss": 2, "gradient": [1, 3]}`, true, "[1 3]"},
	{`{"gradient": [0.1, inf, null]}`, true, "[0.1 +Inf NaN]"},
	{`{"gradient": 4}`, true, "[4]"},
	{`[1, -nan]`, true, "[1 NaN]"},
}

var kindOf = map[bool]Kind{false: Loss, true: Gradient}

func TestAnswers(t *testing.T) {
	for _, c := range answers {
		got, err := ParseAnswer([]byte(c.text), kindOf[c.gradient])
		if err != nil || fmt.Sprint(got) != c.want {
			t.Errorf("%q: got %v, %v; want %s", c.text, got, err, c.want)
		}
	}
}

func TestLogLinesAreNotAnswers(t *testing.T) {
	for _, text := range []string{
		"", "loading", "info", "12 flights", "loss: 3", "[INFO] up", "[]", "{", "{}", `{"loss": 1`, "{loss: 1}",
		`{'loss': 0.5}`, `{"step": 3}`, `{"inner": {"loss": 1}}`, "2026-01-02", "52d0", "1.5-2",
		`{"level": "warn", "msg": "slow", "error": "cache miss"}`, `{"level": "info", "msg": "epoch", "loss": 3}`,
	} {
		for _, gradient := range []bool{false, true} {
			if got, err := ParseAnswer([]byte(text), kindOf[gradient]); !errors.Is(err, ErrNotAnswer) {
				t.Errorf("%q: got %v, %v", text, got, err)
			}
		}
	}
	if got, err := ParseAnswer([]byte("[1, 2]"), Loss); !errors.Is(err, ErrNotAnswer) {
		t.Errorf("an array where a loss is wanted: got %v, %v", got, err)
	}
}

func TestBadAnswers(t *testing.T) {
	for _, c := range []struct {
		text                           string
		gradient, wrongKind, permanent bool
		want                           string
	}{
		{`{"gradient": [1]}`, false, true, true, "method: robbins-monro"},
		{`{"loss": 1}`, true, true, true, "method: spsa"},
		{`1`, true, true, true, "method: spsa"},
		{`{"loss": "high"}`, false, false, true, "must be one number"},
		{`{"loss": [1, 2]}`, false, false, true, "must be one number"},
		{`{"gradient": [[1]]}`, true, false, true, "must be an array of numbers"},
		{`{"error": "no licence"}`, false, false, false, "no licence"},
		{`{"loss": null, "error": "\u001b[2J"}`, false, false, false, `\x1b[2J`},
		{`{"error": {"code": 7}}`, true, false, false, "code"},
	} {
		_, err := ParseAnswer([]byte(c.text), kindOf[c.gradient])
		if err == nil || !strings.Contains(err.Error(), c.want) || errors.Is(err, ErrNotAnswer) ||
			errors.Is(err, ErrWrongKind) != c.wrongKind || errors.Is(err, sastop.ErrPermanent) != c.permanent {
			t.Errorf("%s: got %v", c.text, err)
		}
	}
}

func TestRequestLine(t *testing.T) {
	format, err := NewFormat([]string{"a", "b,\n", "c"}, []byte("{\n\"n\": 1\n}"))
	if err != nil {
		t.Fatal(err)
	}
	got := string(format.AppendRequest(nil, []float64{1e6, math.Copysign(0, -1), 2.5e-9}, 7))
	want := `{"theta":[1000000,0,2.5e-09],"seed":7,"parameters":{"a":1000000,"b,\n":0,"c":2.5e-09},"options":{"n":1}}` + "\n"
	if got != want {
		t.Errorf("got  %swant %s", got, want)
	}
}

func TestPlainExchangeDoesNotAllocate(t *testing.T) {
	format, _ := NewFormat([]string{"a", "b"}, nil)
	line, values := make([]byte, 0, 200), make([]float64, 0, 2)
	bare, loss, gradient := []byte("0.123456789"), []byte(`{"loss": 1.2}`), []byte(`{"gradient": [1, 2]}`)
	allocations := testing.AllocsPerRun(100, func() {
		format.AppendRequest(line, []float64{0.1, 2}, 7)
		_, _ = AppendAnswer(values, bare, Loss)
		_, _ = AppendAnswer(values, loss, Loss)
		_, _ = AppendAnswer(values, gradient, Gradient)
	})
	if allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func FuzzParseAnswer(f *testing.F) {
	for _, c := range answers {
		f.Add([]byte(c.text), c.gradient)
	}
	f.Fuzz(func(t *testing.T, text []byte, gradient bool) {
		got, err := ParseAnswer(text, kindOf[gradient])
		if (err == nil) != (len(got) > 0) || !gradient && len(got) > 1 {
			t.Fatalf("got %v, %v", got, err)
		}
		if !json.Valid(text) {
			return
		}
		if !bytes.Equal(quoteWords(text), text) {
			t.Fatalf("valid JSON was changed to %s", quoteWords(text))
		}
		var want struct{ Loss *float64 }
		if err == nil && !gradient && json.Unmarshal(text, &want) == nil && want.Loss != nil && *want.Loss != got[0] {
			t.Fatalf("got %v, want %v", got, *want.Loss)
		}
	})
}

func FuzzRequestReadsBack(f *testing.F) {
	f.Add(1e6, 0.1, int64(3), "rate")
	f.Add(-1e300, 5e-324, int64(0), "\"\n")
	f.Fuzz(func(t *testing.T, x, y float64, seed int64, name string) {
		if math.IsNaN(x-x) || math.IsNaN(y-y) {
			return
		}
		format, _ := NewFormat([]string{name, "last"}, nil)
		line := format.AppendRequest(nil, []float64{x, y}, seed)
		var got Request
		if err := json.Unmarshal(line, &got); err != nil || bytes.Count(line, []byte{'\n'}) != 1 {
			t.Fatalf("%s: %v", line, err)
		}
		if got.Theta[0] != x || got.Theta[1] != y || got.Seed != seed || got.Parameters["last"] != y {
			t.Fatalf("%s read back as %v", line, got)
		}
	})
}
