package audit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

// Everything is measured at two lengths, of which one is twice the other. For a smooth loss, a central difference
// at length h is off by a term in h², which is a third of the change from the one length to the other. Taking that
// off leaves a term in h⁴ (Richardson's extrapolation). Both lengths share a seed, so the change is free of
// the seed's noise, and what noise it has counts in full (Calonico, Cattaneo and Titiunik, 2014).

// change returns that third.
func change(short, long float64) float64 { return (long - short) / (outer*outer - 1) }

// order is the multiple of the change that a slope is off by, or the curvature that a gradient gives.
func (l *Line) order() float64 {
	if l.exact() {
		return 0
	}
	return 1
}

// curvatureOrder is the same for the curvature that a loss gives. To one side its error goes as h.
func (l *Line) curvatureOrder() float64 {
	if l.symmetric() {
		return l.order()
	}
	return l.order() * (outer + 1)
}

// Sample sums up the frames of one design. Losses are in Units, and lengths in axes.
type Sample struct {
	Frames Counts // those that are still out included
	// Unit is the usual extent of a frame, or 0 until one has had any.
	Unit float64
	// Level is the size of the answers, which limits their precision.
	Level float64
	Axes  []Sums
	// Entries are those of H off its diagonal: one for each pair, or of a gradient two, one from each column.
	Entries Entries
	// Products sums those of the slopes' deviations for each pair, over the first Correlated frames.
	Products   numeric.Compact
	Correlated float64
	// Failed counts the full frames whose centre gave no number.
	Failed float64
	// Counted says that the sample is among the record's Tried.
	Counted bool
	// Excess is the aim's when that last fell notably, and Size the measurements then.
	Excess, Size float64
}

// Sums are those of one axis.
type Sums struct {
	// Slope is along the axis, and the mean of its Change is the coefficient of z³. A gradient has it at the centre alone.
	Slope Measure
	// Curvature is H_jj.
	Curvature Measure
	// Tried counts the full frames, and Failed how many of them gave no number at each node.
	Tried  float64
	Failed [allNodes]float64
}

// Measure sums up a number that every frame gives at the inner length, and a full frame at the outer one too.
type Measure struct {
	All                 Moments
	Short, Long, Change Spread // of the full frames
}

func (u *Measure) addLengths(short, long float64) {
	if !math.IsNaN(short + long) {
		u.Short.add(short)
		u.Long.add(long)
		u.Change.add(change(short, long))
	}
}

// variance returns that of one frame's short − order·change. The variance of short is known
// from all frames, and the correlation of the two from the full ones.
func (u *Measure) variance(order float64) float64 {
	const span = outer*outer - 1 // long = short + span·change
	all, short, changed := u.All.Spread.variance(), u.Short.variance(), u.Change.variance()
	var correlation float64
	if short > 0 && changed > 0 {
		correlation = numeric.Clamp((u.Long.variance()-short-span*span*changed)/(2*span)/math.Sqrt(short*changed), -1, 1)
	}
	return max(all+order*order*changed-2*order*correlation*math.Sqrt(all*changed), 0)
}

// changeVariance returns that of one frame's change. A few full frames may all have missed the outcomes that make
// up the noise. So what they have surely not seen of it is taken to be absent at the outer length.
func (u *Measure) changeVariance() float64 {
	const luck = 4      // tuned: the factor by which the variance of a few frames is often too small
	if u.Short.N == 0 { // a gradient's slope has no lengths
		return u.Change.variance()
	}
	return u.Change.variance() + max(u.All.Spread.variance()-luck*u.Short.variance(), 0)/numeric.Square(outer*outer-1)
}

// Entries holds a Spread for each of many numbers, and the mean of its change.
type Entries struct {
	N                     []int32
	Mean, Squares, Change numeric.Compact
}

// mostSummed is the count at which a compact sum is closed, before rounding swallows what is added. Derived.
const mostSummed = 1 << 17

// keepsColumns reports whether an entry of H is summed apart for each of its two columns. One may be far
// the quieter, but beyond so many axes there is no room for both.
func keepsColumns(m int, gradient bool) bool {
	const most = 70 // derived
	return gradient && m <= most
}

func entryCount(m int, gradient bool) int {
	if keepsColumns(m, gradient) {
		return 2 * numeric.Pairs(m)
	}
	return numeric.Pairs(m)
}

// columnEntry is the place of the entry in row i of a gradient's column j, among m.
func columnEntry(i, j, m int) int {
	switch {
	case !keepsColumns(m, true):
		return numeric.Pair(i, j)
	case i < j:
		return 2 * numeric.Pair(i, j)
	}
	return 2*numeric.Pair(i, j) + 1
}

func newSample(m int, gradient bool) Sample {
	count := entryCount(m, gradient)
	compact := func() numeric.Compact { return make(numeric.Compact, count) }
	return Sample{Axes: make([]Sums, m), Entries: Entries{make([]int32, count), compact(), compact(), compact()}, Products: make(numeric.Compact, numeric.Pairs(m+1))}
}

func (s *Sample) fits(m int, gradient bool) bool {
	e, count := &s.Entries, entryCount(m, gradient)
	lengths := []int{len(e.N), len(e.Mean), len(e.Squares), len(e.Change)}
	return len(s.Axes) == m && len(s.Products) == numeric.Pairs(m+1) && slices.Min(lengths) == count && slices.Max(lengths) == count
}

func (e *Entries) add(k int, short, long, order float64) {
	if math.IsNaN(short+long) || e.N[k] >= mostSummed {
		return
	}
	s, changed := e.spread(k), change(short, long)
	s.add(short - order*changed)
	e.N[k], e.Mean[k], e.Squares[k] = int32(s.N), float32(s.Mean), float32(s.Squares)
	e.Change[k] += float32((changed - float64(e.Change[k])) / s.N)
}

func (e *Entries) spread(k int) Spread {
	return Spread{float64(e.N[k]), float64(e.Mean[k]), float64(e.Squares[k])}
}

// findUnit takes the lower median of the first extents above zero, which a wild frame does not move.
func (s *Sample) findUnit(frames []answered) {
	const leastUnit = 1e-300 // its inverse has to be finite
	if s.Unit > 0 {
		return
	}
	var extents []float64
	for k := range frames {
		if frames[k].extent > 0 {
			extents = append(extents, frames[k].extent)
		}
	}
	if slices.Sort(extents); extents != nil {
		s.Unit = max(extents[(len(extents)-1)/2], leastUnit)
	}
}

// add takes in a frame, whose answers it overwrites.
func (s *Sample) add(a *Audit, f *answered) {
	if s.Unit > 0 {
		floats.Scale(1/s.Unit, f.answers)
	}
	if last := math.Abs(f.answers[len(f.answers)-1]); last > s.Level && s.Unit > 0 {
		s.Level = last
	}
	if f.kind == full && math.IsNaN(f.answers[len(f.answers)-1]) {
		s.Failed++
	}
	lines := a.Design.Lines
	switch {
	case f.kind == paired:
		s.addCorners(lines, f)
	case a.setting.Gradient:
		centre := f.answers[len(f.answers)-len(lines):]
		if f.kind == full {
			s.addColumn(lines, f, centre)
		}
		s.addSlopes(centre)
	default:
		s.addSlopes(s.addLosses(lines, f))
	}
}

// parabola returns the slope and the curvature at 0 of the one that has these values at two nodes, and the value y at 0.
func parabola(nodes, values []float64, y float64) (slope, curvature float64) {
	if len(nodes) == 1 {
		return (values[0] - y) / nodes[0], 0
	}
	a, b := nodes[0], nodes[1]
	toA, toB := (values[0]-y)/a, (values[1]-y)/b
	if a == -b { // y cancels, and may be missing
		slope = (values[1] - values[0]) / (b - a)
	} else {
		slope = (toA*b - toB*a) / (b - a)
	}
	return slope, 2 * (toB - toA) / (b - a)
}

func (u *Sums) countFailures(values []float64) {
	u.Tried++
	for k, v := range values {
		if math.IsNaN(v) {
			u.Failed[k]++
		}
	}
}

// addLosses takes in all but the slopes, which it returns in the place of the answers.
func (s *Sample) addLosses(lines []Line, f *answered) []float64 {
	rest, centre := f.answers, f.answers[len(f.answers)-1]
	for j := range lines {
		l, u := &lines[j], &s.Axes[j]
		nodes, stretch := l.nodesOf(f.kind), f.stretchOf(l)
		values := rest[:len(nodes)]
		rest = rest[len(nodes):]
		slope, curvature := parabola(nodes, values, centre)
		if f.kind == full {
			longSlope, longCurvature := slope, curvature
			if len(nodes) == allNodes {
				longSlope, longCurvature = parabola(nodes[innerNodes:], values[innerNodes:], centre)
			}
			u.countFailures(values)
			u.Slope.addLengths(slope/stretch, longSlope/stretch)
			u.Curvature.addLengths(curvature/stretch/stretch, longCurvature/stretch/stretch)
		}
		u.Curvature.All.add(curvature / stretch / stretch)
		f.answers[j] = slope / stretch
	}
	return f.answers[:len(lines)]
}

// addColumn takes in the slopes along every axis at the nodes of one.
func (s *Sample) addColumn(lines []Line, f *answered, centre []float64) {
	m := len(lines)
	j := int(f.turn % int64(m))
	l, u := &lines[j], &s.Axes[j]
	stretch, values := f.stretchOf(l), make([]float64, len(l.Nodes))
	for i := range lines {
		for k := range values {
			values[k] = f.answers[k*m+i]
		}
		// A gradient's parabola has the curvature for its slope, so its error goes as h² to one side too.
		short, bending := parabola(l.Nodes, values, centre[i])
		long := short
		if len(values) == allNodes {
			long, bending = parabola(l.Nodes[innerNodes:], values[innerNodes:], centre[i])
		}
		short, long = short/stretch, long/stretch
		if i != j {
			s.Entries.add(columnEntry(i, j, m), short, long, l.order())
		} else {
			const ofCubic = 6 // the third derivative of z³
			u.countFailures(values)
			u.Slope.Change.add(bending / ofCubic)
			u.Curvature.addLengths(short, long)
			u.Curvature.All.add(short)
		}
	}
}

func (s *Sample) addCorners(lines []Line, f *answered) {
	for group := range f.size / (2 * corners) {
		i, j := pair(len(lines), f.turn, group)
		var entry [2]float64
		for length := range entry {
			y, area := f.answers[(2*group+length)*corners:], 1.0
			for _, l := range [...]*Line{&lines[i], &lines[j]} {
				low, high := l.corners(length == 1)
				area *= (high - low) * f.stretchOf(l)
			}
			entry[length] = (y[3] - y[2] - (y[1] - y[0])) / area
		}
		s.Entries.add(numeric.Pair(i, j), entry[0], entry[1], max(lines[i].curvatureOrder(), lines[j].curvatureOrder()))
	}
}

// addSlopes takes in one seed's gradient, which it overwrites.
func (s *Sample) addSlopes(slopes []float64) {
	for j, slope := range slopes {
		u := &s.Axes[j].Slope.All
		before := u.Spread.Mean
		if u.add(slope); math.IsNaN(slope) {
			slopes[j] = 0
		} else {
			slopes[j] = (slope - before) * math.Sqrt(1-1/u.Spread.N)
		}
	}
	if s.Correlated < mostSummed {
		s.Correlated++
		for j, deviation := range slopes {
			s.Products[numeric.Pairs(j+1):].AddScaled(deviation, slopes[:j+1])
		}
	}
}

// correlation is that of two axes' slopes.
func (s *Sample) correlation(i, j int) float64 {
	product := func(i, j int) float64 { return float64(s.Products[numeric.Pairs(max(i, j)+1)+min(i, j)]) }
	if i == j {
		return 1
	}
	if correlation := product(i, j) / math.Sqrt(product(i, i)*product(j, j)); numeric.Finite(correlation) {
		return correlation
	}
	return 0
}
