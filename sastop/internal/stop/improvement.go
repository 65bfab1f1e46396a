package stop

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/surrogate"
)

// The improvement rule runs the surrogate forward without knowing H.
//
// Measure time as the sum of the steps a_k. Along an eigenvector of H with
// eigenvalue λ, the surrogate's mean follows m' = −g and g' = −λg, so the loss
// falls at the rate g², which never grows. Two block means a distance δ and a
// time t apart give g = δ/t, and the drift still to come in a time T is at
// most T·δ²/t², whatever λ is.
//
// Around its mean the surrogate has the variance V = aΣ/2λ. The average over a
// window of time W has the variance aΣ/λ²W, which costs λ/2 times as much in
// loss: V/W, in which λ and Σ cancel. Carrying on can gain no more than that.
//
// Both terms add up over the eigenvectors, so they need only the squared
// lengths that the average already keeps.

// Path is the evidence about a recursion's latest blocks.
type Path struct {
	Stretches []surrogate.Stretch // the oldest first
	Step      surrogate.Decay
	// Directions is at least 1, and no direction takes more than that part of the path.
	Directions float64
	Measured   int64
}

// Improvement bounds what doubling the iterations would gain.
func Improvement(g *Goal, p *Path) Verdict {
	const blocks = 4 // two looks, each of which compares its rate with the one before
	s := p.Stretches
	if len(s) > 0 && s[len(s)-1].Path == 0 {
		return None(Unchanging)
	}
	if len(s) < blocks || s[len(s)-1].End < max(int64(64+16*g.Space.N), int64(g.LeastSeeds())) {
		return None(TooEarly)
	}
	s = s[len(s)-blocks:]
	// A look that comes out low by chance must not end the run, so the one
	// before it counts too, lowered as if the bound fell like 1/k.
	v := Verdict{Bound: max(p.outlook(g, s[1:]), p.outlook(g, s[:blocks-1])/math.Sqrt2)}
	if !numeric.Finite(v.Bound) {
		return None(TooEarly)
	}
	if ratio := v.Bound / g.Tolerance; ratio > 1 {
		const fall = 0.8 // the power of k by which the bound falls, between that of the step and 1
		v.Cause, v.Needed = Descending, float64(p.Measured)*(math.Pow(ratio, 1/fall)-1)
	}
	return v
}

// rate is g² between two neighbouring blocks.
func rate(before, after surrogate.Stretch) float64 {
	return after.Shift / numeric.Square((before.Time+after.Time)/2)
}

// outlook is the bound at the end of the last of three blocks.
func (p *Path) outlook(g *Goal, s []surrogate.Stretch) float64 {
	before, last, step := s[1], s[2], &p.Step
	k, middle, from := float64(last.End), float64(before.End), float64(s[0].End)
	window, ahead := before.Time+last.Time, last.Time/step.Sum(middle, k)*step.Sum((from+k)/2, from+k)
	drift := rate(before, last) * ahead
	if earlier := rate(s[0], before); earlier > 0 { // on a hump λ is negative and the rate grows, so assume that it goes on growing
		drift *= numeric.Clamp(rate(before, last)/earlier, 1, 4)
	}
	// Noise holds the average off a bound that the gradient presses it to. That
	// costs the gradient times the distance, which shrinks with the step.
	drift += last.Pressed / last.Time * (1 - step.Exact(2*k)/step.Exact(k))

	share := last.Iterations / (before.Iterations + last.Iterations)
	spread := share*last.Variance + (1-share)*before.Variance + share*(1-share)*last.Shift
	// V is known only as well as the iterate has mixed, which is about Q/4V times
	// for a path whose squared steps add up to Q. Whatever λ is, V is below Q/4.
	terms := 1.0
	if path := last.Path * window / last.Time; path > 0 {
		z := distuv.UnitNormal.Quantile(g.Confidence)
		spread = max(spread, min(spread*(1+6*z*math.Sqrt(spread/path)), path/4))
		if share := spread / (path / 4); share > 0 { // it is NaN if the path has overflowed
			terms = max(p.Directions*min(share, 1), 1)
		}
	}
	// The noise term is the mean of a weighted sum of χ² variables. Its quantile is largest when the
	// fewest directions have all the weight, and each holds at most its share of Q/4.
	const leastMargin = 1.5 // for the errors of V, and since at a low confidence one direction is not the worst case
	quantile := distuv.ChiSquared{K: terms}.Quantile(g.Confidence) / terms
	return drift + max(quantile, leastMargin)*spread/window
}
