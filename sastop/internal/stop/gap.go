package stop

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/surrogate"
)

// Gap bounds how far the expected loss at the estimate is above a local minimum's.
//
// It needs no curvature. Where a plausible truth runs downhill to the end of what was
// measured, its gain up to there counts, and the verdict names the coordinates.
func Gap(g *Goal, l *Local) Verdict {
	v := newView(g, l)
	if cause := v.obstacle(); cause != NoCause {
		return v.refuse(cause)
	}
	if len(v.axesWhere(v.endless)) == len(v.z) {
		return None(Plateau)
	}
	var s *sampler
	var open [][2]float64
	bound := v.refine(2, func(draws int) (bound float64) {
		s = v.gapSampler()
		bound, open = s.gaps(draws)
		return bound
	})
	// The loss surely goes on falling past the nodes if nearly every truth does, to one side.
	const nearlyAll = 0.995
	var axes []int
	reach := math.Inf(1)
	for j, sides := range open {
		if max(sides[0], sides[1]) > nearlyAll {
			return v.refuse(Descending)
		} else if sides[0]+sides[1] > g.tail()/2 {
			axes, reach = append(axes, j), min(reach, s.reach(j))
		}
	}
	verdict := v.conclude(bound, 1, v.leastSeeds())
	if axes != nil {
		verdict.Open, verdict.Reach = v.along(axes...), reach
	}
	return verdict
}

// endless reports whether axis j shows nothing however long it is made, and meets no bound.
func (v *view) endless(j int) bool {
	line := &v.Sample.Stencil.Lines[j]
	low, high := line.Span()
	return v.idle(j) && v.score(j) < v.gate() && (low > line.Low || high < line.High)
}

// gapSampler draws minima near the estimate along an endless axis. A level line of any length
// hides a gain of the order of the noise, so the claim stops at ten times the first guess at its scale.
func (v *view) gapSampler() *sampler {
	const share = 0.07 // of an idle axis
	s := v.sampler()
	for _, j := range v.axesWhere(v.endless) {
		s.surface.Low[j], s.surface.High[j] = max(s.surface.Low[j], v.z[j]-share), min(s.surface.High[j], v.z[j]+share)
	}
	return s
}

// reach is the distance from the estimate to the nearer open end of axis j.
func (s *sampler) reach(j int) float64 {
	line, reach := &s.Sample.Stencil.Lines[j], math.Inf(1)
	if s.surface.Low[j] != line.Low {
		reach = s.z[j] - s.surface.Low[j]
	}
	if s.surface.High[j] != line.High {
		reach = min(reach, s.surface.High[j]-s.z[j])
	}
	return reach * floats.Norm(s.Sample.Stencil.Axis(j), 2)
}

// gaps returns the bound, and for each axis the shares of the minima at its two open ends.
func (s *sampler) gaps(draws int) (bound float64, open [][2]float64) {
	gaps, open, kinks := make([]float64, draws), make([][2]float64, len(s.z)), make([]float64, len(s.z))
	for j := range kinks {
		kinks[j] = s.kinkChance(j)
	}
	for k := range gaps {
		if gaps[k] = math.Inf(1); s.draw() {
			gaps[k] = max(s.surface.Value(s.z)-s.surface.Value(s.minimum), 0)
		}
		for j, z := range s.minimum {
			switch kinked := s.random.Float64() < kinks[j]; {
			case s.open(j) && z < 0:
				open[j][0] += 1 / float64(draws)
			case s.open(j):
				open[j][1] += 1 / float64(draws)
			case kinked:
				gaps[k] += s.kinkGain(j)
			}
		}
		gaps[k] *= s.Sample.Unit
	}
	return upperQuantile(gaps, s.tail()), open
}

// kinkGain is what the drawn truth gains further if it is a V along axis j. A V through the inner nodes
// has their rise as its slope, and its tip twice as far out as the parabola's. A lopsided one
// shows as a skew, and its tip lies about three times c₃ lower.
func (s *sampler) kinkGain(j int) float64 {
	a, tip := &s.model.Axes[j], numeric.Clamp(2*s.minimum[j], s.surface.Low[j], s.surface.High[j])
	skew := a.Raw.Polynomial[surrogate.Cubic] + a.Raw.Error(surrogate.Cubic)*s.random.NormFloat64()
	return a.BendSize()/2*math.Abs(tip-s.z[j]) + 3*math.Abs(skew)
}

// kinkChance is the probability that axis j has a kink at the minimum, by Bayes's rule. The loss
// then rises in proportion to the distance and not to its square, so a small error costs far more.
func (v *view) kinkChance(j int) float64 {
	const (
		usualOdds    = 0.04
		perSoftened  = 30 // each length at which the loss levelled off multiplies them
		mostSoftened = 2
		// The Stiffening is at most the first at a kink near the centre, and at least the second on an axis that the search keeps.
		kink, smooth = -0.35, -0.2
	)
	a, line := &v.model.Axes[j], &v.Sample.Stencil.Lines[j]
	if v.held[j] || line.Whole > 0 || !line.TwoSided() || v.Known.Hessian != nil {
		return 0
	}
	stiffening := func(quartic float64) float64 { return surrogate.MisfitOf(0, quartic, a.BendSize()).Stiffening }
	seen, deviation := stiffening(a.Raw.Polynomial[surrogate.Quartic]), stiffening(a.Raw.Error(surrogate.Quartic))+numeric.Tiny
	evidence := (numeric.Square(min(seen-smooth, 0)/deviation) - numeric.Square(max(seen-kink, 0)/deviation)) / 2
	return 1 / (1 + math.Exp(-evidence)/usualOdds/math.Pow(perSoftened, float64(min(v.softened(j), mostSoftened))))
}
