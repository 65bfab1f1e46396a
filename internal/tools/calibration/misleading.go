package calibration

import (
	"math"
	"math/rand/v2"

	"github.com/sastop/sastop/sastop"
)

func under(rule sastop.Rule, c Case) Case {
	c.Spec.Stop.Rule = rule
	return c
}

// short marks a trap whose trials end early, since most would spend any budget.
func short(c Case) Case {
	c.Trap, c.Budget = true, 50_000
	return c
}

func rename(name string, c Case) Case {
	c.Name = name
	return c
}

func renamed(suffix string, cases []Case) []Case {
	for i := range cases {
		cases[i].Name += suffix
	}
	return cases
}

// undefined is a loss that gives NaN where failing says so.
func undefined(loss noisy, failing func(t []float64, fresh *rand.Rand) bool) noisy {
	return noisy{loss.mean, func(t []float64, fresh, common *rand.Rand) float64 {
		if failing(t, fresh) {
			return math.NaN()
		}
		return loss.measure(t, fresh, common)
	}}
}

func boxed(parameters ...[3]float64) (list []sastop.Parameter) {
	for _, p := range parameters {
		list = append(list, sastop.Parameter{Start: p[0], Min: &p[1], Max: &p[2]})
	}
	return list
}

// Misleading returns problems that have drawn false claims from optimizers, or none where one was due.
func Misleading() []Case {
	bowl := plus(0.3, func(t []float64) float64 { return sq(t[0]-3) + 2*sq(t[1]-1) })
	field := boxed([3]float64{6, 0, 10}, [3]float64{3, -5, 5})
	hollow := func(t []float64) float64 { return min(100, 25*(sq(t[0]-7)+sq(t[1]-7))) }
	plateau := custom("plateau", "A hollow in a plateau, off the start's axes", 0.5, within(0, 10, from(4, 4)), at(7, 7), noisy{
		hollow, func(t []float64, fresh, _ *rand.Rand) float64 {
			if hollow(t) < 100 {
				return hollow(t) + fresh.NormFloat64()
			}
			return 100
		},
	})
	decades := custom("decades", "Quadratic in the logarithms, without log", 0.01, boxed([3]float64{1e-3, 1e-8, 0.1}, [3]float64{1, 1e-4, 100}), at(3e-6, 0.02),
		plus(0.02, func(t []float64) float64 { return 0.1 * (sq(math.Log10(t[0]/3e-6)) + sq(math.Log10(t[1]/0.02))) }))
	logged := rename("decades/log", decades)
	logged.About, logged.Spec.Stop.Tolerance = "The same with log", 0.1
	logged.Spec.Parameters = append([]sastop.Parameter(nil), decades.Spec.Parameters...)
	logged.Spec.Parameters[0].Log, logged.Spec.Parameters[1].Log = true, true
	rare := custom("rare", "One seed in 50 carries the mean", 0.25, from(2), at(0), jolted(50))
	return []Case{
		custom("scattered", "3% of measurements are NaN", 0.1, field, at(3, 1),
			undefined(bowl, func(_ []float64, fresh *rand.Rand) bool { return fresh.Float64() < 0.03 })),
		custom("region", "Undefined from 0.4 beside the minimum", 0.1, field, at(3, 1),
			undefined(bowl, func(t []float64, _ *rand.Rand) bool { return t[0] < 2.6 })),
		short(under(sastop.Improvement, plateau)),
		short(rename("plateau/gap", under(sastop.Gap, plateau))),
		short(under(sastop.Improvement, decades)),
		short(rename("decades/gap", under(sastop.Gap, decades))),
		logged,
		rare,
		rename("rare/gap", under(sastop.Gap, custom("", rare.About, 0.03, from(2), at(0), jolted(50)))),
		under(sastop.Improvement, custom("stockout", "A newsvendor who runs short one day in 20", 0.02, from(0), at(1.6449), shortage(20))),
		custom("slant", "A lopsided kink across the axes", 0.1, from(2, 1), at(0, 0),
			plus(0.1, func(t []float64) float64 { return max(3*(t[0]+t[1]), -t[0]-t[1]) + sq(t[0]-t[1]) })),
	}
}

// Exceptions returns problems that break the distance rule's assumption of a smooth loss too
// slightly for it to see. Its claims there are false too often, and the manual says how often.
func Exceptions() []Case {
	return []Case{
		custom("jump", "The curvature triples at the minimum", 0.05, from(2, 1), at(0, 0),
			plus(0.1, func(t []float64) float64 { return sq(t[0]) + 2*sq(max(t[0], 0)) + sq(t[1]) })),
		custom("crease", "A kink of slopes 1 and −0.1 in a bowl", 0.05, from(2, 1), at(0, 0),
			plus(0.1, func(t []float64) float64 { return max(t[0], -0.1*t[0]) + sq(t[0]) + sq(t[1]) })),
	}
}
