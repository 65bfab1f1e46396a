package search

import (
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/surrogate"
)

const firstBlock = 4

// Average is the mean of the recent iterates (Polyak and Juditsky, 1992). It
// spans two blocks, each √2 times as late as the one before, so it forgets the
// start without knowing when the run will end.
type Average struct {
	// The closed block: its mean and its length.
	Mean   []float64
	Length float64

	// The open block, as deviations from Mean. Count is the iterations that they stand for.
	Sum                 []float64
	Squares, Count      float64
	Time, Path, Pressed float64 // as in a Stretch
	End                 int64
	// Skip masks the iterations that are left out. Late iterates lie so close
	// together that a sample has the same mean.
	Skip int64
}

// samples returns how many iterations the iterate stands for after these more from k.
func (a *Average) samples(k, iterations int64) float64 {
	return float64((k+iterations)&^a.Skip - k&^a.Skip)
}

func (a *Average) add(theta, rate []float64, count float64) {
	mean, sum, rate := a.Mean[:len(theta)], a.Sum[:len(theta)], rate[:len(theta)]
	var squares float64
	for i, x := range theta {
		d := x - mean[i]
		sum[i] += count * d
		squares += d * d / rate[i]
	}
	a.Squares += count * squares
	a.Count += count
}

// estimate returns the mean over both blocks.
func (a *Average) estimate() []float64 {
	x := slices.Clone(a.Mean)
	if a.Count > 0 {
		floats.AddScaled(x, a.Count/(a.Count+a.Length)/a.Count, a.Sum) // its share, times its mean
	}
	return x
}

// close ends the open block at iteration k, and returns it unless it is empty.
func (a *Average) close(k, shortest int64, rate []float64) (s surrogate.Stretch, ok bool) {
	if ok = a.Count > 0; ok {
		s = surrogate.Stretch{End: k, Iterations: a.Count, Time: a.Time, Path: a.Path, Pressed: a.Pressed}
		for i, sum := range a.Sum {
			s.Shift += numeric.Square(sum/a.Count) / rate[i]
		}
		s.Variance = max(a.Squares/a.Count-s.Shift, 0)
		floats.AddScaled(a.Mean, 1/a.Count, a.Sum)
		a.Length = a.Count
	}
	a.drop()
	a.End = max(int64(math.Ceil(float64(k)*math.Sqrt2)), k+shortest)
	a.Skip = min(int64(1)<<bits.Len64(uint64(k)>>10), 16) - 1
	return s, ok
}

// drop empties the open block.
func (a *Average) drop() {
	clear(a.Sum)
	a.Squares, a.Count, a.Time, a.Path, a.Pressed = 0, 0, 0, 0, 0
}

// Products sums ĝ_i·ĝ_j at i ≤ j over a sample of the recent iterations. Near the minimum that is Σ.
type Products struct {
	Sums  numeric.Compact // in units, over the square of Size
	Size  float64         // of the first gradient that was not zero
	Count float64
}

// NewProducts returns empty sums for n coordinates.
func NewProducts(n int) *Products { return &Products{Sums: make(numeric.Compact, numeric.Pairs(n+1))} }

// add takes in the sum of some iterations' gradients, in units. That costs n²/2, so
// about one iteration in n is taken.
func (p *Products) add(direction []float64, k, iterations int64) {
	n := len(direction)
	if k%int64(max(n-1, 1)) >= iterations || p.Count > 1<<20 { // a float32 has no room for more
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
func (p *Products) forget() {
	for k := range p.Sums {
		p.Sums[k] /= 2
	}
	p.Count /= 2
}

// Covariance returns Σ, or nil while too few iterations have been sampled.
func (it *Iterate) Covariance() *mat.SymDense {
	const leastSample = 8
	p := it.Noise
	if p == nil || p.Count < leastSample {
		return nil
	}
	return numeric.Symmetric(len(it.unit), func(i, j int) float64 {
		return float64(p.Sums[numeric.Pairs(j+1)+i]) / p.Count * (p.Size / it.unit[i]) * (p.Size / it.unit[j])
	})
}
