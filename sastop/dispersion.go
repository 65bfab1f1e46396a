package sastop

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"
)

// judgeDispersion applies the paper's rules, spectral and asymptotic, to the last iterate.
func (r *Run) judgeDispersion() (verdict, func()) {
	f := &finding{}
	v, next := r.dispersionVerdict(f)
	v.Theta = slices.Clone(r.s.Theta)
	return v, func() {
		l := r.s.Local
		r.closeBlock()
		l.forgetProducts(0.5)
		r.planProbes(f)
		if l.NextLook <= r.s.K || next < l.NextLook {
			l.NextLook = next
		}
	}
}

// dispersionVerdict fills in f, and also returns the iteration of the next look.
func (r *Run) dispersionVerdict(f *finding) (verdict, int64) {
	k, later := r.s.K, r.s.K+max(r.s.K/2, r.shortestWindow())
	s, why := r.fitSurrogate(f)
	if s == nil {
		return noClaim(why), later
	}
	v := r.dispersion(s, k)
	if math.IsNaN(v.Bound) {
		return v, later
	}
	// P starts at zero, so a small bound means nothing until it has stopped growing.
	if r.spec.Stop.Rule == Spectral && r.dispersion(s, k+k/8+1).Bound > v.Bound*(1+1e-9) {
		return noClaim("the iterate's dispersion is still growing"), later
	}
	if v.Bound <= r.tolerance() {
		return v, later
	}
	if r.gains.step.power == 0 {
		v.Note = "a constant step keeps the dispersion from shrinking: lower gains.step, or raise gains.step_decay"
		return v, later
	}
	// The bound falls as the root of the step. Aiming a little short, again and
	// again, finds the first iteration that passes.
	offset := r.gains.step.offset + 1
	passing := min((float64(k)+offset)*math.Pow(v.Bound/r.tolerance(), 2/r.gains.step.power)-offset, 1e18)
	size, _ := iteration{r}.shape()
	v.Needed = (passing - float64(k)) * float64(size)
	f.iterations = passing
	gap := int64(clamp(0.7*(passing-float64(k)), 1, float64(k)))
	if r.spec.Stop.Hessian == nil || r.spec.Stop.Noise == nil {
		gap = max(gap, k/64, shortestBlock)
	}
	return v, k + gap
}

// fitSurrogate returns the surrogate for the H and Σ that the spec or the run
// gives, or else says why there is none.
func (r *Run) fitSurrogate(f *finding) (*surrogate, string) {
	h, noise := r.spec.hessian(r.space.free), submatrix(r.spec.Stop.Noise, r.space.free)
	for _, w := range r.windows() {
		if f.window.N < float64(r.s.K)/2 {
			f.window = w
		}
	}
	if r.s.K == 0 || f.window.N == 0 && (h == nil || noise == nil) {
		return nil, tooEarly
	}
	if r.s.Guard.First == 0 {
		return nil, unchanging
	}
	if noise == nil {
		noise = r.gradientCovariance(f.window)
		noise.ScaleSym(f.window.N, noise)
	}
	if h == nil {
		var why string
		if h, why = r.probedHessian(f); h == nil {
			return nil, why
		}
	}
	return newSurrogate(h, noise, r.gains.rate, r.gains.step), ""
}

// probedHessian returns H as the probes give it, or else says why they give none.
func (r *Run) probedHessian(f *finding) (*mat.SymDense, string) {
	c := r.curvature()
	if f.curvature = c; c == nil {
		return nil, "the curvature has not been measured yet"
	}
	c.poolShortAxes()
	f.model = c.model(f.window)
	f.weakest, f.stale = c.weakest(f.model.free), c.stale(f.window.Mean)
	switch {
	case len(f.model.free) < r.space.n:
		return nil, "a parameter is held at a bound, which this rule does not model: use the distance rule"
	case f.model.z == nil || f.weakest.score < r.gate():
		return nil, "the objective looks flat along " + r.along(f) + ": give stop.hessian, or use the improvement rule"
	}
	f.sensitivity, f.target = f.model.sensitivity(), f.window.Mean
	switch {
	case f.stale:
		return nil, "the iterate has moved away from where the curvature was measured"
	case slices.ContainsFunc(c.along, func(a axisFit) bool { return a.tooLong }):
		return nil, "the objective is far from quadratic over the probes so far"
	}
	// The first look to pass tends to be one that overrates the curvature, so H
	// is lowered by the relative standard error of its least certain direction.
	scale := c.norm * (1 - 1/f.weakest.score)
	var whole mat.Dense
	whole.Product(c.inverse.T(), c.a, c.inverse)
	return symmetric(r.space.n, func(i, j int) float64 { return scale * whole.At(i, j) }), ""
}

// poolShortAxes gives each short axis that fits a quadratic the least noisy mix
// of its two lengths, in place of their extrapolation to zero. The iterate
// itself ranges about that far, and bounds may allow no longer probes.
func (c *curvature) poolShortAxes() {
	const short = 3 // tolerances
	for j := range c.along {
		s, f := &c.probes.Along[j], &c.along[j]
		if f.tooLong || f.length > short || s.Misfit.Squares == 0 || c.sure(&s.Misfit) != 0 {
			continue
		}
		share := clamp(s.Cross/s.Misfit.Squares, -1, 0)
		c.setDiagonal(j, s.Inner.Mean-share*s.Misfit.Mean, share)
		f.logSpread, f.stiffer = 0, 0
	}
}

// dispersion returns the size of the confidence region after k iterations: the
// ellipsoid's longest semi-axis, or the multiple of the parameters' box S_h.
func (r *Run) dispersion(s *surrogate, k int64) verdict {
	var p *mat.SymDense
	if r.spec.Stop.Rule == Spectral {
		p = s.covariance(k)
	} else if p = s.asymptotic(k); p == nil {
		return noClaim("the step is too small for an asymptotic distribution: raise gains.step, or lower gains.step_decay")
	}
	confidence, n := r.spec.Stop.Confidence, r.space.n
	v, deviations := verdict{Uncertainty: make([]float64, n)}, make([]float64, n)
	for i := range deviations {
		deviations[i] = math.Sqrt(max(p.At(i, i), 0))
		v.Uncertainty[i] = distuv.UnitNormal.Quantile((1+confidence)/2) * deviations[i]
	}
	if !r.spec.boxed() {
		values, _ := eigen(p)
		v.Bound = math.Sqrt(distuv.ChiSquared{K: float64(n)}.Quantile(confidence) * max(values[n-1], 0))
		return v
	}
	for i, index := range r.space.free {
		deviations[i] /= r.spec.Parameters[index].Tolerance
	}
	v.Bound = cubeHolding(deviations, confidence)
	return v
}

// cubeHolding returns a half-width m such that a centred normal vector with these
// standard deviations lies in [−m, m]ⁿ with at least the given probability.
// Whatever the correlations, that is no less than the product over the
// coordinates (Šidák, 1967).
func cubeHolding(deviations []float64, probability float64) float64 {
	widest := slices.Max(deviations)
	if widest == 0 || !finite(widest) {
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
