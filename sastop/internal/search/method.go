// Package search decides what to measure next, and holds the estimate.
//
// A search works in rounds: sets of measurements of which none depends on another.
// It never sees the stopping rule, the tolerance or the budget. The exported fields
// of its types are their stored form, which gob matches by name.
package search

import (
	"cmp"
	"math"
	"slices"

	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/space"
	"github.com/sastop/sastop/sastop/internal/surrogate"
)

// Method is one way to search.
type Method interface {
	// Size is the number of measurements in the round under way.
	Size() int
	// Point writes the coordinates of measurement i into x, and returns its seed.
	Point(i int, x []float64) int64
	// Absorb takes in the round's answers, which it may overwrite, and plans the
	// next. An answer is a loss or a gradient, and is NaN if it failed.
	Absorb(answers []float64) error
	// Conclude takes in a round that was cut short, with NaN for what was not measured.
	// Only Estimate may follow.
	Conclude(answers []float64)
	// Estimate returns the best guess at the minimum. The caller may keep it.
	Estimate() []float64
	// Latest describes the last round, for the trace.
	Latest() Latest
}

// Latest is what a trace records of a round.
type Latest struct {
	Point []float64 // where the search stands; valid until the next round
	Loss  float64   // the mean of the losses measured there or around it, or NaN
}

// Setting is what the spec says about the search. It is not stored.
type Setting struct {
	Space        *space.Space
	Seed         int64
	Gradient     bool // an answer is a gradient
	Common       bool // compared measurements share a seed
	Replications int
	Gains        Gains
	Known        surrogate.Known
	// Modelled says that the caller needs a model of the loss in the end, and Dispersed the iteration's Σ.
	Modelled, Dispersed bool
}

// Gains are the user's. Zero and nil mean not given.
type Gains struct {
	Step, Perturbation                       float64
	StepOffset, StepDecay, PerturbationDecay *float64
}

const (
	// usualRound is the width that keeps a pool of workers busy, and leastRound
	// the narrowest that a round may be to fit a small budget.
	usualRound = 16
	leastRound = 12
	// A checkpoint holds the answers of the round under way, so a round is limited
	// to about this many numbers.
	roundNumbers = 1024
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

// widestRound is the most measurements that a round should hold.
func (s *Setting) widestRound() int { return max(roundNumbers/s.Width(), usualRound) }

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
		if size == 0 || sp.N > MaxModelled {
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

func valueOr(p *float64, otherwise float64) float64 {
	if p == nil {
		return otherwise
	}
	return *p
}
