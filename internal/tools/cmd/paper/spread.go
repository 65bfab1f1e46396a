package main

import (
	"context"
	"fmt"
	"math"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/sastop/sastop/internal/figure"
	"github.com/sastop/sastop/problems"
	"github.com/sastop/sastop/sastop"
)

const (
	// papersStop is the mean iteration at which the spectral rule stopped the paper's airline.
	papersStop = 660_012
	spreadRuns = 10
)

// spread tests the surrogate on the airline. It has textbook SPSA's runs gather around one
// point, at a distance that falls as the root of the step.
func (e experiments) spread(ctx context.Context) (table, error) {
	const offset, decay, horizons = 500.0, 0.602, 4
	spec, last := e.airline, min(papersStop, e.airline.Budget.Iterations)
	spec.Gains, spec.Stop = sastop.Gains{Step: 0.3, StepOffset: new(offset), Perturbation: 6}, sastop.Stop{Rule: sastop.None}
	t := table{
		title:  fmt.Sprintf("Application 2: the spread of %d runs of textbook SPSA", spreadRuns),
		header: []string{"Iterations", "Weighted delay", "Distance from their mean (minutes)", "As the surrogate has it fall"},
	}
	var anchor float64
	for h := horizons - 1; h >= 0; h-- {
		spec.Budget.Iterations = last >> (2 * h)
		results, err := repeat(ctx, spec)
		if err != nil {
			return t, err
		}
		distance, fall := scatter(results), math.Pow(float64(spec.Budget.Iterations)+offset, -decay/2)
		if anchor == 0 {
			anchor = distance / fall
		}
		losses := make([]float64, len(results))
		for i, r := range results {
			losses[i] = r.Loss.Mean
		}
		t.add(figure.Count(spec.Budget.Iterations), fmt.Sprintf("%.0f", stat.Mean(losses, nil)), fmt.Sprintf("%.1f", distance), fmt.Sprintf("%.1f", anchor*fall))
	}
	spec.Stop = sastop.Stop{Rule: sastop.Spectral, Tolerance: 30}
	result, err := sastop.Optimize(ctx, spec, problems.All().Objective)
	t.notes = []string{fmt.Sprintf("The spectral rule, after %s iterations: %s", figure.Count(result.Iterations), result.Claim)}
	return t, err
}

func repeat(ctx context.Context, spec sastop.Spec) ([]sastop.Result, error) {
	results := make([]sastop.Result, spreadRuns)
	var runs errgroup.Group
	for i := range results {
		runs.Go(func() (err error) {
			own := spec
			own.Seed += int64(i)
			results[i], err = sastop.Optimize(ctx, own, problems.All().Objective)
			return err
		})
	}
	return results, runs.Wait()
}

// scatter returns the root of the estimates' total variance.
func scatter(results []sastop.Result) float64 {
	mean := make([]float64, len(results[0].Theta))
	for _, r := range results {
		floats.AddScaled(mean, 1/float64(len(results)), r.Theta)
	}
	var squares float64
	for _, r := range results {
		squares += math.Pow(floats.Distance(r.Theta, mean, 2), 2)
	}
	return math.Sqrt(squares / float64(len(results)-1))
}
