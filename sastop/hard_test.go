package sastop_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sastop/sastop/sastop"
)

// These are inputs that public reports show to have broken other optimizers.

const plane = `"parameters": [{"name": "x", "start": 3}, {"name": "y", "start": -2}]`

// onCall is bowl, but for one call.
func onCall(n int64, instead func(ctx context.Context) (float64, error)) sastop.Problem {
	var calls atomic.Int64
	return sastop.Loss(func(ctx context.Context, theta []float64, seed int64) (float64, error) {
		if calls.Add(1) == n {
			return instead(ctx)
		}
		return bowl(theta, seed), nil
	})
}

func TestOneMeasurementIsNotFiniteOrIsWild(t *testing.T) {
	for _, value := range []float64{math.NaN(), math.Inf(1), math.Inf(-1), 1e9, -1e140} {
		for _, call := range []int64{1, 7, 20, 33, 90, 300, 420} {
			problem := onCall(call, func(context.Context) (float64, error) { return value, nil })
			result := optimize(t, `{`+plane+`, "stop": {"tolerance": 0.02}, "budget": {"iterations": 100000}}`, problem)
			near(t, result, 0.05, 1, 1)
			if result.Reason != sastop.ToleranceMet {
				t.Errorf("%g at call %d: %s", value, call, result.Claim)
			}
			if math.IsNaN(value) || math.IsInf(value, 0) {
				says(t, warnings(result), "1 of the measurements")
			}
		}
	}
}

func TestWildMeasurementsThroughoutLeaveTheEstimateSound(t *testing.T) {
	problem := sastop.Loss(func(theta []float64, seed int64) float64 {
		if noise(theta, seed+1) > 2.33 {
			return 1e6
		}
		return bowl(theta, seed)
	})
	for seed := range 10 {
		for _, stop := range []string{`{"rule": "none"}`, `{"tolerance": 0.1}`} {
			near(t, optimize(t, fmt.Sprintf(`{%s, "seed": %d, "stop": %s, "budget": {"iterations": 5000}}`, plane, seed, stop), problem), 0.2, 1, 1)
		}
	}
}

func TestMeasurementsThatStayNaNNameTheirPoint(t *testing.T) {
	for _, from := range []int{0, 200} {
		calls := 0
		_, err := sastop.Optimize(t.Context(), parse(t, `{`+plane+`}`), sastop.Loss(func(theta []float64, seed int64) float64 {
			if calls++; calls > from {
				return math.NaN()
			}
			return bowl(theta, seed)
		}))
		fails(t, err, "NaN", "theta = [", "seed")
		if calls > from+100 {
			t.Errorf("it took %d calls", calls)
		}
	}
}

func TestAConstantLossGetsNoClaim(t *testing.T) {
	for _, constant := range []float64{3, 0} {
		for _, rule := range []string{"distance", "improvement", "spectral"} {
			spec := `{` + plane + `, "stop": {"rule": "` + rule + `", "tolerance": 0.1}, "budget": {"iterations": 3000}}`
			result := optimize(t, spec, sastop.Loss(func([]float64, int64) float64 { return constant }))
			near(t, result, 0, 3, -2)
			says(t, warnings(result), "has not changed")
			if result.Bound != nil || result.Reason != sastop.BudgetExhausted {
				t.Errorf("%s: %s", rule, result.Claim)
			}
		}
	}
}

func TestALossOfAnyScaleConverges(t *testing.T) {
	for _, scale := range []float64{1e-60, 1e-9, 1000, 1e60} {
		problem := sastop.Loss(func(theta []float64, seed int64) float64 {
			return scale * (theta[0]*theta[0] + 1e-3*noise(theta, seed))
		})
		result := optimize(t, `{"parameters": [{"start": 5}], "stop": {"tolerance": 0.01, "confidence": 0.99}}`, problem)
		if near(t, result, 0.01, 0); result.Reason != sastop.ToleranceMet {
			t.Errorf("scale %g: %s", scale, result.Claim)
		}
		near(t, optimize(t, `{"parameters": [{"start": 5}], "budget": {"iterations": 500}}`, problem), 0.02, 0)
	}
}

func TestRangesOfManyOrdersOfMagnitude(t *testing.T) {
	problem := sastop.Loss(func(theta []float64, seed int64) float64 {
		return bowl([]float64{theta[0] / 1e-7, theta[1] / 1e6}, seed)
	})
	for _, parameters := range []string{
		`[{"start": 5e-7}, {"start": 3e6}]`,
		`[{"start": 0}, {"start": 0}]`,
		`[{"start": 0, "min": 0, "max": 1e-6}, {"start": 0, "min": -1e12, "max": 1e12}]`,
		`[{"start": 0, "scale": 1e-7}, {"start": 1, "min": 0}]`,
	} {
		// From the last start, one run in ten never lengthens its probes a millionfold. Six in 20 have a chance of 1% then.
		const runs, mostLost = 20, 5
		var lost int
		for _, r := range runEnsemble(t, parse(t, `{"parameters": `+parameters+`, "budget": {"iterations": 5000}}`), problem, runs) {
			if math.Abs(r.Theta[0]/1e-7-1) > 0.1 || math.Abs(r.Theta[1]/1e6-1) > 0.1 {
				lost++
			}
		}
		if lost > mostLost {
			t.Errorf("%s: %d of %d runs miss the minimum", parameters, lost, runs)
		}
	}
}

func TestGainsThatDivergeAreNamedEarly(t *testing.T) {
	for name, parameters := range map[string]string{"free": plane, "bounded": `"parameters": [{"start": 3, "min": -5, "max": 5}]`} {
		for _, power := range []float64{2, 4} {
			calls := 0
			problem := sastop.Loss(func(theta []float64, seed int64) float64 {
				calls++
				return 1000*math.Pow(theta[0]-1, power) + bowl(theta, seed)
			})
			_, err := sastop.Optimize(t.Context(), parse(t, `{`+parameters+`, "gains": {"step": 1, "perturbation": 0.1}}`), problem)
			if fails(t, err, "diverged", "gains.step"); calls > 300 {
				t.Errorf("%s: it took %d calls", name, calls)
			}
		}
	}
}

func TestNoMeasurementLeavesTheBounds(t *testing.T) {
	for _, rest := range []string{`"stop": {"tolerance": 0.01}`, `"gains": {"perturbation": 5}`, `"stop": {"rule": "improvement", "tolerance": 0.001}`} {
		problem := sastop.Loss(func(theta []float64, seed int64) float64 {
			if theta[0] < 0 || theta[0] > 1 || theta[1] < 0.1 || theta[1] > 1.3 {
				t.Errorf("measured at %v", theta)
			}
			return math.Sqrt(theta[0]) + bowl(theta[1:], seed)/10
		})
		spec := `{"parameters": [{"start": 0.01, "min": 0, "max": 1}, {"start": 0.2, "min": 0.1, "max": 1.3}], "budget": {"iterations": 20000}, ` + rest + `}`
		near(t, optimize(t, spec, problem), 0.02, 0)
	}
}

func TestAWholeNumberStaysWholeAndMoves(t *testing.T) {
	problem := sastop.Loss(func(theta []float64, seed int64) float64 {
		if theta[0] != math.Round(theta[0]) {
			t.Errorf("measured at %v", theta)
		}
		return bowl([]float64{theta[0] - 8.2}, seed)
	})
	for _, rest := range []string{`"gains": {"perturbation": 0.5}`, `"gains": {"perturbation": 0.1}`, `"stop": {"tolerance": 0.5}`} {
		near(t, optimize(t, `{"parameters": [{"start": 15.25, "integer": true}], "budget": {"iterations": 2000}, `+rest+`}`, problem), 0, 9)
	}
}

func TestMaximizeAndFixedParameters(t *testing.T) {
	problem := sastop.Loss(func(theta []float64, seed int64) float64 {
		if theta[1] != 4 || theta[2] != 2 {
			t.Errorf("measured at %v", theta)
		}
		return 20 - bowl(theta, seed)
	})
	spec := `{"parameters": [{"start": 5}, {"start": 4, "fixed": true}, {"start": 2, "min": 2, "max": 2}], "maximize": true, "stop": {"tolerance": 0.05}}`
	result := optimize(t, spec, problem)
	near(t, result, 0.1, 1, 4, 2)
	says(t, result.Claim, "local maximum")
	if math.Abs(result.Loss.Mean-10) > 0.3 || result.Uncertainty[0] <= 0 || result.Uncertainty[1] != 0 {
		t.Errorf("loss %v, uncertainty %v", result.Loss, result.Uncertainty)
	}
}

func TestARaisedBudgetIsTheSameAsALargerOne(t *testing.T) {
	run, objective := start(t, parse(t, `{`+plane+`, "budget": {"iterations": 30}}`), sastop.Loss(bowl))
	finish(t, run, objective)
	run = reload(t, run)
	check(t, run.Adjust(sastop.Adjustment{Budget: sastop.Budget{Iterations: 60}}))
	same(t, finish(t, run, objective), optimize(t, `{`+plane+`, "budget": {"iterations": 60}}`, sastop.Loss(bowl)))
}

func TestTheEvaluationBudgetHoldsEveryCall(t *testing.T) {
	for _, budget := range []int64{1, 5, 17, 100, 101, 400, 1234} {
		for _, stop := range []string{`{"rule": "none"}`, `{"tolerance": 1e-9}`} {
			var calls int64
			problem := sastop.Loss(func(theta []float64, seed int64) float64 { calls++; return bowl(theta, seed) })
			result := optimize(t, fmt.Sprintf(`{%s, "stop": %s, "budget": {"evaluations": %d}}`, plane, stop, budget), problem)
			if calls > budget || calls != result.Evaluations || result.Reason != sastop.BudgetExhausted {
				t.Errorf("budget %d: %d calls, %+v", budget, calls, result)
			}
			if budget == 100 {
				near(t, result, 0.5, 1, 1)
			}
		}
	}
}

func TestAnUnreachableToleranceEndsWithTheBudget(t *testing.T) {
	for _, iterations := range []int64{50, 5000} {
		result := optimize(t, fmt.Sprintf(`{%s, "stop": {"tolerance": 1e-12}, "budget": {"iterations": %d}}`, plane, iterations), sastop.Loss(bowl))
		if result.Reason != sastop.BudgetExhausted || result.Iterations != iterations {
			t.Fatalf("%+v", result)
		}
		if iterations == 5000 && (result.Bound == nil || *result.Bound > 0.1 || result.EvaluationsNeeded < 1e12) {
			t.Errorf("%+v", result)
		}
	}
}

func TestATinyStepFromAFarStartClaimsNothing(t *testing.T) {
	spec := `{"parameters": [{"start": 100}, {"start": -50}], "gains": {"step": 1e-9}, "stop": {"tolerance": 0.5}, "budget": {"iterations": 20000}}`
	for _, problem := range []sastop.Problem{sastop.Loss(bowl), sastop.Gradient(bowlGradient)} {
		result := optimize(t, spec, problem)
		if says(t, warnings(result), "still drifting", "gains.step"); result.Bound != nil {
			t.Error(result.Claim)
		}
	}
}

func TestAStopKeepsTheEstimate(t *testing.T) {
	run, objective := start(t, parse(t, `{`+plane+`, "stop": {"tolerance": 1e-4}}`), sastop.Loss(bowl))
	for _, iterations := range []int64{40, 3000} {
		for run.Progress().Iterations < iterations {
			answer(t, run, objective, run.Ask(1)[0])
		}
		stopped := reload(t, run)
		stopped.Stop()
		result := finish(t, stopped, objective)
		near(t, result, 0.5, 1, 1)
		if result.Reason != sastop.Stopped || result.Iterations != iterations || result.Loss == nil || (result.Bound != nil) != (iterations > 40) {
			t.Errorf("%+v", result)
		}
	}
}

func TestATimeBudgetEndsTheRun(t *testing.T) {
	if result := optimize(t, `{`+plane+`, "budget": {"time": "50ms"}}`, sastop.Loss(bowl)); result.Reason != sastop.BudgetExhausted {
		t.Errorf("%+v", result)
	}
}

const short = `{` + plane + `, "budget": {"iterations": 60}, "measurement": {"timeout": "1s", "attempts": 3}}`

func TestAFailedOrHungMeasurementIsTriedAgain(t *testing.T) {
	want := optimize(t, short, sastop.Loss(bowl))
	for name, instead := range map[string]func(context.Context) (float64, error){
		"unreachable": func(context.Context) (float64, error) { return 0, errors.New("connection refused") },
		"hung":        func(ctx context.Context) (float64, error) { <-ctx.Done(); return 0, nil },
		"deaf":        func(context.Context) (float64, error) { <-t.Context().Done(); return 0, nil },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			same(t, optimize(t, short, onCall(5, instead)), want)
		})
	}
}

func TestARunThatFailedCarriesOnOnceMended(t *testing.T) {
	const spec = `{` + plane + `, "budget": {"iterations": 60}, "measurement": {"attempts": 2}}`
	for cause, broken := range map[string]func() error{
		"failed 2 times: no licence": func() error { return errors.New("no licence") },
		"failed: bad input":          func() error { return fmt.Errorf("bad input: %w", sastop.ErrPermanent) },
		"panicked":                   func() error { panic("index out of range") },
	} {
		for _, from := range []int{2, 100, 101} {
			calls := 0
			run, objective := start(t, parse(t, spec), sastop.Loss(func(_ context.Context, theta []float64, seed int64) (float64, error) {
				if calls++; calls >= from {
					return 0, broken()
				}
				return bowl(theta, seed), nil
			}))
			fails(t, run.Advance(t.Context(), objective, sastop.Batch{}), cause, "theta = [", "seed")
			mended, _ := sastop.Loss(bowl)(run.Spec())
			same(t, finish(t, reload(t, run), mended), optimize(t, spec, sastop.Loss(bowl)))
		}
	}
}

// Eight measurements must be under way at once for any of them to return.
func TestMeasurementsRunAtTheSameTime(t *testing.T) {
	const spec = `{` + plane + `, "replications": 4, "gains": {"step": 0.1, "perturbation": 0.2}, "budget": {"iterations": 1}}`
	var arrived sync.WaitGroup
	arrived.Add(8)
	run, objective := start(t, parse(t, spec), sastop.Loss(func(theta []float64, seed int64) float64 {
		arrived.Done()
		arrived.Wait()
		return bowl(theta, seed)
	}))
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	check(t, run.Advance(ctx, objective, sastop.Batch{Parallel: 8}))
}

func TestAPairSharesItsSeedUnlessTheSpecSaysOtherwise(t *testing.T) {
	for _, common := range []bool{true, false} {
		spec := fmt.Sprintf(`{%s, "gains": {"step": 0.1, "perturbation": 0.2}, "seed": -9, "common_random_numbers": %t}`, plane, common)
		run, objective := start(t, parse(t, spec), sastop.Loss(bowl))
		for range 200 {
			pair := run.Ask(2)
			if (pair[0].Seed == pair[1].Seed) != common || pair[0].Seed < 0 || pair[0].Seed >= 1<<31 {
				t.Fatalf("common %t: %v", common, pair)
			}
			answer(t, run, objective, pair[0])
			answer(t, run, objective, pair[1])
		}
	}
}

func TestAnUndefinedStartGivesTheObjectiveNoNaN(t *testing.T) {
	_, _ = sastop.Optimize(t.Context(), parse(t, `{"parameters": [{"start": 0}], "budget": {"evaluations": 500}}`),
		sastop.Loss(func(x []float64, _ int64) float64 {
			if math.IsNaN(x[0]) {
				t.Error("the objective got NaN")
			}
			return x[0] - math.Log(x[0])
		}))
}
