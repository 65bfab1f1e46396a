package surrogate

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

// Sample sums up the frames measured on one stencil. Its sums are plain means over
// seeds: weights taken from the answers would bias the mean of skewed noise.
type Sample struct {
	Stencil  Stencil
	Lengths  []float64 // of the axes, in multiples of the coordinates' first scales
	Gradient bool      // the answers are gradients
	// Unit is the amount of loss that the sums count as 1, which keeps their
	// fourth powers finite. The first answers that differ set it.
	Unit  float64
	Level float64 // the largest size of a loss at the centre, which sets that of rounding errors
	Seeds float64 // frames with a centre
	Lost  float64 // those whose centre failed
	Axes  []AxisSums
	Prior *Prior // nil if there is none

	// These have an entry for each pair of axes.
	Cross       []float64 // the mean entry of H
	CrossWeight numeric.Compact
	// SlopeProducts sums the products of the slopes' deviations, over the first productSeeds.
	SlopeProducts numeric.Compact
	// Sideways[i·n+j] is the mean slope along i at axis j's inner nodes, less that at
	// the centre if the answers are gradients. It is nil where the axes are many.
	Sideways []float64
}

// AxisSums is what is known along one axis.
type AxisSums struct {
	// Inner and Full hold the nodes' differences from the centre. Inner has the inner
	// nodes of every frame, and Full all the nodes of the frames that measure them.
	Inner, Full Scatter
	// Slope holds the slope at the centre, and Beside that across the corners of paired frames.
	Slope, Beside Moments
	// Tried and Failed count each node's measurements in frames with a sound centre.
	Tried, Failed [AllNodes]float64
	// CrossSquares and CrossFreedom pool the scatter of the axis's entries of H.
	CrossSquares, CrossFreedom float64
}

// productSeeds gives a correlation to three digits, and its sum still has room for one more in a float32.
const productSeeds = 1 << 20

// Project turns a gradient into its components along the axes.
func (s *Sample) Project(gradient, along []float64) {
	for j := range along {
		along[j] = floats.Dot(gradient, s.Stencil.Axis(j))
	}
}

// Add takes in a frame's answers, in the order of its offsets: losses, or
// projected gradients. One that is NaN has failed.
func (s *Sample) Add(f Frame, answers []float64) {
	switch f.Kind {
	case Paired:
		s.addPairs(f, answers)
	case Inner, Full:
		s.addLosses(f, answers)
	case Middle, Along:
		s.addGradients(f, answers)
	}
}

func (s *Sample) unit() float64 { return cmp.Or(s.Unit, 1) }

func (s *Sample) addLosses(f Frame, y []float64) {
	centre, y := y[0], y[1:]
	if s.Seeds++; math.IsNaN(centre) {
		s.Lost++
		return
	}
	s.Level = max(s.Level, math.Abs(centre))
	slopes := numeric.Filled(len(s.Axes), math.NaN())
	for j := range s.Axes {
		a, nodes := &s.Axes[j], s.Stencil.nodes(f, j)
		var room [AllNodes]float64
		rises := room[:len(nodes)]
		for k := range rises {
			rises[k] = (y[k] - centre) / s.unit()
		}
		y = y[len(nodes):]
		sound, inner := a.count(rises), min(len(nodes), InnerNodes)
		if sound >= inner && inner > 0 {
			a.Inner.add(rises[:inner])
			slopes[j], _ = parabola(nodes[:inner], rises)
		}
		if sound == len(nodes) && sound > InnerNodes {
			a.Full.add(rises)
		}
	}
	s.addSlopes(slopes)
}

// count notes which nodes failed, and returns how many came before the first that did.
func (a *AxisSums) count(rises []float64) (sound int) {
	for k, v := range rises {
		if a.Tried[k]++; math.IsNaN(v) {
			a.Failed[k]++
		} else if sound == k {
			sound++
		}
	}
	return sound
}

// parabola returns c₁ and c₂ of the c₁z + c₂z² that has these rises at one or two nodes.
func parabola(nodes, rises []float64) (c1, c2 float64) {
	if len(nodes) > 1 {
		c2 = (rises[1]/nodes[1] - rises[0]/nodes[0]) / (nodes[1] - nodes[0])
	}
	return rises[0]/nodes[0] - c2*nodes[0], c2
}

// addSlopes takes in one seed's gradient, and overwrites it.
func (s *Sample) addSlopes(slopes []float64) {
	for j, v := range slopes {
		m := &s.Axes[j].Slope
		if slopes[j] = 0; !math.IsNaN(v) {
			slopes[j] = (v - m.Mean) * math.Sqrt(m.N/(m.N+1))
			m.Add(v)
		}
		if m.N <= productSeeds {
			s.SlopeProducts[numeric.Pairs(j):].AddScaled(slopes[j], slopes[:j])
		}
	}
}

func (s *Sample) addPairs(f Frame, y []float64) {
	for i, j := range s.Stencil.pairs(f.Turn) {
		a, b := s.Stencil.Lines[i].levels(), s.Stencil.Lines[j].levels()
		da, db := (a[1]-a[0])*s.unit(), b[1]-b[0]
		if entry := (y[3] - y[2] - (y[1] - y[0])) / da / db; !math.IsNaN(entry) {
			s.addCross(i, j, entry, 1)
			s.addSideways(i, j, (y[2]-y[0]+y[3]-y[1])/2/da, s.weight(i, j))
			s.addSideways(j, i, (y[1]-y[0]+y[3]-y[2])/2/db/s.unit(), s.weight(i, j))
			if b[0]*b[1] <= 0 { // the other axis's zero lies between the corners
				s.Axes[i].Beside.Add((y[2]-y[0])/da - entry*b[0])
			}
			if a[0]*a[1] <= 0 {
				s.Axes[j].Beside.Add((y[1]-y[0])/db/s.unit() - entry*a[0])
			}
		}
		y = y[4:]
	}
}

// weight is that of the mean entry of H between two axes.
func (s *Sample) weight(i, j int) float64 { return float64(s.CrossWeight[numeric.Pair(i, j)]) }

func (s *Sample) addCross(i, j int, entry, weight float64) {
	k := numeric.Pair(i, j)
	before, deviation := s.weight(i, j), entry-s.Cross[k]
	s.CrossWeight[k] += float32(weight)
	s.Cross[k] += deviation * weight / (before + weight)
	if before == 0 {
		return
	}
	for _, axis := range [...]int{i, j} {
		s.Axes[axis].CrossSquares += deviation * deviation * weight * before / (before + weight)
		s.Axes[axis].CrossFreedom++
	}
}

func (s *Sample) addSideways(i, j int, slope, count float64) {
	if s.Sideways != nil {
		mean := &s.Sideways[i*len(s.Axes)+j]
		*mean += (slope - *mean) / count
	}
}

func (s *Sample) addGradients(f Frame, answers []float64) {
	n := len(s.Axes)
	centre := answers[:n]
	if s.Seeds++; math.IsNaN(centre[0]) {
		s.Lost++
		return
	}
	slopes := make([]float64, n)
	floats.ScaleTo(slopes, 1/s.unit(), centre)
	if s.addSlopes(slopes); f.Kind == Middle {
		return
	}
	j := f.Turn % n
	a, nodes := &s.Axes[j], s.Stencil.Lines[j].Nodes
	rises := make([]float64, len(nodes))
	component := func(i int) []float64 {
		for k := range rises {
			rises[k] = (answers[(k+1)*n+i] - centre[i]) / s.unit()
		}
		return rises
	}
	if len(nodes) == 0 || a.count(component(j)) < len(nodes) {
		return
	}
	a.Full.add(rises)
	for i := range n {
		if i != j {
			// A component's noise grows with its own axis, so the shorter axis tells more.
			own, other := s.Axes[i].Slope.Variance()+numeric.Tiny, a.Slope.Variance()+numeric.Tiny
			// The outer nodes would be less noisy, but are likely to meet the walls of axis i.
			entry, _ := parabola(nodes[:min(len(nodes), InnerNodes)], component(i))
			s.addCross(i, j, entry, max(2*other/(own+other), minWeight))
			s.addSideways(i, j, (rises[0]+rises[min(1, len(rises)-1)])/2, a.Tried[0]-a.Failed[0])
		}
	}
}

// minWeight lets an entry of H count even if it is known from its noisy side alone.
const minWeight = 1e-6

// Correlation returns that of the slopes along axes i and j, shrunk toward none while the seeds are few.
func (s *Sample) Correlation(i, j int) float64 {
	if i == j {
		return 1
	}
	a, b := &s.Axes[i].Slope, &s.Axes[j].Slope
	seeds := min(a.N, b.N)
	if rho := float64(s.SlopeProducts[numeric.Pair(i, j)]) * max(seeds/productSeeds, 1) / math.Sqrt(a.Squares) / math.Sqrt(b.Squares); numeric.Finite(rho) {
		return numeric.Clamp(rho, -1, 1) * seeds / (seeds + float64(len(s.Axes)))
	}
	return 0
}

// Moments sums up a series of numbers by its mean and central sums (Welford, 1962).
type Moments struct {
	N, Mean float64
	Squares float64
	Trend   float64 // the sum of products with the place in the series
}

// Add takes in the next number.
func (m *Moments) Add(v float64) {
	before := m.N
	m.N++
	share := (v - m.Mean) / m.N
	added := share * share * m.N * before
	m.Mean += share
	m.Squares += added
	m.Trend += share * before * m.N / 2
}

// Variance is that of one number. It is 0 until there are two.
func (m *Moments) Variance() float64 { return m.Squares / max(m.N-1, 1) }

// TrendScore is the slope of a line through the series, in standard errors.
func (m *Moments) TrendScore() float64 {
	if m.Squares == 0 {
		return 0
	}
	return m.Trend / math.Sqrt(m.Variance()*m.N*(m.N*m.N-1)/12)
}

// Scatter sums up a series of short vectors by their mean and sums of products.
type Scatter struct {
	N        float64
	Mean     [AllNodes]float64
	Products [AllNodes][AllNodes]float64
}

func (s *Scatter) add(v []float64) {
	s.N++
	var before [AllNodes]float64
	for i, x := range v {
		before[i] = x - s.Mean[i]
		s.Mean[i] += before[i] / s.N
	}
	for i, x := range v {
		for j := range v {
			s.Products[i][j] += (x - s.Mean[i]) * before[j]
		}
	}
}

func (s *Scatter) freedom() float64 { return max(s.N-1, 0) }
