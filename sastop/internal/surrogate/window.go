package surrogate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

// Window sums up the gradients that were measured at the centres of earlier stencils,
// in the space's coordinates. Their mean is the gradient at the mean of those centres,
// as far as H is constant, whatever the axes were. So a claim can rest on it.
type Window struct {
	N                float64
	Centre, Gradient []float64
	Spread           []float64 // the centres' variance
}

// window returns the sample's own gradients, joined to its earlier ones while those are near.
func (m *Model) window() *Window {
	n := len(m.Axes)
	w := &Window{N: m.Sample.Axes[0].Slope.N, Centre: slices.Clone(m.Stencil.Centre), Gradient: make([]float64, n), Spread: make([]float64, n)}
	slopes := make([]float64, n)
	for j := range slopes {
		slopes[j] = m.Sample.Axes[j].Slope.Mean * m.unit()
	}
	_ = m.Stencil.factorize().SolveVecTo(mat.NewVecDense(n, w.Gradient), false, mat.NewVecDense(n, slopes)) // as in components
	if m.Prior == nil || m.Prior.Window == nil {
		return w
	}
	// The earlier ones keep about as much weight as they have in this model. It is rounded
	// up, since the next model weighs them again by its own, better H.
	const benefitOfDoubt = 15
	old, weight := m.Prior.Window, 1.0
	for j, b := range m.earlierSlopes() {
		weight = min(weight, benefitOfDoubt*m.Sample.Axes[j].Slope.Variance()/old.N/(b.Variance+numeric.Tiny))
	}
	share := weight * old.N / (weight*old.N + w.N)
	if !(share > 0) {
		return w
	}
	w.N += weight * old.N
	for i := range n {
		apart := old.Centre[i] - w.Centre[i]
		w.Centre[i], w.Gradient[i] = w.Centre[i]+share*apart, w.Gradient[i]+share*(old.Gradient[i]-w.Gradient[i])
		w.Spread[i] = share*old.Spread[i] + share*(1-share)*apart*apart
	}
	return w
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

// Bequeath hands a new sample of gradients what was measured along the axes that it shares with this one.
// A gradient's rise along an axis hardly depends on where the centre is, so a short move loses little.
func (m *Model) Bequeath(to *Sample) {
	z := m.Stencil.Locate(to.Stencil.Centre)
	moved := floats.Norm(z, 2)
	if !m.Gradient || moved > 1 {
		return
	}
	to.Unit = m.Unit
	for j := range m.Axes {
		a, full, nodes := &m.Axes[j], m.Sample.Axes[j].Full, m.Stencil.Lines[j].Nodes
		// The move adds an error, which counts as a loss of frames. It is half the usual, since c₃ and c₄ are allowed for.
		drift := wander / 2 * moved * a.BendSize()
		frames := full.N / (1 + numeric.Square(drift/(2*a.Inner.Error(Quadratic)+numeric.Tiny)))
		if frames < 2 || !floats.Equal(m.Stencil.Axis(j), to.Stencil.Axis(j)) || !floats.Equal(nodes, to.Stencil.Lines[j].Nodes) {
			continue
		}
		for k, t := range nodes {
			full.Mean[k] += a.Slope(z[j]+t) - a.Slope(z[j]) - (a.Slope(t) - a.Slope(0))
			floats.Scale((frames-1)/full.freedom(), full.Products[k][:])
		}
		full.N = frames
		to.Axes[j].Full = full
		// Those frames must not count again in the prior, so it is the one that came before them.
		if to.Prior.Bend[j].Variance = unknown; m.Prior != nil {
			to.Prior.Bend[j] = m.recalled(m.Prior.Bend[j])
			to.Prior.Bend[j].Variance += 4 * drift * drift
		}
	}
}
