package stop

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sastop/sastop/sastop/internal/audit"
	"github.com/sastop/sastop/sastop/internal/numeric"
)

// Rule judges a point x by an audit's model alone, or if x is nil the model's own minimum.
// Unless final, a bound far above the tolerance may be rough.
type Rule func(g *Goal, m *audit.Model, x []float64, final bool) Finding

// Finding is a verdict, with what it is about and what would improve it.
type Finding struct {
	Verdict Verdict
	// Theta is the point that was judged. It is nil where the model shows no minimum.
	Theta []float64
	// Aim.Excess compares the bound with the tolerance, even where too few seeds keep it from being claimed.
	Aim audit.Aim
}

// Fit returns the audit's model, with the margins that the goal calls for.
//
// A curvature has to pass a gate that is strict, because every look tests it anew. The gate rises with each
// large sample after the first few, and fast enough for those chances to have a finite sum.
func (g *Goal) Fit(a *audit.Audit) *audit.Model {
	const stricter, few, rise = 1.75, 2, 3 // tuned
	gate := distuv.UnitNormal.Quantile(g.Confidence) + stricter
	return a.Model(g.z(), math.Sqrt(gate*gate+rise*math.Log(max(float64(a.Record.Tried)/few, 1))))
}

// view is a model, seen with a goal in mind.
type view struct {
	*Goal
	*audit.Model
}

// leastSeeds is the fewest that a claim may rest on. A run that has met a rare outcome
// needs more, since one or two of those tell little of their share.
func (v *view) leastSeeds() float64 {
	const mostTimes = 4 // tuned
	return math.Ceil(v.LeastSeeds() * numeric.Clamp(v.Record.Kurtosis/audit.RareKurtosis, 1, mostTimes))
}

// tail is the share of the draws that may exceed a bound. Where outcomes are rare, the
// runs that miss them altogether use up half of the risk. Those that have met them stop soonest when they have met too few.
func (v *view) tail() float64 {
	const rareShare = 0.25 // tuned: it keeps those within the other half
	if v.Record.Kurtosis > audit.RareKurtosis {
		return rareShare * v.Goal.tail()
	}
	return v.Goal.tail()
}

// minimum returns the model's.
func (v *view) minimum() []float64 {
	x := v.Design.At(v.Step)
	v.Space.Snap(x)
	return x
}

// offFace is how far, in axes, rounding may leave a point from a constraint that it counts as on.
func (v *view) offFace() float64 {
	const rounding = 1e-9 // derived: a hundred times what a slack ignores
	return rounding * float64(min(len(v.Space.Constraints), 1))
}

// subject returns the point that a rule is asked about, and its z.
func (v *view) subject(x []float64) (theta, z []float64) {
	if x == nil {
		if x = v.minimum(); v.Space.Constraints == nil && slices.Equal(x, v.Design.At(v.Step)) {
			return x, v.Step
		}
	}
	return x, v.Design.Locate(x)
}

// axesWhere returns the axes that are not held and pass a test, or nil.
func (v *view) axesWhere(test func(j int) bool) (axes []int) {
	for j, x := range v.Axes {
		if !x.Held && test(j) {
			axes = append(axes, j)
		}
	}
	return axes
}

func (v *view) level(j int) bool   { return v.Axes[j].Level() }
func (v *view) falling(j int) bool { return v.Axes[j].Falling }

// along returns the coordinates that some axes move most, each in notable changes of its own.
func (v *view) along(axes ...int) []int {
	const notable = 0.15 // tuned
	return v.chiefly(axes, notable, func(i, j int) float64 { return v.Design.Lines[j].Axis[i] / v.Space.Size(i) })
}

// probedBy returns the coordinates whose probes come mostly from some axes. A kinked axis is short, so what it has of others counts little.
func (v *view) probedBy(axes ...int) []int {
	const notable = 0.5 // tuned
	widths := v.Design.Widths()
	return v.chiefly(axes, notable, func(i, j int) float64 { return v.Design.Lines[j].Axis[i] / (widths[i] + numeric.Tiny) })
}

// chiefly returns the first few coordinates i whose part in one of the axes j is at least this share of the largest.
func (v *view) chiefly(axes []int, share float64, part func(i, j int) float64) (coordinates []int) {
	const most = 5 // more would not be read
	for _, j := range axes {
		parts := make([]float64, v.Space.N)
		for i := range parts {
			parts[i] = math.Abs(part(i, j))
		}
		largest := slices.Max(parts)
		for i, part := range parts {
			if part >= share*largest {
				coordinates = append(coordinates, i)
			}
		}
	}
	slices.Sort(coordinates)
	coordinates = slices.Compact(coordinates)
	return coordinates[:min(len(coordinates), most)]
}
