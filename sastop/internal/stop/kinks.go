package stop

import (
	"math"
	"slices"

	"github.com/sastop/sastop/sastop/internal/surrogate"
)

// softened counts the lengths in a row at which the loss levelled off along axis j.
func (v *view) softened(j int) int {
	if v.History.Softened == nil {
		return 0
	}
	return v.History.Softened[j]
}

// kinked reports whether axis j seems to have a kink. A smooth loss stops levelling off once an axis is short enough.
func (v *view) kinked(j int) bool { return v.softened(j) > 1 }

// levelsOff reports whether the loss surely levels off within axis j's inner nodes. The
// minimum may then be anywhere between them, however alike they are.
func (v *view) levelsOff(j int) bool {
	a := &v.model.Axes[j]
	return v.Sample.Stencil.Lines[j].Whole != 1 && surrogate.MisfitOf(0, a.Raw.Sure(surrogate.Quartic, v.gate()), a.BendSize()).Levelling() > 1
}

// overreaches reports whether a rule has to wait for the search to shorten axis j.
func (v *view) overreaches(j int) bool { return v.levelsOff(j) && !v.bracketed(j) }

// bracketed reports whether axis j seems to have a kink, and the loss is surely higher at both its ends
// than at the centre. A minimum then lies between them, however badly a curve fits it.
func (v *view) bracketed(j int) bool {
	a, line := &v.model.Axes[j].Raw, &v.Sample.Stencil.Lines[j]
	return v.kinked(j) && line.Symmetric() &&
		!slices.ContainsFunc(line.Nodes[surrogate.InnerNodes:], func(t float64) bool { return a.Value(t) <= v.gate()*a.ValueError(t) })
}

// unplaced reports whether axis j seems to have a kink that the sample is too rough to place.
func (v *view) unplaced(j int) bool {
	kinks, _ := v.model.Kinks(j)
	return kinks == nil && v.kinked(j) && v.model.MayKink(j)
}

// possibleKinks are those of one axis. At a kink the loss rises in proportion to the
// distance and not to its square, so a small error costs far more.
type possibleKinks struct {
	kinks  []surrogate.Kink
	chance float64 // of any
}

// possibleKinks weighs the evidence for a kink along axis j by Bayes's rule.
func (v *view) possibleKinks(j int) possibleKinks {
	const (
		usualOdds    = 0.01
		perSoftened  = 15 // each length at which the loss levelled off multiplies them
		mostSoftened = 3
	)
	if v.held[j] {
		return possibleKinks{}
	}
	kinks, evidence := v.model.Kinks(j)
	return possibleKinks{kinks, 1 / (1 + math.Exp(-evidence)/usualOdds/math.Pow(perSoftened, float64(min(v.softened(j), mostSoftened))))}
}

// kinkGain draws whether the truth has a kink along axis j, and returns what it gains further if so.
func (s *sampler) kinkGain(j int, possible possibleKinks) float64 {
	u := s.random.Float64() / possible.chance
	for _, kink := range possible.kinks {
		if u -= kink.Chance; u < 0 {
			inner := &s.model.Axes[j].Inner
			coupling := s.surface.Slope(j, s.minimum) - s.surface.Axes[j].Slope(s.minimum[j])
			slope := inner.Polynomial[surrogate.Linear] + inner.Error(surrogate.Linear)*s.random.NormFloat64() + coupling
			return kink.Gain(slope, inner.Polynomial[surrogate.Quadratic], s.z[j])
		}
	}
	return 0
}
