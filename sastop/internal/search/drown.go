package search

import (
	"slices"

	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/surrogate"
)

// A search drowns if its first frames show nothing but noise at the scales that the user gave. The axes
// cannot be made much longer then, and SPSA, which moves them all at once, gets n times as much from a measurement.

// mayDrown reports whether a search that has taken this many measurements should test for that.
func (s *Setting) mayDrown(measured int64) bool {
	const leastAxes, firstFrames = 4, 8
	n := s.Space.N
	return !s.Gradient && n >= leastAxes && slices.Min(s.Space.Scale) > 0 && measured <= int64(firstFrames*2*n+4*leastRound)
}

// drownedBy reports whether the slopes are lost in noise whose variances add up to this over the axes.
func drownedBy(model *surrogate.Model, noise float64) bool {
	var signal float64
	for _, a := range model.Axes {
		signal += numeric.Square(a.Inner.Polynomial[surrogate.Linear]) - numeric.Square(a.Inner.Error(surrogate.Linear))
	}
	return signal < noise/2
}
