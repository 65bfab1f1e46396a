package sastop_test

import (
	"context"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/sastop/sastop/sastop"
)

// sometimesNaN is bowl, undefined for one seed in sixteen.
func sometimesNaN(theta []float64, seed int64) float64 {
	if seed%16 == 0 {
		return math.NaN()
	}
	return bowl(theta, seed)
}

// variety has a run for every kind of round, rule and parameter.
var variety = map[string]struct {
	spec    string
	problem sastop.Problem
}{
	"none":        {`{"parameters": [{"start": 3}, {"start": -2}], "budget": {"iterations": 300}}`, sastop.Loss(bowl)},
	"improvement": {`{"parameters": [{"start": 3, "min": 1.5}, {"start": -2}], "stop": {"rule": "improvement", "tolerance": 0.01}}`, sastop.Loss(bowl)},
	"distance":    {`{"parameters": [{"start": 3}, {"start": 0, "max": 0.5}, {"start": 2}], "stop": {"tolerance": 0.2}, "seed": 5}`, sastop.Loss(bowl)},
	"mixed":       {`{"parameters": [{"start": 3.5, "integer": true}, {"start": 7, "fixed": true}, {"start": 0}], "stop": {"tolerance": 0.1}, "replications": 3}`, sastop.Loss(bowl)},
	"own seeds":   {`{"parameters": [{"start": 3}], "common_random_numbers": false, "gains": {"step": 0.1, "perturbation": 0.5}, "budget": {"evaluations": 501}}`, sastop.Loss(bowl)},
	"not finite":  {`{"parameters": [{"start": 3}, {"start": -2}], "stop": {"tolerance": 0.1}}`, sastop.Loss(sometimesNaN)},
	"gradient":    {`{"parameters": [{"start": 3, "tolerance": 0.1}, {"start": -2, "tolerance": 0.05}], "replications": 2}`, sastop.Gradient(bowlGradient)},
	"spectral":    {`{"parameters": [{"start": 3}, {"start": -2}], "stop": {"rule": "spectral", "tolerance": 0.2}}`, sastop.Gradient(bowlGradient)},
	"gap":         {`{"parameters": [{"start": 30, "log": true}, {"start": -2}], "stop": {"rule": "gap", "tolerance": 0.001}}`, sastop.Loss(bowl)},
	"constrained": {`{"parameters": [{"name": "a", "start": 0.2, "min": 0}, {"name": "b", "start": 0.3}, {"name": "c", "start": 0.5}],
		"constraints": ["a + b + c == 1", "a <= b - 0.1"], "stop": {"tolerance": 0.05}}`, sastop.Loss(bowl)},
	"skipping": {`{"parameters": [{"start": 3}, {"start": -2}], "on_failure": "skip", "budget": {"evaluations": 400}}`, sastop.Loss(sometimesNaN)},
	"many":     {`{` + parameters(40) + `, "budget": {"evaluations": 3000}}`, sastop.Loss(bowl)},
	"surveyed": {`{"parameters": [{"start": 3}, {"start": -2}], "gains": {"step": 0.2}, "stop": {"tolerance": 0.1}}`, sastop.Loss(bowl)},
	"wide":     {`{` + parameters(24) + `, "width": 16, "budget": {"evaluations": 3000}}`, sastop.Loss(bowl)},
	"periodic": {`{"parameters": [{"start": 3.5, "min": -1, "max": 4, "periodic": true}], "budget": {"evaluations": 200}}`,
		sastop.Loss(func(x []float64, seed int64) float64 { return 0.1*noise(x, seed) - math.Cos(2*math.Pi*x[0]/5) })},
	"limited fit": {`{"parameters": [{"start": 3}, {"start": -2}], "limits": ["sum <= 1"], "budget": {"evaluations": 300}}`,
		sastop.Residuals(func(ctx context.Context, x []float64, seed int64) ([]float64, error) {
			sastop.NoteOutputs(ctx, map[string]float64{"sum": x[0] + x[1] + 0.1*noise(x, seed)})
			return []float64{x[0] - 1 + 0.1*noise(x, seed+1), x[1] - 1}, nil
		})},
}

func TestHowARunIsDrivenChangesNothing(t *testing.T) {
	for name, c := range variety {
		t.Run(name, func(t *testing.T) {
			want := optimize(t, c.spec, c.problem)
			random := rand.New(rand.NewPCG(1, 2))

			// Answers in any order, with checkpoints in the middle of rounds.
			run, objective := start(t, parse(t, c.spec), c.problem)
			for run.Status() != sastop.Done {
				requests := run.Ask(1 + random.IntN(40))
				for _, i := range random.Perm(len(requests)) {
					answer(t, run, objective, requests[i])
					if random.IntN(20) == 0 {
						run = reload(t, run)
						answer(t, run, objective, requests[i]) // twice is once
					}
				}
				run.EvaluateStop()
			}
			same(t, run.Result(objective), want)

			// Short batches of any width.
			run, _ = start(t, parse(t, c.spec), c.problem)
			for run.Status() != sastop.Done {
				batch := sastop.Batch{Duration: 200 * time.Microsecond, Parallel: 1 + random.IntN(8), Timeout: time.Duration(random.IntN(2)) * time.Hour}
				check(t, run.Advance(t.Context(), objective, batch))
				run = reload(t, run)
				run.EvaluateStop()
			}
			same(t, run.Result(objective), want)
		})
	}
}

func TestAStoppedRunCarriesOnAsIfItHadNot(t *testing.T) {
	for name, c := range variety {
		t.Run(name, func(t *testing.T) {
			spec, random := parse(t, c.spec), rand.New(rand.NewPCG(3, 4))
			run, objective := start(t, spec, c.problem)
			for run.Status() != sastop.Done {
				for _, q := range run.Ask(1 + random.IntN(5)) {
					answer(t, run, objective, q)
				}
				if run.EvaluateStop(); run.Progress().Fraction < 1 && random.IntN(30) == 0 {
					run.Stop()
					if result := finish(t, run, objective); result.Reason != sastop.Stopped {
						t.Fatalf("reason is %s", result.Reason)
					}
					run = reload(t, run)
					check(t, run.Continue(spec, objective))
				}
			}
			same(t, run.Result(objective), optimize(t, c.spec, c.problem))
		})
	}
}

// A measurement that cancellation cuts short may return anything.
func TestACancelledMeasurementIsNotUsed(t *testing.T) {
	spec := variety["none"].spec
	var cancel context.CancelFunc
	calls := 0
	problem := sastop.Loss(func(theta []float64, seed int64) float64 {
		if calls++; calls%37 == 0 {
			cancel()
			return 1e9
		}
		return bowl(theta, seed)
	})
	run, objective := start(t, parse(t, spec), problem)
	for run.Status() != sastop.Done {
		var ctx context.Context
		ctx, cancel = context.WithCancel(t.Context())
		if err := run.Advance(ctx, objective, sastop.Batch{}); err != nil && ctx.Err() == nil {
			t.Fatal(err)
		}
		cancel()
		run.EvaluateStop()
	}
	same(t, run.Result(objective), optimize(t, spec, sastop.Loss(bowl)))
}

func TestATighterToleranceCarriesAFinishedRunOn(t *testing.T) {
	spec := parse(t, variety["distance"].spec)
	run, objective := start(t, spec, sastop.Loss(bowl))
	first := finish(t, run, objective)
	check(t, run.Continue(spec, objective))
	same(t, finish(t, run, objective), first)

	spec.Stop.Tolerance = *first.Bound / 2
	check(t, run.Continue(spec, objective))
	second := finish(t, run, objective)
	if second.Reason != sastop.ToleranceMet || *second.Bound > spec.Stop.Tolerance || second.Iterations <= first.Iterations {
		t.Fatalf("after %d iterations: %+v", first.Iterations, second)
	}
	near(t, second, 0.04, 1, 0.5, 1)
}

func TestAdjust(t *testing.T) {
	spec := parse(t, `{"parameters": [{"start": 3, "tolerance": 1e-6}], "budget": {"iterations": 2000}}`)
	run, objective := start(t, spec, sastop.Loss(bowl))
	check(t, run.Advance(t.Context(), objective, sastop.Batch{}))

	fails(t, run.Adjust(sastop.Adjustment{}), "nothing to adjust")
	fails(t, run.Adjust(sastop.Adjustment{Tolerance: -1}), "tolerance", "negative")
	fails(t, run.Adjust(sastop.Adjustment{Confidence: 90}), "confidence")
	fails(t, run.Adjust(sastop.Adjustment{Budget: sastop.Budget{Evaluations: 10}}), "already made")
	for range 2 { // twice is once
		check(t, run.Adjust(sastop.Adjustment{Tolerance: 1e5}))
	}
	if got := run.Spec().Parameters[0].Tolerance; math.Abs(got-0.1) > 1e-12 {
		t.Fatalf("the tolerance is %g", got)
	}
	if result := finish(t, run, objective); result.Reason != sastop.ToleranceMet || result.Iterations != 2000 {
		t.Fatalf("%+v", result)
	}
}

func TestAnAdjustedBoxResumesAlike(t *testing.T) {
	run, objective := start(t, parse(t, `{"parameters": [{"start": 0, "tolerance": 0.1}, {"start": 0, "tolerance": 0.1}]}`), sastop.Loss(bowl))
	for run.Progress().Iterations < 10 {
		answer(t, run, objective, run.Ask(1)[0])
	}
	check(t, run.Adjust(sastop.Adjustment{Tolerance: 0.5}))
	resumed := reload(t, run)
	same(t, finish(t, resumed, objective), finish(t, run, objective))
}

func TestAStopDuringTheFinalLossCanBeCarriedOn(t *testing.T) {
	spec := parse(t, `{"parameters": [{"start": 3}], "stop": {"tolerance": 0.05}}`)
	whole, objective := start(t, spec, sastop.Loss(bowl))
	run, _ := start(t, spec, sastop.Loss(bowl))
	check(t, run.Advance(t.Context(), objective, sastop.Batch{}))
	run.EvaluateStop()
	run.Stop()
	run.Ask(1)
	run = reload(t, run)
	check(t, run.Continue(spec, objective))
	same(t, finish(t, run, objective), finish(t, whole, objective))
}

func TestAnAdjustmentGivesNoIDToAnotherPoint(t *testing.T) {
	spec := parse(t, `{"parameters": [{"start": 3}, {"start": 2}], "stop": {"tolerance": 0.001}}`)
	run, objective := start(t, spec, sastop.Loss(bowl))
	for run.Progress().Iterations < 300 {
		answer(t, run, objective, run.Ask(1)[0])
	}
	before := run.Ask(1)[0]
	check(t, run.Adjust(sastop.Adjustment{Tolerance: 0.002}))
	run.EvaluateStop()
	if after := run.Ask(1)[0]; after.ID == before.ID && after.Theta[0] != before.Theta[0] {
		t.Fatalf("request %d was at %v and is now at %v", before.ID, before.Theta, after.Theta)
	}
}
