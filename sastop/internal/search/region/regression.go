package region

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

// The sources of an observation's error.
const (
	white     = iota // each measurement's own noise
	slopes           // the seed's own slope
	curvature        // the seed's own curvature
	misfit           // the terms that the model lacks
	sources
)

// variances holds one number for each source.
type variances [sources]float64

// A row is one observation, y = x·β + error, with a y and a β for each output.
// The error's variance is the loads times the sources' variances.
type row struct {
	x, y  []float64
	loads variances
	// nearness, from 0 to 1, is how much the row says about the variances at the centre.
	nearness float64
	// inflation multiplies an outlier's variance, and is otherwise 1.
	inflation float64
}

// A regression is weighted least squares with a normal prior on β. It estimates the sources'
// variances by restricted maximum likelihood, with the fixed-point update of Fellner (1986) and Schall (1991).
type regression struct {
	rows []row
	// pure holds observations of noise alone, which have no x.
	pure      []row
	precision []float64 // of the prior, whose mean is 0
	variances variances // a first guess, until it is fitted
	mostNoise float64   // limits the variance of each source but the misfit
	rounding  float64   // the variance of an answer's last digits, below which its own noise cannot be

	beta     [][]float64
	factor   blas64.Triangular // L, with LLᵀ the precision of β
	weighted blas64.General    // the rows as columns, each over its standard error
}

// All are tuned.
const (
	outlierScore = 2.5  // the standard errors beyond which a residual's pull stops growing
	outlierPower = 0.75 // of its inflation, by which it counts less toward the variances
	pureWeight   = 2    // of an observation of noise alone, which no model can have got wrong
	pureLimit    = 100  // the most that its square counts, in variances
	inertia      = 0.1  // the observations that a variance's last value is worth
	relaxation   = 1.3  // the power that speeds the update up
	// widest is the range of a variance either way from 1. Derived: it is beyond what rounding can show.
	widest = 1e30
)

// fit reports whether the arithmetic held up.
func (r *regression) fit(updates int) bool {
	q, count := len(r.precision), len(r.rows)
	r.weighted = blas64.General{Rows: q, Cols: count, Stride: count, Data: make([]float64, q*count)}
	r.limit()
	for range updates {
		if !r.solve() {
			return false
		}
		r.update()
	}
	return r.solve()
}

func (r *regression) limit() {
	for c, v := range r.variances {
		if c != misfit {
			v = min(v, r.mostNoise)
		}
		r.variances[c] = numeric.Clamp(v, 1/widest, widest)
	}
	r.variances[white] = max(r.variances[white], r.rounding)
}

func (r *regression) errorVariance(o *row) float64 { return floats.Dot(o.loads[:], r.variances[:]) }

func (r *regression) solve() bool {
	q, count, w := len(r.precision), len(r.rows), r.weighted
	weights := make([]float64, count)
	for k := range r.rows {
		o := &r.rows[k]
		weights[k] = 1 / math.Sqrt(o.inflation*r.errorVariance(o))
		for i, x := range o.x {
			w.Data[i*count+k] = weights[k] * x
		}
	}
	normal := blas64.Symmetric{N: q, Stride: q, Uplo: blas.Lower, Data: make([]float64, q*q)}
	blas64.Syrk(blas.NoTrans, 1, w, 0, normal)
	for i, precision := range r.precision {
		const rounding = 1e-12 // derived: the share by which the sums may be off
		normal.Data[i*q+i] += precision + rounding*normal.Data[i*q+i]
	}
	var definite bool
	if r.factor, definite = lapack64.Potrf(normal); !definite {
		return false
	}
	r.beta = r.beta[:0]
	y := blas64.Vector{N: count, Inc: 1, Data: make([]float64, count)}
	for j := range r.rows[0].y {
		for k := range r.rows {
			y.Data[k] = weights[k] * r.rows[k].y[j]
		}
		beta := blas64.Vector{N: q, Inc: 1, Data: make([]float64, q)}
		blas64.Gemv(blas.NoTrans, 1, w, y, 0, beta)
		blas64.Trsv(blas.NoTrans, r.factor, beta)
		blas64.Trsv(blas.Trans, r.factor, beta)
		if r.beta = append(r.beta, beta.Data); !numeric.AllFinite(beta.Data) {
			return false
		}
	}
	return true
}

// freedoms returns the share of each row's variance that the fit leaves in its residual.
func (r *regression) freedoms() []float64 {
	const least = 1e-6 // derived: rounding hides what is less
	w, freedoms := r.weighted, numeric.Filled(len(r.rows), 1)
	blas64.Trsm(blas.Left, blas.NoTrans, 1, r.factor, w)
	for i := range w.Rows {
		for k, v := range w.Data[i*w.Stride:][:w.Cols] {
			freedoms[k] = max(freedoms[k]-v*v, least)
		}
	}
	return freedoms
}

// update scales each variance by the residuals' squares over what they should be, each as far as that source explains it.
func (r *regression) update() {
	var seen, expected variances
	count := func(o *row, weight, squared, freedom float64) {
		weight *= o.nearness / r.errorVariance(o)
		for c, load := range o.loads {
			share := weight * load * r.variances[c]
			seen[c], expected[c] = seen[c]+share*squared, expected[c]+share*freedom
		}
	}
	for k, freedom := range r.freedoms() {
		o := &r.rows[k]
		var squared float64
		for j, beta := range r.beta {
			squared += numeric.Square(o.y[j]-floats.Dot(o.x, beta)) / float64(len(r.beta))
		}
		squared /= r.errorVariance(o)
		o.inflation = max(squared/freedom/(outlierScore*outlierScore), 1)
		count(o, 1, squared/math.Pow(o.inflation, outlierPower), freedom)
	}
	for k := range r.pure {
		o := &r.pure[k]
		count(o, pureWeight, min(meanSquare(o.y)/r.errorVariance(o), pureLimit), 1)
	}
	for c := range sources {
		r.variances[c] *= math.Pow((seen[c]+inertia)/(expected[c]+inertia), relaxation)
	}
	r.limit()
}

// variance returns that of x·β, and overwrites x.
func (r *regression) variance(x []float64) float64 {
	blas64.Trsv(blas.NoTrans, r.factor, blas64.Vector{N: len(x), Inc: 1, Data: x})
	return floats.Dot(x, x)
}

func meanSquare(v []float64) float64 { return floats.Dot(v, v) / float64(len(v)) }
