package spsa

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

// products sums ĝ_i·ĝ_j at i ≤ j over a sample of the recent iterations. Near the minimum that is Σ.
type products struct {
	Sums  numeric.Compact // in units, over the square of Size
	Size  float64         // of the first gradient that was not zero
	Count float64
}

const (
	leastProducts = 8       // for an estimate of Σ; tuned
	mostProducts  = 1 << 20 // derived: a float32 has no room for more
)

// add takes in the sum of some iterations' gradients, in units. That costs n²/2, so
// about one iteration in n is taken.
func (p *products) add(direction []float64, k, iterations int64) {
	n := len(direction)
	if k%int64(max(n-1, 1)) >= iterations || p.Count > mostProducts {
		return
	}
	if p.Size == 0 {
		p.Size = floats.Norm(direction, math.Inf(1))
	}
	for j, g := range direction {
		p.Sums[numeric.Pairs(j+1):].AddScaled(g/(p.Size+numeric.Tiny)/(p.Size+numeric.Tiny)/float64(iterations), direction[:j+1])
	}
	p.Count++
}

// forget halves the weight of what came before, when the iterate was farther from the minimum.
func (p *products) forget() {
	for k := range p.Sums {
		p.Sums[k] /= 2
	}
	p.Count /= 2
}

// Covariance returns Σ, or nil while too few iterations have been sampled.
func (it *Iterate) Covariance() *mat.SymDense {
	p := it.Noise
	if p == nil || p.Count < leastProducts {
		return nil
	}
	return numeric.Symmetric(len(it.unit), func(i, j int) float64 {
		return float64(p.Sums[numeric.Pairs(j+1)+i]) / p.Count * (p.Size / it.unit[i]) * (p.Size / it.unit[j])
	})
}
