package worker_test

import (
	"context"
	"errors"
	"flag"
	"sync/atomic"
	"testing"
	"time"

	"go.temporal.io/sdk/client"
	sdk "go.temporal.io/sdk/worker"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/sastop/sastop/internal/tools/temporaltest"
	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/worker"
	"github.com/sastop/sastop/workflows"
)

var server = new(temporaltest.Server)

func TestMain(m *testing.M) {
	// These tests mostly wait, so more of them than cores can run at once.
	if err := flag.Set("test.parallel", "12"); err != nil {
		panic(err)
	}
	defer server.Close()
	m.Run()
}

var endlessBatch = workflows.WithBatchLength(time.Hour)

// stalling counts finished measurements. It stalls once, after so many, until
// its batch is interrupted.
func stalling(after int64, finished *atomic.Int64, stalled *atomic.Bool) sastop.Problems {
	return temporaltest.Hooked(func(ctx context.Context) error {
		if finished.Load() == after && !stalled.Swap(true) {
			<-ctx.Done()
			return ctx.Err()
		}
		time.Sleep(time.Millisecond) // slow enough for the engine to save while one is in flight
		finished.Add(1)
		return nil
	})
}

func TestGracefulShutdownKeepsTheBatchsProgress(t *testing.T) {
	t.Parallel()
	for name, first := range map[string]func(*temporaltest.Fixture, sastop.Problems) sdk.Worker{
		"standalone": func(r *temporaltest.Fixture, problems sastop.Problems) sdk.Worker {
			return r.Serve(problems, endlessBatch)
		},
		"host with no stop timeout": func(r *temporaltest.Fixture, problems sastop.Problems) sdk.Worker {
			w := sdk.New(r.Temporal, r.Queue, sdk.Options{})
			workflows.Register(w, problems, endlessBatch)
			return r.Run(w)
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := temporaltest.New(t, client.Options{HostPort: server.Address(t)})
			var finished atomic.Int64
			var stalled atomic.Bool
			problems := stalling(61, &finished, &stalled)
			w := first(r, problems)
			id := r.Begin(temporaltest.Spec(60))
			r.Until("the batch stalls", stalled.Load)
			w.Stop()
			r.Reach(id, 30)

			r.Serve(problems)
			result := r.Finish(id)
			temporaltest.Same(t, result, temporaltest.InProcess(t, temporaltest.Spec(60)))
			temporaltest.Same(t, finished.Load(), result.Evaluations)
		})
	}
}

func TestLogsGoToZap(t *testing.T) {
	t.Parallel()
	core, logs := observer.New(zap.WarnLevel)
	r := temporaltest.New(t, client.Options{HostPort: server.Address(t), Logger: worker.Logger(zap.New(core))})
	var calls atomic.Int64
	r.Serve(temporaltest.Hooked(func(context.Context) error {
		if calls.Add(1) == 3 {
			return errors.New("no licence")
		}
		return nil
	}))
	id := r.Begin(temporaltest.Spec(5))
	r.Finish(id)
	if got := logs.FilterMessageSnippet("tried again").FilterField(zap.String("WorkflowID", id)); got.Len() != 1 {
		t.Errorf("want one warning of the retry, with the run's ID, among %v", logs.All())
	}
}

func TestAControlIsNoWarning(t *testing.T) {
	t.Parallel()
	core, logs := observer.New(zap.DebugLevel)
	r := temporaltest.New(t, client.Options{HostPort: server.Address(t), Logger: worker.Logger(zap.New(core))})
	// With the workflow on another worker, the batch hears of a control by its heartbeat.
	r.Host(sdk.Options{LocalActivityWorkerOnly: true}, temporaltest.Slow(0))
	r.Compute(temporaltest.Slow(time.Millisecond), time.Hour)
	id := r.Begin(temporaltest.Spec(temporaltest.Endless))
	r.Reach(id, 1)
	temporaltest.Check(t, r.Pause(r.Ctx, id))
	r.Enter(id, workflows.Paused)
	if beats := logs.FilterMessageSnippet("RecordActivityHeartbeat"); beats.FilterLevelExact(zap.DebugLevel).Len() == 0 {
		t.Errorf("want the heartbeat that met the pause at debug level, among %v", beats.All())
	}
}

func TestStopAfterACrashKeepsTheHeartbeat(t *testing.T) {
	t.Parallel()
	r := temporaltest.New(t, client.Options{HostPort: server.Address(t)})
	var finished atomic.Int64
	var stalled atomic.Bool
	problems := stalling(61, &finished, &stalled)
	doomed := temporaltest.New(t, client.Options{HostPort: server.Address(t)})
	doomed.Queue = r.Queue
	w := doomed.Serve(problems, endlessBatch)
	id := r.Begin(temporaltest.Spec(60))
	r.Reach(id, 30)
	doomed.Temporal.Close() // so the batch's result is lost
	w.Stop()
	r.Retried(id, 2)

	// The workflow hears of the stop before any worker takes up the retry.
	temporaltest.Check(t, r.Stop(r.Ctx, id))
	r.Host(sdk.Options{LocalActivityWorkerOnly: true}, problems)
	r.Until("the batch is over", func() bool {
		pending := r.Pending(id)
		return len(pending) == 1 && pending[0].Attempt == 1
	})
	r.Serve(problems, endlessBatch)
	if result := r.Finish(id); result.Iterations < 30 {
		t.Errorf("stopped at iteration %d, after a heartbeat at 30", result.Iterations)
	}
}
