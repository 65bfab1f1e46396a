package search

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/space"
	"github.com/sastop/sastop/sastop/internal/surrogate"
)

// Textbook is SPSA or Robbins-Monro with the step that the user gave. A round is one iteration.
type Textbook struct {
	Iterate Iterate

	First   float64 // the size of the first gradient that was not zero
	Runaway int     // successive steps that were far larger than the first
	Bounces int     // successive checked steps that crossed a parameter's whole range
}

// ErrDiverged says that the step is too large.
var ErrDiverged = errors.New("diverged")

// Bind readies a new or stored search.
func (t *Textbook) Bind(s *Setting) {
	it := &t.Iterate
	it.bind(s, 0)
	for i, unit := range it.firstUnits() {
		if s.Gradient && it.Units == nil {
			unit = gradientUnit(s.Space, i)
		}
		it.unit[i] = min(unit*it.Length, s.Space.Width(i)/2)
		it.rate[i] = s.Gains.Step * numeric.Square(cmp.Or(s.Space.Scale[i], 1)) / math.Pow(1+it.step.Offset, it.step.Power)
		it.move[i] = it.rate[i] / it.unit[i]
	}
}

// gradientUnit is the length in which coordinate i's gradient is counted. It changes nothing but the rounding of
// a step. For a few parameters it is the first release's, so that an objective whose noise depends on
// θ's last bits gives the run that it gave then.
func gradientUnit(sp *space.Space, i int) float64 {
	start, width := math.Abs(sp.StartOf(i)), sp.Width(i)
	if !numeric.Finite(width) {
		return cmp.Or(sp.Scale[i], start/10, 0.1)
	}
	return cmp.Or(sp.Scale[i], min(cmp.Or(start/4, width), width/10))
}

// Size implements Method.
func (t *Textbook) Size() int { return t.Iterate.setting.Cost() }

// Point implements Method.
func (t *Textbook) Point(i int, x []float64) int64 { return t.Iterate.point(i, x) }

// Estimate implements Method.
func (t *Textbook) Estimate() []float64 { return t.Iterate.Estimate() }

// Latest implements Method.
func (t *Textbook) Latest() Latest { return t.Iterate.Latest() }

// Steps returns each coordinate's first step, and how the steps fall.
func (t *Textbook) Steps() ([]float64, surrogate.Decay) { return t.Iterate.rate, t.Iterate.step }

// Absorb implements Method. An iteration with a failed measurement takes no step.
func (t *Textbook) Absorb(answers []float64) error {
	it := &t.Iterate
	a := it.step.At(it.K)
	if it.loss = math.NaN(); numeric.AllFinite(answers) {
		for replicate := range it.setting.Replications {
			it.gather(answers, replicate, 1/float64(it.setting.Replications))
		}
		size := math.Abs(it.direction[0]) // all of one pair's components are alike
		if it.setting.Gradient || it.setting.Replications > 1 {
			size = floats.Norm(it.direction, math.Inf(1))
		}
		if t.runsAway(size, a) || t.bounces(a) {
			clear(it.direction)
			return ErrDiverged
		}
		if !it.setting.Gradient {
			it.loss = floats.Sum(answers) / float64(len(answers))
		}
	} else if t.Runaway > 0 {
		return ErrDiverged
	}
	if it.advance(a, 1) {
		it.closeBlock(1)
	}
	return nil
}

// Conclude implements Method. Part of an iteration moves nothing.
func (t *Textbook) Conclude([]float64) {}

// runsAway reports whether the gradient has kept growing, far past any noise.
func (t *Textbook) runsAway(size, a float64) bool {
	const (
		farLarger = 1e4 // than the first gradient
		farLonger = 1e3 // than a perturbation
		patience  = 4
	)
	t.First = cmp.Or(t.First, size)
	if size == 0 && t.Runaway > 0 { // so far out that rounding swallows the perturbation
		return true
	}
	if size <= farLarger*t.First {
		t.Runaway = 0
		return false
	}
	move := a * size * slices.Max(t.Iterate.move)
	if move > farLonger*slices.Max(t.Iterate.unit) {
		t.Runaway++
	}
	return !numeric.Finite(move) || t.Runaway > patience
}

// bounces reports whether the step would diverge but for the bounds.
func (t *Textbook) bounces(a float64) bool {
	const settling, stride, patience = 50, 5, 12
	it := &t.Iterate
	if it.K < settling || it.K%stride != 0 || !it.setting.Space.Bounded {
		return false
	}
	sp := it.setting.Space
	for i, x := range it.Theta {
		if to := x - a*it.move[i]*it.direction[i]; x <= sp.Low[i] && to >= sp.High[i] || x >= sp.High[i] && to <= sp.Low[i] {
			t.Bounces++
			return t.Bounces >= patience
		}
	}
	t.Bounces = 0
	return false
}
