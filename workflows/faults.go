package workflows

import (
	"errors"
	"runtime"
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/sastop/sastop/internal/protocol"
)

// outlastsFaults guards each place where the first release ended a workflow, and
// this one carries on. It is asked only once a fault has come, so a history
// without one has the same commands in both, and workers of both can share it.
func outlastsFaults(ctx workflow.Context) bool {
	return workflow.GetVersion(ctx, "outlast-faults", workflow.DefaultVersion, 1) == 1
}

// faultDelay is the wait after so many faults in a row. Each try adds to history.
func faultDelay(faults int) time.Duration {
	const first, longest, doublings = 100 * time.Millisecond, 30 * time.Second, 10
	return min(first<<min(faults, doublings), longest)
}

func is[E error](err error) bool {
	_, ok := errors.AsType[E](err)
	return ok
}

func isInterruption(err error) bool {
	return temporal.IsCanceledError(err) || temporal.IsTimeoutError(err)
}

func errorType(err error) string {
	if cause, ok := errors.AsType[*temporal.ApplicationError](err); ok {
		return cause.Type()
	}
	return ""
}

// isVerdict reports whether an activity's error ends a run that has been accepted.
// Any other is the fault of one worker, even if it blames the spec or the
// checkpoint, as a worker of the first release does.
func isVerdict(err error) bool { return errorType(err) == protocol.ObjectiveFailed }

func isNonRetryable(err error) bool {
	cause, ok := errors.AsType[*temporal.ApplicationError](err)
	return ok && cause.NonRetryable()
}

// plain strips the wrapping from an error, so that the workflow's failure reads as
// the cause, and keeps the server from retrying the workflow.
func plain(err error) error {
	if cause, ok := errors.AsType[*temporal.ApplicationError](err); ok {
		return temporal.NewNonRetryableApplicationError(cause.Message(), cause.Type(), nil)
	}
	if err == nil || temporal.IsCanceledError(err) {
		return err
	}
	return temporal.NewNonRetryableApplicationError(err.Error(), "", nil)
}

// failTask ends the workflow task, which the server then tries again. It is for
// an error that history does not hold, such as a codec's: a workflow that acted on
// one would not replay.
func failTask(err error) { panic(protocol.TaskFailure(err)) }

// failTaskOnError, deferred, treats an error that the SDK panics with as failTask
// does. The SDK panics where it cannot encode an argument, and under the host's
// panic policy that may end the run.
func failTaskOnError() {
	switch value := recover().(type) {
	case nil:
	case runtime.Error:
		panic(value)
	case error:
		failTask(value)
	default:
		panic(value)
	}
}

// get returns the outcome of an activity or a child, as history holds it.
func get[T any](ctx workflow.Context, future workflow.Future, out *T) error {
	if err := outcome(ctx, future); err != nil {
		return err
	}
	if err := future.Get(ctx, out); err != nil {
		failTask(err)
	}
	return nil
}

// outcome is get without the result.
func outcome(ctx workflow.Context, future workflow.Future) error {
	err := future.Get(ctx, nil)
	recorded := is[*temporal.ActivityError](err) || is[*temporal.ChildWorkflowExecutionError](err) || isInterruption(err) ||
		is[*temporal.ApplicationError](err) || is[*temporal.PanicError](err) || is[*temporal.UnknownExternalWorkflowExecutionError](err)
	if err != nil && !recorded {
		failTask(err)
	}
	return err
}
