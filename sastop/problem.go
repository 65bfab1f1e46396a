package sastop

import (
	"context"
	"maps"
	"slices"

	"github.com/sastop/sastop/internal/strict"
	"github.com/sastop/sastop/sastop/internal/measure"
)

// Objective is what a run measures. It needs Loss, Gradient or Residuals.
//
// All get a seed in [0, 2^31) and should draw all their randomness from it.
// They may change theta but not keep it, and must be safe for concurrent use
// if measurements run in parallel. An error is retried, unless it wraps
// ErrPermanent.
type Objective struct {
	// Loss takes one noisy measurement at theta.
	Loss func(ctx context.Context, theta []float64, seed int64) (float64, error)
	// Gradient writes one noisy gradient at theta into grad.
	Gradient func(ctx context.Context, theta []float64, seed int64, grad []float64) error
	// Residuals returns by how much one noisy run at theta misses each observation, always in the same order.
	Residuals func(ctx context.Context, theta []float64, seed int64) ([]float64, error)

	// Defaults supplies Parameters with their Constraints and Limits, Maximize, Method, OnFailure,
	// Gains, Stop and Budget where the spec leaves them out.
	Defaults Spec
	// Table, if set, compares the start with the estimate in the problem's
	// own terms.
	Table func(start, theta []float64) Table
	// Minima lists the true optima, where known, so that a study can judge
	// claims. An empty list that is not nil says that no optimum is isolated.
	Minima [][]float64
	// Expected is the loss without noise, where known, for the same purpose. Under least squares it is the sum of the squared means.
	Expected func(theta []float64) float64
}

// ErrPermanent marks a measurement's error that trying again cannot mend.
var ErrPermanent = measure.ErrPermanent

// Problem builds the objective for a spec, usually from its Options. A worker
// calls it once for each batch, so it should be quick. Once a run has begun, a worker
// tries it again after an error, unless that wraps ErrPermanent.
type Problem func(spec Spec) (Objective, error)

// Problems holds problems by the name that a spec calls them.
type Problems map[string]Problem

// Objective builds the objective that the spec names. Its errors wrap ErrSpec.
func (ps Problems) Objective(spec Spec) (Objective, error) {
	problem, ok := ps[spec.Problem]
	if !ok && spec.Problem == "" {
		return Objective{}, specErrorf("problem is missing: name one, or with the sastop binary give a program after --")
	}
	if !ok {
		return Objective{}, specError{strict.Unknown("problem", spec.Problem, slices.Sorted(maps.Keys(ps)))}
	}
	return problem.objective(spec)
}

func (p Problem) objective(spec Spec) (objective Objective, err error) {
	defer measure.Recover(&err, "the problem")
	if objective, err = p(spec); err != nil {
		return Objective{}, specError{err}
	}
	return objective, nil
}

// LossFunc is a function that measures a loss, in its plain form or its full one.
type LossFunc interface {
	func(theta []float64, seed int64) float64 |
		func(ctx context.Context, theta []float64, seed int64) (float64, error)
}

// Loss makes a problem of one function. The spec supplies the parameters.
func Loss[F LossFunc](f F) Problem {
	var objective Objective
	switch f := any(f).(type) {
	case func([]float64, int64) float64:
		objective.Loss = func(_ context.Context, theta []float64, seed int64) (float64, error) {
			return f(theta, seed), nil
		}
	case func(context.Context, []float64, int64) (float64, error):
		objective.Loss = f
	}
	return func(Spec) (Objective, error) { return objective, nil }
}

// Gradient makes a problem of a function that writes a noisy gradient into grad.
func Gradient(f func(ctx context.Context, theta []float64, seed int64, grad []float64) error) Problem {
	return func(Spec) (Objective, error) { return Objective{Gradient: f}, nil }
}

// Residuals makes a problem of least squares, from a function that returns noisy residuals.
func Residuals(f func(ctx context.Context, theta []float64, seed int64) ([]float64, error)) Problem {
	return func(Spec) (Objective, error) { return Objective{Residuals: f}, nil }
}
