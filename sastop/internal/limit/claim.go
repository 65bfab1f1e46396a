package limit

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sastop/sastop/sastop/internal/audit"
	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/stop"
)

// Take any prices λ ≥ 0, and the Lagrangian L = f + λ·c of the loss f and the excesses c. No point that meets the
// limits has f below L, so by weak duality
//
//	f(x) − f* ≤ [L(x) − min L] − λ·c(x).
//
// The audit bounds the bracket, which is the gap in L, and a trial bounds the last term, which is the slack. Wrong prices
// make the sum large, and never false. If x meets the limits, the constrained minimum has L* ≤ f* ≤ f(x), so it too lies where
// L is within that sum of its least. The curvature of L turns the gap and the sum into two distances from L's minimum.

// Claim bounds a point's loss or distance from the constrained minimum's, by an audit's model of the Lagrangian.
type Claim struct {
	goal     stop.Goal // with the audit's own share of the risk
	model    *audit.Model
	distance bool
	// Within a rise r of its least, L has only points that are within root(r) times reach of its minimum, and
	// as many times widths in each coordinate. The probes reach up to a rise of mostRise.
	reach, mostRise float64
	widths          []float64
}

// RiskShare is that of each of a claim's three parts: the gap, the slack and the limits themselves.
const RiskShare = 1.0 / 3

// NewClaim returns one under the distance rule, or else the gap rule.
func NewClaim(g stop.Goal, m *audit.Model, distance bool) *Claim {
	g.MinSeeds, g.Confidence = int(g.LeastSeeds()), 1-RiskShare*(1-g.Confidence)
	c := &Claim{goal: g, model: m, distance: distance, reach: math.Inf(1)}
	if distance && m.Complete {
		c.findReach()
	}
	return c
}

// findReach works from a curvature that is surely below the true one. A slope that holds an axis at its face counts
// as the parabola that stays below it as far as the tolerance.
func (c *Claim) findReach() {
	m, n := c.model, len(c.model.Axes)
	surface, extents := m.Surface(), make([]float64, n)
	lower := numeric.Symmetric(n, func(i, j int) float64 { return m.Hessian[i*n+j].Mean })
	for j, x := range m.Axes {
		var squares, bias float64
		for _, e := range m.Hessian[j*n:][:n] {
			squares, bias = squares+e.Error*e.Error, bias+e.Bias
		}
		curvature := lower.At(j, j) - m.Gate*math.Sqrt(squares) - bias
		if extents[j] = audit.Trusted - math.Abs(m.Step[j]); x.Held {
			extents[j] = min(audit.Trusted, c.goal.Tolerance/c.length(m.Design.Lines[j].Axis))
			x.Slope.Mean = surface.SlopeAt(j, m.Step)
			curvature += 2 * math.Abs(x.Slope.Sure(m.Gate)) / extents[j]
		}
		lower.SetSym(j, j, curvature)
	}
	var factor mat.Cholesky
	var inverse mat.SymDense
	if !factor.Factorize(lower) || factor.InverseTo(&inverse) != nil {
		return
	}
	inverse.ScaleSym(2/m.Unit, &inverse)
	axes := mat.NewDense(c.goal.Space.N, n, nil)
	c.mostRise = math.Inf(1)
	for j, l := range m.Design.Lines {
		axes.SetCol(j, l.Axis)
		c.mostRise = min(c.mostRise, numeric.Square(max(extents[j], 0))/inverse.At(j, j))
	}
	spread := numeric.Sandwich(axes, &inverse)
	for i := range c.goal.Space.N {
		c.widths = append(c.widths, math.Sqrt(spread.At(i, i)))
	}
	if c.reach = c.length(c.widths); c.goal.Box == nil {
		values, _ := numeric.Eigen(spread)
		c.reach = math.Sqrt(floats.Max(values))
	}
}

// length measures an offset as the tolerance does.
func (c *Claim) length(d []float64) float64 {
	if c.goal.Box == nil {
		return floats.Norm(d, 2)
	}
	return floats.Norm(floats.DivTo(make([]float64, len(d)), d, c.goal.Box), math.Inf(1))
}

// root is the square root as far as the probes reach. Beyond them L is only taken to be convex, so it rises at least in proportion.
func (c *Claim) root(rise float64) float64 { return max(math.Sqrt(rise), rise/math.Sqrt(c.mostRise)) }

// Room returns the most slack with which a point of this gap meets the tolerance.
func (c *Claim) Room(gap float64) float64 {
	if !c.distance {
		return c.goal.Tolerance - gap
	}
	root := max(c.goal.Tolerance/c.reach-c.root(gap), 0)
	return root*min(root, math.Sqrt(c.mostRise)) - gap
}

// allowedGap is the most with which a point meets the tolerance, if its slack is so many times its gap.
func (c *Claim) allowedGap(times float64) float64 {
	if !c.distance {
		return c.goal.Tolerance / (1 + times)
	}
	roots := c.goal.Tolerance / c.reach
	return min(numeric.Square(roots/(1+math.Sqrt(1+times))), roots*math.Sqrt(c.mostRise)/(2+times))
}

// gap judges L at x, or at its minimum if x is nil, against a tolerance.
func (c *Claim) gap(x []float64, tolerance float64, final bool) stop.Finding {
	g := c.goal
	g.Tolerance, g.Box = tolerance, nil
	return stop.Gap(&g, c.model, x, final)
}

// Screen judges the audit alone, before any trial. Its bound foresees the claim's, and is no claim itself.
// Priced says that some limit has a price, so that room must be left for its slack.
func (c *Claim) Screen(priced, final bool) stop.Finding {
	const pricedSlack, freeSlack = 2.5, 0.2 // tuned: in gaps
	allowed := c.allowedGap(freeSlack)
	if priced {
		allowed = c.allowedGap(pricedSlack)
	}
	if !(allowed > 0) { // the distance rule knows how to find a curvature, or why there is none
		const wanted = 2 // tuned: times the sample
		f := stop.Distance(&c.goal, c.model, nil, final)
		if !math.IsNaN(f.Verdict.Bound) {
			f.Verdict, f.Aim.Excess = stop.None(stop.Noisy), max(f.Aim.Excess, wanted)
		}
		return stop.Finding{Verdict: f.Verdict, Aim: f.Aim}
	}
	f := c.gap(nil, allowed, final)
	if f.Verdict.Bound /= allowed; c.distance {
		f.Verdict.Bound = math.Sqrt(f.Verdict.Bound)
	}
	if !(f.Verdict.Bound <= 1) {
		f.Theta = nil // L's minimum may break the limits by far
	}
	f.Verdict.Bound *= c.goal.Tolerance
	return f
}

// Gap bounds L at x above its least. It is NaN where the model cannot tell.
func (c *Claim) Gap(x []float64) float64 { return c.finalGap(x).Bound }

func (c *Claim) finalGap(x []float64) stop.Verdict {
	return c.gap(x, max(c.allowedGap(0), numeric.Tiny), true).Verdict
}

// Judge returns the verdict on a point that meets the limits with this slack.
func (c *Claim) Judge(x []float64, slack float64) stop.Verdict {
	v := c.finalGap(x)
	if math.IsNaN(v.Bound) {
		return v
	}
	gap := v.Bound
	if v.Bound += slack; c.distance {
		roots := c.root(gap) + c.root(v.Bound)
		if !numeric.Finite(roots * c.reach) {
			return stop.None(stop.Noisy)
		}
		v.Bound, v.Uncertainty = roots*c.reach, floats.ScaleTo(make([]float64, len(c.widths)), roots, c.widths)
	}
	if v.Bound > c.goal.Tolerance && v.Cause == stop.NoCause {
		v.Cause = stop.Noisy
	} else if v.Bound <= c.goal.Tolerance {
		v.Cause = stop.NoCause
	}
	return v
}
