package study

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop"
)

// squaredMeans measures the loss of least squares without bias, as the product of the residuals on two independent seeds. It is NaN if either fails.
func squaredMeans(ctx context.Context, objective sastop.Objective, theta []float64, seed int64) float64 {
	first, err := objective.Residuals(ctx, slices.Clone(theta), seed)
	if err != nil {
		return math.NaN()
	}
	first = slices.Clone(first) // the objective may use its slice again
	second, err := objective.Residuals(ctx, slices.Clone(theta), int64(rand.NewPCG(uint64(seed), 1).Uint64()>>33))
	if err != nil || len(second) != len(first) {
		return math.NaN()
	}
	return floats.Dot(first, second)
}
