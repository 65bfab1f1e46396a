// Package protocol holds the names and payloads that sastop's workflows,
// activities and client exchange through Temporal.
//
// Histories outlive releases, so a key here is never renamed or given a new
// meaning.
package protocol

import (
	"errors"
	"time"

	"go.temporal.io/sdk/temporal"

	"github.com/sastop/sastop/sastop"
)

// The activities.
const (
	Prepare      = "sastop.Prepare"
	RunBatch     = "sastop.RunBatch"
	EvaluateStop = "sastop.EvaluateStop"
	LastSignal   = "sastop.LastSignal"
	AwaitRetry   = "sastop.AwaitRetry"
	Recall       = "sastop.Recall"
	PlanStudy    = "sastop.PlanStudy"
	RunTrials    = "sastop.RunTrials"
	Summarize    = "sastop.Summarize"
	Measure      = "measure"
)

// The controls.
const (
	ProgressQuery = "progress"
	PauseSignal   = "pause"
	ResumeSignal  = "resume"
	StopSignal    = "stop"
	AdjustUpdate  = "adjust"
)

// CheckpointQuery is how the retry of a run gets the state of the attempt before.
const CheckpointQuery = "sastop.checkpoint"

// PausedMemo is a key of a run's memo that is true while the run is paused, so
// that a client can see it without a worker. The key outlives the pause where a
// codec encodes the nil that would delete it.
const PausedMemo = "sastop.paused"

const (
	// HeartbeatTimeout is the least time that the server takes to notice a dead worker.
	HeartbeatTimeout = 8 * time.Second
	// HeartbeatInterval is the usual time between a batch's heartbeats. It is just
	// over 0.8 of the timeout, to which the SDK throttles a host's heartbeats, so
	// none waits in the SDK while its checkpoint goes stale.
	HeartbeatInterval = 6500 * time.Millisecond
)

// TimeoutFor returns the heartbeat timeout that suits an interval, or the default for 0.
func TimeoutFor(interval time.Duration) time.Duration {
	return max(HeartbeatTimeout, time.Duration(float64(interval)/heartbeatShare))
}

// IntervalFor returns the longest heartbeat interval that suits a timeout.
func IntervalFor(timeout time.Duration) time.Duration {
	return time.Duration(float64(timeout) * heartbeatShare)
}

const heartbeatShare = float64(HeartbeatInterval) / float64(HeartbeatTimeout)

// The types of application error that end a run.
const (
	BadSpec         = "sastop.BadSpec"
	BadCheckpoint   = "sastop.BadCheckpoint"
	ObjectiveFailed = "sastop.ObjectiveFailed"
)

// Refusals is how often a new run is offered to the task queue before it fails.
// In a rolling deployment only some workers may have its problem. An offer takes
// at most 100 ms, so a wrong spec still fails within about a second.
const Refusals = 10

// WorkerFault is the type of the error with which a worker hands back a step that it cannot take.
const WorkerFault = "sastop.WorkerFault"

// Waiting is the type of the error with which a batch goes back to the task queue.
const Waiting = "sastop.Waiting"

// Failure is an error that ends a run. It travels beside the checkpoint in an
// activity's result, because the details of an error bypass the host's codec
// unless the host has also replaced its failure converter.
type Failure struct {
	Type    string `json:"type"`
	Message string `json:"message"`
}

// Classify gives one of the engine's errors its type. It returns nil for nil.
func Classify(err error) *Failure {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, sastop.ErrCheckpoint):
		return &Failure{BadCheckpoint, err.Error()}
	case errors.Is(err, sastop.ErrSpec):
		return &Failure{BadSpec, err.Error()}
	}
	return &Failure{ObjectiveFailed, err.Error()}
}

// Err returns the failure as an error that Temporal does not retry, or nil for nil.
func (f *Failure) Err() error {
	if f == nil {
		return nil
	}
	return temporal.NewNonRetryableApplicationError(f.Message, f.Type, nil)
}
