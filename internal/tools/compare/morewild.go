package compare

import (
	"github.com/sastop/sastop/internal/tools/morewild"
	"github.com/sastop/sastop/sastop"
)

// residualNoise turns each residual r into r + (additive + relative·r) N(0, 1), as in Cartis,
// Fiala, Marteau and Roberts (ACM TOMS 45, 2019). One of the two is 0.
type residualNoise struct {
	name               string
	additive, relative float64
}

// mean returns the mean of a noisy sum of m squares that is loss without noise.
func (n residualNoise) mean(loss float64, m int) float64 {
	return loss*(1+square(n.relative)) + float64(m)*square(n.additive)
}

// MoreWild returns Moré and Wild's 53 problems, each under four kinds of noise that seeds
// do not share. They have Least and Local, and no Best.
func MoreWild() (problems []Problem) {
	noises := []residualNoise{{"add0.01", 0.01, 0}, {"mul0.01", 0, 0.01}, {"add0.1", 0.1, 0}, {"mul0.1", 0, 0.1}}
	for _, w := range morewild.Problems() {
		for _, noise := range noises {
			residuals := func(x []float64, seed int64) []float64 {
				random, residuals := SourceAt(seed, x), w.Residuals(x)
				for i, r := range residuals {
					e := random.NormFloat64()
					residuals[i] = r*(1+noise.relative*e) + noise.additive*e
				}
				return residuals
			}
			problems = append(problems, Problem{
				Name: w.Name + "/" + noise.name, Parameters: unbounded(w.Start...), Least: new(noise.mean(w.Best, w.M)),
				Exact:     func(x []float64) float64 { return noise.mean(w.Loss(x), w.M) },
				Residuals: residuals,
				Measure: func(x []float64, seed int64) (loss float64) {
					for _, r := range residuals(x, seed) {
						loss += square(r)
					}
					return loss
				},
				Local: func(x []float64) []float64 {
					_, at := w.Polish(x)
					return at
				},
			})
		}
	}
	return problems
}

func unbounded(start ...float64) []sastop.Parameter {
	parameters := make([]sastop.Parameter, len(start))
	for i, v := range start {
		parameters[i].Start = v
	}
	return parameters
}
