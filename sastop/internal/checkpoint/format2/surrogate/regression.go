package surrogate

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

// Regression is a Model that is fitted to a journal by least squares, with a prior on each term.
// Of the Model it has only the stencil, Freedom, CrossError, and each axis's Curve, Inner and Noise.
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
		for _, s := range group {
			weights, sample.Unit = weights+s.weight, math.Hypot(sample.Unit, math.Sqrt(s.weight)*s.height)
		}
	}
	if sample.Unit /= math.Sqrt(weights); !(sample.Unit > 0) {
		return nil
	}
	fit, ok := productsOf(groups, sample.Unit, tilt).regress(n)
	if !ok {
		return nil
	}
	return &Regression{fit.model(sample), fit}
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

func (p *posterior) model(s *Sample) *Model {
	n := len(s.Stencil.Centre)
	m := &Model{Sample: s, Axes: make([]Axis, n), CrossError: make([]float64, n*n), Freedom: p.freedom}
	for j := range m.Axes {
		a, first := &m.Axes[j], AllNodes*j
		*a = Axis{Measured: true, Noise: math.Sqrt(p.noise)}
		for k := range AllNodes {
			a.Polynomial[k] = p.mean[first+k]
			for other := range AllNodes {
				a.Covariance[k][other] = p.noise * p.inverse.At(first+k, first+other)
			}
		}
		a.Inner = a.mapped(&square{{Linear: 1, Cubic: 1}, {Quadratic: 1, Quartic: 1}})
		for i := range j {
			own := p.unshrunk(pairTerm(n, i, j))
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

// The terms of a regression on n axes are each axis's polynomial, then the pairs z_i·z_j, and
// then for each axis z_j·Σ z_i² over the others, which stands in for the terms that bend a valley.

func termCount(n int) int      { return AllNodes*n + numeric.Pairs(n) + n }
func pairTerm(n, i, j int) int { return AllNodes*n + numeric.Pair(i, j) }
func valleyTerm(n, j int) int  { return AllNodes*n + numeric.Pairs(n) + j }

// expand writes the value of each term at z.
func expand(terms, z []float64) {
	n, squares := len(z), floats.Dot(z, z)
	for j, t := range z {
		*(*Polynomial)(terms[AllNodes*j:]) = powers(t)
		floats.ScaleTo(terms[AllNodes*n+numeric.Pairs(j):][:j], t, z[:j])
		terms[valleyTerm(n, j)] = t * (squares - t*t)
	}
}

// products is all that least squares needs of some sightings.
type products struct {
	gram    *mat.SymDense // of the terms and, last, the loss
	freedom float64       // the measurements that are near, less one for each seed
}

// productsOf takes out of each group what its seed may have added: any level, and a random slope
// whose variance is tilt times that of a measurement's own noise. That is generalised least squares.
func productsOf(groups [][]sighting, unit, tilt float64) (p products) {
	width, count := termCount(len(groups[0][0].z))+1, 0
	for _, group := range groups {
		count += len(group)
	}
	rows := blas64.General{Rows: count, Cols: width, Stride: width, Data: make([]float64, count*width)}
	rest := rows.Data
	for _, group := range groups {
		var nearest float64
		for i, s := range group {
			expand(rest[i*width:], s.z)
			rest[i*width+width-1] = s.height / unit
			p.freedom, nearest = p.freedom+s.nearness, max(nearest, s.nearness)
		}
		whiten(blas64.General{Rows: len(group), Cols: width, Stride: width, Data: rest}, group, tilt)
		p.freedom, rest = p.freedom-nearest, rest[len(group)*width:]
	}
	p.gram = mat.NewSymDense(width, nil)
	blas64.Syrk(blas.Trans, 1, rows, 0, p.gram.RawSymmetric())
	return p
}

// whiten divides a group's rows by the root of their noise's covariance, and projects out the level.
func whiten(rows blas64.General, group []sighting, tilt float64) {
	size := len(group)
	covariance := blas64.Symmetric{Uplo: blas.Lower, N: size, Stride: size, Data: make([]float64, size*size)}
	for a, s := range group {
		for b, other := range group[:a+1] {
			covariance.Data[a*size+b] = tilt * floats.Dot(s.z, other.z)
		}
		covariance.Data[a*size+a] += 1 / s.weight
	}
	root, _ := lapack64.Potrf(covariance) // its diagonal makes it definite
	level := blas64.Vector{N: size, Inc: 1, Data: numeric.Filled(size, 1)}
	blas64.Trsm(blas.Left, blas.NoTrans, 1, root, rows)
	blas64.Trsv(blas.NoTrans, root, level)
	means := blas64.Vector{N: rows.Cols, Inc: 1, Data: make([]float64, rows.Cols)}
	blas64.Gemv(blas.Trans, 1/floats.Dot(level.Data, level.Data), rows, level, 0, means)
	blas64.Ger(-1, level, means, rows)
}

// posterior is a normal distribution of the terms' coefficients.
type posterior struct {
	mean    []float64
	inverse *mat.SymDense // the covariance over noise
	ridges  []float64     // the priors' precisions times noise
	noise   float64       // the variance of a measurement at the centre
	freedom float64       // of that
	// Clarity is the variance that each fitted term explains, over noise: about 1 where there is nothing but noise.
	Clarity float64
}

// solve returns the posterior under normal priors with mean zero, unless rounding leaves none.
func (p products) solve(ridges []float64) (fit posterior, ok bool) {
	// Until there are more measurements than terms, the noise is taken to be about a seventh of a rise.
	const guessedNoise, guessFreedom = 0.02, 0.5
	count := len(ridges)
	fit = posterior{mean: make([]float64, count), inverse: mat.NewSymDense(count, nil), ridges: ridges}
	fit.inverse.CopySym(p.gram)
	for k, ridge := range ridges {
		fit.inverse.SetSym(k, k, p.gram.At(k, k)+ridge)
	}
	root, ok := lapack64.Potrf(fit.inverse.RawSymmetric())
	if !ok {
		return fit, false
	}
	lapack64.Potri(root)
	right, total := mat.Col(nil, count, p.gram)[:count], p.gram.At(count, count)
	mat.NewVecDense(count, fit.mean).MulVec(fit.inverse, mat.NewVecDense(count, right))
	explained, fitted := floats.Dot(fit.mean, right), 0.0
	for k, ridge := range ridges {
		explained, fitted = explained+ridge*fit.mean[k]*fit.mean[k], fitted+fit.datasShare(k)
	}
	fit.freedom = max(p.freedom-fitted, 0)
	fit.noise = (max(total-explained, 0) + guessFreedom*guessedNoise/(1+fit.freedom*fit.freedom)) / (fit.freedom + guessFreedom)
	fit.Clarity = explained / math.Min(fitted, p.freedom) / fit.noise
	return fit, numeric.AllFinite(fit.mean)
}

// datasShare is the share of term k's precision that is not its prior's.
func (p *posterior) datasShare(k int) float64 {
	const rounding = 1e-9
	return max(1-p.ridges[k]*p.inverse.At(k, k), rounding)
}

// unshrunk returns what the data say of term k without its own prior.
func (p *posterior) unshrunk(k int) Belief {
	return Belief{p.mean[k] / p.datasShare(k), p.noise * p.inverse.At(k, k) / p.datasShare(k)}
}
