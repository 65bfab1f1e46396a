package audit

import (
	"math"
	"slices"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

// Surface is a loss that a model allows, within the box that the model can speak for. Axes that are
// not curved are fixed in it: a held one at its face, and a level one at the centre.
type Surface struct {
	*numeric.Quadratic
	model *Model
}

// Surface returns the likeliest one. The caller may change its slope and curvature.
func (m *Model) Surface() Surface {
	s := Surface{numeric.NewQuadratic(len(m.Axes)), m}
	s.Hessian = m.entries(mean)
	for j, x := range m.Axes {
		l := &m.Design.Lines[j]
		switch s.Slope[j] = x.Slope.Mean; {
		case x.Held:
			s.Low[j], s.High[j] = m.move[j], m.move[j]
		case x.Curved:
			s.Low[j], s.High[j] = max(l.Low, -Trusted), min(l.High, Trusted)
		}
	}
	return s
}

// Descend moves z to the minimum, with whole numbers at the best of their neighbours and the others at their best for them.
// It reports whether there is one.
func (s Surface) Descend(z []float64) bool {
	if !s.Minimize(z) {
		return false
	}
	lines := s.model.Design.Lines
	if !slices.ContainsFunc(lines, func(l Line) bool { return l.Steps > 0 }) {
		return true
	}
	low, high := slices.Clone(s.Low), slices.Clone(s.High)
	for j, l := range lines {
		if l.Steps == 0 {
			continue
		}
		whole := func(round func(float64) float64) float64 {
			return numeric.Clamp(round(z[j]*l.Steps)/l.Steps, l.Low, l.High)
		}
		best := whole(math.Round)
		// Rounding finds the better neighbour of a parabola, but not where one of the two frees a real number from a face.
		if down, up := whole(math.Floor), whole(math.Ceil); s.model.Axes[j].limiting && down != up {
			if best = down; s.leastAt(j, up, z) < s.leastAt(j, down, z) {
				best = up
			}
		}
		s.Low[j], s.High[j] = best, best
	}
	found := s.Minimize(z)
	if found {
		s.walk(z, low, high)
	}
	copy(s.Low, low)
	copy(s.High, high)
	return found
}

// leastAt returns the least value with axis j fixed.
func (s Surface) leastAt(j int, at float64, from []float64) float64 {
	z := slices.Clone(from)
	s.Low[j], s.High[j] = at, at
	s.Minimize(z)
	return s.Value(z) - s.Beyond(z)
}

// stopped reports whether it is the box that keeps z from going down this slope along axis j.
func (s Surface) stopped(j int, z []float64, slope float64) bool {
	return slope > 0 && z[j] <= s.Low[j] || slope < 0 && z[j] >= s.High[j]
}

// room is how far z could go on down this slope along axis j: to a face, or else to the horizon.
func (s Surface) room(j int, z []float64, slope float64) float64 {
	l, x := &s.model.Design.Lines[j], &s.model.Axes[j]
	// A face that other axes meet too stops it only if it is the one level axis. Several can slide along the face together.
	low, high := l.Low, l.High
	if s.model.levels == 1 && x.Level() {
		low, high = x.below, x.above
	}
	if slope > 0 {
		return min(z[j]-low, x.Horizon)
	}
	return min(high-z[j], x.Horizon)
}

// Beyond bounds what is left to gain outside the box, from the minimum z within it. A convex loss
// lies above its tangent, so that is at most each slope times the room that it has (Frank and Wolfe, 1956).
func (s Surface) Beyond(z []float64) (gain float64) {
	for j := range z {
		slope, l := s.SlopeAt(j, z), &s.model.Design.Lines[j]
		if l.Steps > 0 { // what counts is the step to the next whole number
			slope = math.Copysign(max(math.Abs(slope)-max(s.Hessian[j*len(z)+j], 0)/l.Steps/2, 0), slope)
		}
		if s.stopped(j, z, slope) {
			gain += math.Abs(slope) * max(s.room(j, z, slope), 0)
		}
	}
	return gain
}
