package stop

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/surrogate"
)

// Recursion is the evidence about an iteration, for the paper's rules.
type Recursion struct {
	K    int64
	Cost int // the measurements of an iteration
	Rate []float64
	Step surrogate.Decay
	// Hessian is the user's, or nil. Noise is Σ, or nil while too little is known of it.
	Hessian, Noise *mat.SymDense
	Estimated      bool // Σ is
	// Asymptotic asks for the limit's covariance in place of the surrogate's.
	Asymptotic bool
}

// Dispersion applies the paper's rules to the last iterate. Local may be nil.
func Dispersion(g *Goal, r *Recursion, l *Local) Verdict {
	v := r.judge(g, l)
	if v.NextLook == 0 {
		v.NextLook = r.K + max(r.K/2, int64(24+4*g.Space.N))
	}
	return v
}

func (r *Recursion) judge(g *Goal, l *Local) Verdict {
	c := curvature{basis: identity(g.Space.N), hessian: r.Hessian, score: math.Inf(1)}
	if r.Hessian == nil {
		var refusal Verdict
		if c, refusal = measuredCurvature(g, l); c.hessian == nil {
			return refusal
		}
	}
	if r.K == 0 || r.Noise == nil {
		return None(TooEarly)
	}
	process := c.process(r)
	v := r.after(g, &c, process, r.K)
	// A curvature that is known to a tenth adds little to the iterations that the rule needs.
	const precise = 10
	if v.WantSurvey = c.score < precise; math.IsNaN(v.Bound) {
		return v
	}
	// P starts at zero, so a small bound means nothing until it has stopped growing.
	if !r.Asymptotic && r.after(g, &c, process, r.K+r.K/8+1).Bound > v.Bound*(1+1e-9) {
		return Verdict{Bound: math.NaN(), Cause: Growing, WantSurvey: v.WantSurvey}
	}
	switch {
	case v.Bound <= g.Tolerance:
	case r.Step.Power == 0:
		v.Cause = ConstantStep
	default:
		// The bound falls as the root of the step. Aiming a little short, again and
		// again, finds the first iteration that passes.
		k, offset := float64(r.K), r.Step.Offset+1
		passing := min((k+offset)*math.Pow(v.Bound/g.Tolerance, 2/r.Step.Power)-offset, 1e18)
		gap := int64(numeric.Clamp(0.7*(passing-k), 1, k))
		if r.Hessian == nil || r.Estimated {
			gap = max(gap, r.K/64, 16)
		}
		v.Cause, v.Needed, v.NextLook = Noisy, (passing-k)*float64(r.Cost), r.K+gap
	}
	return v
}

// after returns the verdict on the covariance after k iterations.
func (r *Recursion) after(g *Goal, c *curvature, process *surrogate.Process, k int64) Verdict {
	if process == nil { // every coordinate is held
		return Verdict{Uncertainty: make([]float64, g.Space.N)}
	}
	var p *mat.SymDense
	if !r.Asymptotic {
		p = process.Covariance(k)
	} else if p = process.Asymptotic(k); p == nil {
		return None(SmallStep)
	}
	return ellipsoid(g, numeric.Sandwich(c.basis.T(), p), p.SymmetricDim())
}

// curvature is H among the coordinates that no bound holds.
type curvature struct {
	basis   *mat.Dense // a row of the identity for each of those
	hessian *mat.SymDense
	score   float64 // its least certain direction, in standard errors
}

func identity(n int) *mat.Dense { return mat.NewDense(n, n, surrogate.Diagonal(numeric.Filled(n, 1))) }

func (c *curvature) process(r *Recursion) *surrogate.Process {
	if c.basis == nil {
		return nil
	}
	free, _ := c.basis.Dims()
	rate := mat.NewVecDense(free, nil)
	rate.MulVec(c.basis, mat.NewVecDense(len(r.Rate), r.Rate))
	return surrogate.NewProcess(c.hessian, numeric.Sandwich(c.basis, r.Noise), rate.RawVector().Data, r.Step)
}

// measuredCurvature returns H as the survey gives it, or else says why it gives none.
func measuredCurvature(g *Goal, l *Local) (curvature, Verdict) {
	if l == nil {
		return curvature{}, Verdict{Bound: math.NaN(), Cause: TooEarly, WantSurvey: true}
	}
	v := newView(g, l)
	h, axes, score, cause := v.hessian()
	if cause != NoCause {
		return curvature{}, v.refuse(cause)
	}
	if axes == nil {
		return curvature{hessian: &mat.SymDense{}, score: score}, Verdict{}
	}
	// The free axes span the coordinates that they move.
	var rows, square []float64
	n, units := len(v.z), identity(len(v.z))
	for i := range n {
		if slices.ContainsFunc(axes, func(j int) bool { return l.Sample.Stencil.Axis(j)[i] != 0 }) {
			rows = append(rows, units.RawRowView(i)...)
			for _, j := range axes {
				square = append(square, l.Sample.Stencil.Axis(j)[i])
			}
		}
	}
	var inverse mat.Dense
	if len(square) != len(axes)*len(axes) {
		return curvature{}, v.refuse(Flat)
	}
	_ = inverse.Inverse(mat.NewDense(len(axes), len(axes), square)) // axes of very different lengths only look ill-conditioned
	// The first look to pass tends to be one that overrates the curvature, so H
	// is lowered by the relative standard error of its least certain direction.
	h.ScaleSym(l.Sample.Unit*(1-1/score), h)
	return curvature{mat.NewDense(len(axes), n, rows), numeric.Sandwich(inverse.T(), h), score}, Verdict{}
}

// hessian returns H among the free axes, those axes, and its least certain direction's score.
func (v *view) hessian() (h *mat.SymDense, axes []int, score float64, cause Cause) {
	if cause := v.obstacle(); cause != NoCause {
		return nil, nil, 0, cause
	}
	for j, held := range v.held {
		if !held {
			axes = append(axes, j)
		}
	}
	if axes == nil {
		return nil, nil, math.Inf(1), NoCause
	}
	entry := func(a, b int) (value, deviation float64) {
		if i, j := axes[a], axes[b]; a != b {
			return v.model.Cross[i*len(v.z)+j], v.model.CrossError[i*len(v.z)+j]
		}
		axis := &v.model.Axes[axes[a]]
		return 2 * axis.Polynomial[surrogate.Quadratic], 2 * axis.Error(surrogate.Quadratic)
	}
	h = numeric.Symmetric(len(axes), func(a, b int) float64 { value, _ := entry(a, b); return value })
	values, vectors := numeric.Eigen(h)
	score = math.Inf(1)
	for e, value := range values {
		var variance float64
		for a := range axes {
			for b := range a + 1 {
				_, deviation := entry(a, b)
				variance += numeric.Square(float64(min(a-b+1, 2)) * vectors.At(a, e) * vectors.At(b, e) * deviation)
			}
		}
		score = min(score, value/(math.Sqrt(variance)+numeric.Tiny))
	}
	if !(score >= v.gate()) {
		return nil, nil, 0, Flat
	}
	return h, axes, score, NoCause
}

// LocalDispersion applies the paper's criterion where a model steers the search. Its
// estimate is the surrogate's with the gains H⁻¹/k, whose covariance is H⁻¹ΣH⁻¹/k.
func LocalDispersion(g *Goal, l *Local) Verdict {
	v := newView(g, l)
	h, axes, score, cause := v.hessian()
	if cause != NoCause {
		return v.refuse(cause)
	}
	verdict := Verdict{Uncertainty: make([]float64, len(v.z))}
	if axes != nil {
		var inverse, response mat.Dense
		h.ScaleSym(1-1/score, h)
		_ = inverse.Inverse(h) // it is surely definite
		basis := mat.NewDense(len(v.z), len(axes), nil)
		for a, j := range axes {
			basis.SetCol(a, l.Sample.Stencil.Axis(j))
		}
		response.Mul(basis, &inverse)
		noise := numeric.Symmetric(len(axes), func(a, b int) float64 {
			i, j := axes[a], axes[b]
			return l.Sample.Correlation(i, j) * v.model.Axes[i].SlopeError(v.z[i]) * v.model.Axes[j].SlopeError(v.z[j])
		})
		verdict = ellipsoid(g, numeric.Sandwich(&response, noise), len(axes))
	}
	concluded := v.conclude(verdict.Bound, 2, 0)
	if !math.IsNaN(concluded.Bound) {
		concluded.Uncertainty = verdict.Uncertainty
	}
	return concluded
}

// ellipsoid returns the size of the confidence region of a covariance of this rank: its
// longest semi-axis, or the multiple of the parameters' box S_h.
func ellipsoid(g *Goal, p *mat.SymDense, rank int) Verdict {
	n := g.Space.N
	v, deviations := Verdict{Uncertainty: make([]float64, n)}, make([]float64, n)
	for i := range deviations {
		deviations[i] = math.Sqrt(max(p.At(i, i), 0))
		v.Uncertainty[i] = g.z() * deviations[i]
	}
	if g.Box == nil {
		values, _ := numeric.Eigen(p)
		v.Bound = math.Sqrt(distuv.ChiSquared{K: float64(rank)}.Quantile(g.Confidence) * max(values[n-1], 0))
		return v
	}
	for i, tolerance := range g.Box {
		deviations[i] /= tolerance
	}
	v.Bound = cubeHolding(deviations, g.Confidence)
	return v
}

// cubeHolding returns a half-width m such that a centred normal vector with these
// standard deviations lies in [−m, m]ⁿ with at least the given probability.
// Whatever the correlations, that is no less than the product over the
// coordinates (Šidák, 1967).
func cubeHolding(deviations []float64, probability float64) float64 {
	widest := slices.Max(deviations)
	if widest == 0 || !numeric.Finite(widest) {
		return widest
	}
	low, high := 0.0, 10*widest
	for range 50 {
		m, product := (low+high)/2, 1.0
		for _, d := range deviations {
			product *= math.Erf(m / d / math.Sqrt2)
		}
		if product < probability {
			low = m
		} else {
			high = m
		}
	}
	return high
}
