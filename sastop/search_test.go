package sastop_test

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/sastop/sastop/sastop"
)

func TestTheSavingHoldsTheTruth(t *testing.T) {
	for _, sign := range []float64{1, -1} {
		problem := sastop.Loss(func(x []float64, seed int64) float64 { return sign * (bowl(x, seed) + 100*noise(nil, seed)) })
		e := runEnsemble(t, parse(t, fmt.Sprintf(`{"parameters": [{"start": 3}, {"start": -2}], "maximize": %t, "budget": {"evaluations": 300}}`, sign < 0)), problem, 100)
		var covered int
		for _, r := range e {
			truth := 13 - sq(r.Theta[0]-1) - sq(r.Theta[1]-1)
			if r.Saving.Stderr > 0.33 {
				t.Fatalf("the seeds' own noise is in the saving: %+v", r.Saving)
			}
			if math.Abs(r.Saving.Mean-truth) <= 2*r.Saving.Stderr {
				covered++
			}
		}
		if covered < 88 {
			t.Errorf("two standard errors held the truth in %d of 100 runs", covered)
		}
	}
	if r := optimize(t, `{`+plane+`, "budget": {"evaluations": 300}}`, sastop.Gradient(bowlGradient)); r.Saving != nil {
		t.Errorf("gradients gave a saving of %+v", r.Saving)
	}
}

func TestAStartThatIsSurelyBetterIsReturned(t *testing.T) {
	// So wide a perturbation sees a minimum at −1.2, and the true one is at 0.
	r := optimize(t, `{"parameters": [{"start": 0.1}], "gains": {"step": 0.2, "perturbation": 3, "perturbation_decay": 0}, "budget": {"evaluations": 400}}`,
		sastop.Loss(func(x []float64, seed int64) float64 { return math.Exp(x[0]) - x[0] - 1 + 0.05*noise(x, seed) }))
	says(t, warnings(r), "The start is returned")
	if r.Theta[0] != 0.1 || *r.Saving != (sastop.Mean{}) || math.Abs(r.Loss.Mean) > 0.2 {
		t.Errorf("%+v, %+v", r, r.Loss)
	}
}

func TestAToleranceThatIsNeverMetCostsTheAnswerLittle(t *testing.T) {
	left := func(stop string) (mean float64) {
		e := runEnsemble(t, parse(t, `{`+parameters(4)+`, "budget": {"evaluations": 1500}, "stop": `+stop+`}`), sastop.Loss(bowl), 40)
		for _, r := range e {
			for _, v := range r.Theta {
				mean += sq(v-1) / float64(len(e))
			}
		}
		return mean
	}
	want := left(`{"rule": "none"}`)
	for _, rule := range []string{"distance", "gap"} {
		if got := left(`{"rule": "` + rule + `", "tolerance": 1e-9}`); got > 2*want {
			t.Errorf("%s leaves %g, and no rule %g", rule, got, want)
		}
	}
}

func TestRoundsAreWideWithoutReplications(t *testing.T) {
	for _, p := range []int{6, 84, 2000} {
		run, objective := start(t, parse(t, `{`+parameters(p)+`, "budget": {"evaluations": 600}}`), sastop.Loss(bowl))
		var rounds int
		for ; run.Status() != sastop.Done; run.EvaluateStop() {
			rounds++
			for _, q := range run.Ask(16) {
				answer(t, run, objective, q)
			}
		}
		if rounds > 600/10 {
			t.Errorf("p = %d: 16 workers take %d turns for 600 measurements", p, rounds)
		}
	}
}

func TestAnIdleParameterDoesNotBlockTheGap(t *testing.T) {
	problem := sastop.Loss(func(x []float64, seed int64) float64 { return sq(x[0]-1) + 0.1*noise(x, seed) })
	for idle, claim := range map[string]string{
		`{"name": "idle", "start": 5}`:                      "along idle, which shows no minimum",
		`{"name": "idle", "start": 5, "min": 0, "max": 10}`: "the expected loss at the estimate is within",
	} {
		for _, r := range runEnsemble(t, parse(t, `{"parameters": [{"name": "x", "start": 3}, `+idle+`], "stop": {"rule": "gap", "tolerance": 0.02}, "budget": {"evaluations": 200000}}`), problem, 10) {
			if says(t, r.Claim, claim); r.Reason != sastop.ToleranceMet {
				t.Errorf("%s: %s at %v", idle, r.Reason, r.Theta)
			}
			near(t, r, math.Sqrt(0.02), 1)
		}
	}
}

func TestABudgetThatEndsMidRoundKeepsTheLastStep(t *testing.T) {
	problem := sastop.Loss(func(x []float64, seed int64) float64 { return sq(x[0]-2) + sq(x[1]+1.5) + 0.001*noise(x, seed) })
	for budget := 30; budget < 70; budget++ {
		near(t, optimize(t, fmt.Sprintf(`{"parameters": [{"start": 3}, {"start": -2}], "budget": {"evaluations": %d}}`, budget), problem), 0.1, 2, -1.5)
	}
}

func TestABudgetThatEndsMidRaceKeepsAStep(t *testing.T) {
	problem := sastop.Loss(func(x []float64, seed int64) (loss float64) {
		for _, v := range x {
			loss += sq(v - 1)
		}
		return loss + 0.001*noise(x, seed)
	})
	for _, p := range []int{3, 4, 6, 20} {
		starts := strings.Repeat(`, {"start": 3}`, p)[1:]
		for budget := 4*p + 10; budget < 4*p+40; budget++ {
			if r := optimize(t, fmt.Sprintf(`{"parameters": [%s], "budget": {"evaluations": %d}}`, starts, budget), problem); r.Theta[0] > 2.9 {
				t.Errorf("p = %d: a budget of %d ends at %v", p, budget, r.Theta)
			}
		}
	}
}

func TestAnIdleParameterStaysWithinSightOfItsScale(t *testing.T) {
	const farthest = 100 // scales: the probes reach a few, and the centre may move
	problem := sastop.Loss(func(x []float64, seed int64) float64 {
		if math.Abs(x[1]-3) > farthest*0.1 {
			t.Errorf("%v is measured", x)
		}
		return sq(x[0]-1) + 0.1*noise(x, seed)
	})
	runEnsemble(t, parse(t, `{"parameters": [{"start": 3}, {"start": 3, "scale": 0.1}], "budget": {"evaluations": 2000}}`), problem, 30)
}

func TestGradientsNearTheSmallestNumberGiveAFiniteEstimate(t *testing.T) {
	problem := sastop.Gradient(func(_ context.Context, x []float64, _ int64, g []float64) error {
		g[0], g[1] = 1e-320*(x[0]-1), 1e-320*(x[1]-1)
		return nil
	})
	near(t, optimize(t, `{"parameters": [{"start": 3}, {"start": -2}], "budget": {"evaluations": 300}}`, problem), 4, 1, 1)
}

func TestTheLedgerLeavesHalfOfACheckpointFree(t *testing.T) {
	const limit = 225 << 10
	run, objective := start(t, parse(t, `{`+parameters(16)+`, "budget": {"evaluations": 2500}}`), sastop.Loss(bowl))
	for ; run.Status() != sastop.Done; run.EvaluateStop() {
		for _, q := range run.Ask(1000) {
			answer(t, run, objective, q)
		}
		if run = reload(t, run); len(run.Checkpoint()) > limit {
			t.Fatalf("%d bytes after %d measurements", len(run.Checkpoint()), run.Progress().Evaluations)
		}
	}
}

func TestAStepThatFailsAlongOneParameterDoesNotFreezeAnother(t *testing.T) {
	const budget, last, leastSpread = 3000, 500, 1e-3
	for seed := range 100 {
		var seen [2][]float64
		problem := sastop.Loss(func(x []float64, seed int64) float64 {
			seen[0], seen[1] = append(seen[0], x[0]), append(seen[1], x[1])
			return 0.1*(sq(math.Log10(x[0]/3e-6))+sq(math.Log10(x[1]/0.02))) + 0.02*noise(x, seed)
		})
		optimize(t, fmt.Sprintf(`{"seed": %d, "parameters": [{"start": 1e-3, "min": 1e-8, "max": 0.1}, {"start": 1, "min": 1e-4, "max": 100}],
			"budget": {"evaluations": %d}}`, seed, budget), problem)
		for i, values := range seen {
			searched := values[budget-2*last : budget-last] // the ending measures the start too
			if spread := slices.Max(searched)/slices.Min(searched) - 1; spread < leastSpread {
				t.Errorf("seed %d: parameter %d varies by a share of only %g", seed, i, spread)
			}
		}
	}
}
