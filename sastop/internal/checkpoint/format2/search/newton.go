package search

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/checkpoint/format2/surrogate"
	"github.com/sastop/sastop/sastop/internal/numeric"
)

// Newton is a trust-region search. It measures frames on a stencil, and fits a model to them. If the
// model surely points well away from the centre, points along the way race the centre.
// Otherwise the estimate is the model's minimum.
type Newton struct {
	Survey  Survey
	Axes    []AxisMemory
	Contest *Contest // the race under way, if any
	Best    []float64

	Rounds, Measured int64
	Restless         int // stencils since the centre last went beyond one
	History          struct {
		Changed bool // some answer has differed from another of its frame
		Noisy   bool // some frame has differed from another of its kind
		Shared  bool // seeds cancelled most of the noise, when that was last known
	}

	setting *Setting
}

// youngSeeds is the number up to which a sample is likely to be replaced.
const youngSeeds = 60

func (n *Newton) bind(s *Setting) bool {
	size, survey := s.Space.N, &n.Survey
	n.setting = s
	if size > maxModelled || len(n.Best) != size || !numeric.AllFinite(n.Best) || len(n.Axes) != size || !Counts(n.Rounds, n.Measured) || !survey.bind(s) {
		return false
	}
	c := n.Contest
	return c == nil || c.Race.fits(s, len(c.Points)) && numeric.HaveLength(size, c.Points...) && c.Step >= 0 && c.Step < len(c.Points)
}

// Size implements Method.
func (n *Newton) Size() int {
	if n.Contest != nil {
		return n.Contest.Race.size()
	}
	return len(n.Survey.offsets)
}

// Estimate implements Method.
func (n *Newton) Estimate() []float64 { return slices.Clone(n.Best) }

// Conclude implements Method.
func (n *Newton) Conclude(answers []float64) {
	if c := n.Contest; c == nil {
		n.Rounds, n.Measured = n.Rounds+1, n.Measured+int64(n.Size())
		n.Survey.absorb(n.setting, answers)
		n.decide()
	} else if !tooShort(answers, len(c.Points)*n.setting.Width()) {
		n.Best = c.Points[c.judge(answers, n.setting.Gradient)]
	}
}

// decide moves the estimate as the frames so far suggest.
func (n *Newton) decide() {
	model, sp := n.Survey.Sample.Fit(n.setting.Known), n.setting.Space
	n.noteNoise(model)
	step := propose(model, n.Axes)
	if z := n.Survey.surprise(model); z != nil {
		step.rival = z
	}
	step.long = step.long || sp.Broken(model.Stencil.At(step.z)) >= 0
	worthRacing := n.worthRacing(model, step)
	if model.Freedom > 0 && (!worthRacing || !step.long) {
		n.Best = approach(sp, &model.Stencil, n.untested(step))
	}
	switch {
	case n.drowns(model):
		n.Best = sp.Start()
	case moved(model): // its step is not worth a race
	case worthRacing || step.rival != nil || 2*model.Lost > model.Seeds || step.score > sureScore && n.shortens(model, step):
		if x := n.challenger(model, step); x == nil {
			n.Best = model.Stencil.Centre
		} else if step.score > winningScore-1 {
			n.Best = x
		}
	}
}

func (n *Newton) noteNoise(model *surrogate.Model) {
	n.History.Noisy = n.History.Noisy || slices.ContainsFunc(model.Axes, func(a surrogate.Axis) bool { return a.Noise+a.Tilt > 0 })
	if model.Freedom > 0 {
		n.History.Shared = model.Shared()
	}
}

// worthRacing reports whether the step is long, and has enough evidence to be worth testing.
func (n *Newton) worthRacing(model *surrogate.Model, step proposal) bool {
	// A race is sharp where seeds cancel noise. One of gradients tells less than the centre's own.
	const ifShared, ofLosses, ofGradients = 0.3, 1.5, sureScore
	least := ofLosses
	switch {
	case model.Gradient:
		least = ofGradients
	case n.History.Shared:
		if !n.setting.opens() { // or else the long steps have been taken
			least = ifShared
		}
		// It then also tests one direction far better than frames test n, each time the sample has doubled.
		if step.tangled && n.Survey.Measured >= 2*n.Survey.RacedAt && step.surface.Value(step.z) < 0 {
			return true
		}
	}
	return step.long && (step.score > least || model.Freedom == 0 && !n.History.Noisy)
}

// untested returns the part of a step that is the best guess without a race. It is less for one that may well be noise.
func (n *Newton) untested(step proposal) []float64 {
	const amidNoise, otherwise = 0.1, 0.7 // shares of longStep that need no evidence
	share := otherwise
	if n.setting.Gradient { // no misfit biases its slope
		share = 1
	} else if n.History.Noisy && !n.History.Shared {
		share = amidNoise
	}
	return scaled(step.z, min(1, longStep*min(share+step.score/2, 1)/floats.Norm(step.z, math.Inf(1))))
}

// drowns reports whether the search has drowned.
func (n *Newton) drowns(model *surrogate.Model) bool {
	var noise float64
	for _, a := range model.Axes {
		noise += a.Noise*a.Noise - a.Tilt*a.Tilt
	}
	return n.setting.mayDrown(n.Measured) && model.Freedom > 0 && drownedBy(model, noise)
}

// moved reports whether the slope at the centre has changed with time.
func moved(model *surrogate.Model) bool {
	const score = 5 // every stage of every axis is a chance to be wrong, and a real trend soon passes any score
	for j, a := range model.Sample.Axes {
		rounding := a.Slope.Variance() < numeric.Square(1e-9*model.Axes[j].Polynomial[surrogate.Quadratic])
		if math.Abs(a.Slope.TrendScore()) > score && !rounding {
			return true
		}
	}
	return false
}

// opens reports whether Newton came after an Opening.
func (s *Setting) opens() bool {
	const mostAxes, mostCost = 16, 64
	return !s.Gradient && s.Space.N <= mostAxes && s.Cost() <= mostCost
}

// Survey measures frames on one stencil, and sums them up.
type Survey struct {
	Sample   *surrogate.Sample
	Frames   []surrogate.Frame // of the round under way
	Measured int64             // on this stencil
	// Lowest is the point of a paired frame that lay farthest below the others, by Drop.
	Lowest  surrogate.Offset
	Drop    float64
	RacedAt int64   // Measured at the last race
	Usual   float64 // the largest usual size of an answer on this stencil

	offsets []surrogate.Offset // the round's points
	starts  []int              // of each frame, and the end of the last
}

// bind lays out the stored round, and reports whether the survey fits the setting.
func (s *Survey) bind(setting *Setting) bool {
	n, o := setting.Space.N, s.Lowest
	// Every frame but a paired one has a centre, so a round of them cannot be longer than this.
	most := 2 * max(roundNumbers/setting.Width(), usualRound, setting.Cost())
	if !s.Sample.Fits(n) || s.Sample.Gradient != setting.Gradient || !Counts(s.Measured) || min(o.I, o.J) < 0 || max(o.I, o.J) >= n ||
		len(s.Frames) > most || slices.ContainsFunc(s.Frames, func(f surrogate.Frame) bool { return !f.Suits(setting.Gradient) }) {
		return false
	}
	s.starts = []int{0}
	for _, f := range s.Frames {
		s.offsets = s.Sample.Stencil.Offsets(s.offsets, f)
		s.starts = append(s.starts, len(s.offsets))
	}
	return len(s.offsets) > 0
}

// absorb adds the round to the sample.
func (s *Survey) absorb(setting *Setting, answers []float64) {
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
	tame(answers, sizes, s.Usual)
	if s.Sample.Unit == 0 && s.Usual > 0 {
		const leastUnit = 1e-300 // its inverse has to be finite
		s.Sample.Unit = max(s.Usual, leastUnit)
	}
	s.Measured += int64(len(s.offsets))
	for k, f := range s.Frames {
		y := frame(k)
		if f.Kind == surrogate.Paired {
			s.noteLowest(y, s.offsets[s.starts[k]:])
		}
		s.Sample.Add(f, y)
	}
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
// it does in a hollow that lies between them.
func (s *Survey) surprise(m *surrogate.Model) []float64 {
	const farMore = 4
	o, drop := s.Lowest, s.Drop
	if m.Freedom == 0 || m.Seeds > youngSeeds/4 || drop == 0 || drop <= farMore*m.Unit*(swing(m, o.I)+swing(m, o.J)+m.Axes[o.I].Tilt+m.Axes[o.J].Tilt) {
		return nil
	}
	z := make([]float64, len(m.Axes))
	z[o.I], z[o.J] = o.A, o.B
	return z
}
