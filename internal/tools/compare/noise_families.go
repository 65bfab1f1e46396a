package compare

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// These families are bowls that differ in their noise.

func bowl(random *rand.Rand, p int) Problem {
	return drawLayout(random, p).noisy(drawQuadratic(random, p).at)
}

func noNoise(random *rand.Rand, p int) Problem {
	return drawLayout(random, p).exact(drawQuadratic(random, p).at)
}

// sharedNoise lets the seed shift the minimum by N(0, s²I) and add an offset. At the start
// each has the layout's noise level. The shift raises the mean by s² Σλ, which is taken off.
func sharedNoise(random *rand.Rand, p int) Problem {
	l, q := drawLayout(random, p), drawQuadratic(random, p)
	deviation := l.noise * q.at(l.start)
	halfGradient := q.axes.apply(l.start)
	floats.Mul(halfGradient, q.weights)
	shift := deviation / (2 * floats.Norm(halfGradient, 2))
	rise := square(shift) * floats.Sum(q.weights)
	return l.sampled(q.at, func(z []float64, seed int64) float64 {
		noise, t := source(seed, 1), q.axes.apply(z)
		for i := range t {
			t[i] -= shift * noise.NormFloat64()
		}
		return q.along(t) - rise + deviation*noise.NormFloat64()
	})
}

// relativeNoise multiplies a positive loss by 1 + σ N(0, 1). Its σ is above the usual
// noise level, since the noise falls with the loss.
func relativeNoise(random *rand.Rand, p int) Problem {
	l, sigma := drawLayout(random, p), logUniform(random, 0.01, 0.3)
	l.offset = l.gap * logUniform(random, 0.01, 1)
	problem := l.exact(drawQuadratic(random, p).at)
	mean := problem.Exact
	problem.Measure = func(x []float64, seed int64) float64 { return mean(x) * (1 + sigma*SourceAt(seed, x).NormFloat64()) }
	return problem
}

func heavyTails(random *rand.Rand, p int) Problem {
	l := drawLayout(random, p)
	problem := l.exact(drawQuadratic(random, p).at)
	mean := problem.Exact
	problem.Measure = func(x []float64, seed int64) float64 { return mean(x) + l.noise*l.gap*student3(SourceAt(seed, x)) }
	return problem
}

// winOrLoss measures 0 for a win and 1 for a loss. The log odds of losing are a bowl.
func winOrLoss(random *rand.Rand, p int) Problem {
	l, q := drawLayout(random, p), drawQuadratic(random, p)
	atBest, atStart := uniform(random, -3, -1), uniform(random, 0, 2)
	factor := (atStart - atBest) / q.at(l.start)
	chance := func(x []float64) float64 { return sigmoid(atBest + factor*q.at(l.standard(x))) }
	return Problem{
		Parameters: l.parameters(), Best: l.best, Units: l.units, Exact: chance,
		Measure: func(x []float64, seed int64) float64 { return indicator(SourceAt(seed, x).Float64() < chance(x)) },
	}
}

func sigmoid(t float64) float64 { return 1 / (1 + math.Exp(-t)) }

func indicator(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}
