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

// PausedMemo is a key that a run's memo has while it is paused. A client can see
// it without a worker, and without decoding anything.
const PausedMemo = "sastop.paused"

// HeartbeatTimeout is how long the server takes to notice a dead worker. Under
// the SDK's default throttle, 0.8 of it is the most that a control waits and
// that a crash loses.
const HeartbeatTimeout = 8 * time.Second

// The types of application error. None is retried.
const (
	BadSpec         = "sastop.BadSpec"
	BadCheckpoint   = "sastop.BadCheckpoint"
	ObjectiveFailed = "sastop.ObjectiveFailed"
)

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
