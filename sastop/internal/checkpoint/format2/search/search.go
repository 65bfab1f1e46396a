// Package search is what the reader of format 2 needs of release cb04b77's search. It is frozen: even the
// order of its floating-point operations must stay.
//
// It holds arithmetic because that format does not store the estimate of a run that ended in the middle of a
// round, so Conclude has to derive it as that release did, bit for bit. It plans no further round.
//
// The exported fields of its types are the part of their stored form that this needs. Gob matches
// them by name, and skips the rest.
package search

import (
	"cmp"
	"math"
	"slices"

	"github.com/sastop/sastop/sastop/internal/checkpoint/format2/surrogate"
	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/space"
)

// Setting is what the spec says about the search. It is not stored.
type Setting struct {
	Space        *space.Space
	Seed         int64
	Gradient     bool // an answer is a gradient
	Replications int
	Gains        Gains
	Known        surrogate.Known
}

// Gains are the user's. Zero and nil mean not given.
type Gains struct {
	Step, Perturbation                       float64
	StepOffset, StepDecay, PerturbationDecay *float64
}

const (
	// A round held from leastRound measurements to about roundNumbers numbers, and usually usualRound measurements.
	leastRound, usualRound, roundNumbers = 12, 16, 1024
	// maxModelled is the most coordinates that a model could have.
	maxModelled = 100
	// A stencil's first axes were these shares of a range, or of a start.
	axisOfRange, axisOfStart = 0.125, 0.3
)

// Cost is the number of measurements that an iteration stands for.
func (s *Setting) Cost() int {
	if s.Gradient {
		return s.Replications
	}
	return 2 * s.Replications
}

// Width is the number of values in an answer.
func (s *Setting) Width() int {
	if s.Gradient {
		return s.Space.N
	}
	return 1
}

// guesses returns each coordinate's scale before anything is measured: the user's, or
// else a share of its range or of its start. The median start stands in for one of 0 and,
// among so many parameters that they are probably of one kind, for any smaller one.
func (s *Setting) guesses(ofRange, ofStart float64) []float64 {
	const logSize = 3
	sp := s.Space
	sizes := sp.Start()
	for i, v := range sizes {
		sizes[i] = math.Abs(v)
	}
	typical := cmp.Or(numeric.Median(slices.Clone(sizes)), 1)
	for i, size := range sizes {
		if size == 0 || sp.N > maxModelled {
			size = max(size, typical)
		}
		guess := cmp.Or(sp.Scale[i], ofStart*size)
		if sp.Scale[i] == 0 && sp.Log(i) { // its size says nothing: a notable change is a factor of a few
			guess = logSize * ofStart
		}
		if sp.Scale[i] == 0 && numeric.Finite(sp.Width(i)) {
			guess = ofRange * sp.Width(i)
		}
		if sp.Integer(i) {
			guess = max(guess, 1)
		}
		sizes[i] = numeric.Clamp(guess, numeric.Tiny, sp.Width(i)/2)
	}
	return sizes
}

// Method is one way to search.
type Method interface {
	// Size is the number of measurements in the round under way.
	Size() int
	// Conclude takes in a round that was cut short, with NaN for what failed or was not measured.
	// An answer is a loss or a gradient, and may be overwritten. Only Estimate may follow.
	Conclude(answers []float64)
	// Estimate returns the best guess at the minimum.
	Estimate() []float64

	// bind readies a stored method, and reports whether its shape is safe to use with the setting.
	bind(s *Setting) bool
}

// Search holds one method, or else Textbook or Adaptive with a Newton that only surveyed for the stopping rule.
type Search struct {
	Textbook *Textbook
	Adaptive *Adaptive
	Opening  *Opening
	Newton   *Newton

	Surveying bool // the round under way is the survey's
}

// Bind readies a stored search, and reports whether it has the shape that the setting calls for.
func (s *Search) Bind(setting *Setting) bool {
	iterates := s.Textbook != nil || s.Adaptive != nil
	switch {
	case s.Textbook != nil && s.Adaptive != nil, s.Opening != nil && (iterates || s.Newton != nil), !iterates && s.Opening == nil && s.Newton == nil:
		return false
	case s.Surveying && (!iterates || s.Newton == nil || !s.Newton.bind(setting)):
		return false
	}
	return s.Leader().bind(setting)
}

// Leader returns the method that holds the estimate.
func (s *Search) Leader() Method {
	switch {
	case s.Textbook != nil:
		return s.Textbook
	case s.Adaptive != nil:
		return s.Adaptive
	case s.Opening != nil:
		return s.Opening
	}
	return s.Newton
}

// Changed reports whether any answer has differed from those it was compared with.
func (s *Search) Changed() bool {
	switch {
	case s.Textbook != nil:
		return s.Textbook.First != 0
	case s.Adaptive != nil:
		return s.Adaptive.Gain != 0
	case s.Opening != nil:
		return s.Opening.Rounds > 0 // it hands over at once if nothing changes
	}
	return s.Newton.History.Changed
}

// Current returns the method whose round is under way.
func (s *Search) Current() Method {
	if s.Surveying {
		return s.Newton
	}
	return s.Leader()
}

// mostCounted is above any count of measurements or iterations that a run reaches, and far below an overflow.
const mostCounted = 1 << 51

// Counts reports whether every number could be a run's count of something.
func Counts(numbers ...int64) bool {
	return !slices.ContainsFunc(numbers, func(v int64) bool { return v < 0 || v > mostCounted })
}
