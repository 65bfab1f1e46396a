package compare

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop"
)

// The gains of PlainSPSA are in multiples of plainScale. They are the defaults of qiskit's SPSA, with Spall's decays.
const (
	firstPerturbation, perturbationDecay = 0.2, 0.101
	firstStep, stepDecay                 = 2 * math.Pi / 10, 0.602
	mostCalibrationPairs                 = 25
)

// PlainSPSA is SPSA as a user without time to tune it would run it. Up to a tenth of the budget goes to pairs at
// the start, which set the gain so that the first step moves each parameter by about firstStep.
// A pair shares its seed. The answer is the last iterate.
func PlainSPSA(ctx context.Context, p *Problem, budget, seed int64) ([]float64, error) {
	x, random, pairs := p.Start(), source(seed, 3), budget/2
	calibration := min(max(pairs/10, 1), mostCalibrationPairs, pairs)
	var size float64
	for range calibration {
		size += floats.Norm(pairGradient(p, x, firstPerturbation, random), 1) / float64(len(x)) / float64(calibration)
	}
	gain := firstStep / cmp.Or(size, 1)
	for k := 1.0; k <= float64(pairs-calibration) && ctx.Err() == nil; k++ {
		step := gain / math.Pow(k, stepDecay)
		for i, g := range pairGradient(p, x, firstPerturbation/math.Pow(k, perturbationDecay), random) {
			x[i] -= step * g * plainScale(p.Parameters[i])
		}
		x = p.feasible(x)
	}
	return p.allowed(x), ctx.Err()
}

// plainScale is the parameter's scale, or else a quarter of its start and at least 1. It is at most what a
// radian is to a full turn of the range, since the gains were made for angles. A whole number's is at least 1.
func plainScale(q sastop.Parameter) float64 {
	return cmp.Or(q.Scale, max(min(max(math.Abs(q.Start)/4, 1), width(q)/(2*math.Pi)), indicator(q.Integer)))
}

// pairGradient estimates the gradient in multiples of the scales, from x ± cΔ. Whole numbers are rounded at a
// random threshold that the pair shares, so that on average each point is right. A pair without a finite
// difference gives 0.
func pairGradient(p *Problem, x []float64, c float64, random *rand.Rand) []float64 {
	n := len(x)
	delta, gradient := make([]float64, n), make([]float64, n)
	for i, q := range p.Parameters {
		delta[i] = sign(random) * c * plainScale(q)
	}
	seed := random.Int64N(seedLimit)
	above, below := p.feasible(floats.AddTo(make([]float64, n), x, delta)), p.feasible(floats.SubTo(make([]float64, n), x, delta))
	for i, q := range p.Parameters {
		if q.Integer {
			u := random.Float64()
			above[i], below[i] = math.Floor(above[i]+u), math.Floor(below[i]+u)
		}
	}
	difference := p.loss(above, seed) - p.loss(below, seed)
	if math.IsNaN(difference) || math.IsInf(difference, 0) {
		return gradient
	}
	for i, q := range p.Parameters {
		if delta[i] != 0 {
			gradient[i] = difference / (2 * delta[i]) * plainScale(q)
		}
	}
	return gradient
}
