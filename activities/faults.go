package activities

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"time"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/temporal"

	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/sastop"
)

const (
	// An activity's first retry comes soon, since another worker may do better.
	firstRetry = 100 * time.Millisecond
	// longestRetry keeps a fault that lasts from costing more than heartbeats do.
	longestRetry = 10 * time.Second
)

// backoff is the wait after the calling attempt. It doubles with each, up to the limit.
func backoff(ctx context.Context, limit time.Duration) time.Duration {
	const doublings = 20 // past any limit, and short of an overflow
	return min(firstRetry<<min(max(activity.GetInfo(ctx).Attempt-1, 0), doublings), limit)
}

// workerFault says that this worker cannot carry a run on just now. The server
// tries again, here or elsewhere, for as long as it takes.
func workerFault(ctx context.Context, err error) error {
	if errors.Is(err, sastop.ErrPermanent) {
		return (&protocol.Failure{Type: protocol.ObjectiveFailed, Message: err.Error()}).Err()
	}
	warn(ctx, "This worker cannot carry the run on, so it will be tried again.", "Error", err)
	return temporal.NewApplicationErrorWithOptions(err.Error(), protocol.WorkerFault, temporal.ApplicationErrorOptions{NextRetryDelay: backoff(ctx, longestRetry)})
}

// refusal says that this worker does not accept a new run. The spec may be wrong
// or the worker may be, so the workflow asks again before it fails.
func refusal(err error) error {
	failure := protocol.Classify(err)
	if errors.Is(err, sastop.ErrPermanent) {
		return failure.Err()
	}
	// The run's own failure is the place to report it.
	return temporal.NewApplicationErrorWithOptions(failure.Message, failure.Type,
		temporal.ApplicationErrorOptions{Category: temporal.ApplicationErrorCategoryBenign})
}

// refuseOpening answers for a protocol.Opening that this worker does not accept. The workflow takes
// that run for an accepted one, so its offers are counted here, and only a report can fail it.
func refuseOpening(ctx context.Context, err error) (protocol.Report, error) {
	cause, ok := errors.AsType[*temporal.ApplicationError](err)
	switch {
	case !ok:
		return protocol.Report{}, err
	case cause.NonRetryable() || activity.GetInfo(ctx).Attempt > protocol.Refusals:
		return protocol.Report{Failure: &protocol.Failure{Type: cause.Type(), Message: cause.Message()}}, nil
	}
	return protocol.Report{}, temporal.NewApplicationErrorWithOptions(cause.Message(), protocol.WorkerFault,
		temporal.ApplicationErrorOptions{NextRetryDelay: firstRetry, Category: temporal.ApplicationErrorCategoryBenign})
}

// failOnPanic, deferred, makes a panic in sastop's own code an error that is not
// retried. One in the host's interceptors or converters is left to be retried.
func failOnPanic(err *error) {
	if value := recover(); value != nil {
		*err = (&protocol.Failure{Type: protocol.ObjectiveFailed, Message: fmt.Sprintf("panic: %v\n%s", value, debug.Stack())}).Err()
	}
}

// safely calls the host's code, and returns its panic as an error. The SDK panics
// where a codec fails, and on a goroutine of ours that would end the process.
func safely(f func()) (err error) {
	defer func() {
		if value := recover(); value != nil {
			err = fmt.Errorf("%v", value)
		}
	}()
	f()
	return nil
}

// warn logs from any goroutine.
func warn(ctx context.Context, message string, pairs ...any) {
	_ = safely(func() { activity.GetLogger(ctx).Warn(message, pairs...) }) // there is nowhere else to say it
}
