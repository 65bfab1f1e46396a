package stop

import (
	"math"

	"gonum.org/v1/gonum/floats"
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
	if v.axesWhere(v.unplaced) != nil {
		return v.refuse(TooEarly)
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
		} else if sides[0]+sides[1] > g.tail()/2 || !v.held[j] && !v.curved(j) && !math.IsInf(s.reach(j), 1) {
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
	gaps, open, kinks := make([]float64, draws), make([][2]float64, len(s.z)), make([]possibleKinks, len(s.z))
	for j := range kinks {
		kinks[j] = s.possibleKinks(j)
	}
	for k := range gaps {
		if gaps[k] = math.Inf(1); s.draw() {
			gaps[k] = max(s.surface.Value(s.z)-s.surface.Value(s.minimum), 0)
		}
		for j, z := range s.minimum {
			switch {
			case s.open(j) && z < 0:
				open[j][0] += 1 / float64(draws)
			case s.open(j):
				open[j][1] += 1 / float64(draws)
			default:
				gaps[k] += s.kinkGain(j, kinks[j])
			}
		}
		gaps[k] *= s.Sample.Unit
	}
	return upperQuantile(gaps, s.tail()), open
}
