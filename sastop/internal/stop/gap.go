package stop

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/audit"
	"github.com/sastop/sastop/sastop/internal/numeric"
)

// Gap is the Rule that bounds how far the expected loss is above a local minimum's.
//
// It needs no curvature. Along an axis that shows none, a plausible truth's slope counts as if
// it lasted to a face or to the horizon, and the verdict names the coordinates.
func Gap(g *Goal, m *audit.Model, x []float64, final bool) Finding {
	v := &view{g, m}
	f := Finding{Aim: v.gapAim()}
	if cause := v.obstacle(); cause != NoCause {
		f.Verdict = v.refuse(cause)
		return f
	}
	level := v.axesWhere(v.level)
	if len(level) == len(v.Axes) {
		f.Verdict = v.refuse(Plateau)
		return f
	}
	theta, z := v.subject(x)
	bound := v.refine(2, final, func(draws int) float64 { return v.sampler().gaps(z, draws) })
	for _, x := range v.Axes {
		bound += v.offFace() * v.Unit * math.Abs(x.Slope.Mean)
	}
	if !v.speaksFor(z) || bound > g.Tolerance && v.axesWhere(v.falling) != nil {
		bound = math.Inf(1)
	}
	if numeric.Finite(bound) {
		f.Theta, f.Aim.Excess = theta, bound/g.Tolerance
	}
	f.Verdict = v.conclude(bound, f.Aim)
	if open := slices.DeleteFunc(level, v.closedIn); len(open) > 0 {
		f.Verdict.Open, f.Verdict.Reach = v.along(open...), math.Inf(1)
		for _, j := range open {
			f.Verdict.Reach = min(f.Verdict.Reach, v.Axes[j].Horizon*floats.Norm(v.Design.Lines[j].Axis, 2))
		}
	}
	return f
}

// speaksFor reports whether z lies where the model can be trusted.
func (v *view) speaksFor(z []float64) bool {
	const rounding = 1e-6
	for _, at := range z {
		if !(math.Abs(at) <= audit.Trusted+rounding) {
			return false
		}
	}
	return true
}

// closedIn reports whether bounds keep axis j within its horizon.
func (v *view) closedIn(j int) bool {
	for i, rate := range v.Design.Lines[j].Axis {
		if v.Space.Width(i) <= math.Abs(rate)*v.Axes[j].Horizon*(1+1e-9) {
			return true
		}
	}
	return false
}

func (v *view) gapAim() audit.Aim {
	tolerance := v.Tolerance / v.Unit
	return audit.Aim{
		Seeds: v.leastSeeds(), Excess: math.NaN(), Gate: v.Gate,
		Curved: func(_ int, curvature float64) float64 { return math.Sqrt(2*tolerance*curvature) / v.z() },
		Level:  func(j int) float64 { return tolerance / v.Axes[j].Horizon / v.z() },
	}
}

func (s *sampler) gaps(z []float64, draws int) float64 {
	gaps := make([]float64, draws)
	for k := range gaps {
		if gaps[k] = math.Inf(1); s.draw() {
			gaps[k] = s.Unit * (max(s.surface.Value(z)-s.surface.Value(s.minimum), 0) + s.surface.Beyond(s.minimum))
		}
	}
	return upperQuantile(gaps, s.tail())
}
