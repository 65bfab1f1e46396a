package surrogate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

// Surface is one function of a Model's form, within a box.
type Surface struct {
	Axes      []Polynomial
	Cross     []float64
	Low, High []float64
	lines     []Line
}

// NewSurface returns a level surface on the box that the stencil covers.
func NewSurface(stencil *Stencil) *Surface {
	n := len(stencil.Lines)
	s := &Surface{make([]Polynomial, n), make([]float64, n*n), make([]float64, n), make([]float64, n), stencil.Lines}
	for j := range stencil.Lines {
		s.Low[j], s.High[j] = stencil.Lines[j].Span()
	}
	return s
}

// coupling is what the other axes add to the slope along j.
func (s *Surface) coupling(j int, z []float64) float64 {
	return floats.Dot(s.Cross[j*len(z):][:len(z)], z)
}

// Value returns the surface at z.
func (s *Surface) Value(z []float64) (value float64) {
	for j, t := range z {
		value += s.Axes[j].Value(t) + t*s.coupling(j, z)/2
	}
	return value
}

// Descend moves z downhill to a local minimum.
// Whole numbers are then rounded, and the other axes solved again.
func (s *Surface) Descend(z []float64) {
	arrived := s.sweep(z, false)
	if !slices.ContainsFunc(s.lines, func(l Line) bool { return l.Whole > 0 }) {
		return
	}
	relaxed := slices.Clone(z)
	for j := range z {
		if whole := s.lines[j].Whole; whole > 0 {
			z[j] = math.Round(z[j]*whole) / whole
		}
	}
	if !arrived || !s.sweep(z, true) {
		return
	}
	// Where a real axis meets a bound, the loss is lopsided about the relaxed minimum, and the farther whole number can be the better.
	for j := range z {
		if whole := s.lines[j].Whole; whole > 0 && z[j] != relaxed[j] && (s.bounded(z) || s.bounded(relaxed)) {
			other := slices.Clone(z)
			other[j] += math.Copysign(1/whole, relaxed[j]-z[j])
			if other[j] >= s.Low[j] && other[j] <= s.High[j] && s.sweep(other, true) && s.Value(other) < s.Value(z) {
				copy(z, other)
			}
		}
	}
}

// bounded reports whether z is at a bound of some real axis.
func (s *Surface) bounded(z []float64) bool {
	for j, line := range s.lines {
		if line.Whole == 0 && (z[j] == line.Low || z[j] == line.High) {
			return true
		}
	}
	return false
}

// sweep is coordinate descent, which is quick because the search keeps the axes nearly conjugate. It reports whether z has settled.
func (s *Surface) sweep(z []float64, holdWhole bool) bool {
	const (
		maxSweeps = 400
		settled   = 1e-3 // a sweep's share of the path so far; it leaves 10% even if each gains only 1%
	)
	var path float64
	for range maxSweeps {
		var moved float64
		for j := range z {
			if !holdWhole || s.lines[j].Whole == 0 {
				to := s.step(j, z)
				moved, z[j] = moved+math.Abs(to-z[j]), to
			}
		}
		if path += moved; moved <= settled*path {
			return true
		}
	}
	return false
}

// step returns a lower point along axis j: a Newton step, halved until it gains.
func (s *Surface) step(j int, z []float64) float64 {
	const longest, halvings = 0.5, 12
	c, from := s.Axes[j], z[j]
	c[Linear] += s.coupling(j, z)
	slope, bend := c.Slope(from), c.Bend(from)
	step := -math.Copysign(longest, slope)
	if math.Abs(slope) < longest*bend {
		step = -slope / bend
	} else if slope == 0 && from+step < s.Low[j] {
		step = longest
	}
	// The gain is expanded about the start, so that a tiny step is not lost in rounding.
	local := Polynomial{slope, bend / 2, c[Cubic] + 4*c[Quartic]*from, c[Quartic]}
	for range halvings {
		if to := numeric.Clamp(from+step, s.Low[j], s.High[j]); local.Value(to-from) < 0 {
			return to
		}
		step /= 2
	}
	return from
}
