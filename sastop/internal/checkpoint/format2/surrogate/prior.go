package surrogate

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

// Prior is what earlier stencils tell of this one's g and H. It is how a measurement
// goes on counting after the search has moved on, as in a Kalman filter. Its entries
// are taken to be independent.
type Prior struct {
	Unit        float64
	Slope, Bend []Belief  // c₁ and c₂ of each axis
	Skews       []Skew    // of each axis
	Cross       []Belief  // for each pair of axes, or nil where those are too many to keep
	Window      *Window   // takes the place of Slope where gradients are measured
	Jolts       []float64 // the variance of each axis's slope that rare outcomes made up
	Seeds       float64   // the number that the slopes rest on
	Pairs       float64   // the frames that an entry of Cross rests on
	Rough       bool      // its errors are a Regression's
}

// unknown is the variance of what has not been measured, in squared units, of which a rise has about 1.
const unknown = 1e30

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
			if !m.pressed(i) && !m.pressed(j) {
				sum += min(numeric.Square(m.CrossError[i*n+j])/m.Axes[i].BendSize()/m.Axes[j].BendSize(), 1)
			}
		}
	}
	return math.Sqrt(2 * sum / float64(n))
}

// pressed reports whether the centre lies on a bound along axis j, and the slope seems to hold it there.
func (m *Model) pressed(j int) bool {
	line, slope := &m.Stencil.Lines[j], m.Axes[j].Inner.Sure(Linear, 2)
	return line.Low == 0 && slope > 0 || line.High == 0 && slope < 0
}

// BendSize is the size of an axis's second difference, and never less than its error.
func (a *Axis) BendSize() float64 {
	return 2*(math.Abs(a.Inner.Polynomial[Quadratic])+a.Inner.Error(Quadratic)) + numeric.Tiny
}

// recalled turns a belief of the prior into the sample's Unit.
func (m *Model) recalled(b Belief) Belief {
	ratio := m.Prior.Unit / m.unit()
	return Belief{b.Mean * ratio, b.Variance * ratio * ratio}
}

// recall adds the prior to the model, but for its window.
func (m *Model) recall() {
	p := m.Prior
	if p == nil || m.Freedom == 0 {
		return
	}
	for j := range m.Axes {
		if m.Axes[j].Measured {
			m.recallAxis(j)
		}
		for i := 0; i < j && p.Cross != nil; i++ {
			m.recallEntry(i, j)
		}
	}
}

// recallAxis lets an earlier seed count for no more than one of the sample's own, where its
// errors may flatter it: always for a slope, since a sample that missed a rare outcome seems precise.
func (m *Model) recallAxis(j int) {
	p, a := m.Prior, &m.Axes[j]
	if own := a.Covariance[Linear][Linear]; !m.Gradient {
		a.believe(Linear, m.recalled(p.Slope[j]).atLeast(own*a.seeds/p.Seeds))
	}
	bend := m.recalled(p.Bend[j]).atLeast(a.flex * a.flex / p.Seeds) // as in recallEntry
	if p.Rough {
		bend = bend.atLeast(a.Inner.Covariance[Quadratic][Quadratic] * m.Sample.Axes[j].Inner.N / p.Seeds)
	}
	if a.Checked || !m.Gradient {
		a.believe(Quadratic, bend)
	}
}

func (m *Model) recallEntry(i, j int) {
	p, n := m.Prior, len(m.Axes)
	b := m.recalled(p.Cross[numeric.Pair(i, j)])
	if noise := numeric.Square(m.CrossError[i*n+j]); !math.IsInf(noise, 1) {
		if p.Rough {
			b = b.atLeast(noise * m.weight(i, j) * float64(Turns(n)) / p.Seeds)
		}
		// Seeds may bend the loss, with heavy tails that a few frames understate. That part of the noise is the
		// same on any stencil, so an earlier frame had no less of it than the sample's own.
		bending := noise*m.weight(i, j) - math.Sqrt(m.entryNoise(i)*m.entryNoise(j))
		b = b.atLeast(bending / (p.Pairs + numeric.Tiny))
		b = fuse(Belief{m.Cross[i*n+j], noise}, b)
	}
	if numeric.Finite(b.Mean) && numeric.Finite(b.Variance) {
		m.Cross[i*n+j], m.Cross[j*n+i] = b.Mean, b.Mean
		m.CrossError[i*n+j], m.CrossError[j*n+i] = math.Sqrt(b.Variance), math.Sqrt(b.Variance)
	}
}

// surprising is the number of standard errors by which a prior may differ from what is
// measured now. Beyond that it was wrong, and is widened until it no longer does.
const surprising = 2.5

func (b Belief) atLeast(variance float64) Belief { return Belief{b.Mean, max(b.Variance, variance)} }

func (b Belief) facing(measured Belief) Belief {
	b.Variance = max(b.Variance, numeric.Square((b.Mean-measured.Mean)/surprising)-measured.Variance)
	return b
}

// logDensity is that of a measurement b under a prior, but for a constant.
func (b Belief) logDensity(prior Belief) float64 {
	variance := b.Variance + prior.Variance + numeric.Tiny
	return -(numeric.Square(b.Mean-prior.Mean)/variance + math.Log(variance)) / 2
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

// Window sums up the gradients that were measured at the centres of earlier stencils,
// in the space's coordinates. Their mean is the gradient at the mean of those centres,
// as far as H is constant, whatever the axes were.
type Window struct {
	N                float64
	Centre, Gradient []float64
	Spread           []float64 // the centres' variance
}

// earlierSlopes returns what the window says of each axis's c₁.
func (m *Model) earlierSlopes() []Belief {
	w, n := m.Prior.Window, len(m.Axes)
	z, spread := m.Stencil.Locate(w.Centre), make([]float64, n)
	for i, variance := range w.Spread {
		v := make([]float64, n)
		v[i] = math.Sqrt(variance)
		for j, t := range m.Stencil.components(v) {
			spread[j] += t * t
		}
	}
	const usualShare = 1.0 / 3 // of the bound on that error, which takes every term at its worst
	beliefs := make([]Belief, n)
	for j := range beliefs {
		a, there := &m.Axes[j], m.SlopeAt(j, z)
		if !a.Checked || math.Abs(z[j]) > 2 {
			there.Variance = unknown
		}
		// A mean over scattered points is off by the third derivatives times their variance.
		curved := 3 * (math.Abs(a.Polynomial[Cubic]) + a.Error(Cubic) + 4*math.Abs(a.Polynomial[Quartic]*z[j])) * spread[j]
		for i, variance := range spread {
			curved += math.Abs(m.SureMixed(j, i)) * variance
		}
		own := a.Covariance[Linear][Linear]
		beliefs[j] = Belief{
			floats.Dot(w.Gradient, m.Stencil.Axis(j))/m.unit() - (there.Mean - a.Polynomial[Linear]),
			m.Sample.Axes[j].Slope.Variance()/w.N + max(there.Variance-own, 0) + numeric.Square(usualShare*curved),
		}
	}
	return beliefs
}
