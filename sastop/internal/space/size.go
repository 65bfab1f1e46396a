package space

import (
	"cmp"
	"math"
)

// notableShare of a parameter's own size is a notable change in it, where nothing else is known. Tuned.
const notableShare = 0.3

// Size guesses at a notable change in coordinate i, before anything is measured.
func (s *Space) Size(i int) float64 {
	if s.Log(i) {
		return cmp.Or(s.Scale[i], 1)
	}
	if !math.IsInf(s.Period(i), 1) { // where its zero lies means nothing
		return cmp.Or(s.Scale[i], notableShare*s.Width(i))
	}
	return cmp.Or(s.Scale[i], min(notableShare*cmp.Or(math.Abs(s.start[i]), 1), s.Width(i)/2))
}

// Horizon is the longest move from x in coordinate i that is worth thinking of: its
// whole range, or else ten notable changes.
func (s *Space) Horizon(i int, x float64) float64 {
	const changes = 10 // tuned
	switch {
	case !math.IsInf(s.Width(i), 1):
		return s.Width(i)
	case s.Scale[i] > 0 || s.Log(i):
		return changes * s.Size(i)
	}
	return changes * notableShare * max(math.Abs(s.start[i]), math.Abs(x), 1)
}

// Farthest is how far from x a probe may lie in coordinate i: so many horizons, but at most a
// quarter of a period. Probes that went farther round could pass for near ones.
func (s *Space) Farthest(i int, x, horizons float64) float64 {
	return min(horizons*s.Horizon(i, x), s.Period(i)/4)
}
