package region

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/ledger"
	"github.com/sastop/sastop/sastop/internal/numeric"
)

// A contrast is a weighted sum of answers on one seed, from which the seed's own level drops out.
// A pair gives two: half its difference, and its rise above the centre. Any other point gives half its difference
// from the centre. The level of a gradient is just what is wanted, so there a pair's mean stands for its rise.
type contrast struct {
	kind   kind
	points []int
}

type kind int

const (
	difference kind = iota
	rise
	level
)

var weightsOf = [...][]float64{difference: {0.5, -0.5}, rise: {0.5, 0.5, -1}, level: {0.5, 0.5}}

// answeredIn reports whether a tally has all of the contrast's points.
func (c contrast) answeredIn(t *ledger.Tally) bool {
	return t.Seeds > 0 && !slices.ContainsFunc(c.points, func(i int) bool { return t.Counts[i] == 0 })
}

// isVoid reports whether it compares a point with itself, as it may at a bound. That would pass for an absence of noise.
func (c contrast) isVoid(d *ledger.Design, n int) bool {
	for k, i := range c.points {
		if slices.ContainsFunc(c.points[:k], func(j int) bool { return slices.Equal(d.Point(i, n), d.Point(j, n)) }) {
			return c.kind != level
		}
	}
	return false
}

func (c contrast) of(t *ledger.Tally) []float64 {
	y := make([]float64, len(t.Outputs(0)))
	for k, i := range c.points {
		floats.AddScaled(y, weightsOf[c.kind][k], t.Outputs(i))
	}
	return y
}

// contrasts returns those of a frame that have their answers.
func contrasts(f *ledger.Frame, n int, gradient bool) (all []contrast) {
	add := func(k kind, points ...int) bool {
		c := contrast{k, points}
		if !c.answeredIn(&f.All) || c.isVoid(&f.Design, n) {
			return false
		}
		all = append(all, c)
		return true
	}
	for i := 1; i < 2*f.Design.Pairs; i += 2 {
		switch whole := add(difference, i, i+1); {
		case gradient:
			_ = add(level, i, i+1) || add(level, i, i) || add(level, i+1, i+1)
		case whole:
			add(rise, i, i+1, 0)
		default:
			_ = add(difference, i, 0) || add(difference, i+1, 0)
		}
	}
	for i := 2*f.Design.Pairs + 1; i < f.Design.Size(n); i++ {
		add(difference, i, 0)
	}
	if gradient {
		add(level, 0, 0)
	}
	return all
}

// terms is the number of coefficients of each output, on m axes. A loss is quadratic: its slopes come
// first, and then H's lower half by rows. A component of a gradient is linear, with its level first.
func terms(m int, gradient bool) int {
	if gradient {
		return 1 + m
	}
	return m + numeric.Pairs(m+1)
}

// addTerms adds a multiple of the terms at z to x.
func addTerms(x []float64, weight float64, z []float64, gradient bool) {
	if gradient {
		x[0] += weight
		floats.AddScaled(x[1:], weight, z)
		return
	}
	floats.AddScaled(x[:len(z)], weight, z)
	x = x[len(z):]
	for i, v := range z {
		floats.AddScaled(x[:i], weight*v, z[:i])
		x[i] += weight * v * v / 2
		x = x[i+1:]
	}
}

// loads returns how much each source adds to the variance of a contrast of points at z, over so many seeds.
// The misfit is a third derivative's part, which grows with how far out the points lie and how far apart.
func (c contrast) loads(z [][]float64, seeds float64, gradient bool) (loads variances) {
	var outer float64 // like span, it is a square
	for _, i := range c.points {
		outer = max(outer, floats.Dot(z[i], z[i]))
	}
	span := numeric.Square(floats.Distance(z[c.points[0]], z[c.points[1]], 2) / 2)
	switch loads[white] = floats.Dot(weightsOf[c.kind], weightsOf[c.kind]) / seeds; {
	case c.kind == level:
		loads[slopes], loads[misfit] = 1/seeds, outer*outer
	case c.kind == rise:
		loads[curvature], loads[misfit] = span*span/seeds, outer*span*span
	case gradient:
		loads[curvature], loads[misfit] = span/seeds, outer*span
	default:
		loads[slopes], loads[misfit] = span/seeds, outer*outer*span
	}
	return loads
}

const (
	// A row with a misfit's load of nearLoad says half as much about the variances as one at the centre. Tuned.
	nearLoad = 300
	// One beyond farLoad, which is a hundred axes away, is left out. Tuned.
	farLoad = 1e12
)

// observe adds a frame's contrasts to the regression, in the axes' coordinates.
func (m *model) observe(f *ledger.Frame) {
	z := make([][]float64, f.Design.Size(m.n))
	for i := range z {
		z[i] = m.coordinates(f.Design.Point(i, m.n))
	}
	outputs := func(c contrast, t *ledger.Tally) []float64 {
		if m.gradient {
			return m.rates(c.of(t))
		}
		if m.outputs != nil {
			return m.outputs.scaled(c.of(t))
		}
		return c.of(t)
	}
	for _, c := range contrasts(f, m.n, m.gradient) {
		seeds := f.All.Seeds
		for _, i := range c.points {
			seeds = min(seeds, f.All.Counts[i])
		}
		loads := c.loads(z, float64(seeds), m.gradient)
		if !(loads[misfit] < farLoad) {
			continue
		}
		o := row{x: make([]float64, len(m.precision)), y: outputs(c, &f.All), loads: loads, nearness: 1 / (1 + loads[misfit]/nearLoad), inflation: 1}
		for k, i := range c.points {
			addTerms(o.x, weightsOf[c.kind][k], z[i], m.gradient)
		}
		if m.rows = append(m.rows, o); c.answeredIn(&f.Half) {
			noise := outputs(c, &f.Half)
			floats.Sub(noise, o.y)
			floats.Scale(math.Sqrt(float64(f.Half.Seeds)/float64(f.All.Seeds-f.Half.Seeds)), noise)
			loads[misfit] = 0
			m.pure = append(m.pure, row{y: noise, loads: loads, nearness: o.nearness})
		}
	}
}

// scatter returns the variance of a loss from seed to seed, by the latest centres that
// the frame before had measured too, and the number of those.
func scatter(l *ledger.Ledger, n int) (variance, count float64) {
	const latest = 6 // tuned
	for k := len(l.Frames) - 1; k > 0 && count < latest; k-- {
		f, before := &l.Frames[k], &l.Frames[k-1]
		for i, answers := range before.All.Counts {
			if min(answers, f.All.Counts[0]) > 0 && slices.Equal(before.Design.Point(i, n), f.Design.Point(0, n)) {
				variance += numeric.Square(f.All.Means[0]-before.All.Means[i]) / (1/float64(f.All.Counts[0]) + 1/float64(answers))
				count++
				break
			}
		}
	}
	return variance / max(count, 1), count
}

// varies reports whether any of a frame's answers differ, or are gradients that are not zero.
func varies(f *ledger.Frame, n int, gradient bool) bool {
	return slices.ContainsFunc(contrasts(f, n, gradient), func(c contrast) bool { return floats.Norm(c.of(&f.All), 1) > 0 })
}
