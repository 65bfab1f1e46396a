package compare

import (
	"math"
	"math/rand/v2"
)

// These families differ in the shape of their mean. Each measurement has its own normal noise.

// curvedValley is a bowl in tᵢ − bᵢt₁², so its floor is a parabola along the weakest axis. The
// start is near the floor, with about half of its gap to be gained by following the bend.
func curvedValley(random *rand.Rand, p int) Problem {
	q := drawConditioned(random, p, logUniform(random, 10, mostCondition))
	start, bends := make([]float64, p), make([]float64, p)
	start[0] = sign(random) * logUniform(random, leastDistance, mostDistance)
	for i := 1; i < p; i++ {
		bends[i] = sign(random) * uniform(random, 0.3, 1) / math.Abs(start[0])
		start[i] = bends[i]*square(start[0]) + start[0]*random.NormFloat64()/math.Sqrt(q.weights[i]*float64(p-1))
	}
	return drawLayoutFrom(random, q.axes.undo(start)).noisy(func(z []float64) float64 {
		t := q.axes.apply(z)
		for i := 1; i < p; i++ {
			t[i] -= bends[i] * square(t[0])
		}
		return q.along(t)
	})
}

// finiteExp is exp(t), continued along its tangent from where it is huge, so that no loss overflows.
func finiteExp(t float64) float64 {
	const most = 100
	return math.Exp(min(t, most)) * (1 + max(t-most, 0))
}

// wall adds (exp(k t) − 1)² to a bowl, along one of its axes. The start is on the gentle
// side. Both terms rise along every ray from 0, so there is no other minimum.
func wall(random *rand.Rand, p int) Problem {
	l, q, axis := drawLayout(random, p), drawQuadratic(random, p), random.IntN(p)
	steepness := -math.Copysign(logUniform(random, 1, 10), q.axes.apply(l.start)[axis])
	height := q.at(l.start) * logUniform(random, 0.03, 1)
	return l.noisy(func(z []float64) float64 {
		t := q.axes.apply(z)
		return q.along(t) + height*square(finiteExp(steepness*t[axis])-1)
	})
}

// smoothLosses are convex, and each is t²/2 near 0.
var smoothLosses = [...]func(t float64) float64{
	func(t float64) float64 { return (finiteExp(t)+finiteExp(-t))/2 - 1 }, // cosh
	func(t float64) float64 { return softplus(2*t) - t - math.Ln2 },       // log cosh
	func(t float64) float64 { return finiteExp(t) - t - 1 },
	func(t float64) float64 { return (t*t + t*t*t*t) / 2 },
	func(t float64) float64 { return math.Sqrt(1+t*t) - 1 }, // pseudo-Huber
}

// softplus is log(1 + exp(t)).
func softplus(t float64) float64 { return max(t, 0) + math.Log1p(math.Exp(-math.Abs(t))) }

// smoothSum is Σ λᵢwᵢ² fᵢ(tᵢ/wᵢ) along rotated axes. The width w, beyond which a
// term is no longer quadratic, is near the start's distance.
func smoothSum(random *rand.Rand, p int) Problem {
	l, q := drawLayout(random, p), drawQuadratic(random, p)
	distance := rootMeanSquare(l.start)
	widths := generate(p, func() float64 { return sign(random) * distance * logUniform(random, 0.5, 2) })
	losses := make([]func(float64) float64, p)
	for i := range losses {
		losses[i] = smoothLosses[random.IntN(len(smoothLosses))]
	}
	return l.noisy(func(z []float64) (sum float64) {
		for i, t := range q.axes.apply(z) {
			sum += q.weights[i] * square(widths[i]) * losses[i](t/widths[i])
		}
		return sum
	})
}

// kinks is a sum of absolute values along rotated axes, each up to nine times as steep on one side.
func kinks(random *rand.Rand, p int) Problem {
	q := drawQuadratic(random, p)
	skews := generate(p, func() float64 { return uniform(random, -0.8, 0.8) })
	return drawLayout(random, p).noisy(func(z []float64) (sum float64) {
		for i, t := range q.axes.apply(z) {
			sum += math.Sqrt(q.weights[i]) * (math.Abs(t) + skews[i]*t)
		}
		return sum
	})
}

// staircase is a bowl that sees each parameter rounded to a step of its own.
func staircase(random *rand.Rand, p int) Problem {
	q := drawQuadratic(random, p)
	steps := generate(p, func() float64 { return logUniform(random, 0.05, 0.7) })
	problem := drawLayout(random, p).noisy(func(z []float64) float64 {
		rounded := make([]float64, p)
		for i, step := range steps {
			rounded[i] = step * math.Round(z[i]/step)
		}
		return q.at(rounded)
	})
	problem.NotIsolated = true
	return problem
}

// well is 1 − exp(−k q(z)). The start is 63% to 98% of the way up to the plateau.
func well(random *rand.Rand, p int) Problem {
	l, q := drawLayout(random, p), drawQuadratic(random, p)
	k := uniform(random, 1, 4) / q.at(l.start)
	return l.noisy(func(z []float64) float64 { return -math.Expm1(-k * q.at(z)) })
}

// flatValley is a bowl without curvature along one rotated axis.
func flatValley(random *rand.Rand, p int) Problem {
	q := drawQuadratic(random, p-1)
	q.weights, q.axes = append(q.weights, 0), drawRotation(random, p)
	start := append(drawStart(random, p-1), drawStart(random, 1)...)
	problem := drawLayoutFrom(random, q.axes.undo(start)).noisy(q.at)
	problem.NotIsolated = true
	return problem
}

// cosines is Σ λᵢ (uᵢ²/2 + a (1 − cos uᵢ)) with u = ωt. It has other local minima where a is above 4.6.
// It has no bounds, which could cut a basin off from its minimum.
func cosines(random *rand.Rand, p int) Problem {
	l, q := drawLayout(random, p), drawQuadratic(random, p)
	l.below, l.above = nil, nil
	amplitude, frequency := logUniform(random, 3, 30), logUniform(random, 0.5, 2)
	problem := l.noisy(func(z []float64) (sum float64) {
		for i, t := range q.axes.apply(z) {
			u := frequency * t
			sum += q.weights[i] * (u*u/2 + amplitude*(1-math.Cos(u)))
		}
		return sum
	})
	problem.Local = func(x []float64) []float64 {
		t := q.axes.apply(l.standard(x))
		for i := range t {
			t[i] = rippleMinimum(frequency*t[i], amplitude) / frequency
		}
		return l.point(q.axes.undo(t))
	}
	return problem
}

// rippleMinimum descends u²/2 + a (1 − cos u). Its curvature is at most 1 + a, so a gradient step
// of 1/(1 + a) never passes a minimum. There is none beyond |u| = a.
func rippleMinimum(u, a float64) float64 {
	const mostSteps, precision = 100_000, 1e-14
	u = min(max(u, -a), a)
	for range mostSteps {
		step := (u + a*math.Sin(u)) / (1 + a)
		if u -= step; math.Abs(step) < precision {
			break
		}
	}
	return u
}
