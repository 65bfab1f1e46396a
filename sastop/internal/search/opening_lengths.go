package search

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/surrogate"
)

// A regression's residual is noise or misfit, and the two call for opposite changes of
// an axis. It is misfit where it is well above the least noise that the run has shown.

// noteNoise takes in an estimate of the noise, less the luck that its few degrees of freedom allow.
func (o *Opening) noteNoise(deviation, freedom float64) {
	const leastFreedom = 2
	if freedom > leastFreedom {
		o.Noise = min(o.Noise, deviation*math.Exp(1/math.Sqrt(freedom)))
	}
}

// noteRepeats learns the noise from points that were measured again. Where there is none, one
// frame is as good as many, and Newton has nothing to gain from waiting.
func (o *Opening) noteRepeats() {
	squares, freedom := o.Journal.Repeats(len(o.Journal) - len(o.Round))
	o.noteNoise(math.Sqrt(squares/freedom), freedom)
	o.over = o.over || o.Noise == 0
}

// resize changes the axes' lengths by small factors, which costs nothing, since no measurement is dropped.
func (o *Opening) resize(fit *surrogate.Regression) {
	const (
		misfitting   = 1.5  // times the noise
		forgetting   = 1.05 // a round, so that one low estimate does not stand for ever
		leastFreedom = 3
		// The factors for an axis that shows a misfit of its own, one that probably causes the residual's, and one that shows too little.
		skewed, suspect, faint = 0.6, 0.7, 1.3
	)
	noise, reliefs := fit.Axes[0].Noise, make([]float64, len(fit.Axes))
	for j := range reliefs {
		reliefs[j] = relief(&fit.Axes[j])
	}
	steepest, middle := slices.Max(reliefs), numeric.Median(slices.Clone(reliefs))
	misfits := fit.Freedom > leastFreedom && noise*fit.Unit > misfitting*o.Noise && steepest > noise
	if o.Noise *= forgetting; fit.Freedom > leastFreedom {
		o.noteNoise(noise*fit.Unit, fit.Freedom)
	}
	for j := range fit.Axes {
		a := &fit.Axes[j]
		score := numeric.Student(winningScore, max(fit.Freedom, 2))
		size := 2*math.Abs(a.Inner.Polynomial[surrogate.Quadratic]) + math.Abs(a.Inner.Polynomial[surrogate.Linear])
		switch bad := surrogate.MisfitOf(a.Raw.Sure(surrogate.Cubic, score), a.Raw.Sure(surrogate.Quartic, score), size).Badness(); {
		case bad > 1:
			o.scale(j, skewed)
		case o.Ages[j] < framesToGlimpse || fit.Freedom < 2:
		case misfits && reliefs[j] > max(steepest/2, noise):
			o.scale(j, suspect)
		case misfits && reliefs[j] > middle/2:
		case o.faint(fit, j, bad == 0):
			o.scale(j, faint)
		}
	}
}

// faint reports whether the loss hardly changes along axis j. One that has long fitted well is held to more.
func (o *Opening) faint(fit *surrogate.Regression, j int, fits bool) bool {
	const (
		longFitted = 5 // frames
		ample      = 8 // times a measurement's noise
	)
	a := &fit.Axes[j]
	var score, highest float64
	for _, t := range o.Stencil.Lines[j].Nodes {
		rise := math.Abs(a.Value(t))
		score, highest = max(score, rise/(a.ValueError(t)+numeric.Tiny)), max(highest, rise)
	}
	return score < visibleScore || fits && o.Ages[j] >= longFitted && highest < ample*a.Noise
}

// grown is the logarithm of axis j's length over its first.
func (o *Opening) grown(j int) float64 {
	return math.Log(o.Lengths[j] / o.setting.guesses(axisOfRange, axisOfStart)[j])
}

// travel lengthens the axes after a step to z that has left the stencil, those along which it went the most.
func (o *Opening) travel(z []float64) {
	const least, most, perStep = 1.4, 4, 0.4
	if floats.Norm(z, math.Inf(1)) <= reach {
		return
	}
	for j, t := range z {
		if o.Ages[j] > 0 || math.Abs(t) > reach {
			o.scale(j, numeric.Clamp(perStep*math.Abs(t), least, most))
		}
	}
}

// scale changes axis j's length. One that a bound keeps shorter shrinks from there, and does not grow.
func (o *Opening) scale(j int, factor float64) {
	const rounding = 1.1 // a whole number's axis may be this much shorter than it was meant to be
	placed := rounding * floats.Norm(o.Stencil.Axis(j), 2)
	if factor < 1 || placed >= o.Lengths[j] {
		factor = bounded(o.setting, o.Stencil.Axis(j), o.Stencil.Centre, o.setting.guesses(axisOfRange, axisOfStart), factor)
		o.Lengths[j], o.Ages[j] = numeric.Clamp(min(o.Lengths[j], placed)*factor, numeric.Tiny, o.setting.Space.Width(j)/2), 0
	}
}
