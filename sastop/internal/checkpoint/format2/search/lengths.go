package search

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/checkpoint/format2/surrogate"
	"github.com/sastop/sastop/sastop/internal/numeric"
)

// A sure step is raced if the stencil is about to be shortened, and that changes the estimate. Whether it is
// depends on what becomes of every axis's length, which this file judges with shorten.go and lengthen.go.

// shortens reports whether the next stencil would have a notably shorter axis.
func (n *Newton) shortens(m *surrogate.Model, step proposal) bool {
	const (
		leastSeeds, multiple = 500, 2 // of a stale sample
		shorter              = 0.9    // less is not worth a new sample
	)
	own, size := n.Survey.Measured, len(m.Axes)
	judge := appraisal{Model: m, mature: 4*own >= n.Measured, stale: m.Seeds > leastSeeds && own > multiple*(n.Measured-own), exact: !n.History.Noisy, shared: n.History.Shared}
	for j := range size {
		judge.relief += relief(&m.Axes[j]) / float64(size)
		judge.regret += numeric.Square(m.Axes[j].Error(surrogate.Linear)) / (m.Axes[j].BendSize() + m.Axes[j].Error(surrogate.Linear)) / float64(size)
		judge.swing += swing(m, j) / float64(size)
	}
	resizes := make([]resize, size)
	var urgent, fails bool
	for j := range size {
		r := judge.length(j, step.z[j], n.Axes[j])
		r.urgent = r.urgent || judge.stale && (r.factor > 1 || judge.shared) // otherwise a shorter axis is a noisier one
		resizes[j], urgent, fails = r, urgent || r.urgent && (r.factor < 1 || r.factor > 1), fails || failing(m, j) != [2]float64{}
	}
	if !urgent || n.mustStay() && !fails {
		return false
	}
	next := n.resized(&m.Stencil, resizes)
	for j, r := range resizes {
		if r.factor < 1 && floats.Norm(next.Axis(j), 2)/floats.Norm(m.Stencil.Axis(j), 2) < shorter {
			return true
		}
	}
	return false
}

// mustStay reports whether the sample is too small to give up. Each new stencil that gets nowhere
// has to last longer than the one before, so that no cycle of changes can keep a sample from growing.
func (n *Newton) mustStay() bool {
	const perStencil, most = 0.02, 0.5 // shares of all measurements
	return n.History.Noisy && float64(n.Survey.Measured) < min(perStencil*float64(n.Restless), most)*float64(n.Measured)
}

// resized returns the axes that the resizes lead to. Bounds and rounding may leave no room for what is wanted.
func (n *Newton) resized(stencil *surrogate.Stencil, resizes []resize) *surrogate.Stencil {
	next := &surrogate.Stencil{Centre: slices.Clone(stencil.Centre), Vectors: slices.Clone(stencil.Vectors)}
	wishes, guesses := make([]surrogate.Wish, len(resizes)), n.setting.guesses(axisOfRange, axisOfStart)
	noisy := n.History.Noisy && !n.History.Shared // so that an axis's length matters more than its symmetry
	for j, r := range resizes {
		for side, fence := range r.fence {
			if fence = cmp.Or(fence, n.Axes[j].Fence[side]) / r.factor; fence >= closestFence {
				wishes[j].Fence[side] = fence
			}
		}
		floats.Scale(bounded(n.setting, next.Axis(j), next.Centre, guesses, r.factor), next.Axis(j))
		wishes[j].Slide = r.factor >= 1 && (noisy || r.blind || !stencil.Lines[j].Symmetric())
	}
	next.Place(n.setting.Space, wishes)
	return next
}

// bounded limits a factor on an axis, so that it stays well above rounding errors and within sense.
func bounded(s *Setting, axis, x, guesses []float64, factor float64) float64 {
	const (
		finest = 1e-6 // of a coordinate's value
		// An axis may grow to this many times a scale that the user gave, or one that was guessed.
		widestGiven, widestGuessed = 16, 1e8
	)
	var resolved, widest float64
	for i, v := range axis {
		limit := widestGuessed * guesses[i]
		if s.Space.Scale[i] != 0 {
			limit = widestGiven * guesses[i]
		}
		resolved, widest = max(resolved, math.Abs(v)/(finest*math.Abs(x[i])+finest*finest*guesses[i])), max(widest, math.Abs(v)/limit)
	}
	return numeric.Clamp(factor, min(1/resolved, 1), max(1/widest, 1))
}

// AxisMemory is what earlier stencils have taught about an axis, in multiples of its length.
type AxisMemory struct {
	Ceiling float64    // how much longer it may be made on hope alone
	Ample   float64    // the length at which a bend that was seen should stand well out of the noise, or 0
	Fence   [2]float64 // as in a surrogate.Wish
	Grown   float64    // the logarithm of its growth since it was last shortened
	Blind   int        // how often it has been lengthened for showing nothing
}

// freshCeiling is the Ceiling of an axis that nothing is known of.
const freshCeiling = 64

// How many full frames it takes to judge an axis. Fewer would act on luck, and more would
// spend a small budget on a bad stencil.
const (
	framesToGlimpse = 2  // that an axis shows nothing
	framesToSee     = 3  // a misfit, or that an axis could be longer
	framesToWeigh   = 6  // a bias against the noise
	framesToKnow    = 10 // what kind of noise it has
	framesToDoubt   = 30 // an earlier reason for shortening it
)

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
	blind  bool // the axis shows nothing
	fence  [2]float64
}

var unchanged = resize{factor: 1}

// appraisal is what the lengths are judged by.
type appraisal struct {
	*surrogate.Model
	// mature says that the sample holds a good part of all measurements, so that what it
	// does not show was not seen before either.
	mature bool
	stale  bool // the sample is large, and has lasted a multiple of all before it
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
		return resize{factor: blindFactor(memory), urgent: m.mature, blind: true}
	}
	r := m.shorter(j, z)
	if r == unchanged {
		r = m.evened(j, memory)
	}
	if r == unchanged {
		r = m.longer(j, memory)
	}
	return r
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
	case own < faint*rest && memory.Ceiling >= freshCeiling/growth:
		return resize{factor: 2, urgent: true}
	case own*dominant > rest && seenMisfit(&m.Axes[j], 1, 0).Badness() > suspicion && m.Stencil.Lines[j].Whole != 1:
		return resize{factor: 0.5, urgent: true}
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
