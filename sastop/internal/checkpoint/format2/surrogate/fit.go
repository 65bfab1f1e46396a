package surrogate

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

// Model is the loss on a stencil, less that at its centre, in the sample's Unit:
//
//	f(z) = Σ_j Axes[j](z_j) + Σ_{i<j} Cross[i·n+j]·z_i·z_j
type Model struct {
	*Sample
	Axes              []Axis
	Cross, CrossError []float64 // the error is infinite where an entry has not been measured
	// Mixed[i·n+j] is the coefficient of z_i·z_j², which bends a valley along j toward i.
	// It is left out of f, and is nil where there are too many axes to keep it.
	Mixed, MixedError []float64
	Given             bool // H is the user's
	// Freedom counts the degrees of freedom of the noise. With none, the errors are zero and mean nothing.
	Freedom float64
}

// Axis is the model along one axis.
type Axis struct {
	// Curve is the best fit, in which the higher terms count as far as they stand out of the noise.
	Curve
	// Raw goes through the means of all the nodes, and Inner through those of the inner ones.
	Raw, Inner Curve
	Measured   bool // the inner nodes have been
	Checked    bool // and the outer ones, if there are any
	// Noise is the standard deviation of the part of a measurement that it shares with no
	// other, and Tilt that of the slope which a seed adds to them all.
	Noise, Tilt float64
	flex        float64 // the standard deviation of the c₂ that a seed adds
	seeds       float64 // those that the slope rests on
}

// Known is what the user says of the loss at its minimum, in the space's coordinates. Either may be nil.
type Known struct {
	Hessian *mat.SymDense
	Noise   *mat.SymDense // the covariance of one measured gradient
}

const (
	// rounding is the relative error of a loss that no number of frames averages out.
	rounding = 1e-13
	// Before the data speak, c₃ and c₄ are expected to be about these shares of c₂.
	// Axes are shortened when they prove to be much larger.
	usualCubic, usualQuartic = 0.1, 0.04
)

// Fit returns the model.
func (s *Sample) Fit(known Known) *Model {
	n := len(s.Axes)
	m := &Model{Sample: s, Axes: make([]Axis, n), Cross: make([]float64, n*n), CrossError: make([]float64, n*n)}
	pooled := m.pooledNoise()
	for j := range m.Axes {
		a := &m.Axes[j]
		if s.Gradient {
			*a = s.fitGradients(j)
		} else {
			*a = s.fitLosses(j, pooled)
		}
		a.seeds = s.Axes[j].Slope.N
		if a.Curve = a.Raw; a.Checked && s.Stencil.Lines[j].Whole != 1 {
			a.temper(s.Stencil.Lines[j].Symmetric())
		}
	}
	m.fitCross()
	m.fitMixed()
	m.addCorners()
	m.recall()
	m.adopt(known)
	if s.Prior != nil && s.Prior.Window != nil && m.Freedom > 0 {
		for j, b := range m.earlierSlopes() {
			m.Axes[j].believe(Linear, b)
		}
	}
	return m
}

func (s *Sample) fitLosses(j int, pooled float64) Axis {
	sums, nodes := &s.Axes[j], s.Stencil.Lines[j].Nodes
	if sums.Inner.N == 0 {
		return Axis{Measured: len(nodes) == 0, Checked: len(nodes) == 0}
	}
	noise := s.lossNoise(j, pooled)
	rises := sums.Inner.curve(noise)
	s.addRounding(&rises)
	parabola := interpolation(nodes[:min(len(nodes), InnerNodes)])
	a := Axis{Inner: rises.mapped(&parabola), Measured: true, Checked: len(nodes) <= InnerNodes, Noise: math.Sqrt(noise.independent), Tilt: math.Sqrt(noise.tilt), flex: math.Sqrt(noise.flex)}
	if a.Raw = a.Inner; sums.Full.N > 0 {
		rises = completed(rises, &sums.Full, noise)
		s.addRounding(&rises)
		quartic := interpolation(nodes)
		a.Raw, a.Checked = rises.mapped(&quartic), true
	}
	return a
}

func (s *Sample) addRounding(rises *Curve) {
	for k, v := range rises.Polynomial {
		rises.Covariance[k][k] += numeric.Square(rounding * (s.Level/s.unit() + math.Abs(v)))
	}
}

// completed adds the outer nodes, which only some frames measure, to the inner
// ones. Those frames may have been unusual at the inner nodes too, and a
// regression takes that part out (Anderson, 1957).
func completed(inner Curve, full *Scatter, noise noise) Curve {
	c := full.covariance(noise)
	// The outer rises are split into their regression on the inner ones, and the rest.
	split, join := square{{1}, {1: 1}, {2: 1}, {3: 1}}, square{{1}, {1: 1}, {2: 1}, {3: 1}}
	determinant := c[0][0]*c[1][1] - c[0][1]*c[1][0]
	for k := InnerNodes; k < AllNodes && determinant > 0; k++ {
		join[k][0] = (c[k][0]*c[1][1] - c[k][1]*c[0][1]) / determinant
		join[k][1] = (c[k][1]*c[0][0] - c[k][0]*c[0][1]) / determinant
		split[k][0], split[k][1] = -join[k][0], -join[k][1]
	}
	rises := full.curve(noise)
	parts := rises.mapped(&split)
	for i := range InnerNodes {
		parts.Polynomial[i] = inner.Polynomial[i]
		for k := range AllNodes {
			parts.Covariance[i][k], parts.Covariance[k][i] = 0, 0
		}
	}
	for i := range InnerNodes {
		copy(parts.Covariance[i][:InnerNodes], inner.Covariance[i][:])
	}
	return parts.mapped(&join)
}

// fitGradients takes c₁ from the centre, and the rest from the slope's rises at the nodes.
func (s *Sample) fitGradients(j int) Axis {
	sums, nodes := &s.Axes[j], s.Stencil.Lines[j].Nodes
	a := Axis{Measured: sums.Slope.N > 0, Checked: sums.Full.N > 0 || len(nodes) == 0}
	n := s.gradientNoise(j)
	a.Noise, a.Tilt, a.flex = math.Sqrt(n.independent), math.Sqrt(max(sums.Slope.Variance()-n.independent, 0)), math.Sqrt(n.tilt)/2
	if sums.Full.N > 0 {
		rises := sums.Full.curve(n)
		s.addRounding(&rises)
		quartic, parabola := interpolation(nodes), interpolation(nodes[:min(len(nodes), InnerNodes)])
		integral := square{1: {1.0 / 2}, 2: {1: 1.0 / 3}, 3: {2: 1.0 / 4}}
		slope := rises.mapped(&quartic)
		slope.expect(Quartic, 0)
		a.Raw = slope.mapped(&integral)
		slope, integral[Cubic] = rises.mapped(&parabola), [AllNodes]float64{}
		a.Inner = slope.mapped(&integral)
	}
	for _, c := range []*Curve{&a.Raw, &a.Inner} {
		c.Polynomial[Linear] = sums.Slope.Mean
		c.Covariance[Linear][Linear] = sums.Slope.Variance()/max(sums.Slope.N, 1) + numeric.Square(rounding*c.Polynomial[Quadratic])
	}
	return a
}

// temper draws the higher terms toward zero, by a prior that widens to take in
// what stands out of the noise (empirical Bayes).
//
// Nodes to one side reach twice as far, so c₄ would dominate their errors. There it is
// expected to go with c₃, as it does in an exponential.
func (a *Axis) temper(symmetric bool) {
	size := math.Abs(a.Inner.Polynomial[Quadratic]) + numeric.Tiny
	seen := func(k int) float64 {
		return max(numeric.Square(a.Polynomial[k])-2*a.Covariance[k][k], 0)
	}
	if symmetric {
		a.expect(Quartic, numeric.Square(usualQuartic*size)+seen(Quartic))
	} else {
		a.expect(Quartic, numeric.Square(size*(usualQuartic/8+min(seen(Cubic)/size/size, usualQuartic)))+seen(Quartic))
	}
	a.expect(Cubic, numeric.Square(usualCubic*size)+seen(Cubic))
}

// fitCross sets H's other entries. Each has few frames, so its noise is pooled over its two axes.
func (m *Model) fitCross() {
	n := len(m.Axes)
	variances := make([]float64, n)
	for j := range variances {
		sums, expected := &m.Sample.Axes[j], m.entryNoise(j)+numeric.Square(m.Axes[j].flex)
		if m.Gradient {
			expected += numeric.Square(m.Axes[j].flex)
		}
		variances[j] = (sums.CrossSquares + leanFreedom*expected) / (sums.CrossFreedom + leanFreedom)
	}
	for j := range n {
		for i := range j {
			k := numeric.Pair(i, j)
			deviation := math.Sqrt(math.Sqrt(variances[i]*variances[j]) / m.weight(i, j))
			if len(m.Stencil.Lines[i].Nodes) == 0 || len(m.Stencil.Lines[j].Nodes) == 0 {
				deviation = 0
			} else if m.weight(i, j) == 0 {
				deviation = math.Inf(1)
			}
			m.Cross[i*n+j], m.Cross[j*n+i] = m.Sample.Cross[k], m.Sample.Cross[k]
			m.CrossError[i*n+j], m.CrossError[j*n+i] = deviation, deviation
		}
	}
}

// entryNoise is the variance that axis j's independent noise gives to one frame's entry of H.
func (m *Model) entryNoise(j int) float64 {
	if m.Gradient { // the mean of two entries, each from two gradients
		return numeric.Square(m.Axes[j].Noise) / 2
	}
	return numeric.Square(m.Axes[j].Noise) / 4 // from four corners
}

// Ridge returns how much a wall that two axes both meet may have added to their entry of H.
// A wall (a·z_i + b·z_j)⁴ gives them c₄ = a⁴ and b⁴, and adds 4ab(a² + b²) at the inner nodes.
func (m *Model) Ridge(i, j int) float64 {
	if m.Given {
		return 0
	}
	likely := 1 / float64(len(m.Axes)) // an axis's wall may be its own, or shared with any of the others
	root := func(j int) float64 { return math.Sqrt(math.Sqrt(max(m.Axes[j].Raw.Sure(Quartic, 2), 0))) }
	a, b := root(i), root(j)
	return likely * 4 * a * b * (a*a + b*b)
}

// fitMixed compares the slope along each axis at another's inner nodes with that at the centre.
func (m *Model) fitMixed() {
	if m.Sideways == nil {
		return
	}
	n := len(m.Axes)
	m.Mixed, m.MixedError = make([]float64, n*n), numeric.Filled(n*n, math.Inf(1))
	for k, slope := range m.Sideways {
		i, j := k/n, k%n
		if i == j || m.weight(i, j) == 0 || m.Stencil.Lines[j].Nodes == nil {
			continue
		}
		own, other, a := m.Stencil.Lines[i].levels(), m.Stencil.Lines[j].levels(), &m.Axes[i]
		variance := 1.5 * a.Noise * a.Noise / m.Sample.Axes[j].Tried[0] // of two nodes' mean less the centre
		if !m.Gradient {
			slope -= a.Inner.Polynomial[Linear] + a.Inner.Polynomial[Quadratic]*(own[0]+own[1])
			variance = a.Inner.Variance(Polynomial{1, own[0] + own[1]}) * (1 + m.Sample.Axes[i].Inner.N/m.weight(i, j))
		}
		squares := (other[0]*other[0] + other[1]*other[1]) / 2
		variance += numeric.Square(m.CrossError[k] * (other[0] + other[1]) / 2)
		m.Mixed[k], m.MixedError[k] = (slope-m.Cross[k]*(other[0]+other[1])/2)/squares, math.Sqrt(variance)/squares
	}
}

// SureMixed returns the coefficient of z_i·z_j² if it stands out of the noise, and otherwise 0.
func (m *Model) SureMixed(i, j int) float64 {
	const leastFrames = 4
	score := 3 + math.Log(float64(len(m.Axes))/2) // there are many of them, and most are zero
	if k := i*len(m.Axes) + j; m.Mixed != nil && i != j && m.Freedom > 0 && (m.weight(i, j) >= leastFrames || m.MixedError[k] < rounding/1e-6) && math.Abs(m.Mixed[k]) > score*m.MixedError[k] {
		return m.Mixed[k]
	}
	return 0
}

// adopt puts what the user knows in place of what was measured.
func (m *Model) adopt(known Known) {
	n := len(m.Axes)
	if known.Noise != nil && m.Gradient {
		noise := numeric.Sandwich(m.Stencil.Basis(), known.Noise)
		for j := range m.Axes {
			m.Axes[j].Covariance[Linear][Linear] = noise.At(j, j) / m.unit() / m.unit() / max(m.Sample.Axes[j].Slope.N, 1)
		}
	}
	if known.Hessian == nil {
		return
	}
	m.Given = true
	h := numeric.Sandwich(m.Stencil.Basis(), known.Hessian)
	for j := range m.Axes {
		a := &m.Axes[j]
		half := h.At(j, j) / m.unit() / 2
		a.Polynomial[Quadratic] -= half
		a.expect(Quadratic, 0)
		a.Polynomial[Quadratic] = half
		if m.Gradient {
			a.Inner, a.Raw, a.Checked = a.Curve, a.Curve, true
		}
		for i := range n {
			if m.CrossError[i*n+j] = 0; i != j {
				m.Cross[i*n+j] = h.At(i, j) / m.unit()
			}
		}
	}
}

// addCorners lets the paired frames count toward the slopes. Their corners give the slope one node
// to the side of an axis, so the terms in z_i·z_j² bias it. Allowing for those makes the
// corners count in full while a sample is rough, and ever less as it grows precise.
func (m *Model) addCorners() {
	// Those terms are expected to be about these shares of c₂: the more, the more any axis may be skewed.
	const leastMixed, perSkew, mostMixed = 0.01, 6, 0.04
	if m.Gradient || m.Freedom == 0 {
		return
	}
	var skew float64
	for _, a := range m.Axes {
		skew = max(skew, (math.Abs(a.Raw.Polynomial[Cubic])+a.Raw.Error(Cubic))/a.BendSize())
	}
	for j, sums := range m.Sample.Axes {
		if sums.Beside.N > 0 && sums.Slope.N > 1 {
			m.addCornersOf(j, min(leastMixed+perSkew*skew, mostMixed))
		}
	}
}

func (m *Model) addCornersOf(j int, usualMixed float64) {
	const (
		perCubic  = 1.2 // a skewed valley gives mixed terms of about this many times its c₃
		standsOut = 6   // a squared score that noise reaches on one axis in 70
	)
	a, sums, z := &m.Axes[j], &m.Sample.Axes[j], m.Stencil.Lines[j].levels()
	chord := Polynomial{1, z[0] + z[1], z[0]*z[0] + z[0]*z[1] + z[1]*z[1], (z[0] + z[1]) * (z[0]*z[0] + z[1]*z[1])}
	// The corners' weight comes from the other frames, since one taken from their own scatter would
	// bias the mean of skewed noise. Four corners average out half of the noise that two nodes leave.
	expected := max(a.Inner.Variance(chord)*sums.Inner.N-numeric.Square(a.Noise/(z[1]-z[0])), a.Noise*a.Noise/4)
	scatter, own := max(sums.Beside.Variance(), expected), a.Variance(chord)
	apart := sums.Beside.Mean - floats.Dot(a.Polynomial[:], chord[:])
	// The mean is over all the other axes, whose terms partly cancel.
	mixed := (numeric.Square(usualMixed*a.Inner.Polynomial[Quadratic])+numeric.Square(perCubic*a.Polynomial[Cubic]))/float64(len(m.Axes)-1) +
		max(apart*apart-standsOut*(own+scatter/sums.Beside.N), 0)
	seen := Belief{sums.Beside.Mean, expected/sums.Beside.N + mixed}
	a.observe(chord, seen)
	share := own / (own + seen.Variance + numeric.Tiny*numeric.Tiny)
	a.Covariance[Linear][Linear] += share * share * (scatter - expected) / sums.Beside.N
	if scatter <= 2*expected+numeric.Square(usualCubic*a.Inner.Polynomial[Quadratic]) { // their seeds hold nothing that the others' lack
		a.seeds += sums.Beside.N
	}
}
