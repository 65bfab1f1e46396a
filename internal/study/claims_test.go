package study

import (
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/sastop/sastop/sastop"
)

func TestFiguresAreThoseOfSeparateRuns(t *testing.T) {
	const trials = 30
	spec, problem := parse(t, `{"problem": "paper", "seed": 100}`)
	var evaluations, distances, right float64
	for i := range int64(trials) {
		result := mustOptimize(t, sastop.Spec{Problem: "paper", Seed: 100 + i}, problem)
		e := math.Hypot(result.Theta[0]-1, result.Theta[1]-1)
		evaluations, distances = evaluations+float64(result.Evaluations), distances+e
		if e <= 0.25 {
			right++
		}
	}
	calls := 0
	s := mustRun(t, spec, problem, Options{Trials: trials, Parallel: 7, Progress: func(done int) {
		if calls++; done != calls {
			t.Errorf("call %d reported %d trials", calls, done)
		}
	}})
	if calls != trials || s.Claims != trials || s.Rule != sastop.Distance || s.Tolerance != 0.25 || s.Confidence != 0.9 ||
		s.Evaluations.Mean != evaluations/trials || math.Abs(s.Error.Mean-distances/trials) > 1e-7 || s.Coverage.Mean != right/trials {
		t.Errorf("got %+v after %d calls", s, calls)
	}
	if narrow := mustRun(t, spec, problem, Options{Trials: trials, Parallel: 1}); !reflect.DeepEqual(narrow, s) {
		t.Errorf("one at a time gave %+v, seven %+v", narrow, s)
	}
}

func TestClaimsAreJudgedByTheMinima(t *testing.T) {
	spec, problem := parse(t, `{"problem": "paper", "parameters": [{"start": 0.5, "tolerance": 0.5}, {"start": 0, "tolerance": 0.5}]}`)
	for warning, minima := range map[string][][]float64{"cannot be judged": nil, "no isolated optimum": {}, "more than the confidence allows": {{7, 7}}} {
		s := mustRun(t, spec, altered(problem, func(_ sastop.Spec, o *sastop.Objective) { o.Minima = minima }), Options{Trials: 4})
		judged := s.Coverage != nil && s.Coverage.Mean == 0 && s.FalseClaims.Mean == 1
		if s.Claims != 4 || s.Tolerance != 1 || judged != (minima != nil) || (s.Error != nil) != (len(minima) > 0) ||
			!strings.Contains(strings.Join(s.Warnings, " "), warning) {
			t.Errorf("minima %v: got %+v", minima, s)
		}
	}
}
