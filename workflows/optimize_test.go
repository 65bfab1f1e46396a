package workflows_test

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/temporal"

	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/internal/tools/temporaltest"
	"github.com/sastop/sastop/problems"
	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/workflows"
)

func TestSameBitsAtAnyBatchLength(t *testing.T) {
	t.Parallel()
	all := problems.All()
	all["bowl"] = sastop.Loss(temporaltest.Bowl)
	calibrated := temporaltest.Spec(0)
	calibrated.Gains, calibrated.Stop = sastop.Gains{}, sastop.Stop{Tolerance: 0.02}
	for _, spec := range []sastop.Spec{{Problem: "airline", Budget: sastop.Budget{Iterations: 20_000}}, {Problem: "paper"}, calibrated} {
		began := time.Now()
		want, err := sastop.Optimize(t.Context(), spec, all[spec.Problem])
		temporaltest.Check(t, err)
		for name, length := range map[string]time.Duration{"long": time.Hour, "short": time.Since(began) / 20} {
			t.Run(spec.Problem+"/"+name, func(t *testing.T) {
				r := on(t, restless)
				r.Serve(all, workflows.WithBatchLength(length))
				temporaltest.Same(t, r.Finish(r.Begin(spec)), want)
			})
		}
	}
}

func TestLoopOutlivesTheHistoryLimit(t *testing.T) {
	r := on(t, restless)
	r.Serve(temporaltest.Slow(time.Millisecond), workflows.WithBatchLength(time.Millisecond))
	id := r.Begin(temporaltest.Spec(40))
	temporaltest.Same(t, r.Finish(id), temporaltest.InProcess(t, temporaltest.Spec(40)))
	events := 0
	for _, h := range r.Histories(id) {
		events += len(h.Events)
	}
	if events <= restlessLimit {
		t.Errorf("the run took %d events, which does not pass the limit of %d", events, restlessLimit)
	}
}

func TestShortRunTakesThreeRoundTrips(t *testing.T) {
	r := on(t, usual)
	r.Serve(temporaltest.Slow(0), workflows.WithBatchLength(time.Hour))
	id := r.Begin(temporaltest.Spec(1000))
	r.Finish(id)
	want := []string{"sastop.RunBatch", "sastop.EvaluateStop", "sastop.RunBatch"}
	if got := scheduled(r.Histories(id)); !slices.Equal(got, want) {
		t.Errorf("activities %v, want %v", got, want)
	}
}

func TestBadInputFailsAtOnce(t *testing.T) {
	r := on(t, usual)
	r.Serve(temporaltest.Slow(0))
	const good = `{"problem":"bowl","parameters":[{"start":1}]}`
	other, err := sastop.Start(temporaltest.Spec(10), sastop.Objective{Loss: func(context.Context, []float64, int64) (float64, error) { return 0, nil }})
	temporaltest.Check(t, err)
	for _, c := range []struct {
		arguments  []string
		kind, says string
	}{
		{nil, protocol.BadSpec, "problem is missing"},
		{[]string{`{"problem":"bowel"}`}, protocol.BadSpec, `"bowl"`},
		{[]string{`{"problem":"bowl","budgett":{}}`}, protocol.BadSpec, `"budget"`},
		{[]string{`{"problem":"bowl","seed":[1]}`}, protocol.BadSpec, "seed"},
		{[]string{`{"problem":"bowl","parameters":[{"start":12,"max":10}]}`}, protocol.BadSpec, "parameters[0]"},
		{[]string{`"bowl"`}, protocol.BadSpec, "object"},
		{[]string{good, `{"not":"one"}`}, protocol.BadCheckpoint, "checkpoint"},
		{[]string{good, string(other.Checkpoint())}, protocol.BadCheckpoint, "differs in"},
	} {
		var arguments []any
		for _, text := range c.arguments {
			arguments = append(arguments, json.RawMessage(text))
		}
		run, err := r.Temporal.ExecuteWorkflow(r.Ctx, client.StartWorkflowOptions{TaskQueue: r.Queue}, workflows.Optimize, arguments...)
		temporaltest.Check(t, err)
		err = run.Get(r.Ctx, nil)
		cause, ok := errors.AsType[*temporal.ApplicationError](err)
		if !ok || !cause.NonRetryable() || cause.Type() != c.kind || !strings.Contains(cause.Message(), c.says) {
			t.Errorf("%.80s: got %v, want a non-retryable %s that says %s", c.arguments, err, c.kind, c.says)
		}
		if names := scheduled(r.Histories(run.GetID())); slices.Contains(names, protocol.RunBatch) {
			t.Errorf("%.80s: ran %v", c.arguments, names)
		}
	}
}

func TestFailedObjectiveLeavesItsCheckpoint(t *testing.T) {
	t.Parallel()
	for says, fail := range map[string]func() error{
		"no licence":  func() error { return errors.New("no licence") },
		"bad index 7": func() error { panic("bad index 7") },
	} {
		t.Run(says, func(t *testing.T) {
			onEither(t, usual, func(t *testing.T, r *temporaltest.Fixture) {
				var calls atomic.Int64
				var mended atomic.Bool
				r.Serve(temporaltest.Hooked(func(context.Context) error {
					if !mended.Load() && calls.Load() == 61 {
						return fail()
					}
					time.Sleep(time.Millisecond) // dear enough for the engine to keep half a pair
					calls.Add(1)
					return nil
				}))
				spec := temporaltest.Spec(60)
				spec.Measurement.Attempts = 2
				id := r.Begin(spec)
				_, err := r.Wait(r.Ctx, id)
				cause, ok := errors.AsType[*temporal.ApplicationError](err)
				if !ok || cause.Type() != protocol.ObjectiveFailed || !cause.NonRetryable() || !strings.Contains(err.Error(), says) {
					t.Fatalf("got %v, want a failed objective that says %q", err, says)
				}
				mended.Store(true)
				result := r.Finish(r.BeginFrom(spec, r.Fetch(id)))
				temporaltest.Same(t, result, temporaltest.InProcess(t, spec))
				if calls.Load() != result.Evaluations {
					t.Errorf("paid for %d measurements, and used %d", calls.Load(), result.Evaluations)
				}
			})
		})
	}
}

func TestUnreachableAndHangingObjectiveIsTriedAgain(t *testing.T) {
	r := on(t, usual)
	var calls atomic.Int64
	r.Serve(temporaltest.Hooked(func(ctx context.Context) error {
		switch calls.Add(1) {
		case 5:
			<-ctx.Done()
			return ctx.Err()
		case 20, 21:
			return errors.New("connection refused")
		}
		return nil
	}), workflows.WithTimeout(2*time.Second), workflows.WithBatchLength(10*time.Millisecond))
	got, want := r.Finish(r.Begin(temporaltest.Spec(30))), temporaltest.InProcess(t, temporaltest.Spec(30))
	temporaltest.Same(t, got, want)
}

func TestMeasurementOutlastsTheHeartbeatTimeout(t *testing.T) {
	r := on(t, usual)
	var calls atomic.Int64
	r.Serve(temporaltest.Hooked(func(context.Context) error {
		if calls.Add(1) == 5 {
			time.Sleep(protocol.HeartbeatTimeout * 3 / 2)
		}
		return nil
	}))
	result := r.Finish(r.Begin(temporaltest.Spec(10)))
	temporaltest.Same(t, result, temporaltest.InProcess(t, temporaltest.Spec(10)))
	if calls.Load() != result.Evaluations {
		t.Errorf("paid for %d measurements, and used %d", calls.Load(), result.Evaluations)
	}
}

// largest is a spec with as many parameters as the engine takes.
func largest(iterations int64) sastop.Spec {
	spec := temporaltest.Spec(iterations)
	spec.Parameters = make([]sastop.Parameter, 10_000)
	spec.Gains.Step = 1e-5
	spec.Stop = sastop.Stop{Rule: sastop.Improvement, Tolerance: 1e-9}
	return spec
}

// checkLimits holds a workflow to the sizes at which the server warns, and returns
// its largest event's.
func checkLimits(r *temporaltest.Fixture, id string) (largest int) {
	r.T.Helper()
	for _, h := range r.Histories(id) {
		if h.Size() > 10<<20 || len(h.Events) > 10_240 {
			r.T.Errorf("a history has %d bytes in %d events", h.Size(), len(h.Events))
		}
		for _, event := range h.Events {
			largest = max(largest, event.Size())
		}
	}
	if largest > 512<<10 {
		r.T.Errorf("an event has %d bytes", largest)
	}
	return largest
}

func TestLargestRunStaysUnderTheWarningLimits(t *testing.T) {
	r := on(t, usual)
	// Each measurement outlasts a batch, so a busy machine makes no more of those.
	r.Serve(temporaltest.Slow(5*time.Millisecond), workflows.WithBatchLength(time.Millisecond))
	spec := largest(10)
	id := r.Begin(spec)
	want := temporaltest.InProcess(t, spec)
	temporaltest.Same(t, r.Finish(id), want)
	t.Logf("largest event: %d KiB", checkLimits(r, id)>>10)
	if len(r.Histories(id)) < 2 {
		t.Error("the run never continued as new")
	}
	temporaltest.Same(t, query(r, id).Theta, want.Theta)
	temporaltest.Same(t, r.Enter(id, workflows.Completed).Theta, want.Theta)
}

// It is not parallel, so that its load does not starve other tests of heartbeats.
func TestTwoHundredRunsAtOnceUnderACap(t *testing.T) {
	r := temporaltest.New(t, client.Options{HostPort: usual.Address(t)})
	var now, most atomic.Int64
	problems := temporaltest.Hooked(func(context.Context) error {
		defer now.Add(-1)
		for n, m := now.Add(1), most.Load(); n > m && !most.CompareAndSwap(m, n); m = most.Load() {
		}
		time.Sleep(time.Millisecond)
		return nil
	})
	specs := map[string]sastop.Spec{}
	for seed := range int64(200) {
		spec := temporaltest.Spec(30)
		spec.Seed = seed
		specs[r.Begin(spec)] = spec
	}
	r.Serve(problems, workflows.WithMaxBatches(3))
	for id, spec := range specs {
		temporaltest.Same(t, r.Finish(id), temporaltest.InProcess(t, spec))
	}
	if got := most.Load(); got != 3 {
		t.Errorf("%d batches computed at once under a cap of 3", got)
	}
}
