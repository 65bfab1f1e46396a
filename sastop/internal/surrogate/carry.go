package surrogate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

const (
	// wander is the share by which H is taken to change over one axis. A new stencil in the same
	// place counts as a move of the root of restencilled, since its nodes differ.
	wander, restencilled = 0.2, 0.1
	// usualQuintic is the size of the terms that the fit leaves out, as a share of c₂.
	usualQuintic = 0.1
)

// Carry returns what the model tells of another stencil.
func (m *Model) Carry(to *Stencil) *Prior {
	n, z := len(m.Axes), m.Stencil.Locate(to.Centre)
	mix, squares := mat.NewDense(n, n, nil), mat.NewDense(n, n, nil) // row j is the new axis j in terms of the old ones
	for j := range n {
		mix.SetRow(j, m.Stencil.components(to.Axis(j)))
	}
	squares.MulElem(mix, mix)
	slopes, slopeVariances, bends := make([]float64, n), make([]float64, n), make([]Belief, n)
	for j := range n {
		var slope Belief
		slope, bends[j] = m.extrapolate(j, z)
		slopes[j], slopeVariances[j] = slope.Mean, slope.Variance
	}
	entry := func(i, j int) Belief {
		const unseenEntry = 0.05 // even an entry of 0 may change, as if its row's squared correlations added up to this
		if i == j {
			return bends[j]
		}
		b := m.Entry(i, j)
		size := b.Mean*b.Mean + unseenEntry*m.Axes[i].BendSize()*m.Axes[j].BendSize()/float64(n)
		b.Variance += wander * wander * size * (restencilled + z[i]*z[i] + z[j]*z[j])
		return b
	}
	h := numeric.Sandwich(mix, numeric.Symmetric(n, func(i, j int) float64 { return entry(i, j).Mean }))
	hVariance := numeric.Sandwich(squares, numeric.Symmetric(n, func(i, j int) float64 { return entry(i, j).Variance }))
	// That takes H's entries to be independent, but each is there twice. It matters where both axes are mixtures.
	twice := func(i, j int) float64 {
		return 1 + min(mixedness(squares.RawRowView(i)), mixedness(squares.RawRowView(j)))
	}
	p := &Prior{
		Unit: m.unit(), Slope: make([]Belief, n), Bend: make([]Belief, n), Skews: make([]Skew, n), Jolts: make([]float64, n), Doubted: make([]bool, n),
		Seeds: max(m.fewest(func(a *Axis) float64 { return a.seeds + a.recalled }), 1), Met: m.metAlready(mix, z), Pairs: m.pairs(), Rough: m.rough,
	}
	jolts := m.jolts()
	if m.Gradient {
		p.Window = m.window()
	}
	for j := range n {
		p.Slope[j] = Belief{floats.Dot(mix.RawRowView(j), slopes), floats.Dot(squares.RawRowView(j), slopeVariances)}
		p.Jolts[j] = m.stretched(jolts, squares.RawRowView(j))
		p.Skews[j] = m.foretell(mix.RawRowView(j), z)
		p.Bend[j] = Belief{h.At(j, j) / 2, twice(j, j) * hVariance.At(j, j) / 4}
		for i := 0; i < j && n <= maxSideways; i++ {
			p.Cross = append(p.Cross, Belief{h.At(i, j), twice(i, j) * hVariance.At(i, j)})
		}
	}
	return p
}

// pairs counts the frames that have measured a usual entry of H, on this stencil and those before.
func (m *Model) pairs() (frames float64) {
	const paired = 0.25 // the share of a regression's seeds that tell of the entries
	n := len(m.Axes)
	if m.rough {
		return paired * m.Seeds / float64(Turns(n))
	}
	for _, weight := range m.CrossWeight {
		frames += float64(weight) / float64(len(m.CrossWeight))
	}
	if m.Prior != nil {
		frames += m.Prior.Pairs
	}
	return frames
}

// mixedness is 0 for an axis that is a multiple of an old one, and 1 once no old one makes up most of it.
func mixedness(squares []float64) float64 {
	return min(2*(1-slices.Max(squares)/floats.Sum(squares)), 1)
}

// extrapolate returns the slope and the second derivative along axis j at z. Their variances
// allow for what the fit may have missed, and grow quickly beyond the nodes.
func (m *Model) extrapolate(j int, z []float64) (slope, bend Belief) {
	a, t := &m.Axes[j], z[j]
	if !a.Measured {
		return Belief{0, unknown}, Belief{0, unknown}
	}
	slope = m.SlopeAt(j, z)
	bend = Belief{a.Bend(t), a.Variance(Polynomial{0, 2, 6 * t, 12 * t * t})}
	// A fit without outer nodes may have missed c₃, and any fit the terms after c₄.
	size, missed := a.BendSize(), usualQuintic*math.Abs(t*t*t)/2
	if !a.Checked {
		missed += usualCubic * (1 + 3*t*t) / 2
	}
	if !a.Checked && m.Gradient {
		return slope, Belief{0, unknown}
	}
	slope.Variance += numeric.Square(missed*size) + numeric.Square(m.Stencil.Lines[j].Bias(&a.Polynomial, t)+m.roughness(j))
	bend.Variance += numeric.Square(size) * wander * wander * (restencilled + t*t)
	return slope, bend
}

// jolts returns the variance of each axis's slope as far as rare outcomes make it up.
func (m *Model) jolts() []float64 {
	// One outcome among N gives a kurtosis of about N − 2, which shows from the sixth on.
	const leastSeeds, nearly = 6, 0.9
	jolts := make([]float64, len(m.Axes))
	for j, a := range m.Sample.Axes {
		if jolts[j] = m.carriedJolts(j); a.Slope.N >= leastSeeds && a.Slope.Kurtosis() > min(RareKurtosis, nearly*(a.Slope.N-2)) {
			jolts[j] += a.Slope.Variance()
		}
	}
	return jolts
}

// stretched returns the jolts of a new axis, given the squares of its parts along the old ones. A seed's tilt grows
// with the length. Jolts that are not far above a measurement's own noise may be just that, which does not.
func (m *Model) stretched(jolts, squares []float64) (variance float64) {
	const farAbove = 10
	for i, factor := range squares {
		if jolts[i] < farAbove*numeric.Square(m.Axes[i].Noise) {
			factor = min(factor, 1)
		}
		variance += factor * jolts[i]
	}
	return variance
}

// metAlready returns how many of the seeds met so far count for a stencil at z, whose axes are the rows of mix.
// None does once a rare outcome has come, since what matters then is its share.
func (m *Model) metAlready(mix *mat.Dense, z []float64) float64 {
	if m.rough || slices.Max(m.jolts()) > 0 || floats.Norm(z, math.Inf(1)) > 1 {
		return 0
	}
	longest := 1.0
	for j := range z {
		if !m.Gradient && !m.Shared() { // an outcome that a longer axis shows was then lost in the noise
			longest = max(longest, floats.Norm(mix.RawRowView(j), 2))
		}
	}
	return m.Met() / longest / longest
}
