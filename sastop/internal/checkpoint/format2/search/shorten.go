package search

import (
	"math"

	"github.com/sastop/sastop/sastop/internal/checkpoint/format2/surrogate"
	"github.com/sastop/sastop/sastop/internal/numeric"
)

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
	return resize{factor: 0.4, urgent: true}
}

// closestFence is the least distance, in axes, at which a fence leaves room for a node.
const closestFence = 0.2

// shorter judges whether axis j, along which the proposed step is z, reaches too far.
func (m *appraisal) shorter(j int, z float64) resize {
	// Dropping the sample pays once the bias is this many standard errors. When it is
	// dropped anyway, a smaller bias is mended too.
	const urgentBias, notableBias = 2.2, 0.4
	const (
		steepNoise   = 8   // twice the growth that a tilt explains
		othersWeight = 0.4 // of the axes' mean relief, in the first frame
		regretShare  = 0.5 // of the error that is as costly as the other axes' errors
	)
	a, line, sums := &m.Axes[j], &m.Stencil.Lines[j], &m.Sample.Axes[j]
	if line.Whole == 1 {
		return unchanged
	}
	// At first, a misfit counts only beside what all the axes show.
	if r := m.misfitting(j, seenMisfit(a, sure(m.Model), othersWeight*m.relief/sums.Full.N)); r != unchanged {
		return r
	}
	if m.enough(j, framesToWeigh) && m.sharesWall(j) || m.stale && m.looksKinked(j) {
		return resize{factor: 0.6, urgent: true}
	}
	if m.Gradient || z == line.Low || z == line.High { // the gradient is unbiased, or a bound holds the estimate
		return unchanged
	}
	if sums.Full.N >= 16 && line.Symmetric() && 2*a.Noise > a.Tilt && noiseGrowth(sums) > steepNoise {
		return resize{factor: 0.6, urgent: true}
	}
	if !m.enough(j, framesToWeigh) || a.Raw.Sure(surrogate.Cubic, sureScore) == 0 && a.Raw.Sure(surrogate.Quartic, sureScore) == 0 {
		return unchanged
	}
	seen := a.Polynomial
	seen[surrogate.Cubic], seen[surrogate.Quartic] = a.Raw.Sure(surrogate.Cubic, 2), a.Raw.Sure(surrogate.Quartic, 2)
	ratio := m.Bias(j, &seen) / (max(a.SlopeError(z), regretShare*math.Sqrt(m.regret*a.BendSize())) + numeric.Tiny)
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
	return resize{factor: factor, urgent: ratio > urgentBias}
}

// misfitting shortens axis j if a polynomial does not fit it.
func (m *appraisal) misfitting(j int, seen surrogate.Misfit) resize {
	const (
		glaring = 4 // a badness that needs no further frames
		// A slope that levels off shows only half as much of it as the loss does, and however far the
		// axis reaches shows no more. Yet it makes H look far too small, so that every step overshoots.
		levellingSlope, levelled = 3, 0.4
	)
	bad := seen.Badness()
	if m.Gradient {
		bad = max(wallsOfGradients*bad, levellingSlope*seen.Levelling(), surrogate.Misfit{Skew: seen.Skew}.Badness())
	}
	switch {
	case bad <= 1 || bad <= glaring && !m.enough(j, framesToSee):
		return unchanged
	case m.Gradient && seen.Levelling() > 0:
		return resize{factor: levelled, urgent: true}
	}
	return resize{factor: numeric.Clamp(0.7/math.Sqrt(bad), 0.1, 0.6), urgent: true}
}

// wallsOfGradients is how much a wall counts where gradients are measured. It spoils only their H, and not the slope at the centre.
const wallsOfGradients = 0.3

// sharesWall reports whether axis j has the higher of two walls that make an entry of H too uncertain.
func (m *appraisal) sharesWall(j int) bool {
	const worst, notable = 0.5, 0.2 // as correlations
	a := &m.Axes[j]
	for i := range m.Axes {
		b := &m.Axes[i]
		if i == j || seenMisfit(a, 2, 0).Stiffening < seenMisfit(b, 2, 0).Stiffening {
			continue
		}
		ridge := m.Ridge(i, j)
		glaring := !m.Gradient && ridge > worst*math.Sqrt(a.BendSize()*b.BendSize())
		// Unlike noise, this error stays however many frames are taken. A new sample of gradients loses little, so it need not wait.
		lasting := (m.stale || m.Gradient) && ridge > max(notable*math.Sqrt(floor(a)*floor(b)), m.CrossError[i*len(m.Axes)+j])
		if glaring || lasting {
			return true
		}
	}
	return false
}

// looksKinked reports whether axis j surely levels off, and by so much that a kink cannot be ruled out.
// No number of frames changes that, while a shorter axis either rules it out or leaves less to gain.
func (m *appraisal) looksKinked(j int) bool {
	const ruledOut = -3 // twenty to one against
	return m.KinkEvidence(j) > ruledOut && m.Axes[j].Raw.Sure(surrogate.Quartic, sureScore) < 0
}

// floor is the size of an axis's bend at the centre, where its walls add nothing.
func floor(a *surrogate.Axis) float64 {
	return 2*(math.Abs(a.Polynomial[surrogate.Quadratic])+a.Error(surrogate.Quadratic)) + numeric.Tiny
}
