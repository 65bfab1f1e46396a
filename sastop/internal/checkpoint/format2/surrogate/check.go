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
	pairs := numeric.Pairs(n)
	return s.Stencil.Fits(n) && len(s.Lengths) == n && len(s.Axes) == n &&
		len(s.Cross) == pairs && len(s.CrossWeight) == pairs && len(s.SlopeProducts) == pairs && (s.Sideways == nil || len(s.Sideways) == n*n) && s.Prior.fits(n)
}

func (p *Prior) fits(n int) bool {
	if p == nil {
		return true
	}
	w := p.Window
	return len(p.Slope) == n && len(p.Bend) == n && len(p.Skews) == n && len(p.Jolts) == n && (p.Cross == nil || len(p.Cross) == numeric.Pairs(n)) &&
		(w == nil || numeric.HaveLength(n, w.Centre, w.Gradient, w.Spread))
}

// Suits reports whether a stored frame is of a kind that measures gradients, or losses.
func (f Frame) Suits(gradient bool) bool {
	if gradient {
		return f.Turn >= 0 && (f.Kind == Middle || f.Kind == Along)
	}
	return f.Turn >= 0 && f.Turn < 1<<30 && f.Kind >= Inner && f.Kind <= Paired
}

// Fits reports whether a stored stencil has n axes.
func (s *Stencil) Fits(n int) bool {
	return len(s.Centre) == n && numeric.AllFinite(s.Centre) && len(s.Vectors) == n*n && len(s.Lines) == n &&
		!slices.ContainsFunc(s.Lines, func(l Line) bool { return len(l.Nodes) > AllNodes })
}

// Fits reports whether a stored group is of points with n coordinates, and has their losses if it is measured.
func (g *Group) Fits(n int, measured bool) bool {
	return len(g.Centre) == n && len(g.Offsets)%n == 0 && numeric.AllFinite(g.Centre) && numeric.AllFinite(g.Offsets) &&
		(measured && len(g.Losses) == g.Size() || !measured && g.Size() > 0)
}
