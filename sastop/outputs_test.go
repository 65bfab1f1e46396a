package sastop_test

import (
	"context"
	"encoding/json"
	"math"
	"slices"
	"testing"

	"github.com/sastop/sastop/internal/notes"
	"github.com/sastop/sastop/sastop"
)

// noting adds further outputs to a problem: x itself, and twice x with noise.
func noting(problem sastop.Problem) sastop.Problem {
	note := func(ctx context.Context, theta []float64, seed int64) {
		sastop.NoteOutputs(ctx, map[string]float64{"x": theta[0], "twice": 2*theta[0] + noise(nil, seed), "never": math.NaN()})
	}
	return func(spec sastop.Spec) (sastop.Objective, error) {
		o, err := problem(spec)
		if loss := o.Loss; loss != nil {
			o.Loss = func(ctx context.Context, theta []float64, seed int64) (float64, error) {
				note(ctx, theta, seed)
				return loss(ctx, theta, seed)
			}
		}
		if gradient := o.Gradient; gradient != nil {
			o.Gradient = func(ctx context.Context, theta []float64, seed int64, grad []float64) error {
				note(ctx, theta, seed)
				return gradient(ctx, theta, seed, grad)
			}
		}
		return o, err
	}
}

// measured takes one measurement as a remote worker would.
func measured(t testing.TB, objective sastop.Objective, q sastop.Request) (values []float64, noted json.RawMessage) {
	t.Helper()
	ctx, pad := notes.Collect(t.Context())
	var err error
	switch {
	case objective.Residuals != nil:
		values, err = objective.Residuals(ctx, q.Theta, q.Seed)
	case objective.Loss != nil:
		values = make([]float64, 1)
		values[0], err = objective.Loss(ctx, q.Theta, q.Seed)
	default:
		values = make([]float64, len(q.Theta))
		err = objective.Gradient(ctx, q.Theta, q.Seed, values)
	}
	check(t, err)
	return values, pad.Read()
}

// sameInAnyOrder checks that a run ends alike in one go, and answered backwards with a restart from its checkpoint every so often.
func sameInAnyOrder(t *testing.T, text string, problem sastop.Problem, every int) sastop.Result {
	t.Helper()
	want := optimize(t, text, problem)
	run, objective := start(t, parse(t, text), problem)
	for told := 0; run.Status() != sastop.Done; run.EvaluateStop() {
		for _, q := range slices.Backward(run.Ask(100)) {
			values, noted := measured(t, objective, q)
			check(t, run.TellNoted(q.ID, values, noted))
			if told++; told%every == 0 {
				run = reload(t, run)
			}
		}
	}
	same(t, reload(t, run).Result(objective), want)
	return want
}

func TestOutputsAreOfTheEstimateAndOfTheStart(t *testing.T) {
	for name, problem := range map[string]sastop.Problem{"loss": sastop.Loss(bowl), "gradient": sastop.Gradient(bowlGradient)} {
		t.Run(name, func(t *testing.T) {
			result := sameInAnyOrder(t, `{"parameters": [{"start": 4}, {"start": 0}], "seed": 3, "budget": {"evaluations": 4000}}`, noting(problem), 37)
			if len(result.Outputs) != 2 || result.Evaluations > 4000 {
				t.Fatalf("outputs are %v after %d measurements, want x and twice within 4000", result.Outputs, result.Evaluations)
			}
			if result.Outputs["x"] != (sastop.Mean{Mean: result.Theta[0]}) || result.StartOutputs["x"] != (sastop.Mean{Mean: 4}) {
				t.Errorf("x is %v at %v, and %v at 4", result.Outputs["x"], result.Theta, result.StartOutputs["x"])
			}
			// There are 40 seeds, of unit noise.
			if twice := result.Outputs["twice"]; math.Abs(twice.Mean-2*result.Theta[0]) > 4*twice.Stderr || math.Abs(twice.Stderr*math.Sqrt(40)-1) > 0.4 {
				t.Errorf("twice %g is %v", result.Theta[0], twice)
			}
		})
	}
}
