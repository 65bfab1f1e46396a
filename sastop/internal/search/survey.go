package search

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/random"
	"github.com/sastop/sastop/sastop/internal/surrogate"
)

// Survey measures frames on one stencil, and sums them up.
type Survey struct {
	Sample   *surrogate.Sample
	Frames   []surrogate.Frame // of the round under way
	Planned  int               // frames on this stencil so far
	Turn     int               // of the next paired frame or axis, counted across stencils
	Measured int64             // on this stencil
	Wild     int               // answers on this stencil that were left out as wild
	// Lowest is the point of a paired frame that lay farthest below the others, by Drop.
	Lowest  surrogate.Offset
	Drop    float64
	Tangled bool    // the errors of H's other entries are what limits the model
	RacedAt int64   // Measured at the last race
	Faint   bool    // the bend along some axis does not show yet
	Curved  bool    // the bend along every axis is known well enough
	Usual   float64 // the largest usual size of an answer on this stencil

	// The round's points, and the frame of each.
	offsets []surrogate.Offset
	starts  []int // of each frame, and the end of the last
}

// nextFrame returns the next in the cycle of kinds.
func (s *Survey) nextFrame(setting *Setting) surrogate.Frame {
	var kind surrogate.Kind
	if setting.Gradient {
		kind = s.gradientKind(setting)
	} else {
		kind = s.lossKind(setting)
	}
	if s.Planned++; kind != surrogate.Paired && kind != surrogate.Along {
		return surrogate.Frame{Kind: kind}
	}
	n := setting.Space.N
	s.Turn = (s.Turn + 1) % (n * surrogate.Turns(n))
	return surrogate.Frame{Kind: kind, Turn: s.Turn}
}

// lossKind gives half of a stencil's first frames the outer nodes, and pairs a quarter. The cheapest comes first,
// since one may be enough to show the way. Later ones go to the slopes, or to the pairs where those limit the model.
func (s *Survey) lossKind(setting *Setting) surrogate.Kind {
	const (
		first               = 12
		inner, full, paired = surrogate.Inner, surrogate.Full, surrogate.Paired
	)
	cycle := []surrogate.Kind{inner, full, inner, paired, inner}
	if s.Planned < first {
		cycle = []surrogate.Kind{inner, full, paired, full}
	} else if s.Tangled {
		cycle = []surrogate.Kind{inner, paired, paired, paired, full, paired, paired}
	}
	if kind := cycle[s.Planned%len(cycle)]; kind != paired || setting.Space.N > 1 && setting.Known.Hessian == nil {
		return kind
	}
	return inner
}

// gradientKind sends frames to the axes until each bend shows, and then mostly to the centre, which alone
// places the minimum. A survey for the paper's rules needs nothing but H.
func (s *Survey) gradientKind(setting *Setting) surrogate.Kind {
	const (
		dense, sparse, sparsest = 2, 11, 40 // one frame in so many goes to an axis
		patience                = 4         // turns of an axis, whose nodes may keep failing
	)
	turn, cycle := dense*setting.Space.N, sparse
	unseen := slices.ContainsFunc(s.Sample.Axes, func(a surrogate.AxisSums) bool { return a.Full.N < framesToGlimpse })
	if s.Planned < turn || unseen && s.Planned < patience*turn || s.Faint || setting.Dispersed && setting.Gains.Step != 0 {
		cycle = dense
	} else if s.Curved {
		cycle = sparsest
	}
	if s.Planned%cycle == 1 && setting.Known.Hessian == nil {
		return surrogate.Along
	}
	return surrogate.Middle
}

// review says which kinds of frame the model is short of.
func (s *Survey) review(m *surrogate.Model) {
	const (
		shows, wellKnown = 4, 6 // standard errors of a bend
		hopeless         = 40   // frames after which one that does not show gets no more than its share
		tangled          = 0.12 // a Tangle that adds about a quarter to a claim's cost
	)
	s.Faint, s.Curved, s.Tangled = false, true, m.Tangle() > tangled
	for j, a := range m.Axes {
		_, score := secant(m, j)
		s.Faint = s.Faint || math.Abs(score) < shows && m.Sample.Axes[j].Full.N < hopeless
		s.Curved = s.Curved && a.Raw.Polynomial[surrogate.Quadratic]+4*max(a.Raw.Polynomial[surrogate.Quartic], 0) >= wellKnown*a.Raw.Error(surrogate.Quadratic)
	}
}

// plan makes the next round, of at least this many measurements.
func (s *Survey) plan(setting *Setting, size int) {
	s.Frames, s.offsets, s.starts = s.Frames[:0], s.offsets[:0], append(s.starts[:0], 0)
	for len(s.offsets) < size {
		s.Frames = append(s.Frames, s.nextFrame(setting))
		s.lay(s.Frames[len(s.Frames)-1])
	}
}

func (s *Survey) lay(f surrogate.Frame) {
	s.offsets = s.Sample.Stencil.Offsets(s.offsets, f)
	s.starts = append(s.starts, len(s.offsets))
}

// restore lays out a stored round again.
func (s *Survey) restore() {
	s.offsets, s.starts = nil, []int{0}
	for _, f := range s.Frames {
		s.lay(f)
	}
}

func (s *Survey) point(setting *Setting, round int64, i int, x []float64) int64 {
	frame, _ := slices.BinarySearch(s.starts, i+1)
	s.Sample.Stencil.Point(s.offsets[i], x)
	setting.Space.Snap(x) // against rounding
	stream := random.At(setting.Seed, random.Frame, round, frame)
	return stream.GroupSeed(i, setting.Common)
}

// absorb adds the round to the sample, and returns the mean loss at the centre.
func (s *Survey) absorb(setting *Setting, answers []float64) (loss float64) {
	width := setting.Width()
	frame := func(k int) []float64 { return answers[s.starts[k]*width : s.starts[k+1]*width] }
	if setting.Gradient {
		for gradient := range slices.Chunk(answers, width) {
			s.Sample.Project(slices.Clone(gradient), gradient)
		}
	}
	sizes := make([]float64, 0, len(s.offsets))
	for k := range s.Frames {
		sizes = deviations(sizes, frame(k), setting)
	}
	s.Usual = max(s.Usual, usualSize(sizes))
	s.Wild += tame(answers, sizes, s.Usual)
	if s.Sample.Unit == 0 && s.Usual > 0 {
		const leastUnit = 1e-300 // its inverse has to be finite
		s.Sample.Unit = max(s.Usual, leastUnit)
	}
	s.Measured += int64(len(s.offsets))
	var sum, count float64
	for k, f := range s.Frames {
		y := frame(k)
		if (f.Kind == surrogate.Inner || f.Kind == surrogate.Full) && !math.IsNaN(y[0]) {
			sum, count = sum+y[0], count+1
		}
		if f.Kind == surrogate.Paired {
			s.noteLowest(y, s.offsets[s.starts[k]:])
		}
		s.Sample.Add(f, y)
	}
	return sum / count
}

// noteLowest looks at each pair's four corners.
func (s *Survey) noteLowest(losses []float64, offsets []surrogate.Offset) {
	const corners = 4
	for k := 0; k < len(losses); k += corners {
		y := losses[k:][:corners]
		lowest := floats.MinIdx(y)
		if drop := (floats.Sum(y)-y[lowest])/(corners-1) - y[lowest]; drop > s.Drop {
			s.Lowest, s.Drop = offsets[k+lowest], drop
		}
	}
}

// surprise returns the lowest corner if it fell far more than anything along the axes, as
// it does in a hollow that lies between them. Each corner is offered once.
func (s *Survey) surprise(m *surrogate.Model) []float64 {
	const farMore = 4
	o, drop := s.Lowest, s.Drop
	if s.Drop = 0; m.Freedom == 0 || m.Seeds > youngSeeds/4 || drop == 0 || drop <= farMore*m.Unit*(swing(m, o.I)+swing(m, o.J)+m.Axes[o.I].Tilt+m.Axes[o.J].Tilt) {
		return nil
	}
	z := make([]float64, len(m.Axes))
	z[o.I], z[o.J] = o.A, o.B
	return z
}
