package search

import (
	"math"

	"github.com/sastop/sastop/sastop/internal/checkpoint/format2/surrogate"
	"github.com/sastop/sastop/sastop/internal/numeric"
)

// blindFactor quickens, to cross many orders of magnitude in a few steps.
func blindFactor(memory AxisMemory) float64 {
	const quickest = 16
	if memory.idle() {
		return quickest
	}
	return float64(2 + memory.Blind/2)
}

// ampleRatio is the ratio of bend to noise up to which an axis grows unless a misfit shows. One frame of
// a loss then places the minimum within an axis, while a gradient's bend only has to show, since the centre
// places the minimum. The errors of n² entries add up in an eigenvalue, so both rise with n.
func ampleRatio(m *surrogate.Model) float64 {
	const least, perAxis, ofGradients = 3, 1.2, 0.85
	if m.Gradient {
		return ofGradients * math.Sqrt(float64(len(m.Axes)))
	}
	return max(least, perAxis*float64(len(m.Axes)))
}

// outgrown reports whether the axis has passed the length at which an earlier bend should have become
// ample. If that is still faint, the loss levels off, and no greater length will help.
func (m AxisMemory) outgrown() bool { return m.Ample > 0 && m.Ample < 1 }

// longer judges whether axis j shows too little.
func (m *appraisal) longer(j int, memory AxisMemory) resize {
	a, line := &m.Axes[j], &m.Stencil.Lines[j]
	bend, bendError := 2*a.Polynomial[surrogate.Quadratic], 2*a.Error(surrogate.Quadratic)
	slope, slopeError := math.Abs(a.Polynomial[surrogate.Linear]), a.Error(surrogate.Linear)
	hinted := 4*seenMisfit(a, visibleScore, 0).Badness() > 1
	switch {
	case m.exact || !a.Measured || !line.TwoSided() && slope > 2*visibleScore*slopeError: // a bound holds the estimate
		return unchanged
	case m.Gradient && m.Given: // no node is measured, and the axis only has to span the minimum's error
		if m.Seeds > youngSeeds && slopeError > bend {
			return resize{factor: 2, urgent: true}
		}
		return unchanged
	case m.Gradient:
		return m.longerForGradients(j, memory)
	case math.Abs(bend) <= visibleScore*bendError && slope <= visibleScore*slopeError:
		// The guess at one parameter's scale can be wrong by any factor. Those in a combination have shown theirs.
		if memory.idle() && combines(m.Stencil.Axis(j)) {
			return unchanged
		}
		// One that was shortened gets another chance in the end, since it may have been by bad luck.
		if m.mature && !hinted && m.enough(j, framesToGlimpse) && (memory.Ceiling > 1 && !memory.outgrown() && !m.tilted(j) || m.enough(j, framesToDoubt)) {
			return resize{factor: blindFactor(memory), urgent: true, blind: true}
		}
		if memory.Ceiling < freshCeiling/2 {
			return unchanged
		}
	}
	if hinted && !m.enough(j, framesToKnow) {
		return unchanged
	}
	if m.tilted(j) { // length does nothing for the slope, but the nodes must span the minimum's error and show the bend
		cramped := slopeError > math.Abs(bend)/3 && (memory.Ceiling > 1.5 || m.enough(j, 2*framesToDoubt)) || bendError*math.Sqrt(m.Sample.Axes[j].Full.N) > 2*math.Abs(bend) && memory.Ceiling > 1.5
		if cramped && !hinted && m.enough(j, 2*framesToKnow) {
			// An axis that has been shortened before would only be shortened again, so it waits unless it is far too short.
			return resize{factor: 2, urgent: memory.Ceiling > 1.5 || slopeError > math.Abs(bend)}
		}
		return unchanged
	}
	// Nodes that have slid show a misfit badly, so they grow on hope to only this share of the ample
	// ratio. Any axis grows to a multiple of it if a misfit is ruled out.
	const ifSlid, ifRuledOut = 0.3, 4
	ratio, hopeful := math.Abs(bend)/(a.Noise+numeric.Tiny)/ampleRatio(m.Model), memory.Ceiling > 1.5 && !memory.outgrown() && !hinted && slope < 8*a.Noise
	switch {
	case hopeful && (ratio < ifSlid || ratio < 1 && line.Symmetric()):
		return resize{factor: 2, urgent: m.enough(j, framesToSee)}
	case ratio < ifRuledOut && m.enough(j, framesToSee) && fitsDoubled(a, line, bend):
		return resize{factor: 2, urgent: true}
	}
	return unchanged
}

// fitsDoubled reports whether an axis of twice the length would leave little misfit and bias.
func fitsDoubled(a *surrogate.Axis, line *surrogate.Line, bend float64) bool {
	plausible := func(k int) float64 { return math.Abs(a.Raw.Polynomial[k]) + a.Raw.Error(k) }
	misfit := surrogate.MisfitOf(2*plausible(surrogate.Cubic), -4*plausible(surrogate.Quartic), bend)
	doubled := surrogate.Polynomial{0, 2 * bend, 8 * a.Raw.Sure(surrogate.Cubic, 2), 16 * a.Raw.Sure(surrogate.Quartic, 2)}
	return misfit.Badness() < 1 && line.Bias(&doubled) < a.Error(surrogate.Linear)/4
}

// longerForGradients is wary, since many gradients are bounded. Those of a logistic fit or
// a quantile show no more at any length, and would have their axes grow without end.
func (m *appraisal) longerForGradients(j int, memory AxisMemory) resize {
	const (
		hint        = 0.25 // a misfit that stops an axis from growing
		longestWait = 6    // each blind growth waits a frame longer than the last, up to this many
		blindest    = 3    // the least factor of one
		knownWell   = 20   // standard errors of a bend
	)
	a, seen := &m.Axes[j], seenMisfit(&m.Axes[j], visibleScore, 0)
	if max(seen.Levelling(), seen.Skew, wallsOfGradients*seen.Stiffening) > hint || !a.Checked ||
		!m.enough(j, float64(framesToGlimpse+min(memory.Blind, longestWait))) || memory.idle() && combines(m.Stencil.Axis(j)) {
		return unchanged
	}
	bend := math.Abs(a.Polynomial[surrogate.Quadratic])
	score, faint := bend/a.Error(surrogate.Quadratic), 2*bend < ampleRatio(m.Model)*a.Noise
	hopeful := memory.Ceiling > 1 && !memory.outgrown()
	switch {
	case m.gradientsShareNoise():
		return m.longerForSharedGradients(j, memory, score, hopeful)
	case faint && score < winningScore && (hopeful || m.enough(j, framesToDoubt)):
		return resize{factor: max(blindFactor(memory), blindest), urgent: true, blind: true}
	case faint && score < knownWell && hopeful:
		return resize{factor: 2, urgent: true}
	}
	return unchanged
}

// gradientsShareNoise reports whether seeds cancel most of the noise between gradients at near points.
func (m *appraisal) gradientsShareNoise() bool {
	const mostLeft = 0.4 // of its variance
	var left, axes float64
	for j, sums := range m.Sample.Axes {
		if variance := sums.Slope.Variance(); sums.Full.N >= framesToGlimpse && variance > 0 {
			left, axes = left+numeric.Square(m.Axes[j].Noise)/variance, axes+1
		}
	}
	return left < mostLeft*axes
}

// longerForSharedGradients knows that a short axis then shows the bend as well as a long one, unless few seeds bend it at all.
// It only has to span the minimum's error.
func (m *appraisal) longerForSharedGradients(j int, memory AxisMemory, score float64, hopeful bool) resize {
	a, frames := &m.Axes[j], m.Sample.Axes[j].Full.N
	rare := frames > framesToKnow && 2*score < math.Sqrt(frames) && (hopeful || frames > framesToDoubt)
	cramped := m.Sample.Axes[j].Slope.N > 2*framesToKnow && a.Error(surrogate.Linear) > a.BendSize() && memory.Ceiling > 1
	if rare || cramped {
		return resize{factor: 2, urgent: true}
	}
	return unchanged
}
