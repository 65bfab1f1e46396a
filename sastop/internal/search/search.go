// Package search chooses the one method that suits a spec, for the whole run.
//
//	residuals or limits, with too much for a regression    sweep.Sweep
//	a step is given                                        spsa.Textbook
//	a perturbation is, or there are many free parameters   spsa.Adaptive
//	otherwise                                              region.Region
package search

import (
	"bytes"
	"encoding/gob"
	"errors"

	"github.com/sastop/sastop/sastop/internal/ledger"
	"github.com/sastop/sastop/sastop/internal/method"
	"github.com/sastop/sastop/sastop/internal/search/region"
	"github.com/sastop/sastop/sastop/internal/search/spsa"
	"github.com/sastop/sastop/sastop/internal/search/sweep"
)

// ErrDiverged says that a step which the user gave is too large.
var ErrDiverged = spsa.ErrDiverged

// Search is the stored form of a method. Just one of its fields is set.
type Search struct {
	Textbook *spsa.Textbook
	Adaptive *spsa.Adaptive
	Region   *region.Region
	Sweep    *sweep.Sweep

	setting *method.Setting
}

// Models reports whether the setting's method is the trust region, and no recursion.
func Models(s *method.Setting) bool {
	return s.Gains.Step == 0 && (s.Gains.Perturbation == 0 || s.Gradient) && region.Holds(s)
}

// New starts a search at an origin. The ledger holds the measurements that it may use, and takes those that it keeps.
func New(s *method.Setting, o method.Origin, l *ledger.Ledger) Search {
	switch {
	case Models(s):
		return Search{Region: region.New(s, o, l), setting: s}
	case s.Composite():
		return Search{Sweep: sweep.New(s, o), setting: s}
	case s.Gains.Step != 0:
		return Search{Textbook: spsa.NewTextbook(s, o), setting: s}
	}
	return Search{Adaptive: spsa.NewAdaptive(s, o), setting: s}
}

// Bind readies a stored search, and reports whether it is the one that the setting calls for.
func (s *Search) Bind(setting *method.Setting, l *ledger.Ledger) bool {
	switch s.setting = setting; {
	case Models(setting):
		return *s == Search{Region: s.Region, setting: setting} && s.Region != nil && s.Region.Bind(setting, l)
	case setting.Composite():
		return *s == Search{Sweep: s.Sweep, setting: setting} && s.Sweep != nil && s.Sweep.Bind(setting)
	case setting.Gains.Step != 0:
		return *s == Search{Textbook: s.Textbook, setting: setting} && s.Textbook != nil && s.Textbook.Bind(setting)
	}
	return *s == Search{Adaptive: s.Adaptive, setting: setting} && s.Adaptive != nil && s.Adaptive.Bind(setting)
}

// Method returns the one that is set.
func (s *Search) Method() method.Method {
	switch {
	case s.Textbook != nil:
		return s.Textbook
	case s.Adaptive != nil:
		return s.Adaptive
	case s.Sweep != nil:
		return s.Sweep
	}
	return s.Region
}

// Recursion returns the iterate, or nil if the method is no recursion.
func (s *Search) Recursion() *spsa.Iterate {
	switch {
	case s.Textbook != nil:
		return s.Textbook.Recursion()
	case s.Adaptive != nil:
		return s.Adaptive.Recursion()
	}
	return nil
}

// Concluded returns the estimate of a copy that has taken in the oldest round, with NaN for what was not measured.
func (s *Search) Concluded(l *ledger.Ledger, answers []float64) []float64 {
	var stored bytes.Buffer
	var clone Search
	var kept ledger.Ledger
	out, in := gob.NewEncoder(&stored), gob.NewDecoder(&stored)
	if err := errors.Join(out.Encode(s), out.Encode(l), in.Decode(&clone), in.Decode(&kept)); err != nil || !clone.Bind(s.setting, &kept) {
		return nil // the round is only left out
	}
	clone.Method().Conclude(answers)
	return clone.Method().Estimate()
}

// Numbers bounds how many the search and its ledger store, apart from the answers of the rounds that are out.
func Numbers(s *method.Setting) int {
	if Models(s) {
		return region.Numbers(s)
	}
	if s.Composite() {
		return sweep.Numbers(s)
	}
	return spsa.Numbers(s)
}

// LargestRound bounds the measurements in a round.
func LargestRound(s *method.Setting) int {
	if Models(s) {
		return region.LargestRound(s)
	}
	if s.Composite() {
		return sweep.LargestRound(s)
	}
	return spsa.LargestRound(s)
}
