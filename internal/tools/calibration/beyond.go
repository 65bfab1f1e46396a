package calibration

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sastop/sastop/internal/tools/compare"
	"github.com/sastop/sastop/sastop"
)

// noisy is a loss with its mean. Of the two generators, fresh differs at every point,
// while common depends on the seed alone.
type noisy struct {
	mean    func(t []float64) float64
	measure func(t []float64, fresh, common *rand.Rand) float64
}

func generators(theta []float64, seed int64) (fresh, common *rand.Rand) {
	return compare.SourceAt(seed, theta), rand.New(rand.NewPCG(uint64(seed), 1))
}

// custom makes a case of the distance rule.
func custom(name, about string, tolerance float64, parameters []sastop.Parameter, minima [][]float64, loss noisy) Case {
	objective := sastop.Objective{Minima: minima, Expected: loss.mean}
	objective.Loss = func(_ context.Context, theta []float64, seed int64) (float64, error) {
		fresh, common := generators(theta, seed)
		return loss.measure(theta, fresh, common), nil
	}
	return Case{
		Name: name, About: about,
		Spec:    sastop.Spec{Parameters: parameters, Stop: sastop.Stop{Tolerance: tolerance}},
		Problem: func(sastop.Spec) (sastop.Objective, error) { return objective, nil },
	}
}

// plus adds normal noise that common seeds do not cancel.
func plus(deviation float64, f func(t []float64) float64) noisy {
	return noisy{f, func(t []float64, fresh, _ *rand.Rand) float64 { return f(t) + deviation*fresh.NormFloat64() }}
}

func from(start ...float64) []sastop.Parameter {
	parameters := make([]sastop.Parameter, len(start))
	for i, v := range start {
		parameters[i].Start = v
	}
	return parameters
}

func within(low, high float64, parameters []sastop.Parameter) []sastop.Parameter {
	for i := range parameters {
		parameters[i].Min, parameters[i].Max = &low, &high
	}
	return parameters
}

func at(minimum ...float64) [][]float64 { return [][]float64{minimum} }

func sq(v float64) float64 { return v * v }

// Beyond returns problems of other kinds, which try the distance rule's assumptions.
func Beyond() []Case {
	return slices.Concat(oddShapes(), oddParameters(), oddNoise())
}

func oddShapes() []Case {
	return []Case{
		trap(custom("quartic", "x⁴ + y², no curvature at the minimum", 0.2, from(1, 1), at(0, 0),
			plus(0.1, func(t []float64) float64 { return sq(sq(t[0])) + sq(t[1]) }))),
		trap(custom("cube", "abs(x)³", 0.1, from(1), at(0),
			plus(0.1, func(t []float64) float64 { return math.Abs(t[0]) * sq(t[0]) }))),
		custom("kink", "A lopsided kink: max(3x, −x) + y²", 0.1, from(2, 1), at(0, 0),
			plus(0.2, func(t []float64) float64 { return max(3*t[0], -t[0]) + sq(t[1]) })),
		custom("rosenbrock", "(1 − x)² + 10(y − x²)²", 0.1, from(-1.2, 1), at(1, 1),
			plus(0.05, func(t []float64) float64 { return sq(1-t[0]) + 10*sq(t[1]-sq(t[0])) })),
		custom("far", "Nearly linear up to a minimum 1,000 away", 0.1, from(0, 0), at(1000, -30),
			plus(0.1, func(t []float64) float64 { return math.Hypot(1, t[0]-1000) + math.Hypot(1, t[1]+30) })),
		custom("steep", "cosh(x) + cosh(y) from (12, −6)", 0.05, from(12, -6), at(0, 0),
			plus(0.1, func(t []float64) float64 { return math.Cosh(t[0]) + math.Cosh(t[1]) })),
		custom("wall", "Σ(exp(t) − t) from (−5, 4)", 0.05, from(-5, 4), at(0, 0),
			plus(0.1, func(t []float64) float64 { return math.Exp(t[0]) - t[0] + math.Exp(t[1]) - t[1] })),
		custom("narrow", "An oblique valley, condition 10,000", 0.05, from(3, -1), at(0, 0),
			plus(0.1, func(t []float64) float64 { return 1e4*sq(t[0]-t[1]) + sq(t[0]+t[1]) })),
		short(custom("ring", "A ring of minima", 0.1, from(2, 1), [][]float64{},
			plus(0.01, func(t []float64) float64 { return sq(math.Hypot(t[0], t[1]) - 1) }))),
		custom("saddle", "Started on a saddle, without noise", 0.01, from(0, 0), [][]float64{{0, 1}, {0, -1}},
			plus(0, func(t []float64) float64 { return sq(t[0]) + sq(sq(t[1])-1) })),
		trap(custom("well", "A Gaussian well, flat far out", 0.1, from(1, -1), at(0, 0),
			plus(0.1, func(t []float64) float64 { return -math.Exp(-(sq(t[0]) + sq(t[1])) / 2) }))),
		custom("thirty", "A coupled quadratic, p = 30", 0.3, from(slices.Repeat([]float64{1}, 30)...), at(make([]float64, 30)...),
			plus(1, func(t []float64) (sum float64) {
				for i, x := range t {
					sum += sq(x) + sq(x-t[(i+1)%len(t)])
				}
				return sum
			})),
	}
}

func oddParameters() []Case {
	scales := []sastop.Parameter{{Start: 5e-6, Tolerance: 1e-7}, {Start: 1e4, Tolerance: 1e3}}
	whole := []sastop.Parameter{{Start: 15.25, Integer: true}, {Start: 0}}
	return []Case{
		custom("scales", "Scales 10¹⁰ apart, a box, a loss near 10⁹", 0, scales, at(2e-6, 3e4),
			plus(1e8, func(t []float64) float64 { u, v := t[0]/1e-6-2, t[1]/1e4-3; return 1e9 * (5 + u*u + v*v + u*v) })),
		custom("whole", "A whole number coupled to a real one", 0.1, whole, at(7, 3.5),
			plus(0.5, func(t []float64) float64 { return sq(t[0]-7.2) + sq(t[1]-t[0]/2) })),
		custom("corner", "Linear in x and y, held at bounds; z is free", 0.05, within(0, 1, from(0.5, 0.5, 0.9)), at(0, 1, 0.4),
			plus(0.1, func(t []float64) float64 { return 50*t[0] - t[1] + 3*sq(t[2]-0.4) })),
		custom("inside", "A minimum just inside a bound", 0.03, within(0, 1, from(0.8, 0.8)), at(0.05, 0.5),
			plus(0.05, func(t []float64) float64 { u, v := t[0]-0.05, t[1]-0.5; return u*u + v*v + u*v })),
		custom("root", "sqrt(x) on [0, 1]", 0.01, within(0, 1, from(0.01)), at(0),
			plus(0.01, func(t []float64) float64 { return math.Sqrt(t[0]) })),
		custom("barrier", "x − 0.1·log(x) on [0.001, 10]", 0.02, within(0.001, 10, from(5)), at(0.1),
			plus(0.02, func(t []float64) float64 { return t[0] - 0.1*math.Log(t[0]) })),
	}
}

// shortage is a newsvendor who pays this penalty for each unit that a normal demand exceeds the stock.
func shortage(penalty float64) noisy {
	return noisy{
		func(t []float64) float64 {
			return t[0] + penalty*(distuv.UnitNormal.Prob(t[0])-t[0]*distuv.UnitNormal.Survival(t[0]))
		},
		func(t []float64, _, common *rand.Rand) float64 {
			return t[0] + penalty*max(common.NormFloat64()-t[0], 0)
		},
	}
}

// jolted is x²/2 with a slope of ½ that one seed in so many turns around.
func jolted(seeds int) noisy {
	return noisy{
		func(t []float64) float64 { return sq(t[0]) / 2 },
		func(t []float64, _, common *rand.Rand) float64 {
			return sq(t[0])/2 + t[0]*(1-float64(seeds*(common.IntN(seeds)/(seeds-1))))/2
		},
	}
}

func oddNoise() []Case {
	bowl := func(t []float64) float64 { return 1 + sq(t[0]) + 2*sq(t[1]) }
	chance := func(t []float64) float64 { return 1 / (1 + math.Exp(-(sq(t[0])+sq(t[1]))/2)) }
	return []Case{
		custom("common", "Least squares, with noise that seeds share", 0.2, from(3, 3, 3), at(0, 0, 0), noisy{
			func(t []float64) float64 { return sq(t[0]) + sq(t[1]+t[2]) + sq(t[2]/2) + 1 },
			func(t []float64, _, common *rand.Rand) float64 {
				x := common.NormFloat64()
				return sq(t[0] + x*t[1] + (x+common.NormFloat64()/2)*t[2] - common.NormFloat64())
			},
		}),
		custom("lognormal", "Skewed noise that grows with the loss", 0.1, from(4, -3), at(0, 0), noisy{
			func(t []float64) float64 { return bowl(t) * math.Exp(sq(0.8)/2) },
			func(t []float64, fresh, _ *rand.Rand) float64 { return bowl(t) * math.Exp(fresh.NormFloat64()*0.8) },
		}),
		trap(custom("coin", "A win or a loss, flat far out", 0.2, from(1, -1), at(0, 0),
			noisy{chance, func(t []float64, fresh, _ *rand.Rand) float64 { return math.Floor(fresh.Float64() + chance(t)) }})),
		custom("jolts", "A jolt to the slope in one seed of 20", 0.1, from(2), at(0), jolted(20)),
		custom("shortfall", "A rare penalty, with shared seeds", 0.05, from(0), at(2.0537), shortage(50)),
	}
}
