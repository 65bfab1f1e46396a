package surrogate

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

// Prior is what earlier stencils tell of this one's g and H. It is how a measurement
// goes on counting after the search has moved on, as in a Kalman filter. Its entries
// are taken to be independent.
type Prior struct {
	Unit        float64
	Slope, Bend []Belief  // c₁ and c₂ of each axis
	Skews       []float64 // the size of each one's c₃, if the loss is smooth
	Cross       []Belief  // for each pair of axes, or nil where those are too many to keep
	Window      *Window   // takes the place of Slope where gradients are measured
}

// unknown is the variance of what has not been measured, in squared units, of which a rise has about 1.
const unknown = 1e30

const (
	// wander is the share by which H is taken to change over one axis.
	wander = 0.2
	// usualQuintic is the size of the terms that the fit leaves out, as a share of c₂.
	usualQuintic = 0.1
	// priorDiscount multiplies a prior's variances. The search moved because of that
	// evidence, so it is more extreme than its errors say.
	priorDiscount = 2
)

// Belief is a normal distribution.
type Belief struct{ Mean, Variance float64 }

// SlopeAt returns the derivative along axis j at z, with the errors of all the terms that it rests on.
func (m *Model) SlopeAt(j int, z []float64) Belief {
	a := &m.Axes[j]
	b := Belief{a.Slope(z[j]), numeric.Square(a.SlopeError(z[j]))}
	for i, t := range z {
		if t != 0 && i != j {
			entry, mixed := m.Entry(i, j), m.SureMixed(j, i)*t*t+2*m.SureMixed(i, j)*t*z[j]
			b.Mean, b.Variance = b.Mean+entry.Mean*t, b.Variance+(entry.Variance+numeric.Square(m.Ridge(i, j)))*t*t+mixed*mixed
		}
	}
	return b
}

// Entry returns H between two axes. What is lost in the noise is drawn toward zero, by as
// much as entries usually differ from it: a row's squared correlations add up to about a quarter.
func (m *Model) Entry(i, j int) Belief {
	k := i*len(m.Axes) + j
	entry, noise := m.Cross[k], m.CrossError[k]*m.CrossError[k]
	usual := m.Axes[i].BendSize() * m.Axes[j].BendSize() / float64(4*len(m.Axes))
	if math.IsInf(noise, 1) {
		return Belief{0, usual}
	}
	usual += max(entry*entry-(1+math.Log(float64(len(m.Axes))/2))*noise, 0)
	share := usual / (usual + noise + numeric.Tiny*numeric.Tiny)
	return Belief{share * entry, share * noise}
}

// Tangle returns how much the errors of H's other entries move its eigenvalues, as a share of its diagonal.
func (m *Model) Tangle() float64 {
	n, sum := len(m.Axes), 0.0
	for j := range n {
		for i := range j {
			sum += min(numeric.Square(m.CrossError[i*n+j])/m.Axes[i].BendSize()/m.Axes[j].BendSize(), 1)
		}
	}
	return math.Sqrt(2 * sum / float64(n))
}

// BendSize is the size of an axis's second difference, and never less than its error.
func (a *Axis) BendSize() float64 {
	return 2*(math.Abs(a.Inner.Polynomial[Quadratic])+a.Inner.Error(Quadratic)) + numeric.Tiny
}

// Carry returns what the model tells of another stencil, or nil if it does not know its own errors.
func (m *Model) Carry(to *Stencil) *Prior {
	if m.Freedom == 0 {
		return nil
	}
	n, z := len(m.Axes), m.Stencil.Locate(to.Centre)
	mix, squares := mat.NewDense(n, n, nil), mat.NewDense(n, n, nil) // row j is the new axis j in terms of the old ones
	for j := range n {
		mix.SetRow(j, m.Stencil.components(to.Axis(j)))
	}
	squares.MulElem(mix, mix)
	slopes, slopeVariances, bends := make([]float64, n), make([]float64, n), make([]Belief, n)
	for j := range n {
		var slope Belief
		slope, bends[j] = m.extrapolate(j, z)
		slopes[j], slopeVariances[j] = slope.Mean, slope.Variance
	}
	entry := func(i, j int) Belief {
		if i == j {
			return bends[j]
		}
		b := m.Entry(i, j)
		b.Variance += numeric.Square(wander*b.Mean) * (1 + z[i]*z[i] + z[j]*z[j])
		return b
	}
	h := numeric.Sandwich(mix, numeric.Symmetric(n, func(i, j int) float64 { return entry(i, j).Mean }))
	hVariance := numeric.Sandwich(squares, numeric.Symmetric(n, func(i, j int) float64 { return entry(i, j).Variance }))
	p := &Prior{Unit: m.unit(), Slope: make([]Belief, n), Bend: make([]Belief, n), Skews: make([]float64, n)}
	if m.Gradient {
		p.Window = m.window()
	}
	for j := range n {
		p.Slope[j] = Belief{floats.Dot(mix.RawRowView(j), slopes), floats.Dot(squares.RawRowView(j), slopeVariances)}
		p.Skews[j] = m.foretell(mix.RawRowView(j), z)
		p.Bend[j] = Belief{h.At(j, j) / 2, hVariance.At(j, j) / 2} // twice the quarter, since each entry counts twice
		for i := 0; i < j && n <= maxSideways; i++ {
			p.Cross = append(p.Cross, Belief{h.At(i, j), 2 * hVariance.At(i, j)})
		}
	}
	return p
}

// extrapolate returns the slope and the second derivative along axis j at z. Their variances
// allow for what the fit may have missed, and grow quickly beyond the nodes.
func (m *Model) extrapolate(j int, z []float64) (slope, bend Belief) {
	a, t := &m.Axes[j], z[j]
	if !a.Measured {
		return Belief{0, unknown}, Belief{0, unknown}
	}
	slope = m.SlopeAt(j, z)
	bend = Belief{a.Bend(t), a.Variance(Polynomial{0, 2, 6 * t, 12 * t * t})}
	// A fit without outer nodes may have missed c₃, and any fit the terms after c₄.
	size, missed := a.BendSize(), usualQuintic*math.Abs(t*t*t)/2
	if !a.Checked {
		missed += usualCubic * (1 + 3*t*t) / 2
	}
	if !a.Checked && m.Gradient {
		return slope, Belief{0, unknown}
	}
	slope.Variance += numeric.Square(missed*size) + numeric.Square(m.Stencil.Lines[j].Bias(&a.Polynomial, t))
	bend.Variance += numeric.Square(size) * wander * wander * (1 + t*t)
	return slope, bend
}

// recall adds the prior to the model, but for its window. A claim rests on new measurements
// alone, except for the entries of H between axes, of which each frame gives so few.
func (m *Model) recall(crossOnly bool) {
	p, n := m.Prior, len(m.Axes)
	if p == nil || m.Freedom == 0 {
		return
	}
	scaled := func(b Belief) Belief {
		ratio := p.Unit / m.unit()
		return Belief{b.Mean * ratio, priorDiscount * b.Variance * ratio * ratio}
	}
	for j := range m.Axes {
		a := &m.Axes[j]
		if a.Measured && !m.Gradient && !crossOnly {
			a.believe(Linear, scaled(p.Slope[j]))
		}
		if a.Measured && (a.Checked || !m.Gradient) && !crossOnly {
			a.believe(Quadratic, scaled(p.Bend[j]))
		}
		for i := 0; i < j && p.Cross != nil; i++ {
			b := scaled(p.Cross[numeric.Pair(i, j)])
			if noise := numeric.Square(m.CrossError[i*n+j]); !math.IsInf(noise, 1) {
				b = fuse(Belief{m.Cross[i*n+j], noise}, b)
			}
			if numeric.Finite(b.Mean) && numeric.Finite(b.Variance) {
				m.Cross[i*n+j], m.Cross[j*n+i] = b.Mean, b.Mean
				m.CrossError[i*n+j], m.CrossError[j*n+i] = math.Sqrt(b.Variance), math.Sqrt(b.Variance)
			}
		}
	}
}

// surprising is the number of standard errors by which a prior may differ from what is
// measured now. Beyond that it was wrong, and is widened until it no longer does.
const surprising = 2.5

func (b Belief) facing(measured Belief) Belief {
	b.Variance = max(b.Variance, numeric.Square((b.Mean-measured.Mean)/surprising)-measured.Variance)
	return b
}

func fuse(measured, prior Belief) Belief {
	prior = prior.facing(measured)
	share := measured.Variance / (measured.Variance + prior.Variance + numeric.Tiny*numeric.Tiny)
	return Belief{measured.Mean + share*(prior.Mean-measured.Mean), share * prior.Variance}
}

// believe updates the curve by a prior on coefficient k.
func (c *Curve) believe(k int, prior Belief) {
	if prior = prior.facing(Belief{c.Polynomial[k], c.Covariance[k][k]}); numeric.Finite(prior.Mean) && numeric.Finite(prior.Variance) {
		c.Polynomial[k] -= prior.Mean
		c.expect(k, prior.Variance)
		c.Polynomial[k] += prior.Mean
	}
}
