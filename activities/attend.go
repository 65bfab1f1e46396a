package activities

import (
	"context"
	"errors"
	"time"

	"go.temporal.io/api/serviceerror"
	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/worker"

	"github.com/sastop/sastop/internal/protocol"
)

// pace says how the attempts of an activity behave.
type pace struct {
	// first is the time until the first heartbeat, and heartbeat that between the others. Zero means none.
	first, heartbeat time.Duration
	// resumes says that heartbeats carry work, which an empty one would erase.
	resumes bool
	// grace is how long the work goes on once the worker shuts down.
	grace time.Duration
	// early is how long before the attempt's deadline the work is given up, so that it can say so.
	early time.Duration
}

// untilStopTimeout, as a grace, leaves the work alone for as long as the host's worker waits.
const untilStopTimeout = 365 * 24 * time.Hour

var (
	// errRetried is what an attempt returns to a server that has given up on it.
	errRetried  = interrupted("a later attempt has taken over")
	errShutDown = interrupted("the worker has shut down")
	errTimedOut = errors.New("timed out; see measurement.timeout")
)

func interrupted(message string) error {
	return temporal.NewApplicationErrorWithOptions(message, protocol.Interrupted,
		temporal.ApplicationErrorOptions{Category: temporal.ApplicationErrorCategoryBenign})
}

// attend heartbeats for one attempt until the work is done, and passes on what
// should interrupt it. It beats from a timer, because one measurement may
// outlast the heartbeat timeout.
func (t *task[T]) attend(ctx context.Context, p pace) (result T, err error) {
	var beats <-chan time.Time
	if p.first > 0 {
		beats = time.After(p.first)
	}
	var lost *survivor
	ended, expired, shutdown := ctx.Done(), t.ctx.Done(), activity.GetWorkerStopChannel(ctx)
	for {
		select {
		case <-t.done:
			return t.result, t.err
		case <-expired:
			if expired = nil; t.timedOut() {
				return result, errTimedOut // also of an objective that ignores its context
			}
		case <-shutdown:
			shutdown = nil
			t.leaving.Store(true)
			defer time.AfterFunc(p.grace, t.interrupt).Stop()
			if p.grace == untilStopTimeout { // the process may end before it can hand the work back
				testify(ctx)
			}
		case <-ended:
			if ended = nil; isInterruption(ctx) {
				t.interrupt()
			} else if ctx.Err() == context.Canceled && p.heartbeat > 0 {
				t.outages.Add(1)
				lost, beats = &survivor{patience: p.heartbeat}, time.After(0) // one lost heartbeat need not cost the attempt
			}
		case <-beats:
			if t.newest.Load() > startOf(ctx) {
				return result, errRetried
			}
			began, wait := time.Now(), p.heartbeat
			if !t.beat(context.WithoutCancel(ctx), p, lost) {
				wait = min(firstHeartbeat, wait)
			}
			if beats = nil; wait > 0 {
				beats = time.After(wait - time.Since(began))
			}
		}
	}
}

// isInterruption reports whether somebody meant an attempt's context to end. The
// SDK also ends it when a heartbeat does not get through.
func isInterruption(ctx context.Context) bool {
	cause := context.Cause(ctx)
	return temporal.IsCanceledError(cause) || errors.Is(cause, context.Canceled) || errors.Is(cause, worker.ErrWorkerShutdown) ||
		errors.Is(cause, activity.ErrActivityPaused) || errors.Is(cause, activity.ErrActivityReset)
}

// longestPatience is the most time between a survivor's questions. Tuned: it is how long
// work may go on that nobody wants, and only while its retry waits for a worker.
const longestPatience = time.Minute

// survivor is an attempt that has lost the server, and whose work goes on. The SDK tells it
// nothing more. It heartbeats by the activity's ID, which the server takes whichever attempt
// is current, so it costs the server what it did before.
type survivor struct {
	testified bool
	asked     time.Time
	patience  time.Duration // until it asks again whether the activity is still wanted
}

// beatByID sends a survivor's heartbeat, and reports whether the server has answered.
func (t *task[T]) beatByID(ctx context.Context, s *survivor, details []any) bool {
	info := activity.GetInfo(ctx)
	call, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	began := time.Now()
	err := activity.GetClient(ctx).RecordActivityHeartbeatByIDWithOptions(call, client.RecordActivityHeartbeatByIDOptions{
		Namespace: info.Namespace, WorkflowID: info.WorkflowExecution.ID, RunID: info.WorkflowExecution.RunID, ActivityID: info.ActivityID,
		WorkflowType: info.WorkflowType.Name, ActivityType: info.ActivityType.Name, TaskQueue: info.TaskQueue, Details: details,
	})
	_, notRunning := errors.AsType[*serviceerror.NotFound](err)
	switch {
	case temporal.IsCanceledError(err):
		t.interrupt()
	case err == nil:
	case !notRunning && !isFinal(err):
		return false
	case time.Since(s.asked) >= s.patience: // it has ended, or is between attempts
		since := began
		if !s.asked.IsZero() {
			since = began.Add(-s.patience / 2) // another measurement of its workflow may have asked
		}
		if t.views.fate(ctx, since) == gone {
			t.unwanted.Store(true)
			t.interrupt()
			return true
		}
		s.asked, s.patience = began, min(2*s.patience, max(s.patience, longestPatience))
	}
	t.stale.Store(t.newest.Load() == startOf(ctx))
	s.testified = s.testified || testify(ctx)
	return true
}

// testify tells a group that the measurement's worker is alive, so that the loss of this attempt is
// no death. It reports false if that is worth trying again. A batch says it in its heartbeats.
func testify(ctx context.Context) bool {
	info := activity.GetInfo(ctx)
	if info.WorkflowType == nil || info.WorkflowType.Name != protocol.GroupWorkflow {
		return true
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), callTimeout)
	defer cancel()
	var err error
	_ = safely(func() { // a codec's panic costs one testimony
		err = activity.GetClient(ctx).SignalWorkflow(ctx, info.WorkflowExecution.ID, info.WorkflowExecution.RunID, protocol.AliveSignal(info.ActivityID), nil)
	})
	return isFinal(err)
}
