package sastop

import (
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const firstBlock = 4

// average is the mean of the recent iterates (Polyak and Juditsky, 1992). It
// spans two blocks, each √2 times as late as the one before, so it forgets the
// start without knowing when the run will end.
type average struct {
	// The closed block: its mean, its length, and its iterates' variance in the
	// metric of the step, in which a squared distance is an amount of loss.
	Mean     []float64
	Length   float64
	Variance float64

	// The open block, as deviations from Mean.
	Sum       []float64
	Squares   float64
	Path      float64   // the sum of the squared steps
	Pressed   float64   // the sum of what bounds cut off a step, times Mean's distance from them
	Cut       []float64 // what bounds cut off each coordinate's steps, where those are calibrated apart
	Count     float64
	From, End int64
	// Skip masks the iterations that are left out. Late iterates lie so close
	// together that a sample has the same mean.
	Skip int64
}

// restart forgets the iterates so far.
func (a *average) restart(theta []float64) {
	*a = average{Mean: slices.Clone(theta), Sum: make([]float64, len(theta)), From: a.From, End: a.End, Skip: a.Skip}
}

func (a *average) add(theta, rate []float64) {
	mean, sum, rate := a.Mean[:len(theta)], a.Sum[:len(theta)], rate[:len(theta)]
	var squares float64
	for i, x := range theta {
		d := x - mean[i]
		sum[i] += d
		squares += d * d / rate[i]
	}
	a.Squares += squares
	a.Count++
}

// press notes that a bound has cut this much off a step of coordinate i.
func (a *average) press(i int, bound, cut, rate float64) {
	a.Pressed += cut * math.Abs(a.Mean[i]-bound) / rate
	if i < len(a.Cut) {
		a.Cut[i] += cut
	}
}

// estimate returns the mean over both blocks.
func (a *average) estimate() []float64 {
	x := slices.Clone(a.Mean)
	if open := a.Count * float64(a.Skip+1); open > 0 {
		floats.AddScaled(x, open/(open+a.Length)/a.Count, a.Sum)
	}
	return x
}

// closeAverageBlock ends the open block, after the improvement rule has
// compared it with the closed one.
func (r *Run) closeAverageBlock() {
	s, a := &r.s, &r.s.Average
	if a.Count > 0 {
		var shift float64
		for i, sum := range a.Sum {
			shift += square(sum/a.Count) / r.gains.rate[i]
		}
		variance := max(a.Squares/a.Count-shift, 0)
		r.updateOutlook(shift, variance)
		floats.AddScaled(a.Mean, 1/a.Count, a.Sum)
		a.Length, a.Variance = a.Count*float64(a.Skip+1), variance
	}
	clear(a.Sum)
	if s.Calibration.Separate {
		a.Cut = make([]float64, r.space.n)
	}
	a.Squares, a.Path, a.Pressed, a.Count = 0, 0, 0, 0
	a.From, a.End = s.K, int64(math.Ceil(float64(s.K)*math.Sqrt2))
	a.Skip = min(int64(1)<<bits.Len64(uint64(s.K)>>10), 16) - 1
	r.applyTuning()
	if r.spec.Stop.Rule == Improvement {
		r.look()
	}
}
