package audit

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

// This file finds where a further sample should be centred.

// doubt is how far an axis's curvature may be off, as far as steering is concerned.
func (m *Model) doubt(j int) float64 { return m.Curvature(j).Error + m.Curvature(j).Bias }

// spectrum returns the eigenvalues and eigenvectors of H among some axes, in units in which each axis has about the same curvature.
func (m *Model) spectrum(among func(j int) bool) (values []float64, vectors *mat.Dense, units []float64) {
	n := len(m.Axes)
	units = make([]float64, n)
	for j := range units {
		units[j] = 1 / math.Sqrt(math.Abs(m.Curvature(j).Mean)+m.doubt(j)+numeric.Tiny)
	}
	values, vectors = numeric.Eigen(numeric.Symmetric(n, func(i, j int) float64 {
		if among(i) && among(j) {
			return m.Hessian[i*n+j].Mean * units[i] * units[j]
		}
		return 0
	}))
	return values, vectors, units
}

// findMove minimises the model as far as the nodes reach, with every curvature at least as large as its doubt.
// The centre was the best guess before, so a slope counts only as far as it stands out of its noise.
func (m *Model) findMove() {
	const leastCurvature = 1e-10 // derived: it keeps Cholesky's method clear of rounding
	n := len(m.Axes)
	values, vectors, units := m.spectrum(func(int) bool { return true })
	s := m.Surface()
	clear(s.Hessian)
	m.move, m.conditional = make([]float64, n), make([]float64, n)
	column := make([]float64, n)
	for e, value := range values {
		var doubt float64
		for j := range column {
			doubt += numeric.Square(vectors.At(j, e)*units[j]) * m.doubt(j)
			column[j] = vectors.At(j, e) / units[j]
		}
		value = max(math.Hypot(max(value, 0), doubt), leastCurvature)
		for j, v := range column {
			floats.AddScaled(s.Hessian[j*n:][:n], value*v, column)
			m.conditional[j] += numeric.Square(vectors.At(j, e)*units[j]) / value
		}
	}
	score := sureScore * math.Sqrt(m.backed)
	for j, l := range m.Design.Lines {
		m.conditional[j] = 1 / m.conditional[j]
		s.Slope[j] *= max(1-numeric.Square((score*m.Axes[j].Slope.Error+m.Axes[j].Slope.Bias/sureScore)/(math.Abs(s.Slope[j])+numeric.Tiny)), 0)
		s.Low[j], s.High[j] = max(l.Low, -reach*(1+roundingSteps)), min(l.High, reach*(1+roundingSteps))
	}
	m.descendPolynomials(s)
}

// descendPolynomials lets each axis's higher terms stiffen it, by as much as they do on the way to the move.
// That keeps the move off a wall, which the parabola does not see.
func (m *Model) descendPolynomials(s Surface) {
	const passes = 6 // tuned
	n, way := len(m.Axes), make([]float64, len(m.Axes))
	diagonal := make([]float64, n)
	for j := range diagonal {
		diagonal[j] = s.Hessian[j*n+j]
	}
	for pass := range passes {
		var stiffened bool
		if s.Descend(m.move); !numeric.AllFinite(m.move) {
			clear(m.move)
			return
		}
		for j, x := range m.Axes {
			if way[j] += (m.move[j] - way[j]) / float64(min(pass+1, 3)); m.Design.Lines[j].symmetric() {
				z := way[j]
				higher := max(3*x.shape.Third.Sure(1)*z+x.quartic*x.shape.Fourth.Sure(1)*z*z, 0)
				s.Hessian[j*n+j], stiffened = diagonal[j]+higher, stiffened || higher > diagonal[j]/passes
			}
		}
		if !stiffened {
			return
		}
	}
}

// pooledMove returns the move, drawn toward a newer hint as far as the measurements behind that call for. A hint
// that a sample has refuted counts no more.
func (a *Audit) pooledMove(m *Model, h Hint) []float64 {
	if !m.Complete {
		return make([]float64, len(m.Axes))
	}
	z, move := a.Design.Locate(h.Centre), m.move
	for j := range z {
		a.Parted = a.Parted || math.Abs(z[j]) > reach || !m.Axes[j].Held && m.slopeAt(j, z).Sure(m.Gate) != 0
	}
	if fresh := h.Backing - a.Hinted; !a.Parted && fresh > 0 {
		share := min(h.Backing/(h.Backing+a.Sampled()), 2*fresh/h.Backing)
		for j := range move {
			if !m.Axes[j].Held {
				move[j] += share * (z[j] - move[j])
			}
		}
		a.Backing, a.Hinted = a.Backing+fresh, h.Backing
	}
	return move
}
