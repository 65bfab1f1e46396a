// Package format2 reads the checkpoints of formats 1 and 2. It is frozen: nothing in it may change its behaviour.
//
// A stored run keeps its estimate, counts, trace and result. But format 2 does not store the estimate of a run
// that ended in the middle of a round: release cb04b77 derives it, by having its search take in the answers
// that there are. So the packages search and surrogate below hold that much of that release's arithmetic.
//
// The arithmetic also rests on the packages numeric, random and space, whose results must not change for it.
// The samples in sastop/testdata/ended-within-round guard that.
package format2

import (
	"bytes"
	"encoding/gob"
	"math"
	"slices"

	"github.com/sastop/sastop/sastop/internal/checkpoint/format2/search"
	"github.com/sastop/sastop/sastop/internal/checkpoint/format2/surrogate"
	"github.com/sastop/sastop/sastop/internal/method"

	"gonum.org/v1/gonum/mat"
)

// Spec is what a run's spec meant to these formats.
type Spec struct {
	Setting *method.Setting
	// Modelled says that the rule is distance, gap or one of the paper's, and Dispersed that it is one of the paper's.
	Modelled, Dispersed bool
	Hessian, Noise      *mat.SymDense
}

func (spec Spec) search() *search.Setting {
	s := spec.Setting
	return &search.Setting{
		Space: s.Space, Seed: s.Seed, Gradient: s.Gradient, Replications: s.Replications, Gains: search.Gains(s.Gains),
		Known: surrogate.Known{Hessian: spec.Hessian, Noise: spec.Noise},
	}
}

// Read decodes a state of format 1 or 2. It hands the compressed spec to read.
func Read(version int, data []byte, read func(packed []byte) (Spec, error)) (*State, error) {
	if version == 1 {
		return decodeFormat1(data, read)
	}
	var s State
	if err := gob.NewDecoder(bytes.NewReader(data)).Decode(&s); err != nil {
		return nil, err
	}
	spec, err := read(s.Spec)
	if err != nil {
		return nil, err
	}
	return &s, s.bind(spec.search())
}

// Origin returns where the search stands. It may change the state's search.
func (s *State) Origin() method.Origin {
	o := method.Origin{Measured: s.Counted}
	if t := s.Search.Textbook; t != nil {
		o.Iterate = t.Iterate.Theta
	}
	if s.endedWithinRound() {
		answers := slices.Clone(s.Round.Answers)
		for i := range answers {
			if !s.Round.Have[i/(len(answers)/len(s.Round.Have))] {
				answers[i] = math.NaN()
			}
		}
		s.Search.Leader().Conclude(answers)
	}
	o.Estimate = s.Search.Leader().Estimate()
	return o
}

func (s *State) endedWithinRound() bool {
	ended := s.Ending != nil && s.Ending.Reason != "tolerance_met"
	return ended && s.Round.Count > 0 && !s.Search.Surveying
}
