package stop

import (
	"math"
	"slices"

	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/surrogate"
)

// Local is the evidence about the loss around an estimate.
type Local struct {
	Sample   *surrogate.Sample
	Known    surrogate.Known
	Estimate []float64
	// Measured counts the sample's measurements, and Total those of all samples.
	Measured, Total int64
	Wild            int   // answers that the sample left out for being huge
	MovedAt         int64 // the Total at which the objective was last seen to change, or 0
	History         surrogate.History
	// Final asks for a precise bound even where it is far above the tolerance.
	Final bool
}

const (
	// commonest is the rarity of outcome that a claim must not have missed: one seed in this many.
	commonest = 50
	// caution is how much larger than usual the loss's higher terms are allowed to be.
	caution = 2
)

// view is the model that a rule judges by, seen from the estimate.
type view struct {
	*Goal
	*Local
	model *surrogate.Model
	z     []float64 // of the estimate
	held  []bool    // the axis's slope surely presses the estimate to a bound
}

func newView(g *Goal, l *Local) *view {
	v := &view{Goal: g, Local: l, model: l.Sample.Fit(l.Known, caution), z: l.Sample.Stencil.Locate(l.Estimate)}
	v.held = make([]bool, len(v.z))
	const onBound = 1e-6 // axes, for rounding
	for j, line := range l.Sample.Stencil.Lines {
		for _, end := range [...]float64{line.Low, line.High} {
			if math.Abs(v.z[j]-end) < onBound {
				v.z[j] = end
			}
		}
	}
	for j, line := range l.Sample.Stencil.Lines {
		a := &v.model.Axes[j]
		slope, variance := a.Slope(v.z[j]), numeric.Square(a.SlopeError(v.z[j]))
		for i, z := range v.z {
			if k := j*len(v.z) + i; z != 0 {
				slope, variance = slope+v.model.Cross[k]*z, variance+numeric.Square(v.model.CrossError[k]*z)
			}
		}
		least := v.gate() * math.Sqrt(variance)
		v.held[j] = line.Nodes == nil || v.z[j] == line.Low && slope > least || v.z[j] == line.High && slope < -least
	}
	return v
}

// seeds is the number in which a rare outcome would have shown along every axis.
func (v *view) seeds() float64 { return v.model.Met() }

// SeedsPerRarity is how many times 1/q seeds it takes to meet an outcome of probability q, but
// for half the false claims that the confidence allows.
func SeedsPerRarity(confidence float64) float64 { return math.Log(2 / (1 - confidence)) }

func (g *Goal) leastSeeds() float64 { return math.Ceil(commonest * SeedsPerRarity(g.Confidence)) }

// leastSeeds is the fewest that a claim may rest on. A run that has met a rare outcome
// needs more, since one or two of those tell little of their share.
func (v *view) leastSeeds() float64 {
	const mostTimes = 4
	return v.Goal.leastSeeds() * numeric.Clamp(v.History.Rarity/surrogate.RareKurtosis, 1, mostTimes)
}

// gate rises with each large sample after the first few, since each is a new chance for noise to pass
// for curvature. It rises fast enough for those chances to have a finite sum.
func (v *view) gate() float64 {
	const few, rise = 2, 3
	return math.Sqrt(numeric.Square(v.Goal.gate()) + rise*math.Log(max(v.History.Tried/few, 1)))
}

// complete reports whether every term of the model has been measured.
func (v *view) complete() bool {
	return v.model.Freedom > 0 && !slices.Contains(v.model.CrossError, math.Inf(1)) &&
		!slices.ContainsFunc(v.model.Axes, func(a surrogate.Axis) bool { return !a.Checked })
}

// inside reports whether the estimate lies where the model can speak for it.
func (v *view) inside() bool {
	const farthest = 1.25 // axes: past the inner nodes, the interpolation's errors grow quickly
	return !slices.ContainsFunc(v.z, func(z float64) bool { return !(math.Abs(z) <= farthest) })
}

// score is axis j's curvature at the estimate, in standard errors. Walls that steepen
// count as curvature, unless they may be those of a valley that bends.
func (v *view) score(j int) float64 {
	a, line, z := &v.model.Axes[j].Raw, &v.Sample.Stencil.Lines[j], v.z[j] // the best fit could take walls for curvature
	if len(line.Nodes) < surrogate.InnerNodes {
		return math.Inf(1)
	}
	if v.Known.Hessian != nil || !line.Symmetric() || v.Sample.Gradient {
		a = &v.model.Axes[j].Curve
	}
	weights := surrogate.Polynomial{0, 1, 3 * z, 6 * z * z}
	shift, doubt := v.valleyShift(j)
	score := (a.Bend(z)/2 + shift) / math.Sqrt(a.Variance(weights)+doubt*doubt+numeric.Tiny)
	if walls := a.Polynomial[surrogate.Quartic] - v.valley(j); walls > 0 {
		weights[surrogate.Quartic] += 4
		score = max(score, (a.Bend(z)/2+shift+4*walls)/math.Sqrt(a.Variance(weights)+doubt*doubt+numeric.Tiny))
	}
	return score
}

// valley returns the part of axis j's c₄ that may come of leaving a curved valley's floor.
// A term m·z_i·z_j² moves the floor, and on it c₄ is less by m²/4c₂. That is doubled to be safe.
func (v *view) valley(j int) (part float64) {
	m, n := v.model, len(v.z)
	for i := range n {
		if i == j || v.held[i] {
			continue
		}
		if m.Mixed == nil {
			return math.Inf(1)
		}
		bend, mixed := m.Axes[i].Inner.Polynomial[surrogate.Quadratic], m.SureMixed(i, j)
		if v.steepness(i) > v.steepness(j) { // a valley's sides are steeper than its floor, so only these count on suspicion
			mixed = math.Abs(m.Mixed[i*n+j]) + m.MixedError[i*n+j]
		}
		part += mixed * mixed / (2*max(bend, 0) + numeric.Tiny)
	}
	return part
}

// steepness is axis j's curvature in the units of the tolerance.
func (v *view) steepness(j int) float64 {
	return v.model.Axes[j].BendSize() / numeric.Square(v.length(v.Sample.Stencil.Axis(j)))
}

// valleyShift returns what the same terms add to axis j's c₂ at the estimate, and the error of that.
func (v *view) valleyShift(j int) (shift, doubt float64) {
	const leftOver = 0.25 // the share of the shift that still higher terms may undo
	for i, z := range v.z {
		if mixed := v.model.SureMixed(i, j); mixed != 0 {
			a := &v.model.Axes[i]
			place := min(math.Hypot(a.SlopeError(z), v.model.Bias(i, &a.Polynomial, z))/(math.Abs(a.Bend(z))+numeric.Tiny), 1)
			if v.held[i] {
				place = 0
			}
			shift, doubt = shift+mixed*z, math.Hypot(doubt, mixed*math.Hypot(place, leftOver*z))
		}
	}
	return shift, doubt
}

// along returns the coordinates that make up most of some axes, the largest first.
func (v *view) along(axes ...int) (coordinates []int) {
	const notable, most = 0.25, 5
	stencil, n := &v.Sample.Stencil, len(v.z)
	// A coordinate's part in an axis is measured against its part in all of them, so that units do not matter.
	shares := make([]float64, n)
	for i := range shares {
		var own, all float64
		for j := range n {
			if all += numeric.Square(stencil.Axis(j)[i]); slices.Contains(axes, j) {
				own += numeric.Square(stencil.Axis(j)[i])
			}
		}
		if shares[i] = own / all; shares[i] > notable {
			coordinates = append(coordinates, i)
		}
	}
	if coordinates == nil {
		coordinates = []int{slices.Index(shares, slices.Max(shares))}
	}
	return coordinates[:min(len(coordinates), most)]
}
