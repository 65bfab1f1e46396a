package stop

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sastop/sastop/sastop/internal/audit"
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
	// Adapted says that the step has been found along the way, and is only now what Rate says.
	Adapted bool
	// Asymptotic asks for the limit's covariance in place of the surrogate's.
	Asymptotic bool
}

// Dispersion applies the paper's rules to the last iterate. The audit's model is nil where there is none.
func Dispersion(g *Goal, r *Recursion, m *audit.Model) Verdict {
	v := r.judge(g, m)
	if v.NextLook == 0 {
		v.NextLook = r.K + max(r.K/2, int64(24+4*g.Space.N))
	}
	return v
}

func (r *Recursion) judge(g *Goal, m *audit.Model) Verdict {
	c := curvature{basis: identity(g.Space.N), hessian: r.Hessian}
	if r.Hessian == nil {
		var refusal Verdict
		if c, refusal = measuredCurvature(g, m); c.hessian == nil {
			return refusal
		}
	}
	if r.K == 0 || r.Noise == nil {
		return None(TooEarly)
	}
	process := c.process(r)
	v := r.after(g, &c, process, r.K)
	if math.IsNaN(v.Bound) {
		return v
	}
	// P starts at zero, so a small bound means nothing until it has stopped growing.
	if !r.Asymptotic && r.after(g, &c, process, r.K+r.K/8+1).Bound > v.Bound*(1+1e-9) {
		return None(Growing)
	}
	// Runs whose early steps differed lie farther apart than P says, until they have forgotten those.
	const forgotten = 1.5 // tuned: factors of e in the later half of the run
	if r.Adapted && process != nil && process.Forgetting(r.K/2, r.K) < forgotten {
		return None(Growing)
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
}

func identity(n int) *mat.Dense { return mat.DenseCopyOf(mat.NewDiagDense(n, numeric.Filled(n, 1))) }

func (c *curvature) process(r *Recursion) *surrogate.Process {
	if c.basis == nil {
		return nil
	}
	free, _ := c.basis.Dims()
	rate := mat.NewVecDense(free, nil)
	rate.MulVec(c.basis, mat.NewVecDense(len(r.Rate), r.Rate))
	return surrogate.NewProcess(c.hessian, numeric.Sandwich(c.basis, r.Noise), rate.RawVector().Data, r.Step)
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
