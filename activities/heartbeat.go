package activities

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"

	"github.com/sastop/sastop/internal/protocol"
)

const (
	// firstHeartbeat is early, so that a new run shows progress and a retry shows
	// that it is getting somewhere.
	firstHeartbeat = time.Second
	// maxTries is how many retries in a row may die with nothing saved. An objective
	// that ends its process would otherwise go round the workers for ever.
	maxTries = 5
	// suspectTries is the count from which such retries take turns on a worker, so
	// that the one at fault does not use up the others' tries.
	suspectTries = 2
)

// heartbeat is what a retry resumes from. It travels as one payload, or as two
// if there are tries to count.
type heartbeat[T any] struct {
	state T
	tries int // the retries that have set out from this state
}

func (h *host) pace(ctx context.Context) pace {
	return pace{heartbeat: min(h.options.Heartbeat, protocol.IntervalFor(activity.GetInfo(ctx).HeartbeatTimeout)), resumes: true}
}

// restore returns the state in an earlier attempt's heartbeat and its count of
// tries, or else the given state.
func (t *task[T]) restore(ctx context.Context, given T) (state T, tries int, err error) {
	if !activity.HasHeartbeatDetails(ctx) {
		return given, 0, nil
	}
	if err := activity.GetHeartbeatDetails(ctx, &state, &tries); errors.Is(err, converter.ErrUnableToDecode) {
		activity.GetLogger(ctx).Warn("Cannot read the last heartbeat, so the batch starts again.", "Error", err)
		state, tries = given, 0
	} else if err != nil {
		return given, 0, workerFault(ctx, err) // the codec's, and a heartbeat now would erase the work
	}
	t.latest.Store(&heartbeat[T]{state, tries})
	return state, tries, nil
}

// countTry tells the server that a retry sets out from a state, before anything
// can kill the process. It goes round the SDK's throttle, which would otherwise
// hold the next heartbeat back.
func (t *task[T]) countTry(ctx context.Context, state T, tries int) {
	info := activity.GetInfo(ctx)
	if info.Attempt <= 1 {
		return
	}
	t.latest.Store(&heartbeat[T]{state, tries + 1})
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	// If this fails, one try goes uncounted.
	_ = safely(func() {
		_ = activity.GetClient(ctx).RecordActivityHeartbeatWithOptions(ctx, client.RecordActivityHeartbeatOptions{
			TaskToken: info.TaskToken, Namespace: info.Namespace, WorkflowID: info.WorkflowExecution.ID,
			WorkflowType: info.WorkflowType.Name, ActivityType: info.ActivityType.Name, TaskQueue: info.TaskQueue,
			Details: []any{state, tries + 1},
		})
	})
}

// suspect returns nil for a batch that has not died often, and else a function
// that reports whether it has yet to save any work.
func (t *task[T]) suspect(tries int) func() bool {
	if tries < suspectTries {
		return nil
	}
	return func() bool { return !t.advanced.Load() }
}

func keptDying(where string) error {
	return fmt.Errorf("the worker died on %d retries in a row at %s, with nothing saved in between: "+
		"see whether the objective ends its process or runs it out of memory", maxTries, where)
}

// save gives the next heartbeat new work to carry.
func (t *task[T]) save(state T) { t.latest.Store(&heartbeat[T]{state: state}) }

// beat sends a heartbeat, and reports false if it could not be encoded. It
// repeats the state even if that is old, since a heartbeat without it erases it.
func (t *task[T]) beat(ctx context.Context, p pace) bool {
	latest := t.latest.Load()
	var details []any
	switch {
	case latest == nil && p.resumes && activity.HasHeartbeatDetails(ctx):
		return false // restore is still waiting for the codec
	case latest != nil && latest.tries > 0:
		details = []any{latest.state, latest.tries}
	case latest != nil:
		details = []any{latest.state}
	}
	if err := safely(func() { activity.RecordHeartbeat(ctx, details...) }); err != nil {
		warn(ctx, "Cannot send a heartbeat. The work goes on.", "Error", err)
		return false
	}
	t.advanced.Store(latest != nil && latest.tries == 0)
	return true
}
