package search

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/random"
	"github.com/sastop/sastop/sastop/internal/surrogate"
)

// Opening is the search for a loss's first 300 to 1,500 measurements.
//
// It keeps every measurement. After each round it fits one regression to all those near the centre,
// whichever round they came from, and moves to that model's minimum. A long step has to win a
// race first. That gets the most from a small budget, but its time and its state grow with
// the run, so it soon hands its model over to Newton, which keeps only sums.
type Opening struct {
	Stencil surrogate.Stencil // its axes never turn, since the regression follows a valley as it is
	Lengths []float64         // of the axes, where the bounds leave room
	Ages    []int             // the frames since each length changed
	Journal surrogate.Journal
	Round   []surrogate.Group // under way
	Racing  bool              // it is a race, and not frames
	Best    []float64
	Sound   []float64 // the last centre that had an answer
	// Noise is about the least standard deviation of a measurement that the run has shown.
	Noise float64

	Frames                     int
	Rounds, Measured, Failures int64
	Sure                       bool // something other than noise has surely been seen

	// Search replaces an opening that is over, or has drowned, before it is stored.
	over, drowned bool
	setting       *Setting
	loss          float64
}

const (
	// maxOpening is the most coordinates for which a regression is quick: its time grows as n⁶.
	maxOpening = 16
	// widestOpening limits a round, whose points are stored.
	widestOpening = 64
	// The opening ends when its journal takes this many stored numbers, or it has had about
	// this many frames, or settledSeeds lie near the centre. Sums then do as well.
	journalNumbers = 6000
	openingFrames  = 40
	settledSeeds   = 60
)

// opens reports whether a model search begins with an Opening.
func (s *Setting) opens() bool {
	return !s.Gradient && s.Space.N <= maxOpening && s.Cost() <= widestOpening
}

func newOpening(s *Setting) *Opening {
	o := &Opening{Ages: make([]int, s.Space.N), Noise: math.Inf(1), setting: s}
	o.returnToStart()
	for j, line := range o.Stencil.Lines {
		if !line.TwoSided() { // nodes to one side reach twice as far
			o.Lengths[j] /= 2
		}
	}
	o.centreOn(o.Best)
	o.planFrames(0)
	return o
}

func (o *Opening) returnToStart() {
	o.Best, o.Lengths = o.setting.Space.Start(), o.setting.guesses(axisOfRange, axisOfStart)
	o.centreOn(o.Best)
}

func (o *Opening) centreOn(x []float64) {
	o.Stencil = surrogate.NewStencil(o.setting.Space, x, surrogate.Diagonal(o.Lengths), nil)
}

// Bind readies a stored search.
func (o *Opening) Bind(s *Setting) { o.setting = s }

// Size implements Method.
func (o *Opening) Size() (size int) {
	for _, g := range o.Round {
		size += g.Size()
	}
	return size
}

// Point implements Method.
func (o *Opening) Point(i int, x []float64) int64 {
	group, member := 0, i
	for ; member >= o.Round[group].Size(); group++ {
		member -= o.Round[group].Size()
	}
	floats.AddTo(x, o.Round[group].Centre, o.Round[group].Offset(member))
	o.setting.Space.Snap(x) // against rounding
	stream := random.At(o.setting.Seed, random.Opening, o.Rounds, group)
	return stream.GroupSeed(i, o.setting.Common)
}

// Estimate implements Method.
func (o *Opening) Estimate() []float64 { return slices.Clone(o.Best) }

// Latest implements Method.
func (o *Opening) Latest() Latest { return Latest{o.Best, o.loss} }

// Conclude implements Method.
func (o *Opening) Conclude(answers []float64) {
	if o.Racing && tooShort(answers, o.Round[0].Size()) {
		return
	}
	failures := o.Failures
	o.write(answers)
	o.Failures = failures // what was not measured has not failed
	o.step(answers)
}

// planFrames makes the next round, of about this many measurements. The longest frame comes
// first, since it shows the most through noise, and each has as few points as give every slope.
func (o *Opening) planFrames(size int) {
	kinds := [...]surrogate.Kind{surrogate.Outer, surrogate.Inner, surrogate.Paired}
	x := make([]float64, len(o.Best))
	o.Round, o.Racing = nil, false
	for o.Size() < max(min(size, widestOpening), leastRound, o.setting.Cost()) {
		frame := surrogate.Frame{Kind: kinds[o.Frames%len(kinds)], Turn: o.Frames / len(kinds) % surrogate.Turns(len(x))}
		o.Frames++
		g := surrogate.Group{Centre: o.Stencil.Centre}
		for _, offset := range o.Stencil.Offsets(nil, frame) {
			o.Stencil.Point(offset, x)
			g.Add(x)
		}
		if g.Size() > 0 {
			o.Round = append(o.Round, g)
			for j := range o.Ages {
				o.Ages[j]++
			}
		}
	}
}

// Absorb implements Method.
func (o *Opening) Absorb(answers []float64) error {
	const (
		leastLength = 200 // measurements, beside the frames
		// Newton knows better what to do about failures, once they are more than an accident.
		fewFailures, rarely = 2, 8
	)
	o.Rounds, o.Measured = o.Rounds+1, o.Measured+int64(len(answers))
	lost := o.write(answers)
	o.noteRepeats()
	if lost && o.Sound != nil && o.Failures >= fewFailures {
		o.Best, o.over = o.Sound, true
		o.centreOn(o.Best)
	} else {
		o.step(answers)
	}
	o.over = o.over || o.Failures > fewFailures+o.Measured/rarely ||
		o.Measured > int64(leastLength+openingFrames*(2*len(o.Best)+1)) || o.Journal.Numbers() > journalNumbers
	return nil
}

// write adds the round's sound answers to the journal. It reports whether the centre was measured and always failed.
func (o *Opening) write(answers []float64) (lost bool) {
	var sizes []float64
	rest := answers
	for _, g := range o.Round {
		sizes, rest = deviations(sizes, rest[:g.Size()], o.setting), rest[g.Size():]
	}
	tame(answers, sizes, usualSize(sizes))
	var atCentre surrogate.Moments
	for _, g := range o.Round {
		kept := surrogate.Group{Centre: g.Centre}
		for i, loss := range answers[:g.Size()] {
			central := floats.Norm(g.Offset(i), 1) == 0
			if math.IsNaN(loss) {
				o.Failures, lost = o.Failures+1, lost || central
				continue
			} else if central {
				atCentre.Add(loss)
			}
			kept.Offsets, kept.Losses = append(kept.Offsets, g.Offset(i)...), append(kept.Losses, loss)
		}
		o.Journal, answers = append(o.Journal, kept), answers[g.Size():]
	}
	if o.loss = math.NaN(); atCentre.N > 0 {
		o.loss, o.Sound = atCentre.Mean, o.Stencil.Centre
	}
	return lost && atCentre.N == 0
}

// handOver returns the search that carries on from here. If all that was seen may
// have been noise, the centre has only wandered, and the start is the better guess.
func (o *Opening) handOver() *Newton {
	if !o.Sure && o.Failures == 0 && o.Noise > 0 {
		o.returnToStart()
	}
	n := &Newton{Best: o.Best, Measured: o.Measured, Axes: slices.Repeat([]AxisMemory{freshAxis}, len(o.Best)), setting: o.setting}
	n.History.Failures, n.loss = float64(o.Failures), o.loss
	var model *surrogate.Model
	if fit := o.Journal.Fit(&o.Stencil, usualTilt); fit != nil {
		model, n.History.Changed = fit.Model, true
		for j := range n.Axes {
			if flat(&fit.Axes[j]) {
				n.Axes[j].Grown = max(o.grown(j), 0)
			}
		}
	}
	o.centreOn(o.Stencil.Centre)
	n.begin(o.Stencil, model)
	return n
}
