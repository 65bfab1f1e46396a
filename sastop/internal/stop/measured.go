package stop

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sastop/sastop/sastop/internal/audit"
	"github.com/sastop/sastop/sastop/internal/numeric"
)

// This file gives the paper's rules a curvature that an audit has measured.

// hessian returns H among the axes that are not held, those axes, and its least certain direction in standard errors.
//
// The first look to pass tends to be one that overrates the curvature, so H is lowered by that direction's relative error.
func (v *view) hessian() (h *mat.SymDense, axes []int, score float64) {
	if axes = v.axesWhere(func(int) bool { return true }); axes == nil {
		return &mat.SymDense{}, nil, math.Inf(1)
	}
	n := len(v.Axes)
	h = numeric.Symmetric(len(axes), func(a, b int) float64 { return v.Hessian[axes[a]*n+axes[b]].Mean })
	_, vectors := numeric.Eigen(h)
	score = math.Inf(1)
	for e := range axes {
		direction := make([]float64, n)
		for a, j := range axes {
			direction[j] = vectors.At(a, e)
		}
		c := v.Along(direction)
		score = min(score, c.Mean/(c.Error+c.Bias+numeric.Tiny))
	}
	h.ScaleSym(max(1-1/score, 1/v.Gate), h)
	return h, axes, score
}

// refusal returns why the model gives no single minimum, and whether that is so.
func (v *view) refusal() (Verdict, bool) {
	if cause := v.obstacle(); cause != NoCause {
		return v.refuse(cause), true
	}
	return v.refuse(Flat), v.axesWhere(v.level) != nil
}

// measuredCurvature returns H as the model gives it, or else says why it gives none.
func measuredCurvature(g *Goal, m *audit.Model) (curvature, Verdict) {
	if m == nil {
		return curvature{}, None(TooEarly)
	}
	v := &view{g, m}
	if refusal, refused := v.refusal(); refused {
		return curvature{}, refusal
	}
	h, axes, _ := v.hessian()
	if axes == nil {
		return curvature{hessian: h}, Verdict{}
	}
	// The free axes span the coordinates that they move.
	var rows, square []float64
	n, lines := g.Space.N, m.Design.Lines
	units := identity(n)
	for i := range n {
		if slices.ContainsFunc(axes, func(j int) bool { return lines[j].Axis[i] != 0 }) {
			rows = append(rows, units.RawRowView(i)...)
			for _, j := range axes {
				square = append(square, lines[j].Axis[i])
			}
		}
	}
	if len(square) != len(axes)*len(axes) {
		return curvature{}, v.refuse(Flat)
	}
	var inverse mat.Dense
	_ = inverse.Inverse(mat.NewDense(len(axes), len(axes), square)) // axes of very different lengths only look ill-conditioned
	h.ScaleSym(m.Unit, h)
	return curvature{mat.NewDense(len(axes), n, rows), numeric.Sandwich(inverse.T(), h)}, Verdict{}
}

// CurvatureAim is what Dispersion needs of an audit: H to a tenth, which adds little to the iterations that the rule takes.
func CurvatureAim(g *Goal, m *audit.Model) audit.Aim {
	const precise = 10 // standard errors
	v := &view{g, m}
	aim := audit.Aim{Excess: math.NaN(), Gate: precise, Curved: func(int, float64) float64 { return math.Inf(1) }}
	if _, refused := v.refusal(); !refused {
		_, _, score := v.hessian()
		aim.Excess = numeric.Square(precise / score)
	}
	return aim
}

// LocalDispersion applies the paper's criterion to the audit's minimum. That is the
// surrogate's estimate with the gains H⁻¹/k, whose covariance is H⁻¹ΣH⁻¹/k.
func LocalDispersion(g *Goal, m *audit.Model, _ []float64, _ bool) Finding {
	v := &view{g, m}
	f := Finding{Aim: v.distanceAim()}
	var refused bool
	if f.Verdict, refused = v.refusal(); refused {
		return f
	}
	if v.axesWhere(v.falling) != nil {
		f.Verdict = v.refuse(Descending)
		return f
	}
	region := Verdict{Uncertainty: make([]float64, g.Space.N)}
	if h, axes, _ := v.hessian(); axes != nil {
		var inverse, response mat.Dense
		_ = inverse.Inverse(h) // it is surely definite
		basis, correlation := mat.NewDense(g.Space.N, len(axes), nil), m.Correlation()
		for a, j := range axes {
			basis.SetCol(a, m.Design.Lines[j].Axis)
		}
		response.Mul(basis, &inverse)
		region = ellipsoid(g, numeric.Sandwich(&response, numeric.Symmetric(len(axes), func(a, b int) float64 {
			i, j := axes[a], axes[b]
			return correlation.At(i, j) * m.Axes[i].Slope.Error * m.Axes[j].Slope.Error
		})), len(axes))
	}
	const fewestSeeds = 20 // tuned: they give Σ well enough, and this rule promises nothing about rare outcomes
	f.Aim.Seeds, f.Aim.Excess, f.Theta = min(fewestSeeds, f.Aim.Seeds), numeric.Square(region.Bound/g.Tolerance), v.minimum()
	if f.Verdict = v.conclude(region.Bound, f.Aim); !math.IsNaN(f.Verdict.Bound) {
		f.Verdict.Uncertainty = region.Uncertainty
	}
	return f
}
