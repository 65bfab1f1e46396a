package search

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/surrogate"
)

// A long axis lifts the slope out of the noise, and a short one keeps the fit true.
// This file weighs the two.

// AxisMemory is what earlier stencils have taught about an axis, in multiples of its length.
type AxisMemory struct {
	Ceiling   float64    // how much longer it may be made on hope alone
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
	// A kink beside the centre levels off only a little. A later sample that rules it out clears the count.
	if r == unchanged {
		return m.longer(j, memory)
	} else if r.why == misfit && seenMisfit(a, 0, 0).Levelling() > 0 {
		r.why = levelling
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

// blindFactor quickens, to cross many orders of magnitude in a few steps.
func blindFactor(memory AxisMemory) float64 {
	const quickest = 16
	if memory.idle() {
		return quickest
	}
	return float64(2 + memory.Blind/2)
}

// failing returns the distance of the nearest node below the centre, and above it, that lies where
// the loss is not defined or up a wall. It is 0 where there is none.
func failing(m *surrogate.Model, j int) (nearest [2]float64) {
	sums := &m.Sample.Axes[j]
	for k, t := range m.Stencil.Lines[j].Nodes {
		side := 0
		if t > 0 {
			side = 1
		}
		if failed := sums.Failed[k]; failed >= 2 && failed > 0.75*sums.Tried[k] && (nearest[side] == 0 || math.Abs(t) < nearest[side]) {
			nearest[side] = math.Abs(t)
		}
	}
	return nearest
}

// retreat keeps an axis out of where it fails. If noise makes its length matter and that is to
// one side only, it is fenced off there like a bound. Otherwise it is shortened.
func (m *appraisal) retreat(j int, nearest [2]float64) resize {
	const share = 0.6 // of the way to the failure
	fence := [2]float64{share * nearest[0], share * nearest[1]}
	if !m.exact && !m.shared && min(fence[0], fence[1]) == 0 && max(fence[0], fence[1]) > closestFence && m.Stencil.Lines[j].Whole == 0 {
		return resize{factor: 1, urgent: true, fence: fence}
	}
	return resize{factor: 0.4, urgent: true, why: undefined}
}

// closestFence is the least distance, in axes, at which a fence leaves room for a node.
const closestFence = 0.2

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

func (m *appraisal) shorter(j int, z float64) resize {
	// Dropping the sample pays once the bias is this many standard errors. When it is
	// dropped anyway, a smaller bias is mended too.
	const urgentBias, notableBias = 1.5, 0.4
	const (
		gradientsCare = 0.3 // a misfit spoils only their H, and not the slope at the centre
		steepNoise    = 8   // twice the growth that a tilt explains
		glaring       = 4   // a badness that needs no further frames
		othersWeight  = 0.4 // of the axes' mean relief, in the first frame
		regretShare   = 0.5 // of the error that is as costly as the other axes' errors
	)
	a, line, sums := &m.Axes[j], &m.Stencil.Lines[j], &m.Sample.Axes[j]
	if line.Whole == 1 {
		return unchanged
	}
	// At first, a misfit counts only beside what all the axes show.
	bad := seenMisfit(a, sure(m.Model), othersWeight*m.relief/sums.Full.N).Badness()
	if m.Gradient {
		bad *= gradientsCare
	}
	if bad > 1 && m.enough(j, framesToSee) || bad > glaring {
		return resize{factor: numeric.Clamp(0.7/math.Sqrt(bad), 0.1, 0.6), urgent: true, why: misfit}
	}
	if !m.Gradient && m.enough(j, framesToWeigh) && m.sharesWall(j) {
		return resize{factor: 0.6, urgent: true, why: misfit}
	}
	if m.Gradient || z == line.Low || z == line.High { // the gradient is unbiased, or a bound holds the estimate
		return unchanged
	}
	if sums.Full.N >= 16 && line.Symmetric() && noiseGrowth(sums) > steepNoise {
		return resize{factor: 0.6, urgent: true, why: misfit}
	}
	if !m.enough(j, framesToWeigh) || a.Raw.Sure(surrogate.Cubic, sureScore) == 0 && a.Raw.Sure(surrogate.Quartic, sureScore) == 0 {
		return unchanged
	}
	seen := a.Polynomial
	seen[surrogate.Cubic], seen[surrogate.Quartic] = a.Raw.Sure(surrogate.Cubic, 2), a.Raw.Sure(surrogate.Quartic, 2)
	ratio := m.Bias(j, &seen, 0) / (max(a.SlopeError(z), regretShare*math.Sqrt(m.regret*a.BendSize())) + numeric.Tiny)
	// A bias falls as the square of the length. Its ratio to the error is brought to the first of
	// these where a shorter axis adds no noise, and to the second where noise rises as the inverse.
	// No one change goes much beyond a halving, since the ratio is rough.
	const cheapBias, dearBias = 0.15, 0.25
	var factor float64
	switch {
	case ratio < notableBias:
		return unchanged
	case m.exact:
		factor = numeric.Clamp(math.Sqrt(cheapBias/ratio), 0.35, 0.6)
	case m.tilted(j):
		factor = numeric.Clamp(math.Sqrt(cheapBias/ratio), 0.5, 0.6)
	default:
		factor = numeric.Clamp(math.Cbrt(dearBias/ratio), 0.55, 0.7)
	}
	return resize{factor: factor, urgent: ratio > urgentBias, why: misfit}
}

// sharesWall reports whether axis j has the higher of two walls that make an entry of H too uncertain.
func (m *appraisal) sharesWall(j int) bool {
	const worst = 0.5 // as a correlation
	a := &m.Axes[j]
	for i := range m.Axes {
		if b := &m.Axes[i]; i != j && m.Ridge(i, j) > worst*math.Sqrt(a.BendSize()*b.BendSize()) &&
			seenMisfit(a, 2, 0).Stiffening >= seenMisfit(b, 2, 0).Stiffening {
			return true
		}
	}
	return false
}

func (m *appraisal) longer(j int, memory AxisMemory) resize {
	const (
		visible        = 2.5 // standard errors
		leastRatio     = 3   // of bend to noise, at which one frame places the minimum within an axis
		ratioPerAxis   = 1.2
		gradientsShare = 0.6 // a gradient's bend only has to show, since the centre places the minimum
	)
	a, line := &m.Axes[j], &m.Stencil.Lines[j]
	bend, bendError := 2*a.Polynomial[surrogate.Quadratic], 2*a.Error(surrogate.Quadratic)
	slope, slopeError := math.Abs(a.Polynomial[surrogate.Linear]), a.Error(surrogate.Linear)
	hinted := 4*seenMisfit(a, visible, 0).Badness() > 1
	switch {
	case m.exact || !a.Measured || !line.TwoSided() && slope > 2*visible*slopeError: // a bound holds the estimate
		return unchanged
	case math.Abs(bend) <= visible*bendError && slope <= visible*slopeError:
		// The guess at one parameter's scale can be wrong by any factor. Those in a combination have shown theirs.
		if memory.idle() && combines(m.Stencil.Axis(j)) {
			return unchanged
		}
		// One that was shortened gets another chance in the end, since it may have been by bad luck.
		if m.mature && !hinted && m.enough(j, framesToGlimpse) && (memory.Ceiling > 1 && !m.tilted(j) || m.enough(j, framesToDoubt)) {
			return resize{factor: blindFactor(memory), urgent: true, why: blind}
		}
		if memory.Ceiling < freshAxis.Ceiling/2 {
			return unchanged
		}
	}
	if hinted && !m.enough(j, framesToKnow) {
		return unchanged
	}
	if m.tilted(j) { // length does nothing for the slope, but the nodes must span the minimum's error and show the bend
		cramped := slopeError > math.Abs(bend)/3 && (memory.Ceiling > 1.5 || m.enough(j, 2*framesToDoubt)) || bendError*math.Sqrt(m.Sample.Axes[j].Full.N) > 2*math.Abs(bend) && memory.Ceiling > 1.5
		if cramped && !hinted && m.enough(j, 2*framesToKnow) {
			return resize{factor: 2, urgent: true}
		}
		return unchanged
	}
	// Up to the first ratio of bend to noise, an axis grows unless a misfit shows. The errors of n²
	// entries add up in an eigenvalue, so it rises with n. Up to the second it grows if a misfit is ruled out.
	hopeful := max(leastRatio, ratioPerAxis*float64(len(m.Axes)))
	ratio, ample := math.Abs(bend)/(a.Noise+numeric.Tiny), 4*hopeful
	if m.Gradient {
		hopeful, ample = hopeful*gradientsShare, 0
	}
	switch {
	case m.enough(j, 0) && ratio < hopeful && memory.Ceiling > 1.5 && !hinted && slope < 8*a.Noise:
		return resize{factor: 2, urgent: m.enough(j, framesToSee)}
	case ratio < ample && m.enough(j, framesToSee) && fitsDoubled(a, line, bend):
		return resize{factor: 2, urgent: true}
	}
	return unchanged
}

// fitsDoubled reports whether an axis of twice the length would leave little misfit and bias.
func fitsDoubled(a *surrogate.Axis, line *surrogate.Line, bend float64) bool {
	plausible := func(k int) float64 { return math.Abs(a.Raw.Polynomial[k]) + a.Raw.Error(k) }
	misfit := surrogate.MisfitOf(2*plausible(surrogate.Cubic), -4*plausible(surrogate.Quartic), bend)
	doubled := surrogate.Polynomial{0, 2 * bend, 8 * a.Raw.Sure(surrogate.Cubic, 2), 16 * a.Raw.Sure(surrogate.Quartic, 2)}
	return misfit.Badness() < 1 && line.Bias(&doubled, 0) < a.Error(surrogate.Linear)/4
}
