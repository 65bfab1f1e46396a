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
	// clarity is the variance that each fitted term explains, over noise.
	clarity float64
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
	fit.clarity = explained / math.Min(fitted, p.freedom) / fit.noise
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
