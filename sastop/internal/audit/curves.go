package audit

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/effect"
	"github.com/sastop/sastop/sastop/internal/space"
)

// Curves returns a complete model along each coordinate from x, or nil if it cannot speak for that point.
func (m *Model) Curves(sp *space.Space, x []float64) []effect.Curve {
	at := m.Design.Locate(x)
	if !m.Complete || floats.Norm(at, math.Inf(1)) > reach {
		return nil
	}
	surface, curves := m.Surface(), make([]effect.Curve, sp.N)
	for i, width := range m.Design.Widths() {
		z := m.Design.Locate(floats.AddTo(make([]float64, sp.N), m.Design.Centre, sp.Alone(x, i, width)))
		floats.Scale(1/width, z)
		curvature := m.Along(z)
		c := effect.Curve{Curvature: curvature.Mean, CurvatureError: curvature.Error + m.sample.rounding()*floats.Dot(z, z), Probed: width / outer}
		for j, v := range z {
			slope := m.Axes[j].Slope.Error + m.sample.rounding()
			for k, e := range m.Hessian[j*len(z):][:len(z)] {
				slope = math.Hypot(slope, at[k]*e.Error)
			}
			c.Slope, c.SlopeError = c.Slope+v*surface.SlopeAt(j, at), math.Hypot(c.SlopeError, v*slope)
		}
		curves[i] = c.Times(m.Unit)
	}
	return curves
}
