package starter_test

import (
	"bytes"
	"errors"
	"flag"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"

	"github.com/sastop/sastop/internal/tools/temporaltest"
	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/starter"
	"github.com/sastop/sastop/workflows"
)

var server = new(temporaltest.Server)

func TestMain(m *testing.M) {
	// These tests mostly wait, so more of them than cores can run at once.
	if err := flag.Set("test.parallel", "6"); err != nil {
		panic(err)
	}
	defer server.Close()
	m.Run()
}

func connect(t *testing.T) *temporaltest.Fixture {
	t.Parallel()
	return temporaltest.New(t, client.Options{HostPort: server.Address(t)})
}

func TestReadingARunNeedsNoWorker(t *testing.T) {
	t.Parallel()
	t.Run("standalone", func(t *testing.T) { readWithNoWorker(t, connect) })
	t.Run("hosted", func(t *testing.T) {
		readWithNoWorker(t, func(t *testing.T) *temporaltest.Fixture {
			t.Parallel()
			return temporaltest.Hosted(t, server.Address(t), new(temporaltest.Codec))
		})
	})
}

func readWithNoWorker(t *testing.T, connect func(*testing.T) *temporaltest.Fixture) {
	t.Parallel()
	for state, leave := range map[workflows.State]func(*temporaltest.Fixture, string) error{
		workflows.Running:    func(*temporaltest.Fixture, string) error { return nil },
		workflows.Paused:     func(r *temporaltest.Fixture, id string) error { return r.Pause(r.Ctx, id) },
		workflows.Completed:  func(r *temporaltest.Fixture, id string) error { return r.Stop(r.Ctx, id) },
		workflows.Canceled:   func(r *temporaltest.Fixture, id string) error { return r.Temporal.CancelWorkflow(r.Ctx, id, "") },
		workflows.Terminated: func(r *temporaltest.Fixture, id string) error { return r.Temporal.TerminateWorkflow(r.Ctx, id, "", "") },
	} {
		t.Run(string(state), func(t *testing.T) {
			r := connect(t)
			// The first batch never ends, so progress can only come from its heartbeat.
			w := r.Serve(temporaltest.Slow(time.Millisecond), workflows.WithBatchLength(time.Hour))
			spec := temporaltest.Spec(200_000)
			id := r.Begin(spec)
			seen := r.Reach(id, 1)
			temporaltest.Check(t, leave(r, id))
			r.Enter(id, state)
			w.Stop()

			if p := r.Enter(id, state); p.Iterations < seen.Iterations || p.Problem != "bowl" || len(p.Theta) != 2 {
				t.Errorf("progress %+v after %+v", p, seen)
			}
			r.Until("the list has the run", func() bool {
				runs, err := r.List(r.Ctx, 100)
				temporaltest.Check(t, err)
				return slices.ContainsFunc(runs, func(run starter.Run) bool { return run.ID == id && run.State == state })
			})

			checkpoint := r.Fetch(id)
			r.Queue += "-elsewhere"
			r.Serve(sastop.Problems{"bowl": sastop.Loss(temporaltest.Bowl)})
			temporaltest.Same(t, r.Finish(r.BeginFrom(spec, checkpoint)), temporaltest.InProcess(t, spec))
		})
	}
}

func TestFinishedRunCarriesOn(t *testing.T) {
	r := connect(t)
	r.Serve(temporaltest.Slow(0))
	id := r.Begin(temporaltest.Spec(30))
	r.Finish(id)
	result, err := r.Wait(r.Ctx, id)
	temporaltest.Check(t, err)
	temporaltest.Same(t, result, temporaltest.InProcess(t, temporaltest.Spec(30)))
	temporaltest.Same(t, r.Finish(r.BeginFrom(temporaltest.Spec(60), r.Fetch(id))).Theta, temporaltest.InProcess(t, temporaltest.Spec(60)).Theta)
}

func second[T any](_ T, err error) error { return err }

func TestErrorsReadAsTheirCause(t *testing.T) {
	r := connect(t)
	r.Serve(temporaltest.Slow(0))
	ended := r.Begin(temporaltest.Spec(5))
	r.Finish(ended)
	checkpoint := r.Fetch(ended)
	unserved := starter.StartOptions{ID: r.Queue + "-open", TaskQueue: r.Queue + "-unserved"}
	open, err := r.Start(r.Ctx, temporaltest.Spec(5), unserved)
	temporaltest.Check(t, err)
	temporaltest.Same(t, r.Enter(open, workflows.Running).Iterations, 0)
	foreign, err := r.Temporal.ExecuteWorkflow(r.Ctx, client.StartWorkflowOptions{TaskQueue: unserved.TaskQueue}, "Payroll")
	temporaltest.Check(t, err)

	start := func(from []byte, change func(*sastop.Spec)) error {
		spec := temporaltest.Spec(5)
		change(&spec)
		id, err := r.Start(r.Ctx, spec, starter.StartOptions{TaskQueue: r.Queue, From: from})
		if err != nil {
			return err
		}
		return second(r.Wait(r.Ctx, id))
	}
	huge := []byte(`{"a":"` + strings.Repeat("a", 3<<20) + `"}`)
	for _, c := range []struct {
		err, class error
		says       string
	}{
		{start(nil, func(s *sastop.Spec) { s.Parameters[1].Start = 12 }), sastop.ErrSpec, "parameters[1]"},
		{start(nil, func(s *sastop.Spec) { s.Problem = "bowel" }), sastop.ErrSpec, "bowel"},
		{start(nil, func(s *sastop.Spec) { s.Stop.Tolerance = math.NaN() }), sastop.ErrSpec, "NaN"},
		{start(nil, func(s *sastop.Spec) { s.Options = huge }), sastop.ErrSpec, "KiB"},
		{start(checkpoint, func(s *sastop.Spec) { s.Seed++ }), sastop.ErrCheckpoint, "seed"},
		{start(checkpoint[:len(checkpoint)/2], func(*sastop.Spec) {}), sastop.ErrCheckpoint, "checkpoint"},
		{second(r.Start(r.Ctx, temporaltest.Spec(5), unserved)), starter.ErrRunning, open},
		{second(r.Wait(r.Ctx, "absent")), starter.ErrNotFound, "absent"},
		{second(r.Progress(r.Ctx, "absent")), starter.ErrNotFound, "absent"},
		{second(r.Checkpoint(r.Ctx, "absent")), starter.ErrNotFound, "absent"},
		{r.Stop(r.Ctx, foreign.GetID()), starter.ErrNotFound, "Payroll"},
		{r.Pause(r.Ctx, ended), starter.ErrEnded, "completed"},
		{r.Adjust(r.Ctx, ended, sastop.Adjustment{Confidence: 0.5}), starter.ErrEnded, "completed"},
	} {
		if !errors.Is(c.err, c.class) || !strings.Contains(c.err.Error(), c.says) || strings.Contains(c.err.Error(), "retryable") {
			t.Errorf("got %v, want a plain %q that says %s", c.err, c.class, c.says)
		}
	}
	if _, err := r.Checkpoint(r.Ctx, open); err == nil || !strings.Contains(err.Error(), "no worker") {
		t.Errorf("got %v for the checkpoint of a run that no worker has seen", err)
	}
}

func TestClientWithoutTheCodecSaysSo(t *testing.T) {
	t.Parallel()
	zipped := converter.NewCodecDataConverter(converter.GetDefaultDataConverter(), converter.NewZlibCodec(converter.ZlibCodecOptions{AlwaysEncode: true}))
	r := temporaltest.New(t, client.Options{HostPort: server.Address(t), DataConverter: zipped})
	r.Serve(temporaltest.Slow(0))
	id := r.Begin(temporaltest.Spec(5))
	r.Finish(id)
	if !bytes.HasPrefix(r.Fetch(id), []byte("{")) {
		t.Error("the checkpoint is not decoded")
	}
	if _, err := starter.New(r.Temporal, client.Options{}).Checkpoint(r.Ctx, id); err == nil || !strings.Contains(err.Error(), "codec") {
		t.Errorf("got %v, want an error that points to the codec", err)
	}
}
