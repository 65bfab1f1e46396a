package sastop

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// model is the surrogate linearised at a window's centre φ. Its fixed point,
// φ − H⁻¹g(φ) within the bounds, is the distance rule's estimate. That has a
// covariance near H⁻¹ΣH⁻¹/n whatever the gains were.
type model struct {
	*curvature
	window    block
	g         []float64 // in the axes' coordinates, like the rest
	low, high []float64 // equal for a coordinate that its gradient holds at a bound
	free      []int     // the axes that are not held
	z         []float64 // the fixed point, or nil if there is none
	solver    *boxQuadratic
}

func (c *curvature) model(w block) *model {
	n := c.space.n
	m := &model{curvature: c, window: w, g: times(c.v.T(), w.Gradient), solver: newBoxQuadratic(n)}
	floats.Scale(1/c.norm, m.g)
	m.low, m.high = make([]float64, n), make([]float64, n)
	for j := range n {
		m.open(j)
		if near := max(c.v.At(j, j), 2*c.gains.unit[j]); c.own[j] && c.space.room(j, w.Mean[j]) <= near {
			if w.Mean[j]-c.space.low[j] <= c.space.high[j]-w.Mean[j] {
				m.high[j] = m.low[j]
			} else {
				m.low[j] = m.high[j]
			}
		}
	}
	for m.locate() && m.release() {
	}
	for j := range n {
		if m.low[j] < m.high[j] {
			m.free = append(m.free, j)
		}
	}
	return m
}

// open lets axis j range between its bounds.
func (m *model) open(j int) {
	m.low[j], m.high[j] = math.Inf(-1), math.Inf(1)
	if m.own[j] {
		m.low[j] = (m.space.low[j] - m.window.Centre[j]) / m.v.At(j, j)
		m.high[j] = (m.space.high[j] - m.window.Centre[j]) / m.v.At(j, j)
	}
}

// release frees the held coordinates whose gradient does not surely push them
// against their bound, and reports whether there were any. The others need no curvature.
func (m *model) release() (released bool) {
	w := m.window
	for j := range m.low {
		if m.low[j] < m.high[j] {
			continue
		}
		scale := m.v.At(j, j) / m.norm
		variance := w.Variance[j] * scale * scale
		smoothing := w.Smoothing[j] * scale
		for k, z := range m.z {
			variance += m.variance.At(j, k) * z * z
			if m.own[k] {
				smoothing -= m.a.At(j, k) * w.Apart[k] / m.v.At(k, k)
			}
			if k != j && m.low[k] < m.high[k] {
				variance += square(m.a.At(j, k)/m.a.At(k, k)) * m.gradientVariance(k)
			}
		}
		push := m.solver.slope(j)
		if w.Mean[j]-m.space.low[j] > m.space.high[j]-w.Mean[j] {
			push = -push
		}
		if !(push > m.gate()*math.Sqrt(variance)+math.Abs(smoothing)) {
			m.open(j)
			released = true
		}
	}
	return released
}

// gradientVariance is roughly that of g's component k.
func (m *model) gradientVariance(k int) (sum float64) {
	for i, variance := range m.window.Variance {
		sum += square(m.v.At(i, k)/m.norm) * variance
	}
	return sum
}

// locate sets the fixed point, and reports whether there is one.
func (m *model) locate() bool {
	q := m.solver
	copy(q.g, m.g)
	for i := range q.n {
		for j := range q.n {
			q.a[i*q.n+j] = m.a.At(i, j)
		}
		q.a[i*q.n+i] *= max(m.along[i].stiffer, 1)
	}
	if m.z = nil; m.solve() {
		m.z = slices.Clone(q.z)
	}
	return m.z != nil
}

// solve minimises the solver's quadratic. Whole-number coordinates are then
// rounded, and the others found again.
func (m *model) solve() bool {
	q := m.solver
	copy(q.low, m.low)
	copy(q.high, m.high)
	if !q.solve() {
		return false
	}
	for _, j := range m.space.integers {
		centre, length := m.window.Centre[j], m.v.At(j, j)
		q.low[j] = (math.Round(centre+length*q.z[j]) - centre) / length
		q.high[j] = q.low[j]
	}
	return len(m.space.integers) == 0 || q.solve()
}

// estimate returns the fixed point in the user's units.
func (m *model) estimate() []float64 {
	x := times(m.v, m.z)
	floats.Add(x, m.window.Centre)
	for i := range x {
		// Rounding must not lift a coordinate off its bound.
		if slack := 1e-9 * math.Abs(m.v.At(i, i)); x[i] < m.space.low[i]+slack {
			x[i] = m.space.low[i]
		} else if x[i] > m.space.high[i]-slack {
			x[i] = m.space.high[i]
		}
	}
	return x
}

// remoteness returns, by axis, the mean squared distance of a window's iterates from x.
func (c *curvature) remoteness(w block, x []float64) []float64 {
	squares := c.toAxes(w.Mean, x)
	for j, z := range squares {
		squares[j] = z * z
		for i, spread := range w.Spread {
			squares[j] += square(c.inverse.At(j, i)) * spread
		}
	}
	return squares
}

// nonlinearity returns, by axis, the error in g that comes of averaging
// gradients from that far off: half the third derivative times the squared distance.
func (c *curvature) nonlinearity(remoteness []float64) []float64 {
	errors := make([]float64, len(remoteness))
	for j, f := range c.along {
		// Mixed third derivatives are not measured. They are taken to move the
		// minimum up to twice as far along another axis as along their own.
		var mixed float64
		for k, other := range c.along {
			if k != j && other.sureSkew > 0 {
				radius := c.probes.Shape.Radius
				mixed += square(other.sureSkew * remoteness[k] * min(2*radius[k]/radius[j], 1))
			}
		}
		errors[j] = math.Abs(c.a.At(j, j)) * math.Sqrt(square(f.skew*remoteness[j])+mixed) / 2
	}
	return errors
}

// sensitivity says how errors in the gradient move the fixed point, in tolerances.
type sensitivity struct {
	response *mat.Dense // to g in the axes' coordinates
	whole    *mat.Dense // to g in the user's
	// The squared length of the move for a unit error, along each axis and in each coordinate.
	byAxis, byCoordinate []float64
}

func (m *model) sensitivity() sensitivity {
	n := m.space.n
	s := sensitivity{response: mat.NewDense(n, n, nil), whole: mat.NewDense(n, n, nil), byAxis: make([]float64, n), byCoordinate: make([]float64, n)}
	if len(m.free) == 0 {
		return s
	}
	var chol mat.Cholesky
	var inverse mat.SymDense
	if chol.Factorize(symmetric(len(m.free), func(a, b int) float64 { return m.a.At(m.free[a], m.free[b]) })) {
		_ = chol.InverseTo(&inverse) // a poor condition is no obstacle to planning
	}
	if inverse.IsEmpty() {
		return s
	}
	padded := mat.NewDense(n, n, nil)
	for a, i := range m.free {
		for b, j := range m.free {
			padded.Set(i, j, inverse.At(a, b))
		}
	}
	tolerances := m.tolerances()
	s.response.Mul(m.v, padded)
	s.response.Apply(func(i, _ int, v float64) float64 { return v / tolerances[i] }, s.response)
	s.whole.Mul(s.response, m.v.T())
	s.whole.Scale(1/m.norm, s.whole)
	for j := range n {
		s.byAxis[j] = square(mat.Norm(s.response.ColView(j), 2))
		s.byCoordinate[j] = square(mat.Norm(s.whole.ColView(j), 2))
	}
	return s
}

// refit returns the model of the window that promises the least error. Older
// iterations add data, but lie farther from the minimum and may be far noisier.
func (m *model) refit(windows []block, s sensitivity) *model {
	x, tolerances := m.estimate(), m.tolerances()
	best, least := 0, math.Inf(1)
	for i, w := range windows {
		// Each window is held to its own estimate, which differs from x by a Newton step.
		own := times(s.whole, floats.SubTo(make([]float64, len(x)), m.window.Gradient, w.Gradient))
		for k := range own {
			own[k] = clamp(x[k]+own[k]*tolerances[k]+w.Centre[k]-m.window.Centre[k], m.space.low[k], m.space.high[k])
			if m.low[k] == m.high[k] || m.space.integer(k) {
				own[k] = x[k]
			}
		}
		remoteness := m.remoteness(w, own)
		if i > 0 && slices.Max(remoteness) > 1 {
			continue
		}
		cost := floats.Dot(s.byCoordinate, w.Variance)
		for j, e := range m.nonlinearity(remoteness) {
			cost += s.byAxis[j] * e * e
		}
		// A short window can look quiet by chance, so a longer one gets the benefit of the doubt.
		if cost <= least*(1+8/math.Sqrt(windows[best].N)) || windows[best].N < m.trustedWindow() {
			best, least = i, cost
		}
	}
	if windows[best].N == m.window.N {
		return m
	}
	return m.model(windows[best])
}

// smoothing returns the error in g that SPSA's smoothing may have left, and
// the distance in tolerances by which it surely moves the fixed point.
//
// Extrapolation removes an offset of order c². At a kink the offset is of order
// c, and twice what extrapolation removed remains. That is what is counted,
// less the part that noise explains.
func (m *model) smoothing(s sensitivity) (offset []float64, distance float64) {
	w := m.window
	offset = times(m.v.T(), w.Smoothing)
	floats.Scale(1/m.norm, offset)
	apart := times(m.inverse, w.Apart)
	floats.Sub(offset, times(m.a, apart))
	noise := floats.Dot(s.byCoordinate, w.SmoothingVariance)
	for j := range offset {
		for k, z := range apart {
			noise += s.byAxis[j] * m.variance.At(j, k) * z * z
		}
	}
	seen := square(floats.Norm(times(s.response, offset), 2))
	if !(seen > 1.5*noise) {
		return make([]float64, len(offset)), 0
	}
	floats.Scale(2*math.Sqrt(1-1.5*noise/seen), offset)
	return offset, 2 * math.Sqrt(max(seen-8*noise, 0))
}
