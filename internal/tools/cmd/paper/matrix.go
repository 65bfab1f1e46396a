package main

import "math"

// vector and matrix have two dimensions and live on the stack. The experiments
// take some hundred million products, which gonum's would make many times slower.
type (
	vector struct{ x, y float64 }
	matrix struct{ xx, xy, yx, yy float64 }
)

var identity = matrix{xx: 1, yy: 1}

func (v vector) plus(by float64, w vector) vector { return vector{v.x + by*w.x, v.y + by*w.y} }

func (v vector) length() float64 { return math.Sqrt(v.x*v.x + v.y*v.y) }

func outer(v, w vector) matrix { return matrix{v.x * w.x, v.x * w.y, v.y * w.x, v.y * w.y} }

func (m matrix) plus(by float64, o matrix) matrix {
	return matrix{m.xx + by*o.xx, m.xy + by*o.xy, m.yx + by*o.yx, m.yy + by*o.yy}
}

func (m matrix) scaled(by float64) matrix { return matrix{}.plus(by, m) }

func (m matrix) times(o matrix) matrix {
	return matrix{m.xx*o.xx + m.xy*o.yx, m.xx*o.xy + m.xy*o.yy, m.yx*o.xx + m.yy*o.yx, m.yx*o.xy + m.yy*o.yy}
}

func (m matrix) transposed() matrix { return matrix{m.xx, m.yx, m.xy, m.yy} }

func (m matrix) adjugate() matrix { return matrix{m.yy, -m.xy, -m.yx, m.xx} }

func (m matrix) trace() float64 { return m.xx + m.yy }

func (m matrix) determinant() float64 { return m.xx*m.yy - m.xy*m.yx }

// largest returns a symmetric matrix's greater eigenvalue.
func (m matrix) largest() float64 { return m.trace()/2 + vector{(m.xx - m.yy) / 2, m.xy}.length() }

// lyapunov solves HP + PH = Σ for a symmetric H, if that is positive definite.
func lyapunov(h, noise matrix) (p matrix, ok bool) {
	trace, determinant, adjugate := h.trace(), h.determinant(), h.adjugate()
	p = adjugate.times(noise).times(adjugate).plus(determinant, noise).scaled(1 / (2 * trace * determinant))
	return p, trace > 0 && determinant > 0
}
