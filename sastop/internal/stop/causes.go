package stop

import (
	"math"
	"slices"

	"github.com/sastop/sastop/sastop/internal/audit"
	"github.com/sastop/sastop/sastop/internal/numeric"
)

// obstacle says why no bound can be worked out, or returns NoCause.
func (v *view) obstacle() Cause {
	// An objective that has been seen to change is trusted again once it has kept still for most of the audit.
	const stillShare = 4
	switch r := v.Record; {
	case v.Design.Cramped:
		return Cornered
	case r.Confirmed:
		return Wild
	case r.MovedAt > 0 && r.Measured < stillShare*r.MovedAt || v.Drifting:
		return Moving
	case v.Unit == 0 && v.Seeds > 0 && !r.Changed:
		return Unchanging
	case v.Unit == 0 && v.Seeds > 0:
		return Plateau
	case !v.Complete || len(r.Suspects) > 0:
		return TooEarly
	case v.Saddle:
		return Descending
	}
	return NoCause
}

// refuse claims nothing. A cause that is only the nearest gives way to what lies behind it.
func (v *view) refuse(cause Cause) Verdict {
	verdict := None(cause)
	if cause == TooEarly || cause == Flat || cause == Plateau && v.Complete {
		v.explain(&verdict)
	}
	return verdict
}

// conclude turns a bound into a verdict.
func (v *view) conclude(bound float64, aim audit.Aim) Verdict {
	if !numeric.Finite(bound) {
		return v.refuse(Flat)
	}
	verdict := Verdict{Bound: bound, Seeds: v.Seeds, Widths: v.Design.Widths()}
	if v.Seeds < aim.Seeds {
		verdict = None(FewSeeds)
	}
	if bound > v.Tolerance {
		verdict.Cause = Noisy
		v.explain(&verdict)
	}
	return verdict
}

// explain puts the likeliest cause in the place of the verdict's.
func (v *view) explain(verdict *Verdict) {
	const (
		manyFailures = 0.25 // of the measurements
		rareKurtosis = 40
	)
	if float64(v.Record.Failed) > manyFailures*float64(v.Record.Measured) || v.axesWhere(v.retreated) != nil {
		verdict.Cause = Failing
		return
	}
	if v.Sketchy {
		return
	}
	kinked, flat, outOfScale := v.axesWhere(v.Kinked), v.axesWhere(v.flat), v.outOfScale()
	switch {
	case slices.ContainsFunc(v.Axes, func(x audit.Axis) bool { return x.Falling }):
		verdict.Cause = Descending
	case len(flat) == len(v.Axes):
		verdict.Cause = Plateau
	case flat != nil && verdict.Cause != Noisy:
		verdict.Cause, verdict.Along = Flat, v.along(flat...)
	case kinked != nil:
		verdict.Cause, verdict.Along = Kinked, v.probedBy(kinked...)
	case verdict.Cause == TooEarly:
	case outOfScale != nil:
		verdict.Cause, verdict.Along = BadScale, outOfScale
	case v.Record.Kurtosis > rareKurtosis:
		verdict.Cause = RareOutcomes
	case !v.Noisy:
		verdict.Cause = Unsettled
	default:
		verdict.Cause = Noisy
	}
}

func (v *view) retreated(j int) bool { return v.Design.Lines[j].Retreats > 1 }

// curvatureRange returns what axis j's curvature surely is at least, and at most, in the units of the tolerance.
func (v *view) curvatureRange(j int) (least, most float64) {
	const score = 2 // tuned: a reason needs less proof than a claim
	c, scale := v.Curvature(j), numeric.Square(v.length(v.Design.Lines[j].Axis))
	return c.Sure(score) / scale, (math.Abs(c.Mean) + c.Bias + score*c.Error) / scale
}

// dwarfed reports whether axis j's curvature is surely under this share of another's.
func (v *view) dwarfed(j int, share float64) bool {
	_, own := v.curvatureRange(j)
	return v.axesWhere(func(i int) bool { other, _ := v.curvatureRange(i); return own < share*other }) != nil
}

// flat reports whether axis j shows no curvature, although one like the others' would have shown, or it reaches the horizon.
func (v *view) flat(j int) bool {
	const slight, nearHorizon = 0.25, 4 // tuned
	return v.level(j) && (v.dwarfed(j, slight) || v.Axes[j].Horizon < nearHorizon || v.Curvature(j).Sure(v.Gate) > 0)
}

// outOfScale returns the coordinates that one tolerance cannot suit beside the others: they
// take so much longer probes to show anything that they are in other units.
func (v *view) outOfScale() (coordinates []int) {
	const otherUnits, most = 300, 5 // tuned
	widths := v.Design.Widths()
	narrowest := slices.Min(widths)
	for i, width := range widths {
		if v.Box == nil && narrowest > 0 && width > otherUnits*narrowest {
			coordinates = append(coordinates, i)
		}
	}
	return coordinates[:min(len(coordinates), most)]
}
