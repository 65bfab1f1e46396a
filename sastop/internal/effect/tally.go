package effect

import (
	"cmp"
	"math"
	"slices"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

// Two points a and b on one seed differ by Σ (aᵢ − bᵢ)·gᵢ, with the slopes gᵢ midway between them. The search gives
// each aᵢ − bᵢ a sign of its own, so to one coordinate all the others are noise. Its slope is
// regressed on where it stood, and that gives its curvature. What the others seem to explain is taken off first.
//
// That takes O(n) time and state. It ignores how coordinates act together, so if they do, a
// curvature is partly that along the search's path.

// Tally holds those regressions. Its exported fields are its stored form.
type Tally struct {
	Lines []Line
	// Noise is the recent variance of what they leave unexplained: in a difference of losses, or in each component of a gradient.
	Noise []float64
	// Next is the count of measurements from which another round is taken in.
	Next int64

	likely []float64 // room for each line's slope
}

// Line is a weighted regression of slopes on positions, in the form of West (1979).
type Line struct {
	Weight, Position, Slope float64 // the last two are means
	Squares, Products       float64 // of the deviations from those
}

// NewTally returns one for n coordinates, whose answers have so many outputs.
func NewTally(n, outputs int) *Tally {
	return &Tally{Lines: make([]Line, n), Noise: make([]float64, outputs)}
}

// Numbers is how many it stores.
func Numbers(n, outputs int) int { return 5*n + outputs }

// Fits reports whether a stored tally has that shape.
func (t *Tally) Fits(n, outputs int) bool { return len(t.Lines) == n && len(t.Noise) == outputs }

// Wants reports whether to take in a round of this size, after so many measurements. A long run is one of cheap
// measurements, so ever fewer of its rounds are, and never more than three times the first in all.
func (t *Tally) Wants(measured int64, size int) bool {
	const least, perCoordinate = 4000, 20 // tuned: the first measurements, which are all taken
	if measured < t.Next {
		return false
	}
	age := float64(measured) / float64(max(least, perCoordinate*len(t.Lines)))
	t.Next = measured + int64(min(float64(size)*age*math.Sqrt(age), float64(measured)))
	return true
}

func (l *Line) add(position, slope, weight float64) {
	if !(weight > 0) || !numeric.Finite(l.Weight+weight) {
		return
	}
	before, along, up := l.Weight, position-l.Position, slope-l.Slope
	l.Weight += weight
	share := weight / l.Weight
	l.Position, l.Slope = l.Position+share*along, l.Slope+share*up
	l.Squares, l.Products = l.Squares+before*share*along*along, l.Products+before*share*along*up
}

// likely returns the slope at a position, with each term shrunk by the share that chance could explain (Breiman's garrote, 1995).
func (l *Line) likely(position, chance float64) (slope float64) {
	const walk = 4 // tuned: what a random walk adds to a curvature's
	if score := l.Slope * l.Slope * l.Weight; score > chance {
		slope = l.Slope * (1 - chance/score)
	}
	if square := l.Products * l.Products; square > (chance+walk)*l.Squares && l.Squares > 0 {
		slope += l.Products / l.Squares * (1 - (chance+walk)*l.Squares/square) * (position - l.Position)
	}
	return slope
}

// chance is about the largest squared score that noise gives any of the lines (Donoho and Johnstone, 1994).
// If less were shrunk away, their noise would add up.
func (t *Tally) chance() float64 { return 2 * math.Log(float64(len(t.Lines)+1)) }

// mostScore is the most standard errors that one observation counts for. Tuned.
const mostScore = 2

// observe takes in a change over a distance, of which the lines leave some unexplained amid noise of a variance.
//
// No observation counts for over mostScore. Until a line shows, that goes by the change without its own
// part. So an idle coordinate's score is a sum of small terms with fair signs, however the noise changes.
func (l *Line) observe(position, distance, likely, unexplained, noise float64) {
	own := distance*likely + unexplained
	if !l.shows() {
		unexplained = own
	}
	l.add(position, own/distance, distance*distance/max(noise, numeric.Square(unexplained/mostScore)))
}

func (l *Line) shows() bool {
	const square = SureScore * SureScore
	return l.Slope*l.Slope*l.Weight > square || l.Products*l.Products > square*l.Squares
}

// hear updates a noise by what is unexplained in a number of this size.
func hear(noise *float64, unexplained, size float64) {
	const memory, outlier, lastDigits = 8, 25, 1e-8 // tuned: observations, variances, and a share
	square := unexplained*unexplained + numeric.Square(lastDigits*size)
	*noise = cmp.Or(*noise, square)
	*noise += (min(square, outlier**noise) - *noise) / memory
}

// Compare takes in the losses of two points on one seed. Single says that the search set them apart in one coordinate alone.
// The others then add nothing to it, so it says little of the usual noise.
func (t *Tally) Compare(a, b []float64, lossA, lossB float64, single bool) {
	unexplained := lossA - lossB
	t.likely = slices.Grow(t.likely[:0], len(t.Lines))[:len(t.Lines)]
	likely, chance := t.likely, t.chance()
	for i := range t.Lines {
		likely[i] = t.Lines[i].likely((a[i]+b[i])/2, chance)
		unexplained -= (a[i] - b[i]) * likely[i]
	}
	if !numeric.Finite(unexplained) {
		return
	}
	for i := range t.Lines {
		if a[i] != b[i] && t.Noise[0] > 0 {
			t.Lines[i].observe((a[i]+b[i])/2, a[i]-b[i], likely[i], unexplained, t.Noise[0])
		}
	}
	if !single {
		hear(&t.Noise[0], unexplained, lossA)
	}
}

// See takes in the gradient at a point.
func (t *Tally) See(x, gradient []float64) {
	chance := t.chance()
	for i, slope := range gradient {
		l := &t.Lines[i]
		likely := l.likely(x[i], chance)
		if unexplained := slope - likely; numeric.Finite(unexplained) {
			hear(&t.Noise[i], unexplained, slope)
			l.observe(x[i], 1, likely, unexplained, t.Noise[i])
		}
	}
}

// Curves returns those around an estimate, which the search probes at these lengths.
func (t *Tally) Curves(estimate, lengths []float64) []Curve {
	curves := make([]Curve, len(t.Lines))
	for i, l := range t.Lines {
		c := Curve{Pivot: l.Position - estimate[i], Slope: l.Slope, SlopeError: 1 / math.Sqrt(l.Weight), Probed: lengths[i]}
		if l.Squares > 0 { // two values alone show none
			c.Curvature, c.CurvatureError = l.Products/l.Squares, 1/math.Sqrt(l.Squares)
			c.Probed = math.Hypot(lengths[i], math.Sqrt(l.Squares/l.Weight))
		}
		curves[i] = c
	}
	return curves
}
