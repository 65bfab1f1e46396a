package compare

import (
	"math"

	"github.com/sastop/sastop/sastop"
)

// Aside returns problems that neither the search nor the rules were ever tuned
// on. One that is used to change either has to leave this set.
func Aside() []Problem {
	problems := []Problem{beale(), depot(), orders(), trial(), chain()}
	for i := range problems {
		problems[i].Cells = []Cell{{Budget: 100}, {Budget: 300}, {Budget: 1000}}
	}
	return problems
}

func square(v float64) float64 { return v * v }

// beale is Beale's function with noise 1.
func beale() Problem {
	mean := func(x []float64) float64 {
		return square(1.5-x[0]+x[0]*x[1]) + square(2.25-x[0]+x[0]*x[1]*x[1]) + square(2.625-x[0]+x[0]*x[1]*x[1]*x[1])
	}
	return Problem{
		Name: "Beale", Parameters: []sastop.Parameter{{Start: 1}, {Start: 1}}, Exact: mean, Best: []float64{3, 0.5},
		Measure: func(x []float64, seed int64) float64 { return mean(x) + SourceAt(seed, x).NormFloat64() },
	}
}

// depot is the mean distance to three customers, who are spread normally about a town.
func depot() Problem {
	const customers, spread = 3, 3
	town := []float64{4, 13, 7}
	return Problem{
		Name: "Depot", Parameters: atLeast(0, 10, 10, 10), Seeds: 20_000, Best: town,
		Measure: func(x []float64, seed int64) (mean float64) {
			random := source(seed, 1)
			for range customers {
				var squares float64
				for i, centre := range town {
					squares += square(x[i] - centre - spread*random.NormFloat64())
				}
				mean += math.Sqrt(squares) / customers
			}
			return mean
		},
	}
}

// orders is the cost of ordering and holding four items in lots of x, under lognormal demands.
func orders() Problem {
	const spread = 0.5
	best := []float64{30, 400, 12, 90}
	cost := func(x []float64, demand func() float64) (sum float64) {
		for i, lot := range x {
			sum += demand()*best[i]/lot + lot/best[i]
		}
		return sum
	}
	return Problem{
		Name: "Orders", Parameters: atLeast(1, 100, 100, 50, 50), Best: best,
		Exact: func(x []float64) float64 { return cost(x, func() float64 { return 1 }) },
		Measure: func(x []float64, seed int64) float64 {
			random := source(seed, 1)
			return cost(x, func() float64 { return math.Exp(spread*random.NormFloat64() - spread*spread/2) })
		},
	}
}

// trial is the share of successes in 30 tries, which no seed shares, at three settings between 0 and 1.
func trial() Problem {
	const tries = 30
	chance := func(x []float64) float64 {
		u, v, w := x[0]-0.7, x[1]-0.25, x[2]-0.6
		return 1 / (1 + math.Exp(8*(u*u+v*v+w*w+u*v)-1))
	}
	parameters := atLeast(0, 0.4, 0.4, 0.3)
	for i := range parameters {
		parameters[i].Max = new(1.0)
	}
	return Problem{
		Name: "Trial", Parameters: parameters, Maximize: true, Exact: chance, Best: []float64{0.7, 0.25, 0.6},
		Measure: func(x []float64, seed int64) (share float64) {
			random, p := SourceAt(seed, x), chance(x)
			for range tries {
				share += math.Floor(random.Float64()+p) / tries
			}
			return share
		},
	}
}

// chain ties each of ten parameters to the next, with noise of 5% of the loss.
func chain() Problem {
	mean := func(x []float64) float64 {
		sum := 5 + square(x[0]-1)
		for i := 1; i < len(x); i++ {
			sum += math.Cosh(x[i]-x[i-1]) + square(x[i]-1)/4
		}
		return sum
	}
	return Problem{
		Name: "Chain", Parameters: atLeast(-10, 3, 2, 4, 2, 3, 2, 4, 2, 3, 2), Exact: mean, Best: repeated(10, 1),
		Measure: func(x []float64, seed int64) float64 { return mean(x) * (1 + 0.05*SourceAt(seed, x).NormFloat64()) },
	}
}
