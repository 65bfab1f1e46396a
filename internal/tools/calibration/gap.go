package calibration

import (
	"math"
	"slices"

	"github.com/sastop/sastop/internal/tools/compare"
	"github.com/sastop/sastop/sastop"
)

// Simulated returns the cases of the distance rule that come from SimOpt.
func Simulated() []Case {
	return []Case{simulated("SAN-1", sastop.Stop{Tolerance: 0.4})}
}

func simulated(name string, stop sastop.Stop) Case {
	public := compare.Public()
	p := public[slices.IndexFunc(public, func(p compare.Problem) bool { return p.Name == name })]
	if name == "SSCONT-1" { // the usual number would leave an error of nearly half its tolerance in a gap
		p.Seeds *= 10
	}
	return compared(p, "SimOpt's, with its own start and bounds", stop)
}

func compared(p compare.Problem, about string, stop sastop.Stop) Case {
	c := Case{Name: p.Name, About: about, Spec: p.Spec(), Problem: p.Objective, Local: p.Local}
	c.Spec.Stop = stop
	return c
}

// Aside returns the problems that nothing was tuned on, under the gap rule at 1% of the start's gap.
func Aside() (cases []Case) {
	for _, p := range compare.Aside() {
		cases = append(cases, compared(p, "Kept aside", sastop.Stop{Rule: sastop.Gap, Tolerance: math.Abs(p.Value(p.Start())-p.Value(p.Best)) / 100}))
	}
	return cases
}

// Gap returns every case of the distance rule under the gap rule, and SimOpt's smooth problems.
//
// A case's tolerance is the least that its loss rises when one parameter leaves the minimum by the
// distance tolerance. A minimum that is not isolated is no obstacle, so those cases are no traps here.
func Gap() (cases []Case) {
	// Any one point stands for minima that all have the same loss.
	level := map[string][]float64{"6": {0, 0, 0}, "ring": {1, 0}}
	for _, c := range slices.Concat(Set(), Beyond()) {
		objective, _ := c.Problem(c.Spec) // the specs are ours, and valid
		if minimum, ok := level[c.Name]; ok {
			objective.Minima, c.Trap, c.Budget = [][]float64{minimum}, false, 0
			c.Problem = func(sastop.Spec) (sastop.Objective, error) { return objective, nil }
		}
		c.Trap = c.Trap || c.Name == "kink" // the loss rises so fast there that this tolerance is out of reach
		run, _ := sastop.Start(c.Spec, objective)
		c.Spec.Stop.Rule, c.Spec.Stop.Tolerance = sastop.Gap, leastRise(run.Spec(), objective)
		cases = append(cases, c)
	}
	gap := func(tolerance float64) sastop.Stop { return sastop.Stop{Rule: sastop.Gap, Tolerance: tolerance} }
	// These tolerances are 1% of the start's gap, or 2% where the best point is known only roughly.
	return append(cases, simulated("CNTNEWS-1", gap(0.005)), simulated("MM1-1", gap(0.012)), simulated("SSCONT-1", gap(2)),
		simulated("IRONORECONT-1", gap(2400)), simulated("SAN-1", gap(0.36)))
}

func leastRise(spec sastop.Spec, objective sastop.Objective) float64 {
	const queueRise = 0.0013 // the one case with no closed form, by simulation
	if objective.Expected == nil {
		return queueRise
	}
	minimum, least := objective.Minima[0], math.Inf(1)
	for i, p := range spec.Parameters {
		for _, side := range []float64{-1, 1} {
			x := slices.Clone(minimum)
			x[i] += side * (spec.Stop.Tolerance + p.Tolerance)
			inside := (p.Min == nil || x[i] >= *p.Min) && (p.Max == nil || x[i] <= *p.Max)
			// A step along a line or a ring of minima shows nothing.
			const notable = 1e-4
			if rise := math.Abs(objective.Expected(x) - objective.Expected(minimum)); inside && !p.Integer && (rise > notable || spec.Stop.Tolerance < 0.1) {
				least = min(least, rise)
			}
		}
	}
	return least
}
