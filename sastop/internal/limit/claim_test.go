package limit

import (
	"math"
	"testing"

	"github.com/sastop/sastop/sastop/internal/audit"
	"github.com/sastop/sastop/sastop/internal/space"
	"github.com/sastop/sastop/sastop/internal/stop"
)

// audited returns a claim from an audit of x² + 4y² + price·(1 − x), which is the Lagrangian
// for x ≥ 1. The constrained minimum is 1 at (1, 0), and the right price is 2.
func audited(price float64, distance bool) *Claim {
	free := space.Parameter{Start: 1, Low: math.Inf(-1), High: math.Inf(1), Free: true}
	g := stop.Goal{Space: space.New([]space.Parameter{free, free}, nil), Tolerance: 1, Confidence: 0.9, MinSeeds: 8}
	hint := audit.Hint{Centre: []float64{1, 0}, Axes: []float64{2, 0, 0, 1}}
	a, x := audit.New(&audit.Setting{Space: g.Space, Common: true, Rounds: 1}, hint, 0), make([]float64, 2)
	for {
		for size := a.Plan(); size > 0; size = a.Plan() {
			answers := make([]float64, size)
			for i := range answers {
				a.Point(0, i, x)
				answers[i] = x[0]*x[0] + 4*x[1]*x[1] + price*(1-x[0])
			}
			a.Absorb(answers)
		}
		model := g.Fit(a)
		c := NewClaim(g, model, distance)
		f := c.Screen(true, true)
		if f.Verdict.Bound <= g.Tolerance {
			return c
		}
		a.Steer(model, f.Aim, hint)
	}
}

func TestAClaimHasItsClosedFormAtAnyPrice(t *testing.T) {
	x := []float64{1.1, 0.05}
	for _, price := range []float64{1.5, 2, 2.6} {
		gap, slack := (x[0]-price/2)*(x[0]-price/2)+4*x[1]*x[1], price*(x[0]-1)
		if got := audited(price, false).Judge(x, slack).Bound; math.Abs(got-gap-slack) > 1e-3 || got < x[0]*x[0]+4*x[1]*x[1]-1-1e-9 {
			t.Errorf("at a price of %g the gap is at most %g, want %g", price, got, gap+slack)
		}
		c, want := audited(price, true), math.Sqrt(gap)+math.Sqrt(gap+slack)
		v := c.Judge(x, slack)
		if math.Abs(v.Bound-want) > 1e-2 || math.Abs(v.Uncertainty[1]-want/2) > 1e-2 || v.Bound < math.Hypot(x[0]-1, x[1]) {
			t.Errorf("at a price of %g the distance is at most %g, and %v in each, want %g", price, v.Bound, v.Uncertainty, want)
		}
		if full := c.Judge(x, c.Room(c.Gap(x))).Bound; math.Abs(full-1) > 1e-9 {
			t.Errorf("all the room for slack gives %g of the tolerance", full)
		}
	}
}
