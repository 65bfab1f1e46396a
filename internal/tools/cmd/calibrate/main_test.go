package main

import (
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/sastop/sastop/internal/tools/calibration"
)

func TestRow(t *testing.T) {
	c := calibration.Case{Name: "kink", About: "|x|", Trap: true}
	got := row(c, calibration.Tally{Trials: 200, Claims: 150, False: 3, Exceeded: 10, Logs: 200 * math.Log(1234)}, "pass")
	if want := `| kink | \|x\| (trap) | 200 | 75.0% | 1.5% | 5.0% | 1234 | pass |`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestACaseThatCannotClaimFailsUnlessItIsATrap(t *testing.T) {
	cases, err := choose(calibration.Set(), "1,3")
	if err != nil {
		t.Fatal(err)
	}
	var out strings.Builder
	failed, err := judge(t.Context(), &out, cases, calibration.Plan{Confidence: 0.9, Trials: 10, FirstSeed: 1, Budget: 40})
	if err != nil || !slices.Equal(failed, []string{"1"}) || !strings.Contains(out.String(), "FAIL: too few claims") || strings.Count(out.String(), "\n") != 4 {
		t.Errorf("%v failed, %v:\n%s", failed, err, &out)
	}
}

func TestWrongFlagsAreRefused(t *testing.T) {
	if _, err := choose(calibration.Set(), "1,one"); err == nil || !strings.Contains(err.Error(), `"one"`) {
		t.Errorf("an unknown case gives %v", err)
	}
	for _, plan := range []calibration.Plan{{Confidence: 0.9, Budget: 1}, {Confidence: 0.9, Trials: 1}, {Confidence: 90, Trials: 1, Budget: 1}} {
		if _, err := judge(t.Context(), io.Discard, nil, plan); err == nil {
			t.Errorf("%+v is accepted", plan)
		}
	}
}
