package activities

import (
	"cmp"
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
	maxTries = protocol.MaxDeaths - 1
	// suspectTries is the count from which such retries take turns on a worker, so
	// that the one at fault does not use up the others' tries.
	suspectTries = 2
)

// heartbeat is what a retry resumes from. It travels as a payload for each field, less those at the end that are zero.
type heartbeat[T any] struct {
	state T
	tries int // the retries that have set out from this state
	roll  rollCall
}

// A retry cannot tell a worker that died from one that only lost the server. So before it holds
// much against the objective it calls the roll: it leaves its attempt open and does no work. A
// survivor then keeps that attempt alive and finishes it. If there is none, the attempt times out.
type rollCall int

const (
	notCalled rollCall = iota
	unanswered
	answered // a survivor sent this heartbeat
)

func (b heartbeat[T]) details() []any {
	switch {
	case b.roll != notCalled:
		return []any{b.state, b.tries, b.roll}
	case b.tries > 0:
		return []any{b.state, b.tries}
	}
	return []any{b.state}
}

// callsRoll reports whether a retry from this heartbeat should look for a survivor. A roll call
// costs a heartbeat timeout, so it comes only before a third copy of the work, and before the verdict.
func (b heartbeat[T]) callsRoll() bool {
	return b.roll == answered || b.roll == notCalled && (b.tries == suspectTries || b.tries >= maxTries)
}

func (h *host) pace(ctx context.Context) pace {
	interval := min(h.options.Heartbeat, protocol.IntervalFor(activity.GetInfo(ctx).HeartbeatTimeout))
	return pace{first: min(firstHeartbeat, interval), heartbeat: interval, resumes: true, grace: h.options.Grace}
}

// restore returns an earlier attempt's heartbeat, or else one with the given state.
func (t *task[T]) restore(ctx context.Context, given T) (last heartbeat[T], err error) {
	if !activity.HasHeartbeatDetails(ctx) {
		t.given.Store(&heartbeat[T]{state: given})
		return heartbeat[T]{state: given}, nil
	}
	if err := activity.GetHeartbeatDetails(ctx, &last.state, &last.tries, &last.roll); errors.Is(err, converter.ErrUnableToDecode) {
		activity.GetLogger(ctx).Warn("Cannot read the last heartbeat, so the batch starts again.", "Error", err)
		last = heartbeat[T]{state: given}
	} else if err != nil {
		return last, workerFault(ctx, err) // the codec's, and a heartbeat now would erase the work
	}
	t.latest.Store(new(last))
	return last, nil
}

// callRoll returns the error that leaves the attempt to any survivor.
func (t *task[T]) callRoll(ctx context.Context, last heartbeat[T]) error {
	last.roll = unanswered
	t.announce(ctx, last)
	return activity.ErrResultPending
}

// countTry tells the server that a retry sets out from a state, before anything can kill the process.
func (t *task[T]) countTry(ctx context.Context, state T, tries int) {
	if activity.GetInfo(ctx).Attempt > 1 {
		t.announce(ctx, heartbeat[T]{state: state, tries: tries + 1})
	}
}

// announce sends a heartbeat round the SDK's throttle, which would otherwise hold the next one back.
func (t *task[T]) announce(ctx context.Context, b heartbeat[T]) {
	info := activity.GetInfo(ctx)
	t.latest.Store(&b)
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	// If this fails, one try goes uncounted, or the roll is called again.
	_ = safely(func() {
		_ = activity.GetClient(ctx).RecordActivityHeartbeatWithOptions(ctx, client.RecordActivityHeartbeatOptions{
			TaskToken: info.TaskToken, Namespace: info.Namespace, WorkflowID: info.WorkflowExecution.ID,
			WorkflowType: info.WorkflowType.Name, ActivityType: info.ActivityType.Name, TaskQueue: info.TaskQueue,
			Details: b.details(),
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
func (t *task[T]) save(state T) {
	t.latest.Store(&heartbeat[T]{state: state})
	t.rejoined.Store(false)
}

// beat sends a heartbeat, as a survivor unless lost is nil, and reports false if it should be sent
// again soon. It repeats the state even if that is old, since a heartbeat without it erases it.
func (t *task[T]) beat(ctx context.Context, p pace, lost *survivor) (sent bool) {
	latest := t.latest.Load()
	known := cmp.Or(latest, t.given.Load())
	var details []any
	switch {
	case !p.resumes:
		details = protocol.MeasurerMark()
	case latest == nil && activity.HasHeartbeatDetails(ctx):
		return false // restore is still waiting for the codec
	case (lost != nil || t.rejoined.Load()) && known != nil:
		details = heartbeat[T]{state: known.state, roll: answered}.details()
	case latest != nil:
		details = latest.details()
	}
	if err := safely(func() {
		if sent = lost == nil || t.beatByID(ctx, lost, details); lost == nil {
			activity.RecordHeartbeat(ctx, details...)
		}
	}); err != nil {
		warn(ctx, "Cannot send a heartbeat. The work goes on.", "Error", err)
		return false
	}
	t.advanced.Store(latest != nil && latest.tries == 0)
	return sent
}
