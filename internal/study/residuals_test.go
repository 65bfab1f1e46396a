package study

import (
	"context"
	"math/rand/v2"
	"testing"

	"github.com/sastop/sastop/sastop"
)

// At 1 the squared mean is 1, and the mean of squares 2.
func TestAStudyJudgesAFitByItsSquaredMeans(t *testing.T) {
	problem := func(sastop.Spec) (sastop.Objective, error) {
		return sastop.Objective{Minima: [][]float64{{2}}, Residuals: func(_ context.Context, x []float64, seed int64) ([]float64, error) {
			return []float64{x[0] - 2 + x[0]*rand.New(rand.NewPCG(uint64(seed), 0)).NormFloat64()}, nil
		}}, nil
	}
	objective, _ := problem(sastop.Spec{})
	var mean float64
	for seed := range int64(20_000) {
		mean += squaredMeans(t.Context(), objective, []float64{1}, seed) / 20_000
	}
	if mean < 0.95 || mean > 1.05 {
		t.Errorf("the loss at 1 is %g, want 1", mean)
	}
	spec := sastop.Spec{Parameters: []sastop.Parameter{{Start: 0.5}}, Stop: sastop.Stop{Rule: sastop.Gap, Tolerance: 0.1}}
	s, err := Run(t.Context(), spec, problem, Options{Trials: 10})
	if err != nil || s.Claims != 10 || s.FalseClaims == nil || s.FalseClaims.Mean > 0.3 {
		t.Errorf("%+v, %v", s, err)
	}
}
