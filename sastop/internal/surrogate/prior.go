package surrogate

import (
	"math"
	"slices"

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
	// Seeds is the number that the slopes rest on, and Met the number in which a rare outcome would have shown.
	Seeds, Met float64
	Pairs      float64 // the frames that an entry of Cross rests on
	Rough      bool    // its errors are a Regression's
	// Doubted marks the axes that may have a kink, which biases what longer ones showed. No claim rests on their prior.
	Doubted []bool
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
func (m *Model) recall(forClaim bool) {
	p := m.Prior
	if p == nil || m.Freedom == 0 {
		return
	}
	for j := range m.Axes {
		if m.Axes[j].Measured && (!forClaim || !p.Doubted[j]) {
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
		a.recalled = min(p.Seeds, a.seeds*(own/(a.Covariance[Linear][Linear]+numeric.Tiny)-1))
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

// Met counts the seeds in which a rare outcome would have shown, here and on the stencils just before.
func (m *Model) Met() float64 {
	met := m.fewest(func(a *Axis) float64 { return a.seeds })
	switch {
	case m.Prior == nil:
		return met
	case slices.Max(m.Prior.Jolts) > 0: // one has shown, so earlier seeds count as far as the slopes rest on them
		return max(met, m.fewest(func(a *Axis) float64 { return a.seeds + a.recalled }))
	}
	return met + m.Prior.Met
}

// fewest returns the least count among the axes that can move.
func (m *Model) fewest(count func(*Axis) float64) float64 {
	least := math.Inf(1)
	for j := range m.Axes {
		if m.Stencil.Lines[j].Nodes != nil {
			least = min(least, count(&m.Axes[j]))
		}
	}
	return least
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
