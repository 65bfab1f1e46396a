package space

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

// Broken returns the index of a constraint that x breaks, or −1.
func (s *Space) Broken(x []float64) int {
	return slices.IndexFunc(s.Constraints, func(f Face) bool { return !f.Holds(x) })
}

// Project moves x to the nearest point within the bounds and the constraints, and
// reports whether there is one. Coordinate i costs its move squared over ease[i]. A nil
// ease goes by the scales, or else the ranges.
func (s *Space) Project(x, ease []float64) bool {
	if s.Constraints == nil {
		s.Clip(x)
		return true
	}
	from := slices.Clone(x)
	if s.Clip(x); s.Broken(x) < 0 {
		return true
	}
	if ease == nil {
		ease = s.ease()
	}
	size := floats.Norm(from, math.Inf(1))
	found := s.ascend(x, from, ease)
	if !found { // a corner at 0 is only ever neared, and no sum there is small beside its own terms
		for i, v := range x {
			if math.Abs(v) < rounding*size {
				x[i] = numeric.Clamp(0, s.Low[i], s.High[i])
			}
		}
		found = s.Broken(x) < 0
	}
	// A corner is reached only to rounding, which must not look like room to move in.
	for _, f := range s.Constraints {
		_, size := f.sum(x)
		for _, t := range f.Terms {
			for _, bound := range [...]float64{s.Low[t.Index], s.High[t.Index]} {
				if math.Abs((x[t.Index]-bound)*t.Factor) < 2*rounding*size {
					x[t.Index] = bound
				}
			}
		}
	}
	return found
}

func (s *Space) ease() []float64 {
	ease := numeric.Filled(s.N, 1)
	for i, scale := range s.Scale {
		if scale > 0 {
			ease[i] = scale * scale
		}
	}
	return ease
}

// ascend is Hildreth's method (1957): it raises each constraint's multiplier in turn until
// that constraint holds. The point is always the clipped sum of from and their pushes.
func (s *Space) ascend(x, from, ease []float64) bool {
	const maxSweeps = 5000 // two faces at an angle of 4° take that many to meet to rounding
	multipliers := make([]float64, len(s.Constraints))
	for range maxSweeps {
		settled := true
		for k, f := range s.Constraints {
			var weight float64
			for _, t := range f.Terms {
				weight += t.Factor * t.Factor * ease[t.Index]
			}
			change := f.excess(x) / weight
			if !f.Equal {
				change = max(change, -multipliers[k])
			}
			if change == 0 || weight == 0 {
				continue
			}
			multipliers[k], settled = multipliers[k]+change, false
			for _, t := range f.Terms {
				from[t.Index] -= change * t.Factor * ease[t.Index]
				x[t.Index] = numeric.Clamp(from[t.Index], s.Low[t.Index], s.High[t.Index])
			}
		}
		if settled {
			break
		}
	}
	return s.Broken(x) < 0
}

// repair makes a point with whole numbers meet the constraints: by its real coordinates,
// or else by steps of one. Failing that it takes the start, which meets them.
func (s *Space) repair(x []float64) {
	const maxSteps = 64 // rounding moves each number by less than one, so few are needed
	if s.Constraints == nil || s.Broken(x) < 0 {
		return
	}
	ease := s.ease()
	for _, i := range s.Integers {
		ease[i] = 0
	}
	for range maxSteps {
		if moved := slices.Clone(x); s.ascendReals(moved, ease) {
			copy(x, moved)
			return
		}
		if !s.stepWhole(x) {
			break
		}
	}
	copy(x, s.start)
	for _, i := range s.Integers {
		x[i] = math.Round(x[i])
	}
}

// ascendReals projects by the real coordinates alone, unless some broken constraint has none.
func (s *Space) ascendReals(x, ease []float64) bool {
	hopeless := slices.ContainsFunc(s.Constraints, func(f Face) bool {
		return !f.Holds(x) && !slices.ContainsFunc(f.Terms, func(t Term) bool { return ease[t.Index] > 0 })
	})
	return !hopeless && s.Project(x, ease)
}

// stepWhole takes the step of one that lessens the constraints' total excess most, and reports whether any does.
func (s *Space) stepWhole(x []float64) bool {
	total := func() (sum float64) {
		for _, f := range s.Constraints {
			if !f.Holds(x) {
				sum += math.Abs(f.excess(x))
			}
		}
		return sum
	}
	best, bestStep, least := -1, 0.0, total()
	for _, i := range s.Integers {
		for _, step := range [...]float64{-1, 1} {
			if x[i] += step; x[i] >= s.Low[i] && x[i] <= s.High[i] && total() < least {
				best, bestStep, least = i, step, total()
			}
			x[i] -= step
		}
	}
	if best >= 0 {
		x[best] += bestStep
	}
	return best >= 0
}
