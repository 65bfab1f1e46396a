package spsa

import (
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/surrogate"
)

const (
	firstBlock = 4 // iterations; tuned
	// From iteration 2^denseBits on, the average takes ever fewer iterates, down to one in sparsest. Tuned.
	denseBits, sparsest = 10, 16
)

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
	a.Skip = min(int64(1)<<bits.Len64(uint64(k)>>denseBits), sparsest) - 1
	return s, ok
}

// drop empties the open block.
func (a *Average) drop() {
	clear(a.Sum)
	a.Squares, a.Count, a.Time, a.Path, a.Pressed = 0, 0, 0, 0, 0
}
