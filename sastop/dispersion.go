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
	// The bound falls as the root of the step. Aiming a little short, again and
	// again, finds the first iteration that passes.
	offset := r.gains.step.offset + 1
	passing := min((float64(k)+offset)*math.Pow(v.Bound/r.tolerance(), 2/max(r.gains.step.power, 0.01))-offset, 1e18)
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
	if noise == nil {
		noise = r.gradientCovariance(f.window)
		noise.ScaleSym(f.window.N, noise)
	}
	if h != nil {
		return newSurrogate(h, noise, r.gains.rate, r.gains.step), ""
	}
	c := r.curvature()
	if f.curvature = c; c == nil {
		return nil, "the curvature has not been measured yet"
	}
	f.model = c.model(f.window)
	f.weakest, f.stale = c.weakest(f.model.free), c.stale(f.window.Mean)
	switch {
	case len(f.model.free) < r.space.n:
		return nil, "a parameter is held at a bound, which this rule does not model: use the distance rule"
	case f.model.z == nil || f.weakest.score < r.gate():
		return nil, "the objective looks flat along " + r.along(f)
	}
	f.sensitivity, f.target = f.model.sensitivity(), f.window.Mean
	var whole mat.Dense
	whole.Product(c.inverse.T(), c.a, c.inverse)
	h = symmetric(r.space.n, func(i, j int) float64 { return whole.At(i, j) * c.norm })
	return newSurrogate(h, noise, r.gains.rate, r.gains.step), ""
}

// dispersion returns the size of the confidence ellipsoid after k iterations:
// its longest semi-axis, or the multiple of the parameters' box that holds it.
func (r *Run) dispersion(s *surrogate, k int64) verdict {
	var p *mat.SymDense
	if r.spec.Stop.Rule == Spectral {
		p = s.covariance(k)
	} else if p = s.asymptotic(k); p == nil {
		return noClaim("the step is too small for an asymptotic distribution: raise gains.step, or lower gains.step_decay")
	}
	confidence := r.spec.Stop.Confidence
	radius := math.Sqrt(distuv.ChiSquared{K: float64(r.space.n)}.Quantile(confidence))
	v, extents := verdict{}, make([]float64, r.space.n)
	for i := range extents {
		deviation := math.Sqrt(max(p.At(i, i), 0))
		extents[i] = radius * deviation
		v.Uncertainty = append(v.Uncertainty, distuv.UnitNormal.Quantile((1+confidence)/2)*deviation)
	}
	if r.spec.boxed() {
		v.Bound = r.length(extents)
	} else {
		values, _ := eigen(p)
		v.Bound = radius * math.Sqrt(max(values[len(values)-1], 0))
	}
	return v
}
