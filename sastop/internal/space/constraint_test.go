package space

import (
	"reflect"
	"strings"
	"testing"
)

var names = []string{"a", "b", "ab", "e", "lead-time", "größe", "2nd", "x[0]"}

func TestParse(t *testing.T) {
	atMost := func(limit float64, terms ...Term) Constraint { return Constraint{Terms: terms, Limit: limit} }
	for text, want := range map[string][]Constraint{
		"a + 2*b <= 1":               {atMost(1, Term{0, 1}, Term{1, 2})},
		"a >= b":                     {atMost(0, Term{0, -1}, Term{1, 1})},
		"a == 3":                     {{Terms: []Term{{0, 1}}, Limit: 3, Equal: true}},
		"a=3":                        {{Terms: []Term{{0, 1}}, Limit: 3, Equal: true}},
		"0 <= a - b <= 1":            {atMost(0, Term{0, -1}, Term{1, 1}), atMost(1, Term{0, 1}, Term{1, -1})},
		"2(a - 1) - -b/4 <= 3b":      {atMost(2, Term{0, 2}, Term{1, -2.75})},
		"a - b - 1 + b <= 2*3":       {atMost(7, Term{0, 1})},
		"ab*.5 <= 1e2":               {atMost(100, Term{2, 0.5})},
		"2e <= 2e1":                  {atMost(20, Term{3, 2})},
		"lead-time - a <= 0":         {atMost(0, Term{0, -1}, Term{4, 1})},
		"2×größe − 2nd\u00a0≤ x[0] ": {atMost(0, Term{5, 2}, Term{6, -1}, Term{7, -1})},
	} {
		if got, err := Parse(text, names); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q gives %v, %v, want %v", text, got, err, want)
		}
	}
}

func TestParseSaysWhatIsWrong(t *testing.T) {
	for text, want := range map[string]string{
		"":                "wanted a name or a number at its end",
		"a + b":           "wanted <=, >= or == at its end",
		"a <= 1 ; b":      `before "; b"`,
		"a < 1":           "strict inequality",
		"a*b <= 1":        "not linear",
		"1/a <= 1":        "not linear",
		"a^2 <= 1":        "not linear",
		"a**2 <= 1":       "not linear",
		"sqrt(a) <= 1":    "not linear",
		"a/(1 - 1) <= 1":  "divides by zero",
		"(a <= 1":         "wanted )",
		"a - a <= 1":      "depends on no parameter",
		"a <= 1e999":      "too large or too small",
		"1e-200*a <= 1":   "too large or too small",
		"grösse + a <= 1": `unknown parameter "grösse"`,

		strings.Repeat("(", 10000) + "a": "nested too deeply",
		strings.Repeat("-", 10000) + "a": "nested too deeply",
	} {
		if _, err := Parse(text, names); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.30q gives %v, want %q", text, err, want)
		}
	}
}

func TestHoldsAllowsForRoundingAlone(t *testing.T) {
	sum := Constraint{Terms: []Term{{0, 1}, {1, 1}}, Limit: 0.3}
	for second, want := range map[float64][2]bool{0.2: {true, true}, 0.2 + 1e-9: {false, false}, 0.2 - 1e-9: {true, false}} {
		for k := range want {
			if sum.Equal = k == 1; sum.Holds([]float64{0.1, second}) != want[k] {
				t.Errorf("with Equal=%t at 0.1 + %g, want %t", sum.Equal, second, want[k])
			}
		}
	}
}
