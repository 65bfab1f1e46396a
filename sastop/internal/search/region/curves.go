package region

import (
	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/effect"
)

// Curves returns the model along each coordinate from x, or nil if there is none. Under limits it is the Lagrangian's.
func (r *Region) Curves(x []float64) []effect.Curve {
	if len(r.ledger.Frames) == 0 {
		return nil
	}
	var m *model
	if a := newAxes(x, r.Basis); r.setting.Composite() {
		m = r.fitOutputs(a, nil, reach(r.Radius, a.m))
	} else {
		m = fitModel(a, r.ledger, r.setting.Gradient)
	}

	if m == nil {
		return nil
	}
	curves := make([]effect.Curve, m.n)
	for i := range curves {
		z := m.coordinates(floats.AddTo(make([]float64, m.n), x, r.setting.Space.Alone(x, i, m.length(i))))
		size := floats.Norm(z, 2)
		floats.Scale(1/size, z)
		curves[i] = m.along(z, m.length(i)/size)
	}
	return curves
}

// along returns the fit on the line through z, which lies at this offset. It does without the
// pooling of curvatures, which would lend one to an idle coordinate.
func (m *model) along(z []float64, offset float64) effect.Curve {
	linear, quadratic := m.split(z)
	var odd, even float64
	for j, beta := range m.beta {
		if m.gradient {
			odd, even = odd+z[j]*beta[0], even+z[j]*floats.Dot(z, beta[1:])/2
		} else {
			odd, even = floats.Dot(linear, beta), floats.Dot(quadratic, beta)
		}
	}
	both := floats.AddTo(make([]float64, len(linear)), linear, quadratic)
	return effect.Through(offset, even+odd, even-odd, m.variance(linear), m.variance(quadratic), m.variance(both)).Times(m.unit)
}
