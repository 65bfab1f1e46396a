package search

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/surrogate"
)

// Newton is a trust-region search for a modest number of parameters.
//
// It measures frames on a stencil, and fits a model to them after each stage. If the
// model surely points well away from the centre, points along the way race the
// centre, and the winner gets a new stencil. If the stencil proves too long, too
// short or askew, it is replaced where it stands. Otherwise the frames go on adding
// up, and the estimate is the model's minimum.
type Newton struct {
	Survey  Survey
	Axes    []AxisMemory
	Contest *Contest // the race under way, if any
	Best    []float64

	Rounds   int64
	Stages   int64 // decisions so far
	Measured int64
	Owed     int64 // measurements until the stage ends
	Restless int   // stencils since the centre last went beyond one
	// Doubts counts the races that noise left open, less those that were clear.
	Doubts int
	// MovedAt is the count of measurements when the objective was last seen to change, or 0.
	MovedAt int64
	History surrogate.History
	// Forgiven says that a lone wild answer has been put down to an accident.
	Forgiven bool
	// Tether, unless nil, is where an iteration stands that the search only surveys for.
	Tether []float64

	// drowned says that the search has given up, for one that moves all coordinates at once.
	drowned bool
	setting *Setting
	loss    float64
}

const (
	// The first axes are these shares of a range, or of a start. They are long, since noise
	// hides a short one's slope, while a long one's misfit shows within a few frames.
	axisOfRange, axisOfStart = 0.125, 0.3
	// A stencil's first stage is this share of all measurements so far.
	firstStage = 0.08
	// Later stages add these shares to its sample: a third while it is young and likely
	// to be replaced, and then less, so that a claim comes soon after it could.
	earlyStage, lateStage = 0.3, 0.07
	youngSeeds            = 60
)

// newNewton starts a search at x. Measured is how many measurements led there.
func newNewton(s *Setting, x []float64, measured int64) *Newton {
	n := &Newton{Best: slices.Clone(x), Measured: measured, Axes: make([]AxisMemory, len(x)), setting: s}
	for j := range n.Axes {
		n.Axes[j] = freshAxis
	}
	n.begin(surrogate.NewStencil(s.Space, x, surrogate.Diagonal(s.guesses(axisOfRange, axisOfStart)), nil), nil)
	return n
}

// Bind readies a stored search.
func (n *Newton) Bind(s *Setting) {
	n.setting = s
	n.Survey.restore()
}

// Size implements Method.
func (n *Newton) Size() int {
	if n.Contest != nil {
		return n.Contest.Race.size()
	}
	return len(n.Survey.offsets)
}

// Point implements Method.
func (n *Newton) Point(i int, x []float64) int64 {
	if n.Contest == nil {
		return n.Survey.point(n.setting, n.Rounds, i, x)
	}
	c, seed, _ := n.Contest.Race.entry(n.setting, n.Rounds, i)
	copy(x, n.Contest.Points[c])
	return seed
}

// Estimate implements Method.
func (n *Newton) Estimate() []float64 { return slices.Clone(n.Best) }

// Latest implements Method.
func (n *Newton) Latest() Latest { return Latest{n.Best, n.loss} }

// Absorb implements Method.
func (n *Newton) Absorb(answers []float64) error {
	size := int64(n.Size())
	n.Rounds, n.Measured, n.loss = n.Rounds+1, n.Measured+size, math.NaN()
	if n.Contest != nil {
		n.judge(answers)
		return nil
	}
	n.loss = n.Survey.absorb(n.setting, answers)
	for i := 0; i < len(answers); i += n.setting.Width() {
		if math.IsNaN(answers[i]) {
			n.History.Failures++
		}
	}
	n.History.Changed = n.History.Changed || n.Survey.Usual > 0
	if n.Owed -= size; n.Owed > 0 {
		n.plan()
	} else {
		n.decide()
	}
	return nil
}

// Conclude implements Method.
func (n *Newton) Conclude(answers []float64) {
	if n.Contest != nil && tooShort(answers, len(n.Contest.Points)*n.setting.Width()) {
		return
	}
	n.Owed = 0
	_ = n.Absorb(answers) // it has no errors
}

func (n *Newton) model() *surrogate.Model { return n.Survey.Sample.Fit(n.setting.Known, 1) }

// begin starts a new sample, with what the last model tells of it. That may be nil.
func (n *Newton) begin(stencil surrogate.Stencil, from *surrogate.Model) {
	lengths, metric := make([]float64, len(n.Best)), n.setting.metric()
	for j := range lengths {
		lengths[j] = floats.Norm(floats.DivTo(make([]float64, len(metric)), stencil.Axis(j), metric), 2)
	}
	n.Survey = Survey{Sample: surrogate.NewSample(stencil, lengths, n.setting.Gradient), Turn: n.Survey.Turn}
	if sample := n.Survey.Sample; from != nil && from.Freedom > 0 { // or else it does not know its own errors
		sample.Prior = from.Carry(&sample.Stencil)
		from.Bequeath(sample)
		for j, memory := range n.Axes {
			sample.Prior.Doubted[j] = memory.Softened > 0
		}
	}
	n.Owed = int64(firstStage * float64(n.Measured))
	if (n.Doubts > 0 || n.History.Noisy && !n.History.Shared) && !n.setting.Gradient { // one frame cannot tell its own noise
		n.Owed = max(n.Owed, int64(2*len(n.Best)+2))
	}
	n.plan()
}

// carryOn adds a stage to the sample.
func (n *Newton) carryOn() {
	share := lateStage
	if n.Survey.Sample.Seeds < youngSeeds {
		share = earlyStage
	}
	n.Owed = int64(max(share*float64(n.Survey.Measured), firstStage/2*float64(n.Measured)))
	n.plan()
}

func (n *Newton) plan() {
	n.Survey.plan(n.setting, max(int(min(n.Owed, int64(n.setting.widestRound()))), leastRound, n.setting.Cost()))
}

func (n *Newton) feasible(x []float64) []float64 {
	n.setting.Space.Snap(x)
	return x
}
