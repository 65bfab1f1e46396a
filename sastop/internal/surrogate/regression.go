package surrogate

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

// Regression is a Model that is fitted to a journal by least squares, with a prior on each term. It gets
// far more from a few measurements than a Sample does. But its errors are only as right as its weights,
// which depend on the answers, so it may steer a search and cannot carry a claim.
type Regression struct {
	*Model
	posterior
}

// Fit returns the regression on a stencil, or nil if no losses near it differ. Tilt is the variance
// of the slope that a seed is taken to add, over that of a measurement's own noise.
func (j Journal) Fit(stencil *Stencil, tilt float64) *Regression {
	n, groups := len(stencil.Centre), j.seenFrom(stencil)
	sample := &Sample{Stencil: *stencil}
	var weights float64
	for _, group := range groups {
		var near float64
		for _, s := range group {
			near, weights, sample.Unit = near+s.nearness, weights+s.weight, math.Hypot(sample.Unit, math.Sqrt(s.weight)*s.height)
		}
		sample.Seeds += min(near/float64(InnerNodes*n), 1)
	}
	if sample.Unit /= math.Sqrt(weights); !(sample.Unit > 0) {
		return nil
	}
	fit, ok := productsOf(groups, sample.Unit, tilt).regress(n)
	if !ok {
		return nil
	}
	return &Regression{fit.model(sample, tilt), fit}
}

// noPrior is a ridge that only keeps the equations solvable.
const noPrior = 1e-6

// regress fits three times. The first fit gives the size of each axis's bend, and so the usual sizes
// of the other terms. The second shows which of those stand out, and the third makes room for them.
func (p products) regress(n int) (fit posterior, ok bool) {
	const (
		stiff     = 10 // a ridge that all but leaves a cubic term out; its square does so for a quartic one
		standsOut = 5  // a squared score that noise reaches in one term of 40
	)
	ridges := numeric.Filled(termCount(n), 1)
	for j := range n {
		copy(ridges[AllNodes*j:], []float64{noPrior, noPrior, stiff, stiff * stiff})
		ridges[valleyTerm(n, j)] = stiff
	}
	if fit, ok = p.solve(ridges); !ok {
		return fit, false
	}
	variances := p.usualVariances(&fit, n)
	if fit, ok = p.solve(fit.ridgesFor(variances)); !ok {
		return fit, false
	}
	for k := range variances {
		own := fit.unshrunk(k)
		variances[k] += max(own.Mean*own.Mean-standsOut*own.Variance, 0)
	}
	return p.solve(fit.ridgesFor(variances))
}

func (p *posterior) ridgesFor(variances []float64) []float64 {
	ridges := make([]float64, len(variances))
	for k, variance := range variances {
		ridges[k] = max(p.noise/(variance+numeric.Tiny), noPrior)
	}
	return ridges
}

// usualVariances returns the priors of the terms, given a first fit.
func (p products) usualVariances(first *posterior, n int) []float64 {
	const (
		slopesShare = 0.05 // a slope counts for a little, since a straight axis has no bend to go by
		couplings   = 0.5  // the sum of an axis's squared entries of H, over its squared c₂
		valleys     = 1e-4 // these terms count only where they stand out
	)
	variances, sizes := numeric.Filled(termCount(n), math.Inf(1)), make([]float64, n)
	for j := range sizes {
		c, k := first.mean[AllNodes*j:], AllNodes*j+Quadratic
		sizes[j] = math.Abs(c[Quadratic]) + slopesShare*math.Abs(c[Linear]) + math.Sqrt(first.noise/(p.gram.At(k, k)+1))/2
		// A stencil that is still on its way meets more walls than one that has settled.
		variances[AllNodes*j+Cubic], variances[AllNodes*j+Quartic] = numeric.Square(usualCubic*sizes[j]), numeric.Square(2*usualQuartic*sizes[j])
		variances[valleyTerm(n, j)] = numeric.Square(valleys * sizes[j])
		for i, other := range sizes[:j] {
			variances[pairTerm(n, i, j)] = couplings * sizes[j] * other / float64(n-1)
		}
	}
	return variances
}

func (p *posterior) model(s *Sample, tilt float64) *Model {
	n := len(s.Stencil.Centre)
	m := &Model{Sample: s, Axes: make([]Axis, n), Cross: make([]float64, n*n), CrossError: make([]float64, n*n), Freedom: p.freedom, rough: true}
	for j := range m.Axes {
		a, first := &m.Axes[j], AllNodes*j
		*a = Axis{Measured: true, Checked: true, Noise: math.Sqrt(p.noise), Tilt: math.Sqrt(p.noise * tilt), seeds: s.Seeds}
		for k := range AllNodes {
			a.Polynomial[k] = p.mean[first+k]
			for other := range AllNodes {
				a.Covariance[k][other] = p.noise * p.inverse.At(first+k, first+other)
			}
			own := p.unshrunk(first + k)
			a.Raw.Polynomial[k], a.Raw.Covariance[k][k] = own.Mean, own.Variance
		}
		a.Inner = a.mapped(&square{{Linear: 1, Cubic: 1}, {Quadratic: 1, Quartic: 1}})
		for i := range j {
			own := p.unshrunk(pairTerm(n, i, j))
			m.Cross[i*n+j], m.Cross[j*n+i] = own.Mean, own.Mean
			m.CrossError[i*n+j], m.CrossError[j*n+i] = math.Sqrt(own.Variance), math.Sqrt(own.Variance)
		}
	}
	return m
}

// Coupling returns the best guess at H between two axes.
func (r *Regression) Coupling(i, j int) float64 { return r.mean[pairTerm(len(r.Axes), i, j)] }

// Rise returns the loss at z, less that at the centre.
func (r *Regression) Rise(z []float64) Belief {
	terms := make([]float64, len(r.mean))
	expand(terms, z)
	v := mat.NewVecDense(len(terms), terms)
	return Belief{floats.Dot(r.mean, terms), r.noise * max(mat.Inner(v, r.inverse, v), 0)}
}

// Clarity is the F statistic of the whole fit: about 1 where the measurements hold nothing but noise.
func (r *Regression) Clarity() float64 { return r.clarity }
