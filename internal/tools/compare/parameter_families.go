package compare

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop"
)

// These families differ in their parameters.

func mixedUnits(random *rand.Rand, p int) Problem {
	l := drawLayout(random, p)
	l.mixUnits(random)
	return l.noisy(drawQuadratic(random, p).at)
}

// farFromZero puts some or all of the parameters 100 to a million units from 0.
func farFromZero(random *rand.Rand, p int) Problem {
	l := drawLayout(random, p)
	for _, i := range random.Perm(p)[:between(random, 1, p)] {
		l.best[i] += sign(random) * l.units[i] * logUniform(random, 1e2, 1e6)
	}
	return l.noisy(drawQuadratic(random, p).at)
}

// drawMultiplier draws the slope with which a bowl presses on a bound or a constraint,
// as a share of its mean slope from the start to the minimum.
func drawMultiplier(random *rand.Rand, q quadratic, start []float64) float64 {
	return logUniform(random, 0.1, 2) * q.at(start) / floats.Norm(start, 2) / math.Sqrt(float64(len(start)))
}

// tilted returns q(z) + slope·z. Its gradient at 0 is the slope, so 0 is the constrained minimum
// if the slope is a positive combination of the inward normals there.
func tilted(q quadratic, slope []float64) shape {
	return func(z []float64) float64 { return q.at(z) + floats.Dot(slope, z) }
}

// atBounds holds half or more of the parameters at a bound.
func atBounds(random *rand.Rand, p int) Problem {
	l, q, slope := drawLayout(random, p), drawQuadratic(random, p), make([]float64, p)
	l.drawBounds(random)
	for _, i := range random.Perm(p)[:between(random, (p+1)/2, p)] {
		slope[i] = math.Copysign(drawMultiplier(random, q, l.start), l.start[i])
		if l.start[i] > 0 {
			l.below[i] = 0
		} else {
			l.above[i] = 0
		}
	}
	return l.noisy(tilted(q, slope))
}

// constrained has up to three inequalities that hold the minimum, up to three
// that do not, and from three parameters up one equality.
func constrained(random *rand.Rand, p int) Problem {
	l, q, slope := drawLayout(random, p), drawQuadratic(random, p), make([]float64, p)
	var faces []face
	// add requires normal·z ≥ level, or equality.
	add := func(normal []float64, level float64, equality bool) {
		factors := floats.DivTo(make([]float64, p), normal, l.units)
		faces = append(faces, face{factors, level + floats.Dot(factors, l.best), equality})
	}
	if p >= 3 {
		normal := direction(random, p)
		floats.AddScaled(normal, -floats.Dot(normal, l.start)/floats.Dot(l.start, l.start), l.start)
		floats.AddScaled(slope, sign(random)*drawMultiplier(random, q, l.start), normal)
		add(normal, 0, true)
	}
	for range between(random, 1, min(3, p-1)) {
		normal := direction(random, p)
		floats.Scale(math.Copysign(1, floats.Dot(normal, l.start)), normal)
		floats.AddScaled(slope, drawMultiplier(random, q, l.start), normal)
		add(normal, 0, false)
	}
	for range between(random, 1, 3) {
		normal := direction(random, p)
		add(normal, min(floats.Dot(normal, l.start), 0)-uniform(random, 0.5, 3), false)
	}
	problem := l.noisy(tilted(q, slope))
	for _, f := range faces {
		if f.equality { // so that the start meets it to the last digit
			f.level = floats.Dot(f.factors, problem.Start())
		}
		problem.faces = append(problem.faces, f)
		problem.Constraints = append(problem.Constraints, f.String())
	}
	return problem
}

// wholeNumbers makes some parameters whole, or in half of the draws all. A slope moves the real minimum
// off the lattice. As q(z) ≥ |z|², a slope below the lattice's spacing leaves 0 the best point on it.
func wholeNumbers(random *rand.Rand, p int) Problem {
	l, slope, count := drawLayout(random, p), make([]float64, p), p
	if oneIn(random, 2) {
		count = between(random, 1, p)
	}
	for _, i := range random.Perm(p)[:count] {
		unit := logUniform(random, 2, 20)
		l.best[i] = math.Round(l.best[i] / l.units[i] * unit)
		l.start[i] = math.Round(l.start[i]*unit) / unit
		l.units[i], l.whole[i], slope[i] = unit, true, uniform(random, -0.8, 0.8)/unit
	}
	return l.noisy(tilted(drawQuadratic(random, p), slope))
}

// flags are on or off. Each that is wrong has a cost, and so has each pair of neighbours that are both wrong.
// A pair's cost may be negative, but is so small that to right a flag always gains.
func flags(random *rand.Rand, p int) Problem {
	const mostInteraction = 0.4 // of the lesser cost; a flag is in two pairs
	l := drawLayout(random, p)
	costs, pairs := generate(p, func() float64 { return logUniform(random, 1, 10) }), make([]float64, p)
	for i := 1; i < p; i++ {
		pairs[i] = uniform(random, -mostInteraction, mostInteraction) * min(costs[i-1], costs[i])
	}
	allOff, surelyWrong := oneIn(random, 2), random.IntN(p)
	l.below, l.above = make([]float64, p), make([]float64, p)
	for i := range p {
		start := indicator(!allOff && oneIn(random, 2))
		l.best[i] = math.Abs(start - indicator(i == surelyWrong || oneIn(random, 2)))
		l.units[i], l.whole[i] = 1, true
		l.start[i], l.below[i], l.above[i] = start-l.best[i], -l.best[i], 1-l.best[i]
	}
	return l.noisy(func(z []float64) (loss float64) {
		for i, v := range z {
			loss += costs[i] * math.Abs(v)
			if i > 0 {
				loss += pairs[i] * math.Abs(v*z[i-1])
			}
		}
		return loss
	})
}

// idle has up to three parameters in four that the loss ignores.
func idle(random *rand.Rand, p int) Problem {
	used := random.Perm(p)[:between(random, (p+3)/4, p-1)]
	start, q := drawStart(random, p), drawQuadratic(random, len(used))
	for k, z := range drawStart(random, len(used)) {
		start[used[k]] = z
	}
	problem := drawLayoutFrom(random, start).noisy(func(z []float64) float64 {
		picked := make([]float64, len(used))
		for k, i := range used {
			picked[k] = z[i]
		}
		return q.at(picked)
	})
	problem.NotIsolated = true
	return problem
}

// within returns parameters that share their bounds.
func within(low, high float64, start ...float64) []sastop.Parameter {
	parameters := atLeast(low, start...)
	for i := range parameters {
		parameters[i].Max = &high
	}
	return parameters
}

func wholeWithin(low, high float64, start []float64) []sastop.Parameter {
	parameters := within(low, high, start...)
	for i := range parameters {
		parameters[i].Integer = true
	}
	return parameters
}
