package compare

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop"
)

// The ranges that drawn problems share. Each is drawn log-uniformly.
const (
	leastDistance, mostDistance = 1, 4      // of the start, in units, as a root mean square over the parameters
	leastUnit, mostUnit         = 0.1, 10   // where all parameters have the same
	leastMargin, mostMargin     = 2, 100    // from the start or the minimum to a bound, in distances of the start
	leastGap, mostGap           = 0.01, 1e4 // the start's loss above the least
	leastOffset, mostOffset     = 0.1, 100  // the size of the least loss, in gaps
	leastNoise, mostNoise       = 3e-4, 0.1 // a measurement's standard deviation, in gaps
)

// A shape is a loss in standard coordinates z, with its minimum at 0. It must not change z.
type shape func(z []float64) float64

// A layout places standard coordinates among a user's parameters and losses: x = best + units·z,
// and the mean loss is offset at best and offset + gap at the start.
type layout struct {
	start       []float64 // in standard coordinates
	best, units []float64
	// below and above are the bounds in standard coordinates, or nil.
	below, above []float64
	whole        []bool
	gap, offset  float64
	noise        float64 // in gaps
}

// drawStart returns a point in standard coordinates, in any direction from the minimum.
func drawStart(random *rand.Rand, p int) []float64 {
	z := direction(random, p)
	floats.Scale(logUniform(random, leastDistance, mostDistance)*math.Sqrt(float64(p)), z)
	return z
}

func rootMeanSquare(z []float64) float64 { return floats.Norm(z, 2) / math.Sqrt(float64(len(z))) }

// drawLayout draws a layout of p parameters with one unit.
func drawLayout(random *rand.Rand, p int) *layout {
	return drawLayoutFrom(random, drawStart(random, p))
}

// drawLayoutFrom draws all but the start. A quarter of layouts start at x = 0, half have
// bounds, and a third have a least loss of 0.
func drawLayoutFrom(random *rand.Rand, start []float64) *layout {
	const spread = 10 // of the minimum about x = 0, in units
	p, unit := len(start), logUniform(random, leastUnit, mostUnit)
	l := &layout{
		start: start, units: repeated(p, unit), whole: make([]bool, p),
		best: generate(p, func() float64 { return unit * uniform(random, -spread, spread) }),
		gap:  logUniform(random, leastGap, mostGap), noise: logUniform(random, leastNoise, mostNoise),
	}
	if oneIn(random, 4) {
		floats.ScaleTo(l.best, -unit, start)
	}
	if oneIn(random, 2) {
		l.drawBounds(random)
	}
	if !oneIn(random, 3) {
		l.offset = sign(random) * l.gap * logUniform(random, leastOffset, mostOffset)
	}
	return l
}

// drawBounds puts generous bounds around both the start and the minimum.
func (l *layout) drawBounds(random *rand.Rand) {
	margin := rootMeanSquare(l.start) * logUniform(random, leastMargin, mostMargin)
	l.below, l.above = nil, nil
	for _, z := range l.start {
		l.below = append(l.below, min(z, 0)-margin*uniform(random, 0.5, 1.5))
		l.above = append(l.above, max(z, 0)+margin*uniform(random, 0.5, 1.5))
	}
}

// mixUnits gives each parameter a unit of its own, over six decades.
func (l *layout) mixUnits(random *rand.Rand) {
	factors := generate(len(l.units), func() float64 { return logUniform(random, 1e-3, 1e3) })
	fromZero := floats.Norm(l.point(l.start), 1) == 0
	floats.Mul(l.units, factors)
	if floats.Mul(l.best, factors); fromZero { // and not from what rounding leaves of it
		floats.Scale(-1, floats.MulTo(l.best, l.units, l.start))
	}
}

// standard returns the standard coordinates of x.
func (l *layout) standard(x []float64) []float64 {
	z := floats.SubTo(make([]float64, len(x)), x, l.best)
	floats.Div(z, l.units)
	return z
}

// point is the inverse of standard.
func (l *layout) point(z []float64) []float64 {
	x := floats.MulTo(make([]float64, len(z)), z, l.units)
	floats.Add(x, l.best)
	return x
}

func (l *layout) parameters() []sastop.Parameter {
	parameters := make([]sastop.Parameter, len(l.start))
	for i := range parameters {
		place := func(z float64) float64 {
			x := l.best[i] + float64(l.units[i]*z) // the conversion forbids a fused sum, which would miss 0
			if l.whole[i] {
				return math.Round(x)
			}
			return x
		}
		parameters[i] = sastop.Parameter{Name: parameterName(i), Start: place(l.start[i]), Integer: l.whole[i]}
		if l.below != nil {
			parameters[i].Min, parameters[i].Max = new(place(l.below[i])), new(place(l.above[i]))
		}
	}
	return parameters
}

func parameterName(i int) string { return fmt.Sprint("x", i+1) }

// sampled returns the problem whose measurement is sample, and whose mean is the shape.
func (l *layout) sampled(mean shape, sample func(z []float64, seed int64) float64) Problem {
	least := mean(make([]float64, len(l.start)))
	factor := l.gap / (mean(l.start) - least)
	return Problem{
		Parameters: l.parameters(), Best: l.best, Units: l.units,
		Exact:   func(x []float64) float64 { return l.offset + factor*(mean(l.standard(x))-least) },
		Measure: func(x []float64, seed int64) float64 { return l.offset + factor*(sample(l.standard(x), seed)-least) },
	}
}

// exact returns the shape as a problem without noise.
func (l *layout) exact(mean shape) Problem {
	return l.sampled(mean, func(z []float64, _ int64) float64 { return mean(z) })
}

// noisy returns the shape as a problem with normal noise that no two measurements share.
func (l *layout) noisy(mean shape) Problem {
	p := l.exact(mean)
	p.Measure = plusNoise(p.Exact, l.noise*l.gap)
	return p
}

func plusNoise(mean func(x []float64) float64, deviation float64) func(x []float64, seed int64) float64 {
	return func(x []float64, seed int64) float64 { return mean(x) + deviation*SourceAt(seed, x).NormFloat64() }
}
