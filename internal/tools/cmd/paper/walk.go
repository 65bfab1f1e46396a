package main

import (
	"context"
	"math"
	"runtime"

	"golang.org/x/sync/errgroup"

	"github.com/sastop/sastop/problems"
	"github.com/sastop/sastop/sastop"
)

// What is true of the paper's function, and hidden from the engine.
var (
	minimum = vector{1, 1}
	steep   = vector{1, 2} // the only direction in which it is not quadratic
	noise   = identity.scaled(100)
)

// hessian returns the curvature at θ. That across steep is 2 everywhere.
func hessian(theta vector) matrix {
	u := across(theta)
	return identity.scaled(2).plus(2+12*u*u, outer(steep, steep))
}

// across returns t₁ + 2t₂ − 3.
func across(theta vector) float64 { return theta.x + 2*theta.y - 3 }

// visit is an iterate θ_k and the gradient measured there.
type visit struct{ theta, gradient vector }

type gradientFunc = func(ctx context.Context, theta []float64, seed int64, grad []float64) error

// walker runs the engine with no stopping rule, to see its paths.
type walker struct {
	spec     sastop.Spec
	gradient gradientFunc
}

// newWalker prepares paths from θ_0 to θ_last.
func newWalker(spec sastop.Spec, last int) (walker, error) {
	spec.Stop, spec.Budget = sastop.Stop{Rule: sastop.None}, sastop.Budget{Iterations: int64(last) + 1}
	objective, err := problems.All().Objective(spec)
	return walker{spec, objective.Gradient}, err
}

// path returns a trial's visits, in buffer's memory. A study seeds its trials alike.
func (w walker) path(ctx context.Context, trial int, buffer []visit) ([]visit, error) {
	path, spec := buffer[:0], w.spec
	spec.Seed += int64(trial)
	_, err := sastop.Optimize(ctx, spec, sastop.Gradient(func(ctx context.Context, theta []float64, seed int64, grad []float64) error {
		err := w.gradient(ctx, theta, seed, grad)
		path = append(path, visit{vector{theta[0], theta[1]}, vector{grad[0], grad[1]}})
		return err
	}))
	return path, err
}

// steps returns a_k for each visit.
func (w walker) steps() []float64 {
	steps := make([]float64, w.spec.Budget.Iterations)
	for k := range steps {
		steps[k] = w.spec.Gains.Step / math.Pow(float64(k+1), *w.spec.Gains.StepDecay)
	}
	return steps
}

// pathGroups is the number of groups that trials are dealt into. It is fixed, so
// that the figures do not depend on the number of cores.
const pathGroups = 50

// inGroups calls work for every trial, and at no time twice for one group.
func inGroups(ctx context.Context, trials int, work func(ctx context.Context, group, trial int) error) error {
	workers, ctx := errgroup.WithContext(ctx)
	workers.SetLimit(runtime.GOMAXPROCS(0))
	for group := range pathGroups {
		workers.Go(func() error {
			for trial := group; trial < trials; trial += pathGroups {
				if err := work(ctx, group, trial); err != nil {
					return err
				}
			}
			return nil
		})
	}
	return workers.Wait()
}
