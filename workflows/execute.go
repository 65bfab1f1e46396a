package workflows

import (
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/sastop/sastop/internal/protocol"
)

// untilItWorks retries for ever, and soon: an activity marks the errors that
// retrying cannot mend.
func untilItWorks() *temporal.RetryPolicy {
	return &temporal.RetryPolicy{InitialInterval: 100 * time.Millisecond, MaximumInterval: 2 * time.Second}
}

// withHeartbeats sets the options of an activity whose heartbeat is its only limit.
func withHeartbeats(ctx workflow.Context, timeout time.Duration) workflow.Context {
	return workflow.WithActivityOptions(ctx, workflow.ActivityOptions{
		StartToCloseTimeout: 365 * 24 * time.Hour,
		HeartbeatTimeout:    timeout,
		WaitForCancellation: true,
		RetryPolicy:         untilItWorks(),
	})
}

// forAnyWorker keeps an activity from going straight to the worker that scheduled
// it, which may be busy or unfit, and would leave nothing for one that is added.
func forAnyWorker(ctx workflow.Context) workflow.Context {
	options := workflow.GetActivityOptions(ctx)
	options.DisableEagerExecution = true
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
		if err := get(ctx, workflow.ExecuteLocalActivity(ctx, name, in), out); !isInterruption(err) {
			return err
		}
	}
}

// execute runs a quick activity on this worker, or on the task queue's others if
// this one cannot. If it opens a run, the spec may be what is wrong, and so
// refusals are counted. Its error is fit to end the workflow.
func execute[In, Out any](ctx workflow.Context, name string, opens bool, in In, out *Out) error {
	err := executeLocally(ctx, name, in, out)
	policy := untilItWorks()
	policy.NonRetryableErrorTypes = []string{protocol.BadSpec, protocol.BadCheckpoint} // they are counted here
	anywhere := workflow.WithActivityOptions(ctx, workflow.ActivityOptions{
		StartToCloseTimeout: time.Minute, RetryPolicy: policy, DisableEagerExecution: true,
	})
	for tries := 0; err != nil; tries++ {
		if isVerdict(err) || opens && (tries == protocol.Refusals || tries == 0 && isNonRetryable(err)) || !outlastsFaults(ctx) {
			return plain(err)
		}
		if !opens && tries > 0 {
			_ = workflow.Sleep(ctx, faultDelay(tries)) // the context is never cancelled
		}
		err = get(ctx, workflow.ExecuteActivity(anywhere, name, in), out)
	}
	return nil
}

// historyIsLong follows the server's suggestion, and its default limits in case
// they were raised. One more step adds at most 2 MiB and 3,000 events, and the
// server warns at 10 MiB and 10,240.
func historyIsLong(ctx workflow.Context) bool {
	info := workflow.GetInfo(ctx)
	return info.GetContinueAsNewSuggested() || info.GetCurrentHistorySize() > 4<<20 || info.GetCurrentHistoryLength() > 4096
}

// continueAsNew keeps the retry policy that the workflow was started with, if any.
func continueAsNew(ctx workflow.Context, name string, arguments ...any) error {
	var options workflow.ContinueAsNewErrorOptions
	if workflow.GetInfo(ctx).RetryPolicy == nil {
		options.RetryPolicy = protocol.WorkflowRetries()
	}
	err := workflow.NewContinueAsNewErrorWithOptions(ctx, options, name, arguments...)
	if !workflow.IsContinueAsNewError(err) {
		failTask(err)
	}
	return err
}
