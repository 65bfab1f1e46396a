package compare

import (
	"math"
	"math/rand/v2"
)

// Large returns problems with many parameters, of the kinds that SPSA is used for, and then three fixed ones
// of two parameters that a search can stall on. All have Exact, and Cells that are the same in every draw.
func Large() []Family {
	return []Family{
		smooth("flows", flows),
		smooth("circuit-60", func(random *rand.Rand) Problem { return circuit(random, 60) }),
		smooth("circuit-120", func(random *rand.Rand) Problem { return circuit(random, 120) }),
		rough("roster", roster),
		rough("one-flag-8-16", sized(8, 16, oneFlag)),
		rough("one-flag-17-40", sized(17, 40, oneFlag)),
		smooth("lognormal-sphere", lognormalSphere),
		smooth("cauchy-sphere", cauchySphere),
		fixed("steep-wall", []float64{1, 1}, []float64{3, 1}, 0.01, func(x []float64) float64 {
			return square(x[0]-3) + square(finiteExp(10*(x[1]-1))-1)
		}),
		fixed("skewed-wall", []float64{1.2, 1}, repeated(2, math.Log(5)/2), 0.01, func(x []float64) float64 {
			return square(finiteExp(2*x[0])+finiteExp(2*x[1])-10) + square(x[0]-x[1])
		}),
		fixed("rosenbrock", []float64{-1.2, 1}, []float64{1, 1}, 0, func(x []float64) float64 {
			return 100*square(x[1]-square(x[0])) + square(1-x[0])
		}),
	}
}

func budgets(counts ...int64) (cells []Cell) {
	for _, count := range counts {
		cells = append(cells, Cell{Budget: count})
	}
	return cells
}

// fixed returns a family of one problem, with normal noise that seeds do not share.
func fixed(name string, start, best []float64, noise float64, mean func(x []float64) float64) Family {
	return smooth(name, func(*rand.Rand) Problem {
		return Problem{
			Parameters: unbounded(start...), Best: best, Units: repeated(len(start), 1),
			Exact: mean, Measure: plusNoise(mean, noise), Cells: budgets(90, 300, 900),
		}
	})
}

// oneFlag is 100 − 10x for one of the flags, with noise 1, from all off.
func oneFlag(random *rand.Rand, p int) Problem {
	parameters, best, useful := wholeWithin(0, 1, make([]float64, p)), make([]float64, p), random.IntN(p)
	best[useful] = 1
	mean := func(x []float64) float64 { return 100 - 10*x[useful] }
	return Problem{
		Parameters: parameters, Best: best, NotIsolated: true, Units: repeated(p, 1),
		Exact: mean, Measure: plusNoise(mean, 1), Cells: budgets(100, 300, 1000),
	}
}

// sphere is the squared distance to a drawn point of [−1, 1]ᵖ. It has no Measure yet.
func sphere(random *rand.Rand, p int, start float64) Problem {
	best := generate(p, func() float64 { return uniform(random, -1, 1) })
	return Problem{
		Parameters: unbounded(repeated(p, start)...), Best: best, Units: repeated(p, 1),
		Exact: func(x []float64) (sum float64) {
			for i, v := range x {
				sum += square(v - best[i])
			}
			return sum
		},
	}
}

// lognormalSphere is a sphere times exp(N(0, 1)), whose mean is √e.
func lognormalSphere(random *rand.Rand) Problem {
	problem := sphere(random, 30, 5)
	median := problem.Exact
	problem.Exact = func(x []float64) float64 { return median(x) * math.SqrtE }
	problem.Measure = func(x []float64, seed int64) float64 { return median(x) * math.Exp(SourceAt(seed, x).NormFloat64()) }
	problem.Cells = budgets(900, 3000, 9000)
	return problem
}

// cauchySphere adds a Cauchy draw to a fifth of the measurements. They have no mean, and Exact is their median.
func cauchySphere(random *rand.Rand) Problem {
	problem := sphere(random, 20, 2)
	median := problem.Exact
	problem.Measure = func(x []float64, seed int64) float64 {
		if noise := SourceAt(seed, x); oneIn(noise, 5) {
			return median(x) + math.Tan(math.Pi*(noise.Float64()-0.5))
		}
		return median(x)
	}
	problem.Cells = budgets(600, 2000, 6000)
	return problem
}
