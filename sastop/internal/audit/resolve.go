package audit

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

// Trusted is how far from the centre a model speaks for a minimum: to the inner nodes.
const Trusted = 1.0

// onFace is how near to a face the centre has to be for that to hold it. A loss may turn up steeply just before one. Tuned.
const onFace = 0.02

// resolve works out which axes are held, curved or falling, and where the minimum is.
func (m *Model) resolve() {
	m.findMove()
	for j := range m.Axes {
		m.Axes[j].Held = m.held(j) && math.Abs(m.move[j]) < onFace
	}
	m.allowForValleys()
	m.findCurved()
	for _, x := range m.Axes {
		if x.Level() {
			m.levels++
		}
	}
	m.findSaddle()

	m.Step = make([]float64, len(m.Axes))
	s := m.Surface()
	if s.Descend(m.Step); s.Value(m.Step) > 0 && m.levels > 0 { // a whole number has moved for the sake of a level axis, which has not
		clear(m.Step)
	}
	distance := floats.Norm(m.Step, 2)
	for j := range m.Axes {
		x, l := &m.Axes[j], &m.Design.Lines[j]
		if !l.exact() {
			x.Slope.Bias += x.shape.stepBias(m.Step[j], distance)
		}
		x.Falling = math.Abs(m.move[j]) > Trusted && m.slopeAt(j, m.Step).Sure(m.Gate) != 0 || !x.Held && m.held(j)
	}
}

// allowForValleys adds to each curvature's bias what a valley could give it. Only the steeper axes can be that valley's sides.
func (m *Model) allowForValleys() {
	extents, gained := m.Design.extents(), math.Abs(m.Surface().Value(m.move))
	steepness := func(j int) float64 {
		return (m.Curvature(j).Mean + m.Axes[j].shape.Fourth.Sure(sureScore)) / extents[j]
	}
	var above float64 // what the move surely gains along those
	for _, j := range m.ranked(steepness) {
		x, c := &m.Axes[j], m.Curvature(j)
		if c.Bias > 0 && !m.Design.Lines[j].exact() { // the user's has none
			c.Bias += x.shape.valleyBias(min(above, gained))
		}
		above += math.Abs(Estimate{Mean: x.Slope.Mean, Error: x.Slope.Error}.Sure(sureScore)*m.move[j]) / 2
	}
}

func (m *Model) slopeAt(j int, z []float64) Estimate {
	slope := m.Axes[j].Slope
	for i, e := range m.Hessian[j*len(z):][:len(z)] {
		slope = Estimate{slope.Mean + e.Mean*z[i], math.Hypot(slope.Error, e.Error*z[i]), slope.Bias + e.Bias*math.Abs(z[i])}
	}
	return slope
}

// Discord returns the mean square, in its errors, of the slopes at x less those at the minimum. It is
// about 1 where x is the true minimum, and infinite where it is off a face that holds that.
func (m *Model) Discord(x []float64) (discord float64) {
	z, free := m.Design.Locate(x), 0.0
	for j, axis := range m.Axes {
		if axis.Held && math.Abs(z[j]-m.Step[j]) > onFace {
			return math.Inf(1)
		} else if !axis.Held {
			slope := m.slopeAt(j, z)
			discord += numeric.Square((slope.Mean - m.slopeAt(j, m.Step).Mean) / (math.Hypot(slope.Error, slope.Bias) + numeric.Tiny))
			free++
		}
	}
	return discord / max(free, 1)
}

// held reports whether the move ends on a face, and the loss surely rises from there.
func (m *Model) held(j int) bool {
	l := &m.Design.Lines[j]
	return (m.move[j] == l.Low || m.move[j] == l.High) && m.pressure(j).Sure(m.Gate) > 0
}

// pressure is how fast the loss rises from the face that is nearest to the move along axis j.
func (m *Model) pressure(j int) Estimate {
	l, z, inward := &m.Design.Lines[j], slices.Clone(m.move), 1.0
	if z[j] = l.Low; l.High-m.move[j] < m.move[j]-l.Low {
		z[j], inward = l.High, -1
	}
	if l.Steps > 0 { // the slope halfway to the next whole number is the difference between the two
		z[j] += inward / l.Steps / 2
	}
	slope := m.slopeAt(j, z)
	return Estimate{inward * slope.Mean, slope.Error, slope.Bias + m.Axes[j].shape.stepBias(z[j], math.Abs(z[j]))*l.order()}
}

// Along returns the curvature along a direction. The errors of H's diagonal add up, since they have the centre's noise in common.
func (m *Model) Along(v []float64) (c Estimate) {
	var variance, bias float64
	for j, b := range v {
		if b == 0 {
			continue
		}
		for i, e := range m.Hessian[j*len(v):][:j] {
			weight := 2 * v[i] * b
			c.Mean, variance, bias = c.Mean+weight*e.Mean, variance+numeric.Square(weight*e.Error), bias+numeric.Square(weight*e.Bias)
		}
		e := m.Curvature(j)
		c = Estimate{c.Mean + b*b*e.Mean, c.Error + b*b*e.Error, c.Bias + b*b*e.Bias}
	}
	return Estimate{c.Mean, math.Sqrt(c.Error*c.Error + variance), c.Bias + math.Sqrt(bias)}
}

// eliminate makes the axes conjugate under a curvature, as Cholesky's method does, and returns them in terms of the present
// ones. In the order given, each that pivot accepts is taken out of all that have not been accepted before.
func eliminate(h []float64, order []int, pivot func(j int, v []float64) bool) (directions [][]float64) {
	n := len(order)
	h, directions = slices.Clone(h), make([][]float64, n)
	for j := range directions {
		directions[j] = make([]float64, n)
		directions[j][j] = 1
	}
	accepted := make([]bool, n)
	for _, j := range order {
		if accepted[j] = h[j*n+j] > 0 && pivot(j, directions[j]); !accepted[j] {
			continue
		}
		for i := range n {
			if factor := -h[i*n+j] / h[j*n+j]; !accepted[i] {
				floats.AddScaled(directions[i], factor, directions[j])
				floats.AddScaled(h[i*n:][:n], factor, h[j*n:][:n])
			}
		}
	}
	return directions
}

// ranked returns the axes by a figure, the largest first.
func (m *Model) ranked(by func(j int) float64) []int {
	order := make([]int, len(m.Axes))
	for j := range order {
		order[j] = j
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(by(j), by(i)) })
	return order
}

func (m *Model) entries(of func(Estimate) float64) []float64 {
	h := make([]float64, len(m.Hessian))
	for k, e := range m.Hessian {
		h[k] = of(e)
	}
	return h
}

func mean(e Estimate) float64 { return e.Mean }

func (m *Model) findCurved() {
	sureness := func(j int) float64 { c := m.Curvature(j); return c.Mean / (m.Gate*c.Error + c.Bias + numeric.Tiny) }
	eliminate(m.entries(mean), m.ranked(sureness), func(j int, v []float64) bool {
		x := &m.Axes[j]
		x.Curved = !x.Held && m.Along(v).Sure(m.Gate) > 0
		return x.Curved
	})
}

// findSaddle looks along H's lowest direction. If that surely curves downward, the move goes along it.
func (m *Model) findSaddle() {
	_, vectors, units := m.spectrum(func(j int) bool { return !m.Axes[j].Held })
	v := mat.Col(nil, 0, vectors)
	var slope float64
	for j, x := range m.Axes {
		if v[j] *= units[j]; x.Held {
			v[j] = 0
		}
		slope += v[j] * x.Slope.Mean
	}
	// The lowest of many directions that hold only noise lies this many more standard errors down (Wigner's semicircle).
	if m.Saddle = m.Complete && m.Along(v).Sure(m.Gate+math.Sqrt(2*max(m.levels-1, 0))) < 0; m.Saddle {
		floats.AddScaled(m.move, -math.Copysign(Trusted/floats.Norm(v, math.Inf(1)), slope), v)
	}
}
