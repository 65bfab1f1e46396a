package activities

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/worker"
)

// A task is the work of one activity on this worker. It outlives an attempt that
// loses the server, so that its measurements go on, and a retry that comes to
// this worker joins it. T is its result, and the state in its heartbeats.
type task[T any] struct {
	ctx       context.Context // has the first attempt's values and deadline
	interrupt context.CancelFunc

	done   chan struct{} // closed once the two below are set
	result T
	err    error

	latest   atomic.Pointer[heartbeat[T]]
	advanced atomic.Bool // a heartbeat has carried new work

	// attempt is the latest one here, and serverAttempt the latest that the server
	// is known to have made.
	attempt, serverAttempt atomic.Int32
	// lost is closed once an attempt has lost the server. From then on the SDK
	// tells the task nothing, and watch asks instead.
	lost     chan struct{}
	loseOnce sync.Once
}

type taskID struct{ run, activity string }

func idOf(ctx context.Context) taskID {
	info := activity.GetInfo(ctx)
	return taskID{info.WorkflowExecution.RunID + info.ActivityRunID, info.ActivityID}
}

// tasks holds those that are under way, or whose result the server may not have.
type tasks[T any] struct {
	mu   sync.Mutex
	byID map[taskID]*task[T]
}

// pace says how the attempts of an activity behave.
type pace struct {
	heartbeat time.Duration // the interval, or 0 for none
	// resumes says that heartbeats carry work, which an empty one would erase.
	resumes bool
	// outlastsShutdown leaves the work alone until the worker's stop timeout.
	outlastsShutdown bool
}

// errRetried is what an attempt returns to a server that has given up on it.
var errRetried = temporal.NewApplicationErrorWithOptions("a later attempt has taken over", "sastop.Retried",
	temporal.ApplicationErrorOptions{Category: temporal.ApplicationErrorCategoryBenign})

// run is one attempt of the calling activity. It starts the work, unless an
// earlier attempt on this worker has.
func (ts *tasks[T]) run(ctx context.Context, p pace, work func(context.Context, *task[T]) (T, error)) (T, error) {
	id, attempt := idOf(ctx), activity.GetInfo(ctx).Attempt
	t, fresh := ts.join(ctx, id, attempt)
	if fresh {
		go func() {
			defer close(t.done)
			defer func() {
				if t.err != nil {
					ts.forget(id, t) // before a retry can find it
				}
			}()
			defer failOnPanic(&t.err)
			t.err = errors.New("the objective ended its goroutine")
			if t.result, t.err = work(t.ctx, t); t.err == nil && t.timedOut() {
				t.err = t.ctx.Err() // it may have been cut short
			}
		}()
		go func() {
			defer ts.forget(id, t)
			defer t.interrupt()
			if err := safely(t.watch); err != nil {
				warn(ctx, "Cannot ask the server about an activity.", "Error", err)
			}
		}()
	}
	return t.attend(ctx, attempt, p)
}

func (ts *tasks[T]) join(ctx context.Context, id taskID, attempt int32) (t *task[T], fresh bool) {
	ts.mu.Lock()
	defer ts.mu.Unlock()
	if t = ts.byID[id]; t == nil || t.timedOut() {
		t, fresh = &task[T]{done: make(chan struct{}), lost: make(chan struct{})}, true
		if deadline, ok := ctx.Deadline(); ok {
			t.ctx, t.interrupt = context.WithDeadline(context.WithoutCancel(ctx), deadline)
		} else {
			t.ctx, t.interrupt = context.WithCancel(context.WithoutCancel(ctx))
		}
		if ts.byID == nil {
			ts.byID = map[taskID]*task[T]{}
		}
		ts.byID[id] = t
	}
	t.attempt.Store(max(attempt, t.attempt.Load()))
	return t, fresh
}

func (ts *tasks[T]) forget(id taskID, t *task[T]) {
	ts.mu.Lock()
	defer ts.mu.Unlock()
	if ts.byID[id] == t {
		delete(ts.byID, id)
	}
}

// interrupt ends a task's work, and reports whether this worker has that task.
func (ts *tasks[T]) interrupt(id taskID) bool {
	ts.mu.Lock()
	defer ts.mu.Unlock()
	t := ts.byID[id]
	if t != nil {
		t.interrupt()
	}
	return t != nil
}

func (t *task[T]) timedOut() bool { return errors.Is(t.ctx.Err(), context.DeadlineExceeded) }

// isStale reports whether the server has given up on every attempt here. It then
// takes no heartbeat, so a batch should end once its measurements have landed.
func (t *task[T]) isStale() bool { return t.serverAttempt.Load() > t.attempt.Load() }

// attend heartbeats for one attempt until the work is done, and passes on what
// should interrupt it. It beats from a timer, because one measurement may
// outlast the heartbeat timeout.
func (t *task[T]) attend(ctx context.Context, attempt int32, p pace) (result T, err error) {
	timer := time.NewTimer(min(firstHeartbeat, p.heartbeat))
	defer timer.Stop()
	beats, ended, shutdown := timer.C, ctx.Done(), activity.GetWorkerStopChannel(ctx)
	if p.heartbeat == 0 {
		beats = nil
	}
	if p.outlastsShutdown {
		shutdown = nil
	}
	for {
		select {
		case <-t.done:
			return t.result, t.err
		case <-shutdown:
			shutdown = nil
			t.interrupt()
		case <-ended:
			ended = nil
			if isInterruption(ctx) {
				t.interrupt()
			} else if ctx.Err() == context.Canceled {
				t.loseOnce.Do(func() { close(t.lost) })
				timer.Reset(0) // one lost heartbeat need not cost the attempt
			}
		case <-beats:
			if t.attempt.Load() > attempt {
				return result, errRetried
			}
			if t.isStale() || t.beat(context.WithoutCancel(ctx), p) {
				timer.Reset(p.heartbeat)
			} else {
				timer.Reset(min(firstHeartbeat, p.heartbeat))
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
