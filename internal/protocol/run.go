package protocol

import (
	"encoding/json"
	"fmt"

	"github.com/sastop/sastop/internal/wire"
	"github.com/sastop/sastop/sastop"
)

// Batch is the input of RunBatch and EvaluateStop.
type Batch struct {
	Checkpoint json.RawMessage `json:"checkpoint"`
	// Stopping marks the short last batch of a stopped run, which waits for no slot.
	Stopping bool `json:"stopping,omitempty"`
	// Landing marks the batch of a paused run, which only takes in its remote measurements in flight.
	Landing bool `json:"landing,omitempty"`
}

// News is the input of Prepare: all that has happened to a run outside its batches.
type News struct {
	// Spec is set once, to open the run. Checkpoint is then the one to carry on
	// from, if there is one.
	Spec       *Spec
	Checkpoint json.RawMessage

	Answers     []Answer
	Spent       sastop.Duration
	Adjustments []json.RawMessage
	Stop        bool
	// More asks for what the last report left out.
	More bool
	// Whole says that the workflow knows all the keys of this release's result.
	Whole bool
}

// Report is the result of a run's activities, and RunBatch's heartbeat.
type Report struct {
	// Checkpoint is left out where it is known not to have changed.
	Checkpoint json.RawMessage `json:"checkpoint,omitempty"`
	State      State           `json:"state"`
	Result     *sastop.Result  `json:"result,omitempty"`
	Requests   []Request       `json:"requests,omitempty"`
	// More says that the result, or an earlier release's requests, are left for Prepare to give.
	More bool `json:"more,omitempty"`
	// Guard, unless empty, keeps an earlier release from decoding the report. JSON's keys
	// match in any case, so that release takes this text for More.
	Guard string `json:"MORE,omitempty"`
	// Refusals says for each adjustment why it was not applied, or "" if it was.
	Refusals []string `json:"refusals,omitempty"`
	Failure  *Failure `json:"failure,omitempty"`
}

// State is all that the workflow knows of a run. It never decides by a
// checkpoint, so a history replays whatever the engine's version.
type State struct {
	Problem string `json:"problem,omitempty"`
	// Progress lacks Theta, which is large and is in the checkpoint.
	Progress sastop.Progress `json:"progress"`
	Deciding bool            `json:"deciding,omitempty"`
	// Flying says that remote measurements are in flight.
	Flying bool `json:"flying,omitempty"`
	// Remote is the policy, defaults filled in, if an earlier release has the run's own workflow take its measurements.
	Remote *sastop.Measurement `json:"remote,omitempty"`
	// Skips says that a remote measurement which fails for good is left out.
	Skips bool `json:"skips,omitempty"`
}

// Carried crosses continue-as-new, beside the checkpoint.
type Carried struct {
	State  State `json:"state"`
	Paused bool  `json:"paused,omitempty"`
}

// Recalled is the result of Recall: what the failed attempts of an execution had
// received and done.
type Recalled struct {
	// Signals holds their names, the oldest first.
	Signals []string `json:"signals,omitempty"`
	// Checkpoint is left out if no attempt got as far as an activity.
	Checkpoint json.RawMessage `json:"checkpoint,omitempty"`
}

// Request is a measurement that an earlier release has the run's own workflow take.
type Request struct {
	ID    int64       `json:"id"`
	Input Measurement `json:"input"`
}

// Measurement is the input of a remote measurement: a wire.Request, and what a
// worker needs to build the objective.
type Measurement struct {
	wire.Request
	Problem string          `json:"problem,omitempty"`
	Options json.RawMessage `json:"options,omitempty"`
	Method  sastop.Method   `json:"method,omitempty"`
	// Names lists the keys of Parameters in the order of Theta.
	Names []string `json:"names,omitempty"`
}

// Answer is the result of a Request, as its worker wrote it. This release's engine plans other points, and takes none.
type Answer struct {
	ID   int64
	Text []byte
	// Failure, unless empty, says why there is no text. Only a run that skips failures has one.
	Failure string `json:",omitempty"`
	// Took counts from when the workflow asked for it.
	Took sastop.Duration `json:",omitempty"`
}

// Place names a measurement in an error, so that the user can repeat it.
func Place(theta []float64, seed int64) string {
	const shown = 8
	text := fmt.Sprint(theta[:min(len(theta), shown)])
	if len(theta) > shown {
		text += " and more"
	}
	return fmt.Sprintf("theta %s with seed %d", text, seed)
}
