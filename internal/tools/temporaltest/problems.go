package temporaltest

import (
	"context"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/sastop/sastop/sastop"
)

// Bowl is a noisy quadratic whose minimum is at all ones.
func Bowl(theta []float64, seed int64) (loss float64) {
	random := rand.New(rand.NewPCG(uint64(seed), 1))
	for _, x := range theta {
		loss += (x-1)*(x-1) + 0.3*random.NormFloat64()*x
	}
	return loss
}

// Hooked offers Bowl as "bowl", and calls the hook before each measurement.
func Hooked(hook func(ctx context.Context) error) sastop.Problems {
	return sastop.Problems{"bowl": sastop.Loss(func(ctx context.Context, theta []float64, seed int64) (float64, error) {
		err := hook(ctx)
		return Bowl(theta, seed), err
	})}
}

// Slow offers Bowl as "bowl", with a wait before each measurement.
func Slow(wait time.Duration) sastop.Problems {
	return Hooked(func(context.Context) error {
		time.Sleep(wait)
		return nil
	})
}

// Endless is a budget that no test spends.
const Endless = 1 << 40

// Spec is a run on "bowl" of so many iterations, with nothing to calibrate.
func Spec(iterations int64) sastop.Spec {
	return sastop.Spec{
		Problem:    "bowl",
		Parameters: []sastop.Parameter{{Name: "x", Start: 3}, {Name: "<y & é>", Start: -2, Max: new(4.0)}},
		Seed:       1<<62 + 1, // beyond what a float64 holds
		Gains:      sastop.Gains{Step: 0.1, Perturbation: 0.2},
		Budget:     sastop.Budget{Iterations: iterations},
	}
}

// InProcess is the result that a run on "bowl" must have, however it is run.
func InProcess(t testing.TB, spec sastop.Spec) sastop.Result {
	t.Helper()
	spec.Measurement = sastop.Measurement{}
	result, err := sastop.Optimize(t.Context(), spec, sastop.Loss(Bowl))
	Check(t, err)
	return result
}
