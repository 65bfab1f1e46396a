package activities

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/worker"
	"golang.org/x/sync/semaphore"
)

const (
	beatInterval = 500 * time.Millisecond
	// waitingTicks slows the beat of a batch that waits for a slot, since
	// hundreds may, and each beat is a write to the server's database.
	waitingTicks = 6
)

// pulse heartbeats from a timer, because one measurement may outlast the
// heartbeat timeout. T is the state that a later attempt resumes from.
type pulse[T any] struct {
	latest  atomic.Pointer[T]
	waiting atomic.Bool
	// stop ends the beats. Call it before the activity returns.
	stop func()
}

// startPulse starts the beats, with the state that an earlier attempt left, if
// any. The context that it returns also ends when the worker begins to shut
// down, while a result can still be delivered.
func startPulse[T any](ctx context.Context) (context.Context, *pulse[T]) {
	p := new(pulse[T])
	if activity.HasHeartbeatDetails(ctx) {
		var left T
		if err := activity.GetHeartbeatDetails(ctx, &left); err != nil {
			activity.GetLogger(ctx).Warn("Cannot read the last heartbeat, so the batch starts again.", "Error", err)
		} else {
			p.save(left)
		}
	}
	work, cancel := context.WithCancelCause(ctx)
	done := make(chan struct{})
	var beating sync.WaitGroup
	beating.Go(func() { p.beat(ctx, done, cancel) })
	p.stop = func() {
		close(done)
		beating.Wait()
		cancel(nil)
	}
	return work, p
}

func (p *pulse[T]) save(state T) { p.latest.Store(&state) }

func (p *pulse[T]) beat(ctx context.Context, done <-chan struct{}, cancel context.CancelCauseFunc) {
	ticker := time.NewTicker(beatInterval)
	defer ticker.Stop()
	shutdown := activity.GetWorkerStopChannel(ctx)
	for tick := 1; ; {
		select {
		case <-done:
			return
		case <-shutdown:
			cancel(worker.ErrWorkerShutdown)
			shutdown = nil
		case <-ticker.C:
			if tick++; !p.waiting.Load() || tick%waitingTicks == 0 {
				p.record(ctx)
			}
		}
	}
}

// record repeats the state even if it is old, since a beat without it erases it.
func (p *pulse[T]) record(ctx context.Context) {
	if state := p.latest.Load(); state != nil {
		activity.RecordHeartbeat(ctx, *state)
	} else {
		activity.RecordHeartbeat(ctx)
	}
}

// acquire waits for a slot, and reports false if ctx ends first.
func (p *pulse[T]) acquire(ctx context.Context, slots *semaphore.Weighted) bool {
	p.waiting.Store(true)
	defer p.waiting.Store(false)
	return slots.Acquire(ctx, 1) == nil
}
