package compare

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
)

// A rotation is a product of plane rotations. About 2 log₂ p rounds of them, each over a random
// pairing of the axes, mix every axis with every other at a cost of p log p.
type rotation []planeRotation

type planeRotation struct {
	i, j     int
	sin, cos float64
}

func drawRotation(random *rand.Rand, p int) (r rotation) {
	for range 2 * bits.Len(uint(p)) {
		order := random.Perm(p)
		for k := 1; k < p; k += 2 {
			sin, cos := math.Sincos(2 * math.Pi * random.Float64())
			r = append(r, planeRotation{order[k-1], order[k], sin, cos})
		}
	}
	return r
}

// apply returns Rz in a new slice.
func (r rotation) apply(z []float64) []float64 {
	t := slices.Clone(z)
	for _, g := range r {
		t[g.i], t[g.j] = g.cos*t[g.i]-g.sin*t[g.j], g.sin*t[g.i]+g.cos*t[g.j]
	}
	return t
}

// undo returns Rᵀt in a new slice.
func (r rotation) undo(t []float64) []float64 {
	z := slices.Clone(t)
	for _, g := range slices.Backward(r) {
		z[g.i], z[g.j] = g.cos*z[g.i]+g.sin*z[g.j], g.cos*z[g.j]-g.sin*z[g.i]
	}
	return z
}

// A quadratic is Σ λᵢtᵢ² along the axes t = Rz. The weights λ rise from 1 to the condition number.
type quadratic struct {
	axes    rotation
	weights []float64
}

const mostCondition = 1000

func drawQuadratic(random *rand.Rand, p int) quadratic {
	return drawConditioned(random, p, logUniform(random, 1, mostCondition))
}

func drawConditioned(random *rand.Rand, p int, condition float64) quadratic {
	weights := generate(p, func() float64 { return logUniform(random, 1, condition) })
	slices.Sort(weights)
	weights[p-1] = condition
	weights[0] = 1
	return quadratic{drawRotation(random, p), weights}
}

func (q quadratic) at(z []float64) float64 { return q.along(q.axes.apply(z)) }

// along is the value at a point that is given on the quadratic's own axes.
func (q quadratic) along(t []float64) (sum float64) {
	for i, weight := range q.weights {
		sum += weight * t[i] * t[i]
	}
	return sum
}
