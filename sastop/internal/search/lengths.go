package search

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/surrogate"
)

// A long axis lifts the slope out of the noise, and a short one keeps the fit true.
// This file weighs the two, with shorten.go and lengthen.go.

// AxisMemory is what earlier stencils have taught about an axis, in multiples of its length.
type AxisMemory struct {
	Ceiling   float64    // how much longer it may be made on hope alone
	Ample     float64    // the length at which a bend that was seen should stand well out of the noise, or 0
	Fence     [2]float64 // as in a surrogate.Wish
	Softened  int        // how often in a row it has been shortened for levelling off
	Grown     float64    // the logarithm of its growth since it was last shortened
	Undefined bool       // it was last shortened because its nodes failed
	Blind     int        // how often it has been lengthened for showing nothing
}

// How many full frames it takes to judge an axis. Fewer would act on luck, and more would
// spend a small budget on a bad stencil.
const (
	framesToGlimpse = 2  // that an axis shows nothing
	framesToSee     = 3  // a misfit, or that an axis could be longer
	framesToWeigh   = 6  // a bias against the noise
	framesToKnow    = 10 // what kind of noise it has
	framesToDoubt   = 30 // an earlier reason for shortening it
)

// freshAxis may grow far, but not without end.
var freshAxis = AxisMemory{Ceiling: 64}

// seenMisfit returns the part of the misfit that is this many standard errors from
// none, beside the axis's bend and a further amount of loss. A steep slope counts as a
// bend: a step down it is little misled by the misfit.
func seenMisfit(a *surrogate.Axis, score, beside float64) surrogate.Misfit {
	return surrogate.MisfitOf(a.Raw.Sure(surrogate.Cubic, score), a.Raw.Sure(surrogate.Quartic, score), relief(a)+beside)
}

// relief is how much the loss varies over an axis's inner nodes.
func relief(a *surrogate.Axis) float64 {
	return a.BendSize() + math.Abs(a.Inner.Polynomial[surrogate.Linear])/2
}

// swing is the largest change of the loss at an axis's nodes, with its noise.
func swing(m *surrogate.Model, j int) (largest float64) {
	a := &m.Axes[j]
	for _, t := range m.Stencil.Lines[j].Nodes {
		largest = max(largest, math.Abs(a.Raw.Value(t)))
	}
	return largest + a.Noise
}

// resize is what should become of an axis's length.
type resize struct {
	factor float64
	urgent bool // worth a new sample by itself
	why    Reason
	fence  [2]float64
}

// Reason says why an axis's length changes, where the next stencil has to remember that.
type Reason int

const (
	blind     Reason = iota + 1 // it shows nothing
	undefined                   // its nodes fail
	levelling                   // the loss levels off along it
	misfit                      // it reaches past where the fit holds
)

var unchanged = resize{factor: 1}

// appraisal is what the lengths are judged by.
type appraisal struct {
	*surrogate.Model
	// mature says that the sample holds a good part of all measurements, so that what it
	// does not show was not seen before either.
	mature bool
	stale  bool // as in Newton
	// exact says that no noise has been seen in the run, so that one frame is as good as many.
	exact  bool
	shared bool // seeds cancel most of the noise
	// relief is the mean of the axes'.
	relief, swing float64
	// regret is the mean of what the slopes' errors cost in loss. A bias that costs far less is no reason to act.
	regret float64
}

// enough reports whether axis j has this many full frames, or needs none.
func (m *appraisal) enough(j int, frames float64) bool {
	if m.Gradient {
		frames = max(frames, framesToGlimpse)
	}
	return m.exact || m.Sample.Axes[j].Full.N >= frames
}

// length judges axis j, along which the proposed step is z.
func (m *appraisal) length(j int, z float64, memory AxisMemory) resize {
	a := &m.Axes[j]
	switch {
	case failing(m.Model, j) != [2]float64{}:
		return m.retreat(j, failing(m.Model, j))
	case m.Freedom == 0 || m.Stencil.Lines[j].Nodes == nil:
		return unchanged
	case !a.Checked:
		return m.longer(j, memory)
	case m.Sample.Axes[j].Inner.Mean == [surrogate.AllNodes]float64{} && m.Sample.Axes[j].Inner.Products[0][0] == 0 && !m.Gradient && memory.Ceiling > 1: // the inner nodes change nothing at all
		return resize{factor: blindFactor(memory), urgent: m.mature, why: blind}
	}
	r := m.shorter(j, z)
	if r == unchanged {
		r = m.evened(j, memory)
	}
	if r == unchanged {
		return m.longer(j, memory)
	} else if r.why == misfit && m.levelsOff(j) {
		r.why = levelling
	}
	return r
}

// levelsOff reports whether axis j's misfit may be a kink's. One beside the centre levels off only
// a little, so a hint is enough. A later sample that rules it out clears the count.
func (m *appraisal) levelsOff(j int) bool {
	score := 0.0
	if kinks, _ := m.Kinks(j); kinks != nil { // its shape can be told
		score = 1
	}
	return seenMisfit(&m.Axes[j], score, 0).Levelling() > 0
}

// evened mends first lengths, which are guesses: while a sample is young, it evens out axes
// whose effects differ widely.
func (m *appraisal) evened(j int, memory AxisMemory) resize {
	const (
		faint     = 0.07 // of the others' mean swing
		dominant  = 0.3  // the others' mean swing, as a share of this axis's
		suspicion = 0.25 // the badness that is enough to shorten such an axis
		growth    = 4    // a faint axis may be made this many times as long
	)
	own, others := swing(m.Model, j), float64(len(m.Axes)-1)
	if m.Gradient || m.exact || others == 0 || m.Sample.Axes[j].Full.N > framesToSee {
		return unchanged
	}
	switch rest := (m.swing*(others+1) - own) / others; {
	case own < faint*rest && memory.Ceiling >= freshAxis.Ceiling/growth:
		return resize{factor: 2, urgent: true}
	case own*dominant > rest && seenMisfit(&m.Axes[j], 1, 0).Badness() > suspicion && m.Stencil.Lines[j].Whole != 1:
		return resize{factor: 0.5, urgent: true, why: misfit}
	}
	return unchanged
}

// idle reports whether the axis has been made a hundred times as long, without reaching a misfit.
func (m AxisMemory) idle() bool { return m.Grown >= math.Log(100) }

// combines reports whether an axis moves several parameters.
func combines(axis []float64) bool {
	return floats.Count(func(v float64) bool { return v != 0 }, axis) > 1
}

// noiseGrowth returns the variance at the outer nodes over that at the inner ones:
// 1 for noise that seeds do not share, and 4 for a seed that tilts the loss.
func noiseGrowth(sums *surrogate.AxisSums) float64 {
	const lean = 2 // frames' worth of weight for 1
	p, frames := &sums.Full.Products, max(sums.Full.N-1, 0)
	ratio := (p[2][2] + p[3][3] + numeric.Tiny) / (p[0][0] + p[1][1] + numeric.Tiny)
	return math.Pow(ratio, frames/(frames+lean))
}

// tilted reports whether axis j's noise grows with its length, so that its slope is about as noisy at any.
func (m *appraisal) tilted(j int) bool {
	const between = 2.5 // noiseGrowth's two values
	return m.shared || m.enough(j, framesToKnow) && noiseGrowth(&m.Sample.Axes[j]) > between
}
