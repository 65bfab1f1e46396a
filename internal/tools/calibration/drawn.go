package calibration

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/internal/tools/compare"
	"github.com/sastop/sastop/sastop"
)

// drawnBudget keeps the trials that claim nothing from taking most of the time.
const drawnBudget = 500_000

// Drawn returns a case for each family that a rule has room for, of those kept aside or of the others.
// A family that is not smooth is a trap, and so under distance is one whose minimum is not isolated.
//
// The distance is a tenth of the parameters' units, as a root sum of squares. Where those differ, it is a box of a fifth
// of each. The gap is from 0.1% to 1% of the start's.
func Drawn(rule sastop.Rule, aside bool) (cases []Case) {
	const mostParameters = 40 // the families beyond that have more than the rules take
	for _, f := range compare.Families() {
		first := f.Draw(0)
		if f.Aside != aside || len(first.Parameters) > mostParameters {
			continue
		}
		c := Case{Name: f.Name, Trap: !f.Smooth, Budget: drawnBudget, Draw: func(seed int64) Case { return drawn(f.Draw(seed), rule, seed) }}
		if c.Trap || first.NotIsolated && rule == sastop.Distance {
			c = short(c)
		}
		cases = append(cases, c)
	}
	return cases
}

func drawn(p compare.Problem, rule sastop.Rule, seed int64) Case {
	c := compared(p, "", sastop.Stop{Rule: rule})
	switch {
	case rule == sastop.Gap:
		c.Spec.Stop.Tolerance = p.Gap() * math.Pow(10, -2-rand.New(rand.NewPCG(uint64(seed), 2)).Float64())
		p.NotIsolated = false // any one minimum stands for all that have the same loss
		c.Problem = p.Objective
	case slices.Min(p.Units) == slices.Max(p.Units):
		c.Spec.Stop.Tolerance = floats.Norm(p.Units, 2) / 10
	default:
		for i, unit := range p.Units {
			c.Spec.Parameters[i].Tolerance = unit / 5
		}
	}
	return c
}

// MoreWild returns Moré and Wild's 53 problems, under the gap rule at this share of the start's gap. Trials take
// the four kinds of noise in turn. Many have a valley that is too long for any claim, so all are traps.
func MoreWild(share float64) (cases []Case) {
	const kindsOfNoise = 4
	for kinds := range slices.Chunk(compare.MoreWild(), kindsOfNoise) {
		cases = append(cases, short(Case{Name: kinds[0].Name[:len(kinds[0].Name)-len("/add0.01")], Draw: func(seed int64) Case {
			p := kinds[seed%kindsOfNoise]
			return compared(p, "", sastop.Stop{Rule: sastop.Gap, Tolerance: share * p.Gap()})
		}}))
	}
	return cases
}

// pooled returns one case whose trials take these in turn.
func pooled(name string, cases []Case) Case {
	n := int64(len(cases))
	return short(Case{Name: name, Draw: func(seed int64) Case { return cases[seed%n].instance(seed / n) }})
}
