package workflows

import (
	"errors"

	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/sastop/sastop/internal/protocol"
)

// runBatch runs one batch, and cuts it short if a control comes.
func (r *run) runBatch() error {
	ctx, interrupt := workflow.WithCancel(forAnyWorker(withHeartbeats(r.ctx, r.heartbeatTimeout)))
	landing := r.mustLand()
	batch := workflow.ExecuteActivity(ctx, protocol.RunBatch, protocol.Batch{Checkpoint: r.checkpoint, Stopping: r.stopped, Landing: landing})
	r.batching, r.worked = !landing, true
	r.await(func() bool { return batch.IsReady() || r.commanded() || r.held() != landing })
	if !batch.IsReady() {
		// If this fails, at most one batch's work is done again.
		_ = executeLocally(r.ctx, protocol.AwaitRetry, protocol.RunBatch, new(bool))
	}
	interrupt()
	r.await(batch.IsReady)
	r.batching = false

	var report protocol.Report
	err := get(r.ctx, batch, &report)
	if timeout, ok := errors.AsType[*temporal.TimeoutError](err); ok && timeout.HasLastHeartbeatDetails() {
		// The worker died, and an interrupted batch is not retried.
		// Only the failure converter can read the heartbeat here, and the default one knows no codec.
		if unread := timeout.LastHeartbeatDetails(&report); unread == nil {
			err = nil
		} else if !errors.Is(unread, converter.ErrEncodingIsNotSupported) {
			failTask(unread)
		}
	}
	if r.undecided = err == nil; err == nil {
		return r.accept(report)
	}
	r.describe()
	if isInterruption(err) {
		return nil
	}
	return r.outlast(err)
}

func (r *run) evaluateStop() error {
	var report protocol.Report
	ctx := withHeartbeats(r.ctx, r.heartbeatTimeout)
	if r.faults > 0 {
		ctx = forAnyWorker(ctx)
	}
	step := workflow.ExecuteActivity(ctx, protocol.EvaluateStop, protocol.Batch{Checkpoint: r.checkpoint})
	r.await(step.IsReady)
	if err := get(r.ctx, step, &report); err != nil {
		return r.outlast(err)
	}
	r.undecided = false
	return r.accept(report)
}

// outlast returns an activity's error if it ends the run. Otherwise it waits a
// while, or until a control comes, and leaves the step to be tried again.
func (r *run) outlast(err error) error {
	if isVerdict(err) || !outlastsFaults(r.ctx) {
		return plain(err)
	}
	r.delay(err)
	return nil
}

func (r *run) delay(cause error) {
	if errorType(cause) != protocol.Waiting {
		workflow.GetLogger(r.ctx).Warn("A worker could not take the run's next step, so it will be tried again.", "Error", cause)
	}
	r.faults, r.worked = r.faults+1, true
	// The context is never cancelled.
	_, _ = workflow.AwaitWithTimeout(r.ctx, faultDelay(r.faults), func() bool { return r.signalled() || r.commanded() })
}

// prepare tells the run of the answers and commands that have come.
func (r *run) prepare() error {
	news := protocol.News{Stop: r.stopping() && !r.stopped}
	news.Answers, news.Spent = r.takeAnswers()
	for _, a := range r.adjustments {
		news.Adjustments = append(news.Adjustments, a.text)
	}
	if news.Stop {
		r.stopped, r.undecided = true, false
	}
	return r.report(news)
}

func (r *run) report(news protocol.News) error {
	news.Checkpoint = r.checkpoint
	var report protocol.Report
	if err := execute(r.ctx, protocol.Prepare, news.Spec != nil, news, &report); err != nil {
		return err
	}
	return r.accept(report)
}

// accept makes an activity's report the run's state.
func (r *run) accept(report protocol.Report) error {
	if len(report.Checkpoint) > 0 {
		r.checkpoint = report.Checkpoint
	}
	if report.State.Progress.Evaluations > r.state.Progress.Evaluations {
		r.faults = 0
	}
	r.state, r.result, r.requests = report.State, report.Result, report.Requests
	for i, refusal := range report.Refusals {
		r.adjustments[i].settle(refusal)
	}
	r.adjustments = r.adjustments[len(report.Refusals):]
	r.describe()
	if report.More && report.Failure == nil {
		return r.report(protocol.News{More: true, Whole: true})
	}
	r.abandonUnwanted()
	return report.Failure.Err()
}
