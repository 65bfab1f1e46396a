package workflows

import (
	"encoding/json"
	"errors"

	"go.temporal.io/sdk/workflow"

	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/sastop"
)

const endedMessage = "the run is ending and cannot be adjusted; carry it on from its checkpoint with a new spec"

// controls holds what operators have asked of a run.
type controls struct {
	pause, resume, stop workflow.ReceiveChannel
	cancelled           func() bool

	paused      bool
	stopAsked   bool
	stopped     bool          // the engine has been told
	adjustments []*adjustment // accepted, and not yet applied
}

func (c *controls) stopping() bool { return c.stopAsked || c.cancelled() }

// held reports whether new work has to wait.
func (c *controls) held() bool { return c.paused && !c.stopping() }

// commanded reports whether the engine has yet to be told of a command.
func (c *controls) commanded() bool {
	return len(c.adjustments) > 0 || c.stopping() && !c.stopped
}

// adjustment is an update that waits for its outcome.
type adjustment struct {
	text    json.RawMessage
	settled bool
	refusal string
}

func (a *adjustment) settle(refusal string) { a.settled, a.refusal = true, refusal }

func (r *run) listen(ctx workflow.Context) error {
	r.cancelled = func() bool { return ctx.Err() != nil }
	r.pause = workflow.GetSignalChannelWithOptions(ctx, protocol.PauseSignal,
		workflow.SignalChannelOptions{Description: "Holds the run until resume."})
	r.resume = workflow.GetSignalChannelWithOptions(ctx, protocol.ResumeSignal,
		workflow.SignalChannelOptions{Description: "Carries a paused run on."})
	r.stop = workflow.GetSignalChannelWithOptions(ctx, protocol.StopSignal,
		workflow.SignalChannelOptions{Description: "Ends the run with the estimate so far."})
	return errors.Join(
		workflow.SetQueryHandlerWithOptions(ctx, protocol.ProgressQuery, r.progress,
			workflow.QueryHandlerOptions{Description: "Where the run stood after its last batch."}),
		workflow.SetQueryHandlerWithOptions(ctx, protocol.CheckpointQuery, r.ownCheckpoint,
			workflow.QueryHandlerOptions{Description: "For sastop's own use, when the server retries the run."}),
		workflow.SetUpdateHandlerWithOptions(ctx, protocol.AdjustUpdate, r.adjust,
			workflow.UpdateHandlerOptions{Description: "Changes tolerance, confidence or budget.", Validator: r.validate}),
	)
}

// await blocks until the condition holds. It reads signals itself, with no
// goroutine between, so that none is unread when it returns.
func (r *run) await(condition func() bool) {
	for r.readSignals(); !condition(); r.readSignals() {
		// The context is never cancelled.
		_ = workflow.Await(r.ctx, func() bool { return r.signalled() || condition() })
	}
}

func (r *run) readSignals() {
	for r.signalled() {
		pauses, resumes := drain(r.pause), drain(r.resume)
		r.stopAsked, r.worked = drain(r.stop) > 0 || r.stopAsked, true
		if pauses != resumes {
			r.paused = pauses > resumes
		}
		// Where both came at once, the last one counts. The guess above, that they
		// alternated, stands only if history cannot be read.
		var last string
		if pauses > 0 && resumes > 0 && executeLocally(r.ctx, protocol.LastSignal, []string{protocol.PauseSignal, protocol.ResumeSignal}, &last) == nil {
			r.paused = last == protocol.PauseSignal
		}
		r.describe()
	}
}

func (c *controls) signalled() bool { return c.pause.Len()+c.resume.Len()+c.stop.Len() > 0 }

func drain(signals workflow.ReceiveChannel) (count int) {
	for signals.ReceiveAsync(nil) {
		count++
	}
	return count
}

// validate refuses a bad adjustment before it reaches history or interrupts a
// batch. A validator is not replayed, so it may read the checkpoint.
//
//workflowcheck:ignore
func (r *run) validate(text json.RawMessage) error {
	if r.stopping() || r.ended != "" {
		return refuse(endedMessage)
	}
	var a sastop.Adjustment
	err := a.UnmarshalJSON(text)
	if err == nil && r.opened() {
		if trial, unreadable := sastop.Resume(r.checkpoint); unreadable == nil {
			err = trial.Adjust(a)
		}
	}
	return protocol.Classify(protocol.AsBadSpec(err)).Err()
}

// adjust returns once the adjustment is in the run's checkpoint, or has been refused.
func (r *run) adjust(ctx workflow.Context, text json.RawMessage) error {
	if r.ended != "" {
		return refuse(endedMessage)
	}
	a := &adjustment{text: text}
	r.adjustments, r.worked = append(r.adjustments, a), true
	// A cancellation must not answer for an adjustment that may yet be applied.
	ctx, _ = workflow.NewDisconnectedContext(ctx)
	if err := workflow.Await(ctx, func() bool { return a.settled }); err != nil {
		return err
	}
	if a.refusal != "" {
		return refuse(a.refusal)
	}
	return nil
}

func refuse(message string) error {
	return (&protocol.Failure{Type: protocol.BadSpec, Message: message}).Err()
}
