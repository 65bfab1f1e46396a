package stop

import (
	"math"
	"slices"

	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/surrogate"
)

// obstacle says why no bound can be worked out, or returns NoCause.
func (v *view) obstacle() Cause {
	const (
		fewestSeeds = 20 // for a bound that only forecasts; half of them must be the sample's own
		// An objective that has been seen to change is trusted again once it has kept still
		// for most of the run.
		stillShare = 4
	)
	switch {
	case v.MovedAt > 0 && v.Total < stillShare*v.MovedAt:
		return Moving
	case !slices.ContainsFunc(v.Sample.Stencil.Lines, func(l surrogate.Line) bool { return l.Nodes != nil }):
		return Cornered
	case !v.History.Changed && float64(v.Total) > 2*v.History.Failures:
		return Unchanging
	case v.Sample.Unit == 0 && v.Sample.Seeds > v.Sample.Lost:
		return Plateau
	case !v.complete() || v.seeds() < fewestSeeds || 2*v.Sample.Seeds < fewestSeeds || v.axesWhere(v.overreaches) != nil:
		return TooEarly
	case v.Wild > 0:
		return Wild
	case v.Sample.Stencil.Blocked:
		return Cornered
	case !v.inside():
		return Descending
	}
	return NoCause
}

// refuse claims nothing. A cause that is only the nearest, such as too few seeds, gives way to what lies behind it.
func (v *view) refuse(cause Cause) Verdict {
	verdict := None(cause)
	verdict.WantSurvey = true
	if cause == TooEarly || cause == Flat {
		v.explain(&verdict)
	}
	return verdict
}

// conclude turns a bound into a verdict. The measurements that it takes grow as this power of its inverse.
func (v *view) conclude(bound, power, leastSeeds float64) Verdict {
	if !numeric.Finite(bound) {
		return v.refuse(Flat)
	}
	verdict := Verdict{Bound: bound, Seeds: v.seeds(), WantSurvey: true}
	// Where seeds do not cancel a loss's noise, the axes shorten as the sample grows, which slows it.
	const slower = 1.2
	if !v.Sample.Gradient && !v.History.Shared {
		power *= slower
	}
	growth := math.Pow(bound/v.Tolerance, power)
	if v.seeds() < leastSeeds {
		verdict.Bound, verdict.Cause, growth = math.NaN(), FewSeeds, max(growth, leastSeeds/v.seeds())
	}
	verdict.Needed = min(max(growth-1, 0)*float64(v.Measured), numeric.Largest)
	if bound > v.Tolerance {
		verdict.Cause = Noisy
		v.explain(&verdict)
	}
	return verdict
}

// explain puts the likeliest cause in the place of the verdict's, which is TooEarly, Flat or Noisy.
func (v *view) explain(verdict *Verdict) {
	const (
		manyFailures = 0.25 // of the measurements
		heavyTails   = 1.5  // times as wide an interval as normal noise would give
		// A run that needs fewer than this many times its measurements so far only had too small a budget.
		withinReach = 3
	)
	kinked, flat := v.axesWhere(v.kinked), v.axesWhere(v.flat)
	switch {
	case v.History.Failures > manyFailures*float64(v.Total) || v.History.Retreated:
		verdict.Cause = Failing
	case v.descending():
		verdict.Cause = Descending
	case kinked != nil:
		verdict.Cause, verdict.Along = Kinked, v.along(kinked...)
	case flat != nil && verdict.Cause != Noisy:
		verdict.Cause, verdict.Along = Flat, v.along(flat...)
	case verdict.Cause == TooEarly:
	case v.axesWhere(v.outOfScale) != nil:
		verdict.Cause, verdict.Along = BadScale, v.along(v.axesWhere(v.outOfScale)...)
	case slices.ContainsFunc(v.Sample.Axes, func(a surrogate.AxisSums) bool {
		return a.Slope.N >= v.Goal.leastSeeds() && a.Slope.Widening(v.Goal.z()) > heavyTails
	}):
		verdict.Cause = RareOutcomes
	case verdict.Needed > 0 && verdict.Needed < withinReach*float64(v.Total):
		verdict.Cause = TooEarly
	case !v.History.Noisy:
		verdict.Cause = Unsettled
	default:
		verdict.Cause = Noisy
	}
}

func (v *view) idle(j int) bool { return v.History.Idle != nil && v.History.Idle[j] }

func (v *view) axesWhere(test func(j int) bool) (axes []int) {
	for j := range v.z {
		if !v.held[j] && test(j) {
			axes = append(axes, j)
		}
	}
	return axes
}

// descending reports whether the loss surely still falls at the end of the nodes along some axis.
func (v *view) descending() bool {
	return v.model.Freedom > 0 && v.axesWhere(func(j int) bool {
		a, line := &v.model.Axes[j], &v.Sample.Stencil.Lines[j]
		low, high := line.Span()
		falls := func(z, side float64) bool {
			return side*a.Inner.Slope(0) < -v.gate()*a.Inner.SlopeError(0) && side*a.Inner.Slope(z) < 0 && side*a.Slope(z) < 0
		}
		return low > line.Low && falls(low, -1) || high < line.High && falls(high, 1)
	}) != nil
}

// curvatureRange returns what axis j's curvature surely is at least, and at most, in the units of the tolerance.
func (v *view) curvatureRange(j int) (least, most float64) {
	a, scale := &v.model.Axes[j].Inner, numeric.Square(v.length(v.Sample.Stencil.Axis(j)))
	bend, margin := a.Polynomial[surrogate.Quadratic], v.gate()*a.Error(surrogate.Quadratic)
	return (bend - margin) / scale, (math.Abs(bend) + margin) / scale
}

// dwarfed reports whether axis j's curvature is surely under this share of another's.
func (v *view) dwarfed(j int, share float64) bool {
	_, own := v.curvatureRange(j)
	return v.model.Freedom > 0 && v.axesWhere(func(i int) bool { other, _ := v.curvatureRange(i); return own < share*other }) != nil
}

// flat reports whether axis j shows no curvature, although one like the others' would have shown, or
// although it has been made far longer than any guess at its scale.
func (v *view) flat(j int) bool {
	const slight = 0.03
	least, _ := v.curvatureRange(j)
	return !v.curved(j) && (v.dwarfed(j, slight) || v.winds(j) && v.seeds() >= v.Goal.leastSeeds() || least <= 0 && v.idle(j))
}

// outOfScale reports whether one tolerance cannot suit axis j and the others: its curvature shows,
// but is so much smaller that it is in other units.
func (v *view) outOfScale(j int) bool {
	const otherUnits = 1e-5 // a factor of 300 in the parameters
	return v.Box == nil && v.dwarfed(j, otherUnits)
}
