package stop

import (
	"maps"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sastop/sastop/sastop/internal/audit"
	"github.com/sastop/sastop/sastop/internal/numeric"
)

// profile is a convex loss of one variable with its slope. At its minimum, which is 0 at 0, its curvature is 1.
type profile func(t float64) (value, slope float64)

var profiles = []profile{
	func(t float64) (float64, float64) { return t * t / 2, t },
	func(t float64) (float64, float64) { return t*t/2 + t*t*t*t/4, t + t*t*t },
	func(t float64) (float64, float64) { return math.Hypot(1, t) - 1, t / math.Hypot(1, t) },
	func(t float64) (float64, float64) { return math.Expm1(t) - t, math.Expm1(t) },
	func(t float64) (float64, float64) { // logistic, for an outcome of one in four
		softplus := func(u float64) float64 { return max(u, 0) + math.Log1p(math.Exp(-math.Abs(u))) }
		odds := math.Log(3)
		return (softplus(t-odds) - softplus(-odds) - t/4) * 16 / 3, (1/(1+math.Exp(odds-t)) - 0.25) * 16 / 3
	},
}

// problem is a sum of profiles along rotated directions, with a slope that the seed adds, and a noise of each measurement's own.
type problem struct {
	minimum     []float64
	directions  *mat.Dense // orthonormal rows
	widths      []float64
	profiles    []profile
	shared, own float64
}

func drawProblem(seed int64) *problem {
	random := generator(seed, 1)
	n := 1 + random.IntN(3)
	p := &problem{shared: 0.5 * float64(random.IntN(2)), own: []float64{0.003, 0.03, 0.1}[random.IntN(3)]}
	_, p.directions = numeric.Eigen(numeric.Symmetric(n, func(int, int) float64 { return random.NormFloat64() }))
	for range n {
		p.minimum, p.widths = append(p.minimum, 3*random.NormFloat64()), append(p.widths, math.Exp2(2*random.Float64()-1.5))
		p.profiles = append(p.profiles, profiles[random.IntN(len(profiles))])
	}
	return p
}

// expected returns the mean loss, and adds its gradient to one that is not nil.
func (p *problem) expected(x, gradient []float64) (loss float64) {
	for k, f := range p.profiles {
		direction := p.directions.RawRowView(k)
		value, slope := f((floats.Dot(direction, x) - floats.Dot(direction, p.minimum)) / p.widths[k])
		if loss += value; gradient != nil {
			floats.AddScaled(gradient, slope/p.widths[k], direction)
		}
	}
	return loss
}

// failure turns what is too large into NaN, as the engine does.
func failure(v float64) float64 {
	if !numeric.Finite(v) {
		return math.NaN()
	}
	return v
}

func (p *problem) loss(x []float64, seed int64) float64 {
	loss, shared := p.expected(x, nil)+p.own*generator(seed, x...).NormFloat64(), generator(seed)
	for _, v := range x {
		loss += p.shared * shared.NormFloat64() * v
	}
	return failure(loss)
}

func (p *problem) gradient(x []float64, seed int64, answer []float64) {
	shared, own := generator(seed), generator(seed, x...)
	for i := range answer {
		answer[i] = p.shared*shared.NormFloat64() + p.own*own.NormFloat64()
	}
	if p.expected(x, answer); !numeric.AllFinite(answer) {
		floats.Scale(math.NaN(), answer)
	}
}

// hint has its centre so many widths from the minimum, and its axes along the directions at so many widths.
func (p *problem) hint(seed int64, off, length float64) audit.Hint {
	h, random := audit.Hint{Centre: slices.Clone(p.minimum), Backing: 100}, generator(seed, 2)
	for k, width := range p.widths {
		direction := p.directions.RawRowView(k)
		floats.AddScaled(h.Centre, off*width*random.NormFloat64(), direction)
		h.Axes = append(h.Axes, floats.ScaleTo(make([]float64, len(direction)), length*width, direction)...)
	}
	return h
}

var hints = map[string]func(p *problem, seed int64) audit.Hint{
	"right":               func(p *problem, seed int64) audit.Hint { return p.hint(seed, 0.05, 0.5) },
	"centre off":          func(p *problem, seed int64) audit.Hint { return p.hint(seed, 4, 0.5) },
	"100 times too long":  func(p *problem, seed int64) audit.Hint { return p.hint(seed, 0.2, 50) },
	"100 times too short": func(p *problem, seed int64) audit.Hint { return p.hint(seed, 0.2, 0.005) },
	"askew": func(p *problem, seed int64) audit.Hint { // all within a few degrees of the first
		h, n := p.hint(seed, 0.2, 0.5), len(p.minimum)
		for j := 1; j < n; j++ {
			floats.Scale(0.05, h.Axes[j*n:][:n])
			floats.Add(h.Axes[j*n:][:n], h.Axes[:n])
		}
		return h
	},
}

// No hint may have significantly more bounds exceeded than the confidence allows, and all together may not have more at all.
func TestAWrongHintCostsMeasurementsAndNeverTruth(t *testing.T) {
	const trials, budget = 150, 100_000
	var seed int64
	var all, allExceeded int
	for _, rule := range []string{"distance", "gap"} {
		for _, name := range slices.Sorted(maps.Keys(hints)) {
			var claims, exceeded int
			var logs float64
			var unclaimed []int64
			for range trials {
				seed++
				p := drawProblem(seed)
				r := &trial{goal: goalOf(len(p.minimum), 0.05, seed), rule: rules[rule], hint: hints[name](p, seed), loss: p.loss}
				if seed%3 == 0 {
					r.gradient = p.gradient
				}
				off := func(x []float64) float64 { return floats.Distance(x, p.minimum, 2) }
				if rule == "gap" {
					r.goal.Tolerance, off = 0.003, func(x []float64) float64 { return p.expected(x, nil) }
				}
				f := r.run(budget)
				if logs += math.Log(float64(r.audit.Record.Measured)); r.claims(f) {
					claims++
				} else {
					unclaimed = append(unclaimed, seed)
				}
				if f.Theta != nil && off(f.Theta) > f.Verdict.Bound {
					exceeded++
				}
			}
			report := t.Logf
			if exceeded > byChance(trials, 0.1) || 100*claims < 95*trials {
				report = t.Errorf
			}
			report("%s, %s: %d claims in %d trials, %d bounds exceeded, typically %.0f measurements; no claim on the seeds %v",
				rule, name, claims, trials, exceeded, math.Exp(logs/trials), unclaimed)
			all, allExceeded = all+trials, allExceeded+exceeded
		}
	}
	if 10*allExceeded > all {
		t.Errorf("%d of %d bounds are exceeded", allExceeded, all)
	}
}
