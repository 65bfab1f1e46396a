package calibration

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop"
)

// slope makes a case of the distance rule whose gradient is measured. The generators are as in noisy.
func slope(name, about string, tolerance float64, start, minimum []float64, measure func(t, grad []float64, fresh, common *rand.Rand)) Case {
	objective := sastop.Objective{Minima: [][]float64{minimum}}
	objective.Gradient = func(_ context.Context, theta []float64, seed int64, grad []float64) error {
		fresh, common := generators(theta, seed)
		measure(theta, grad, fresh, common)
		return nil
	}
	return Case{
		Name: name, About: about,
		Spec:    sastop.Spec{Method: sastop.RobbinsMonro, Parameters: from(start...), Stop: sastop.Stop{Tolerance: tolerance}},
		Problem: func(sastop.Spec) (sastop.Objective, error) { return objective, nil },
	}
}

func indicator(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

// BoundedGradients returns problems whose gradient levels off away from the minimum, so
// that a long probe makes the curvature look small and a step overshoot.
func BoundedGradients() []Case {
	weights := []float64{1, -1, 0.5}
	return []Case{
		slope("logistic", "A logistic fit, one example a gradient", 0.25, []float64{0, 0, 0}, weights, func(t, grad []float64, _, common *rand.Rand) {
			x := common.NormFloat64()
			example := []float64{1, x, x/2 + common.NormFloat64()}
			chance := func(w []float64) float64 { return 1 / (1 + math.Exp(-floats.Dot(w, example))) }
			floats.ScaleTo(grad, chance(t)-indicator(common.Float64() < chance(weights)), example)
		}),
		slope("quantile", "Two quantiles of normal draws", 0.1, []float64{5, -1}, []float64{0.8416, 0}, func(t, grad []float64, _, common *rand.Rand) {
			grad[0], grad[1] = indicator(common.NormFloat64() < t[0])-0.8, indicator(common.NormFloat64() < t[1])-0.5
		}),
		slope("tanh", "Slopes of tanh under noise 1", 0.15, []float64{3, 1}, []float64{0, 0}, func(t, grad []float64, fresh, _ *rand.Rand) {
			a, b := math.Tanh(t[0]+t[1]), math.Tanh(t[0]-t[1])/2
			grad[0], grad[1] = a+b+fresh.NormFloat64(), a-b+fresh.NormFloat64()
		}),
	}
}
