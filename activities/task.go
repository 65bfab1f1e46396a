package activities

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"

	"go.temporal.io/sdk/activity"
)

// A task is the work of one activity on this worker. It outlives an attempt that
// loses the server, so that its measurements go on, and a retry that comes to
// this worker joins it. T is its result, and the state in its heartbeats.
type task[T any] struct {
	ctx       context.Context // has the first attempt's values and deadline
	interrupt context.CancelFunc
	views     *views

	done   chan struct{} // closed once the two below are set
	result T
	err    error

	given, latest atomic.Pointer[heartbeat[T]] // the input, and anything newer
	rejoined      atomic.Bool                  // a retry has joined it since the last save
	advanced      atomic.Bool                  // a heartbeat has carried new work

	newest atomic.Int64 // when the server started the latest attempt that has come here
	// stale says that this attempt has lost the server, which has answered again since. Another
	// worker may be repeating the work, so a batch should end once its measurements have landed.
	stale    atomic.Bool
	outages  atomic.Int32 // how often an attempt has lost the server
	leaving  atomic.Bool  // the worker is shutting down
	unwanted atomic.Bool  // the server no longer waits for the activity
}

type taskID struct{ run, activity string }

func idOf(ctx context.Context) taskID {
	info := activity.GetInfo(ctx)
	return taskID{info.WorkflowExecution.RunID + info.ActivityRunID, info.ActivityID}
}

// tasks holds those that are under way, or whose result the server may not have.
type tasks[T any] struct {
	mu    sync.Mutex
	byID  map[taskID]*task[T]
	views views
}

// run is one attempt of the calling activity. It starts the work, unless an
// earlier attempt on this worker has.
func (ts *tasks[T]) run(ctx context.Context, p pace, work func(context.Context, *task[T]) (T, error)) (T, error) {
	id := idOf(ctx)
	t, fresh := ts.join(ctx, id, p)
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
			if t.result, t.err = work(t.ctx, t); t.timedOut() {
				t.err = errTimedOut // it may have been cut short
			}
		}()
		go func() {
			defer ts.forget(id, t)
			defer t.interrupt()
			if err := safely(t.deliver); err != nil {
				warn(ctx, "Cannot ask the server about an activity.", "Error", err)
			}
		}()
	} else {
		go testify(ctx) // the attempt before may give way to this one without having noticed its loss
	}
	return t.attend(ctx, p)
}

func (ts *tasks[T]) join(ctx context.Context, id taskID, p pace) (t *task[T], fresh bool) {
	ts.mu.Lock()
	defer ts.mu.Unlock()
	if t = ts.byID[id]; t == nil || t.timedOut() {
		t, fresh = &task[T]{done: make(chan struct{}), views: &ts.views}, true
		if deadline, ok := ctx.Deadline(); ok {
			t.ctx, t.interrupt = context.WithDeadline(context.WithoutCancel(ctx), deadline.Add(-p.early))
		} else {
			t.ctx, t.interrupt = context.WithCancel(context.WithoutCancel(ctx))
		}
		if ts.byID == nil {
			ts.byID = map[taskID]*task[T]{}
		}
		ts.byID[id] = t
	}
	t.newest.Store(max(startOf(ctx), t.newest.Load()))
	t.stale.Store(false)
	t.rejoined.Store(!fresh)
	return t, fresh
}

// startOf orders the attempts of a task. Their numbers do not: a measurement is scheduled anew under its ID.
func startOf(ctx context.Context) int64 { return activity.GetInfo(ctx).StartedTime.UnixNano() }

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

// shouldEnd reports whether a batch should end once its measurements have landed.
func (t *task[T]) shouldEnd() bool { return t.stale.Load() || t.leaving.Load() }
