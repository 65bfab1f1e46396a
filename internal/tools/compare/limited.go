package compare

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop"
)

// Limit holds the mean of an output at most at Value, or if Floor at least.
type Limit struct {
	Value   float64
	Floor   bool
	Measure func(x []float64, seed int64) float64
	Exact   func(x []float64) float64
	Price   float64 // its multiplier at the problem's Best
}

func outputName(j int) string { return fmt.Sprint("output", j+1) }

func (p *Problem) limitTexts() (texts []string) {
	for j, l := range p.Limits {
		texts = append(texts, fmt.Sprintf("%s %s %v", outputName(j), map[bool]string{false: "<=", true: ">="}[l.Floor], l.Value))
	}
	return texts
}

func (p *Problem) note(ctx context.Context, x []float64, seed int64) {
	if p.Limits == nil {
		return
	}
	outputs := map[string]float64{}
	for j, l := range p.Limits {
		outputs[outputName(j)] = l.Measure(x, seed)
	}
	sastop.NoteOutputs(ctx, outputs)
}

// Breaks reports whether the true mean of some output is beyond its limit at x.
func (p *Problem) Breaks(x []float64) bool {
	return slices.ContainsFunc(p.Limits, func(l Limit) bool { v := l.Exact(x); return v != l.Value && (v < l.Value) == l.Floor })
}

// Limited returns drawn families with one to three limits, of which the start breaks some or none. Each problem has
// Exact, Best and Units. The start may cost less than Best does, so Scale stands for its Gap.
func Limited() []Family {
	family := func(name string, least, most int, shape limitShape) Family {
		return smooth(name, sized(least, most, shape.draw))
	}
	return []Family{
		family("limits", 2, 8, limitShape{noise: ownNoise}),
		family("limits-shared-noise", 2, 8, limitShape{noise: seedNoise}),
		family("limits-no-noise", 2, 8, limitShape{}),
		family("limits-skewed", 2, 8, limitShape{noise: skewedNoise}),
		family("limits-yes-or-no", 2, 5, limitShape{noise: ownNoise, chance: true}),
		family("limits-linear-cost", 2, 8, limitShape{noise: seedNoise, linear: true}),
		family("limits-slack", 1, 8, limitShape{noise: ownNoise, slack: true}),
		family("limits-on-a-fit", 2, 8, limitShape{noise: ownNoise, fit: true}),
		family("limits-25-60", 25, 60, limitShape{noise: seedNoise}),
	}
}

// Scale is about how much a drawn problem's loss changes between its start and its Best.
func (p *Problem) Scale() float64 { return square(floats.Distance(p.Start(), p.Best, 2) / p.Units[0]) }

type limitShape struct {
	noise  noiseKind
	chance bool // each output is 0 or 1
	linear bool // the loss is, and has no noise
	slack  bool // no limit binds
	fit    bool // the loss is a sum of squares
}

// draw begins with the conditions of Karush, Kuhn and Tucker: convex excesses, of which some are 0 at the
// minimum and have prices, and a convex loss whose slope there balances those.
func (shape limitShape) draw(random *rand.Rand, p int) Problem {
	s, slope := place(random, p), make([]float64, p)
	problem := Problem{Parameters: unbounded(s.start...), Best: s.best, Units: s.units}
	for j := range between(random, 1, 3) {
		normal, price, slack := direction(random, p), uniform(random, 1, 3), 0.0
		if shape.slack || j > 0 && (j >= p-1 || oneIn(random, 2)) {
			price, slack = 0, uniform(random, 0.3, 2)
		}
		floats.AddScaled(slope, -price, normal)
		problem.Limits = append(problem.Limits, shape.limit(random, s, normal, price, slack, uint64(j)))
	}
	roots, noise := generate(p, func() float64 { return logUniform(random, 0.5, 1.5) }), logUniform(random, 0.03, 0.5)
	// The loss is slope·z + Σ (root·z)², and as a sum of squares it is higher by a constant.
	residuals := func(x []float64) []float64 {
		r := s.z(x)
		for i, root := range roots {
			r[i] = root*r[i] + slope[i]/root/2
		}
		return r
	}
	problem.Exact = func(x []float64) float64 { return square(floats.Norm(residuals(x), 2)) }
	switch {
	case shape.fit:
		problem.Residuals = func(x []float64, seed int64) []float64 {
			return floats.AddScaledTo(make([]float64, p), residuals(x), noise, generate(p, SourceAt(seed, x).NormFloat64))
		}
	case shape.linear:
		problem.Exact = func(x []float64) float64 { return floats.Dot(slope, s.z(x)) }
		fallthrough
	case shape.noise == nil:
		problem.Measure = func(x []float64, _ int64) float64 { return problem.Exact(x) }
	default:
		problem.Measure = func(x []float64, seed int64) float64 {
			return problem.Exact(x) + noise*shape.noise(source(seed, 1), SourceAt(seed, x), nil)
		}
	}
	return problem
}

// limit returns one with this slope and slack at the minimum, in units of its own.
func (shape limitShape) limit(random *rand.Rand, s placing, normal []float64, price, slack float64, index uint64) Limit {
	p := len(normal)
	bends := generate(p, func() float64 { return logUniform(random, 0.1, 0.5) / math.Sqrt(float64(p)) })
	excess := func(x []float64) float64 {
		z := s.z(x)
		e := floats.Dot(normal, z) - slack
		for i, v := range z {
			e += bends[i] * (math.Hypot(2, v) - 2) * 2
		}
		return e
	}
	streams := func(x []float64, seed int64) (shared, own *rand.Rand) {
		return source(seed, 2+index), SourceAt(seed+int64(index+1)<<32, x)
	}
	if shape.chance {
		odds := logUniform(random, 0.05, 0.5)
		chance := func(x []float64) float64 { return 1 / (1 + math.Exp(-excess(x))/odds) }
		value := odds / (1 + odds)
		return Limit{Value: value, Price: price / value / (1 - value), Exact: chance, Measure: func(x []float64, seed int64) float64 {
			shared, _ := streams(x, seed)
			return math.Floor(chance(x) + shared.Float64())
		}}
	}
	unit, noise := sign(random)*logUniform(random, 0.01, 100), logUniform(random, 0.05, 0.7)
	l := Limit{Value: unit * uniform(random, -5, 5), Floor: unit < 0, Price: price / math.Abs(unit)}
	l.Exact = func(x []float64) float64 { return l.Value + unit*excess(x) }
	l.Measure = func(x []float64, seed int64) float64 {
		if shape.noise == nil {
			return l.Exact(x)
		}
		shared, own := streams(x, seed)
		return l.Exact(x) + unit*noise*shape.noise(shared, own, nil)
	}
	return l
}
