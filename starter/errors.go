package starter

import (
	"context"
	"errors"
	"fmt"

	"go.temporal.io/api/serviceerror"
	"go.temporal.io/sdk/temporal"
	"google.golang.org/grpc/codes"

	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/sastop"
)

var (
	// ErrNotFound is wrapped where the server has no such run, or no longer has.
	ErrNotFound = errors.New("no such run")
	// ErrRunning is wrapped where an open run has the ID of a new one.
	ErrRunning = errors.New("the run has not ended")
	// ErrEnded is wrapped where a control comes too late.
	ErrEnded = errors.New("the run has ended")
)

func classed(class error, format string, args ...any) error {
	return protocol.Classed{Cause: fmt.Errorf(format, args...), Class: class}
}

// explain turns one of Temporal's errors into its cause.
func explain(id string, err error) error {
	if cause, ok := errors.AsType[*temporal.ApplicationError](err); ok {
		switch cause.Type() {
		case protocol.BadSpec:
			return classed(sastop.ErrSpec, "%s", cause.Message())
		case protocol.BadCheckpoint:
			return classed(sastop.ErrCheckpoint, "%s", cause.Message())
		}
		return classed(err, "%s", cause.Message())
	}
	switch {
	case is[*serviceerror.NotFound](err):
		return classed(ErrNotFound, "there is no run %q on the server", id)
	case is[*serviceerror.WorkflowExecutionAlreadyStarted](err):
		return classed(ErrRunning, "run %q has not ended", id)
	case temporal.IsTerminatedError(err):
		return classed(err, "run %q was terminated", id)
	case temporal.IsCanceledError(err):
		return classed(err, "run %q was cancelled", id)
	}
	return err
}

func is[E error](err error) bool {
	_, ok := errors.AsType[E](err)
	return ok
}

// isOutage reports whether a call failed for want of a server.
func isOutage(err error) bool {
	if err == nil || is[*temporal.WorkflowExecutionError](err) {
		return false
	}
	code := serviceerror.ToStatus(err).Code()
	return code == codes.Unavailable || code == codes.DeadlineExceeded || code == codes.ResourceExhausted ||
		errors.Is(err, context.DeadlineExceeded)
}
