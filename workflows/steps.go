package workflows

import (
	"errors"
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/sastop/sastop/internal/protocol"
)

// runBatch runs one batch, and cuts it short if a control comes.
func (r *run) runBatch() error {
	ctx, interrupt := workflow.WithCancel(withHeartbeats(r.ctx))
	batch := workflow.ExecuteActivity(ctx, protocol.RunBatch, protocol.Batch{Checkpoint: r.checkpoint, Stopping: r.stopped})
	r.batching, r.worked = true, true
	r.await(func() bool { return batch.IsReady() || r.commanded() || r.held() })
	if !batch.IsReady() {
		// If this fails, at most one batch's work is done again.
		_ = executeLocally(r.ctx, protocol.AwaitRetry, protocol.RunBatch, new(bool))
	}
	interrupt()
	r.await(batch.IsReady)
	r.batching, r.undecided = false, true

	var report protocol.Report
	err := batch.Get(r.ctx, &report)
	var timeout *temporal.TimeoutError
	switch {
	case err == nil:
		return r.accept(report)
	case errors.As(err, &timeout) && timeout.LastHeartbeatDetails(&report) == nil:
		// The worker died, and an interrupted batch is not retried.
		return r.accept(report)
	case !isFinal(err):
		r.undecided = false
		r.describe()
		return nil
	}
	return plain(err)
}

func (r *run) evaluateStop() error {
	var report protocol.Report
	step := workflow.ExecuteActivity(withHeartbeats(r.ctx), protocol.EvaluateStop, protocol.Batch{Checkpoint: r.checkpoint})
	r.await(step.IsReady)
	if err := step.Get(r.ctx, &report); err != nil {
		return plain(err)
	}
	r.undecided = false
	return r.accept(report)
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
	if err := executeLocally(r.ctx, protocol.Prepare, news, &report); err != nil {
		return err
	}
	return r.accept(report)
}

// accept makes an activity's report the run's state.
func (r *run) accept(report protocol.Report) error {
	if len(report.Checkpoint) > 0 {
		r.checkpoint = report.Checkpoint
	}
	r.state, r.result, r.requests = report.State, report.Result, report.Requests
	for i, refusal := range report.Refusals {
		r.adjustments[i].settle(refusal)
	}
	r.adjustments = r.adjustments[len(report.Refusals):]
	r.describe()
	if report.More && report.Failure == nil {
		return r.report(protocol.News{More: true})
	}
	r.abandonUnwanted()
	return report.Failure.Err()
}

// untilItWorks retries for ever, and soon: an activity returns an error only for
// what retrying cannot mend, so a retry means that a worker or the server was away.
func untilItWorks() *temporal.RetryPolicy {
	return &temporal.RetryPolicy{
		InitialInterval:        100 * time.Millisecond,
		MaximumInterval:        2 * time.Second,
		NonRetryableErrorTypes: []string{"PanicError"},
	}
}

// withHeartbeats sets the options of an activity whose heartbeat is its only limit.
func withHeartbeats(ctx workflow.Context) workflow.Context {
	options := workflow.ActivityOptions{
		StartToCloseTimeout: 365 * 24 * time.Hour,
		HeartbeatTimeout:    protocol.HeartbeatTimeout,
		WaitForCancellation: true,
		RetryPolicy:         untilItWorks(),
	}
	return workflow.WithActivityOptions(ctx, options)
}

// executeLocally runs a local activity, on a context that is never cancelled. It
// tries again after a worker's shutdown or a timeout, which the SDK leaves to the caller.
func executeLocally[In, Out any](ctx workflow.Context, name string, in In, out *Out) error {
	ctx = workflow.WithLocalActivityOptions(ctx, workflow.LocalActivityOptions{
		StartToCloseTimeout: 10 * time.Minute,
		RetryPolicy:         &temporal.RetryPolicy{MaximumAttempts: 1},
	})
	for {
		if err := workflow.ExecuteLocalActivity(ctx, name, in).Get(ctx, out); err == nil || isFinal(err) {
			return plain(err)
		}
	}
}

// isFinal tells an activity's own verdict from an interruption.
func isFinal(err error) bool {
	return !temporal.IsCanceledError(err) && !temporal.IsTimeoutError(err)
}

// plain strips the wrapping from an activity's error, so that the workflow's
// failure reads as the cause.
func plain(err error) error {
	var cause *temporal.ApplicationError
	if errors.As(err, &cause) {
		return temporal.NewNonRetryableApplicationError(cause.Message(), cause.Type(), nil)
	}
	return err
}

// historyIsLong follows the server's suggestion, and its default limits in case
// they were raised. One more step adds at most 2 MiB and 3,000 events, and the
// server warns at 10 MiB and 10,240.
func historyIsLong(ctx workflow.Context) bool {
	info := workflow.GetInfo(ctx)
	return info.GetContinueAsNewSuggested() || info.GetCurrentHistorySize() > 4<<20 || info.GetCurrentHistoryLength() > 4096
}
