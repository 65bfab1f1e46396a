package protocol

import (
	"bytes"
	"cmp"
	"encoding/json"
	"slices"
	"strings"

	"github.com/sastop/sastop/sastop"
)

// Workers of earlier releases may share a task queue with this one's, and their code cannot be
// changed. They fail a new run whose spec they cannot read, but hand back for as long as it takes
// a step whose checkpoint is too new. So this file gives newer work the shape of such a checkpoint.

// newerFormat is a checkpoint format that no earlier release reads.
const newerFormat = 3

// HasNewerKeys reports whether workers of an earlier release would refuse the spec for its keys.
func HasNewerKeys(spec sastop.Spec) bool {
	return spec.Width != 0 || spec.Stop.MinSeeds != 0 || len(spec.Limits) > 0 || strings.EqualFold(string(spec.Method), string(sastop.LeastSquares)) ||
		slices.ContainsFunc(spec.Parameters, func(p sastop.Parameter) bool { return p.Periodic })
}

// Opening is a run that no worker has opened yet. It travels in place of the checkpoint.
type Opening struct {
	Spec Spec `json:"spec"`
	// From is the checkpoint to carry on from, if there is one.
	From json.RawMessage `json:"from,omitempty"`
}

type openingText struct {
	Opening *Opening `json:"sastop_opening"`
	Format  int      `json:"sastop_checkpoint"`
}

// Arguments returns those of sastop.Optimize. They are as after a continue-as-new whose next step is
// EvaluateStop, which the workflow of any release schedules, and only a newer worker can take.
func (o Opening) Arguments(spec sastop.Spec) ([]any, error) {
	text, err := json.Marshal(openingText{&o, newerFormat})
	state := State{Problem: spec.Problem, Progress: sastop.Progress{Rule: cmp.Or(spec.Stop.Rule, sastop.None)}, Deciding: true}
	return []any{Spec{Problem: spec.Problem}, json.RawMessage(text), &Carried{State: state}}, err
}

// ReadOpening returns the opening that stands in a checkpoint's place, or nil if there is none.
func ReadOpening(checkpoint []byte) *Opening {
	var text openingText
	if !bytes.HasPrefix(checkpoint, []byte(`{"sastop_opening"`)) || json.Unmarshal(checkpoint, &text) != nil {
		return nil
	}
	return text.Opening
}

// newerProblem, as a spec's problem, says that its options hold the spec that is meant.
const newerProblem = "(one that needs a newer sastop)"

// ForNewerWorkers returns the spec as an earlier release's worker can read it, and then finds that it
// lacks the problem. It offers such a study to the other workers before it fails it.
func (s Spec) ForNewerWorkers() (Spec, error) {
	options, err := json.Marshal(s)
	if err != nil {
		return s, err
	}
	text, err := json.Marshal(sastop.Spec{Problem: newerProblem, Options: options})
	return SpecText(text), err
}

// betweenTrials stands for the trial under way while there is none.
const betweenTrials = `{"run":{"sastop_checkpoint":3}}`

// ForNewerWorkers returns the share as an earlier release's worker refuses it, even between trials.
// That worker would run the next ones with another engine.
func (s Share) ForNewerWorkers() Share {
	if !s.Tally.HasTrial() {
		s.Tally.Trial = json.RawMessage(betweenTrials)
	}
	return s
}

// Newer is the result or the heartbeat of a study's activity, in a form that an earlier release cannot
// decode. Its workflow then leaves the study to a newer worker. Left to itself, it would have its
// activities retried, and count each refusal of a newer trial as a worker's death.
type Newer[T any] struct {
	Value T
	// Earlier says that a worker of an earlier release wrote it.
	Earlier bool
}

// MarshalJSON puts the value in an array.
func (n Newer[T]) MarshalJSON() ([]byte, error) { return json.Marshal([1]T{n.Value}) }

// UnmarshalJSON also reads the bare value.
func (n *Newer[T]) UnmarshalJSON(text []byte) error {
	if n.Earlier = !bytes.HasPrefix(text, []byte("[")); n.Earlier {
		return json.Unmarshal(text, &n.Value)
	}
	return json.Unmarshal(text, &[1]*T{&n.Value})
}

// ForNewerWorkers returns a report with a result, as an earlier release cannot decode it. Its workflow
// would return the result without the keys that it does not know, and now leaves the run's end to a newer worker.
func (r Report) ForNewerWorkers() Report {
	r.Guard = "only a newer worker can end this run"
	return r
}

// HasTrial reports whether a trial is under way.
func (t Tally) HasTrial() bool { return len(t.Trial) > 0 && string(t.Trial) != betweenTrials }
