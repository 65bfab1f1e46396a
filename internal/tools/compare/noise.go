package compare

import (
	"math"

	"github.com/sastop/sastop/sastop"
)

// match returns the mean score of two games at this strength, in Elo. Two in five are
// drawn between equals. Seeds share nothing: any change of a parameter is another game.
func match(elo float64, x []float64, seed int64) (score float64) {
	const games, drawn = 2, 0.4
	random, expected := SourceAt(seed, x), 1/(1+math.Pow(10, -elo/400))
	draw := min(drawn, 2*expected, 2*(1-expected))
	for range games {
		if u := random.Float64(); u < draw {
			score += 0.5 / games
		} else if u < draw/2+expected {
			score += 1.0 / games
		}
	}
	return score
}

func game(name string, parameters []sastop.Parameter, best []float64, elo func(x []float64) float64, budget int64) Problem {
	return Problem{
		Name: name, Parameters: parameters, Maximize: true, Exact: elo, PerUnit: math.Ln10 / 1600, Best: best, Cells: []Cell{{Budget: budget}},
		Measure: func(x []float64, seed int64) float64 { return match(elo(x), x, seed) },
	}
}

// MostlyNoise returns two game engines whose parameters are tuned by playing. One
// measurement has a standard deviation of 190 Elo.
func MostlyNoise() []Problem {
	two := []sastop.Parameter{{Start: 3, Min: new(0.0), Max: new(16.0), Integer: true}, {Start: 2, Min: new(0.0), Max: new(16.0), Integer: true}}
	// Each of a dozen starts one or two scales from its best, and costs 2 Elo at one scale.
	dozen, best := make([]sastop.Parameter, 12), make([]float64, 12)
	for i := range dozen {
		scale := float64(5 * (1 + i%4))
		dozen[i] = sastop.Parameter{Start: 100, Min: new(-500.0), Max: new(700.0), Scale: scale}
		best[i] = 100 + scale*[]float64{1, -2, 1.5}[i%3]
	}
	return []Problem{
		game("Two whole numbers", two, []float64{4, 2}, func(x []float64) float64 {
			return 4 - 64*(1-math.Exp(-(x[0]-4)*(x[0]-4)/16-(x[1]-2)*(x[1]-2)/40))
		}, 10_000),
		game("A dozen, with scales", dozen, best, func(x []float64) (elo float64) {
			for i, v := range x {
				z := (v - best[i]) / dozen[i].Scale
				elo += 50 * math.Expm1(-z*z/25)
			}
			return elo + 55
		}, 40_000),
	}
}
