package calibration

import (
	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/internal/tools/compare"
	"github.com/sastop/sastop/sastop"
)

// Fits returns a case for each drawn family of least squares under each rule, with the tolerances of Drawn.
func Fits() (cases []Case) {
	for _, f := range compare.Fits() {
		for _, rule := range []sastop.Rule{sastop.Gap, sastop.Distance} {
			c := Case{Name: f.Name + "/" + string(rule), Budget: drawnBudget, Draw: func(seed int64) Case {
				c := drawn(f.Draw(seed), rule, seed)
				c.Spec.Method = sastop.LeastSquares
				return c
			}}
			if rule == sastop.Distance && f.Draw(0).NotIsolated {
				c = short(c)
			}
			cases = append(cases, c)
		}
	}
	return cases
}

// Limited returns three cases for each drawn family with limits. One has a budget of 200 measurements for each parameter and one
// more, and claims only to meet the limits. The gap is 2% of the problem's scale, and the distance a fifth of the start's.
func Limited() (cases []Case) {
	const perParameter, budget, gapShare, distanceShare = 200, 100_000, 0.02, 0.2
	for _, f := range compare.Limited() {
		for _, rule := range []sastop.Rule{sastop.None, sastop.Gap, sastop.Distance} {
			cases = append(cases, Case{Name: f.Name + "/" + string(rule), Trap: true, Draw: func(seed int64) Case {
				p := f.Draw(seed)
				c := Case{Spec: p.Spec(), Problem: p.Objective, Breaks: p.Breaks, Budget: budget}
				switch c.Spec.Stop.Rule = rule; rule {
				case sastop.Gap:
					c.Spec.Stop.Tolerance = gapShare * p.Scale()
				case sastop.Distance:
					c.Spec.Stop.Tolerance = distanceShare * floats.Distance(p.Start(), p.Best, 2)
				default:
					c.Budget = int64(perParameter * (len(p.Parameters) + 1))
				}
				return c
			}})
		}
	}
	return cases
}
