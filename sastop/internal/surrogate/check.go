package surrogate

import (
	"slices"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

// Fits reports whether a stored sample has the shape of one with n axes.
func (s *Sample) Fits(n int) bool {
	if s == nil {
		return false
	}
	stencil, pairs := &s.Stencil, numeric.Pairs(n)
	return numeric.HaveLength(n, stencil.Centre, s.Lengths) && len(stencil.Lines) == n && len(s.Axes) == n && len(stencil.Vectors) == n*n &&
		numeric.AllFinite(stencil.Centre) && !slices.ContainsFunc(stencil.Lines, func(l Line) bool { return len(l.Nodes) > AllNodes }) &&
		len(s.Cross) == pairs && len(s.CrossWeight) == pairs && len(s.SlopeProducts) == pairs && (s.Sideways == nil || len(s.Sideways) == n*n) && s.Prior.fits(n)
}

func (p *Prior) fits(n int) bool {
	if p == nil {
		return true
	}
	w := p.Window
	return len(p.Slope) == n && len(p.Bend) == n && len(p.Skews) == n && (p.Cross == nil || len(p.Cross) == numeric.Pairs(n)) &&
		(w == nil || numeric.HaveLength(n, w.Centre, w.Gradient, w.Spread))
}

// Suits reports whether a stored frame is of a kind that measures gradients, or losses.
func (f Frame) Suits(gradient bool) bool {
	if gradient {
		return f.Turn >= 0 && (f.Kind == Middle || f.Kind == Along)
	}
	return f.Turn >= 0 && f.Turn < 1<<30 && f.Kind >= Inner && f.Kind <= Paired
}
