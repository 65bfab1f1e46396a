package protocol

import (
	"encoding/json"

	"github.com/sastop/sastop/internal/strict"
	"github.com/sastop/sastop/internal/study"
)

// MaxConcurrency is the most trials of a study that may be under way at once.
const MaxConcurrency = 200

// Study is the input of sastop.Study.
type Study struct {
	Spec        Spec `json:"spec"`
	Trials      int  `json:"trials"`
	Concurrency int  `json:"concurrency,omitempty"`
	// Unreadable says what was wrong with the JSON, for the workflow to fail with.
	Unreadable string `json:"-"`
}

// UnmarshalJSON never fails, so that the workflow gets to say what is wrong.
func (s *Study) UnmarshalJSON(text []byte) error {
	var given struct {
		Spec        json.RawMessage `json:"spec" strict:"required"`
		Trials      int             `json:"trials" strict:"required"`
		Concurrency int             `json:"concurrency"`
	}
	err := strict.Decode(text, "", &given)
	*s = Study{Spec: SpecText(given.Spec), Trials: given.Trials, Concurrency: given.Concurrency}
	if err != nil {
		s.Unreadable = err.Error()
	}
	return nil
}

// Layout is the result of PlanStudy: how the trials are shared out.
type Layout struct {
	Plan study.Plan `json:"plan"`
	// Lanes is the most shares that run at once.
	Lanes int `json:"lanes"`
	// ShareSize is the number of trials in each share but the last.
	ShareSize int `json:"share_size"`
}

// Share is a range of a study's trials, taken one after another. It is the input
// of RunTrials, and of the child workflow that repeats it.
type Share struct {
	Spec Spec `json:"spec"`
	// It covers Count trials from First, of the study's Trials.
	First  int   `json:"first"`
	Count  int   `json:"count"`
	Trials int   `json:"trials"`
	Tally  Tally `json:"tally,omitzero"`
	// Reported is how many ended trials the study has been told of.
	Reported int `json:"reported,omitempty"`
}

// Tally is a share's work so far: the result and the heartbeat of RunTrials.
type Tally struct {
	Done int `json:"done"`
	// Outcomes holds those of the first Done trials, packed.
	Outcomes []byte `json:"outcomes,omitempty"`
	// Trial is the one under way, if HasTrial.
	Trial json.RawMessage `json:"trial,omitempty"`
}

// Outcomes is the input of Summarize.
type Outcomes struct {
	Plan   study.Plan
	Packed []byte
}
