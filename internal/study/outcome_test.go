package study

import (
	"encoding/json"
	"math"
	"reflect"
	"runtime/debug"
	"slices"
	"testing"

	"github.com/sastop/sastop/sastop"
)

var mixed = []Outcome{
	{Verdict: TrueClaim, Iterations: 10, Evaluations: 20, Error: -0.25, HasError: true},
	{Verdict: Failed, Failure: "first"},
	{Verdict: FalseClaim, Iterations: 20, Evaluations: 20, Error: 2, HasError: true, Close: true},
	{Verdict: TrueClaim, Iterations: 30, Evaluations: 20, Error: 0.5, HasError: true},
	{Verdict: NoClaim, Iterations: 100, Evaluations: 20},
	{Verdict: Failed, Failure: "second"},
}

func TestSummaryWorkedOut(t *testing.T) {
	plan := Plan{Problem: "p", Rule: sastop.Improvement, Tolerance: 1, Confidence: 0.9}
	s, err := Summarize(plan, mixed)
	if err != nil {
		t.Fatal(err)
	}
	for what, pair := range map[string][2]float64{
		"trials": {float64(s.Trials), 6}, "claims": {float64(s.Claims), 3}, "failures": {float64(s.Failures), 2},
		"mean": {s.Iterations.Mean, 40}, "median": {s.Iterations.Median, 25}, "stderr": {s.Iterations.Stderr, math.Sqrt(5000.0 / 3 / 4)},
		"error": {s.Error.Mean, 0.75}, "coverage": {s.Coverage.Mean, 2.0 / 3}, "its stderr": {s.Coverage.Stderr, math.Sqrt(2.0 / 27)},
		"false claims": {s.FalseClaims.Mean, 0.25}, "warnings": {float64(len(s.Warnings)), 3}, "a constant's stderr": {s.Evaluations.Stderr, 0},
	} {
		if !(math.Abs(pair[0]-pair[1]) < 1e-12) {
			t.Errorf("%s: got %v, want %v", what, pair[0], pair[1])
		}
	}
	if !slices.Equal(s.Iterations.Histogram, []int{3, 1}) || !slices.Equal(s.Evaluations.Histogram, []int{4}) {
		t.Errorf("got histograms %v and %v", s.Iterations.Histogram, s.Evaluations.Histogram)
	}
	unpacked, err := Unpack(Pack(mixed))
	if again, _ := Summarize(plan, unpacked); err != nil || !reflect.DeepEqual(again, s) {
		t.Errorf("after packing: got %+v, %v", again, err)
	}
	for _, unfinished := range [][]Outcome{nil, {mixed[0], {}}} {
		if _, err := Summarize(plan, unfinished); err == nil {
			t.Errorf("%v was summarized", unfinished)
		}
	}
}

func TestPacksJoinAndFitAPayload(t *testing.T) {
	if got, err := Unpack(append(Pack(mixed[:3]), Pack(mixed[3:])...)); err != nil || !slices.Equal(got, mixed) {
		t.Errorf("got %v, %v", got, err)
	}
	if _, err := Unpack(Pack(mixed)[:5]); err == nil {
		t.Error("a pack that was cut short was accepted")
	}
	long := Outcome{Verdict: TrueClaim, Iterations: 1e10, Evaluations: 3e10, Error: 1, HasError: true}
	if payload, err := json.Marshal(Pack(slices.Repeat([]Outcome{long}, 25_000))); err != nil || len(payload) > 512<<10 {
		t.Errorf("got %d bytes, %v", len(payload), err)
	}
}

func FuzzUnpack(f *testing.F) {
	f.Add(Pack(mixed))
	f.Fuzz(func(t *testing.T, data []byte) {
		outcomes, err := Unpack(data)
		if err != nil {
			return
		}
		if s, err := Summarize(Plan{}, outcomes); err == nil {
			if _, err := json.Marshal(s); err != nil {
				t.Errorf("%v: %v", outcomes, err)
			}
		}
	})
}

func TestAFewLongTrialsLeaveTheRestSpreadOut(t *testing.T) {
	values := []float64{1e6, 1e6}
	for i := range 398 {
		values = append(values, float64(200+5*i))
	}
	d := describe(values)
	if len(d.Edges) != len(d.Histogram)+1 || d.Edges[0] != 200 || d.Edges[len(d.Histogram)] != 1e6 || slices.Max(d.Histogram) > 200 {
		t.Fatalf("got %v in %v", d.Histogram, d.Edges)
	}
	for i, count := range d.Histogram {
		inside := 0
		for _, v := range values {
			if v >= d.Edges[i] && (v < d.Edges[i+1] || i == len(d.Histogram)-1) {
				inside++
			}
		}
		if inside != count {
			t.Errorf("bin %d counts %d trials, and holds %d", i, count, inside)
		}
	}
}

func TestTheCollectorIsRelaxedUnlessTheUserHasSetIt(t *testing.T) {
	defer debug.SetGCPercent(debug.SetGCPercent(100))
	for gogc, relaxed := range map[string]bool{"": true, "100": false} {
		t.Setenv("GOGC", gogc)
		RelaxCollector()
		if percent := debug.SetGCPercent(100); percent > 100 != relaxed {
			t.Errorf("GOGC=%s: got %d%%", gogc, percent)
		}
	}
}
