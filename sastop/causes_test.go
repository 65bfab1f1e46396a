package sastop_test

import (
	"flag"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/sastop/sastop/sastop"
)

var (
	trials    = flag.Int("trials", 30, "runs of each problem with a known cause")
	firstSeed = flag.Int64("seed", 0, "the first of their seeds")
)

type lossFunc = func(x []float64, seed int64) float64

func steady(f lossFunc) func() lossFunc { return func() lossFunc { return f } }

func sq(x float64) float64 { return x * x }

// Each of these ends without a claim, for one reason that is known.
var causes = []struct {
	name, says, spec string
	loss             func() lossFunc
}{
	{"noise", "too noisy", plane + `, "stop": {"tolerance": 0.003}, "budget": {"evaluations": 4000}`,
		steady(func(x []float64, seed int64) float64 { return bowl(x, seed) + 3*noise(x, seed+1) })},
	{"an idle parameter", "looks flat along y", plane + `, "stop": {"tolerance": 0.1}, "budget": {"evaluations": 4000}`,
		steady(func(x []float64, seed int64) float64 { return sq(x[0]-1) + 0.1*noise(x, seed) })},
	{"a line of minima", "looks flat along a combination", plane + `, "stop": {"tolerance": 0.1}, "budget": {"evaluations": 4000}`,
		steady(func(x []float64, seed int64) float64 { return sq(x[0]+2*x[1]-7) + 0.1*noise(x, seed) })},
	{"a step too small", "still drifting", plane + `, "gains": {"step": 1e-4}, "stop": {"tolerance": 0.01}, "budget": {"evaluations": 600}`,
		steady(func(x []float64, seed int64) float64 { return sq(x[0]-300) + sq(x[1]) + noise(x, seed) })},
	{"an objective that moves", "has changed during the run", plane + `, "stop": {"tolerance": 0.002}, "budget": {"evaluations": 10000}`,
		func() lossFunc {
			var n float64
			return func(x []float64, seed int64) float64 {
				n++
				return sq(x[0]-1-n/10_000) + sq(x[1]-0.5) + 0.1*noise(x, seed)
			}
		}},
	{"failures", "near the estimate fail", plane + `, "stop": {"tolerance": 0.002}, "budget": {"evaluations": 2000}`,
		steady(func(x []float64, seed int64) float64 { return bowl(x, seed) + 0*math.Sqrt(noise(x, seed+1)+0.4) })},
	{"a kink", "kink or a step along x", plane + `, "stop": {"tolerance": 1e-4}, "budget": {"evaluations": 6000}`,
		steady(func(x []float64, seed int64) float64 { return 2*math.Abs(x[0]-1) + sq(x[1]) + 0.02*noise(x, seed) })},
	{"other units", "scale of theta2", `"parameters": [{"start": 3}, {"start": 30000}], "stop": {"tolerance": 0.1}, "budget": {"evaluations": 4000}`,
		steady(func(x []float64, seed int64) float64 { return bowl([]float64{x[0], x[1] / 1e4}, seed) })},
	{"decades", "log: true", `"parameters": [{"start": 1e-3, "min": 1e-8, "max": 0.1}, {"start": 1, "min": 1e-4, "max": 100}], "stop": {"tolerance": 1e-6}, "budget": {"evaluations": 4000}`,
		steady(decades)},
	{"a small budget", "raise the budget", parameters(5) + `, "stop": {"tolerance": 0.1}, "budget": {"evaluations": 400}`, steady(bowl)},
	{"a constant", "has not changed", plane + `, "stop": {"tolerance": 0.1}, "budget": {"evaluations": 400}`,
		steady(func([]float64, int64) float64 { return 7 })},
}

func TestTheReasonGivenIsTheActualOne(t *testing.T) {
	var right int
	for _, c := range causes {
		spec, before, other := parse(t, "{"+c.spec+"}"), right, ""
		for seed := range int64(*trials) {
			spec.Seed = *firstSeed + seed
			r, err := sastop.Optimize(t.Context(), spec, sastop.Loss(c.loss()))
			if check(t, err); len(r.Warnings) > 0 && strings.Contains(r.Warnings[0], c.says) {
				right++
			} else {
				other = r.Claim + " " + warnings(r)
			}
		}
		if t.Logf("%s: %d of %d", c.name, right-before, *trials); 10*(right-before) < 7**trials {
			t.Errorf("%s: said %s", c.name, other)
		}
	}
	if share := float64(right) / float64(len(causes)**trials); share < 0.9 {
		t.Errorf("the reason is right in %.0f%% of all trials", 100*share)
	}
}

func TestAConstantLossIsNamedEarly(t *testing.T) {
	run, objective := start(t, parse(t, `{`+plane+`, "stop": {"tolerance": 0.1}}`), sastop.Loss(func([]float64, int64) float64 { return 7 }))
	for range 40 {
		answer(t, run, objective, run.Ask(1)[0])
	}
	says(t, run.Progress().Note, "has not changed")
}

func TestTheForecastOfMeasurementsIsOfTheRightSize(t *testing.T) {
	problem := sastop.Loss(func(x []float64, seed int64) float64 {
		return math.Exp(x[0]) - x[0] + sq(x[1]-x[0]) + 0.3*noise(x, seed)
	})
	var ratios []float64
	for _, stop := range []string{`{"tolerance": 0.03}`, `{"rule": "gap", "tolerance": 2e-4}`} {
		for seed := range int64(*trials) {
			spec := parse(t, `{`+plane+`, "budget": {"evaluations": 3000}, "stop": `+stop+`}`)
			spec.Seed = *firstSeed + seed
			run, objective := start(t, spec, problem)
			early := finish(t, run, objective)
			spec.Budget.Evaluations = 1e6
			check(t, run.Continue(spec, objective))
			if early.EvaluationsNeeded > 0 {
				ratios = append(ratios, float64(early.Evaluations+early.EvaluationsNeeded)/float64(finish(t, run, objective).Evaluations))
			}
		}
	}
	slices.Sort(ratios)
	good := len(slices.DeleteFunc(slices.Clone(ratios), func(r float64) bool { return r < 0.5 || r > 2 }))
	t.Logf("%d forecasts in %d runs, %d within a factor of 2; forecast over actual: %.2f, %.2f and %.2f at 10%%, 50%% and 90%%",
		len(ratios), 2**trials, good, ratios[len(ratios)/10], ratios[len(ratios)/2], ratios[len(ratios)*9/10])
	if len(ratios) < *trials || ratios[len(ratios)/4] < 0.25 || ratios[len(ratios)*3/4] > 4 {
		t.Error("too few forecasts are good")
	}
}

func TestABudgetTooSmallForARoundDoesNotBlameTheObjective(t *testing.T) {
	t.Parallel()
	for _, p := range []int{3, 84} {
		for budget := 2; budget <= 60; budget += 2 {
			text := fmt.Sprintf(`{%s, "stop": {"rule": "improvement", "tolerance": 0.01}, "budget": {"evaluations": %d}}`, parameters(p), budget)
			if result := optimize(t, text, sastop.Loss(bowl)); strings.Contains(fmt.Sprint(result.Claim, result.Warnings), "not changed") {
				t.Errorf("with %d parameters and %d measurements: %s", p, budget, result.Claim)
			}
		}
	}
}
