package activities_test

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"math"
	"strings"
	"testing"
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/testsuite"

	"github.com/sastop/sastop/activities"
	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/internal/tools/temporaltest"
	"github.com/sastop/sastop/internal/wire"
	"github.com/sastop/sastop/sastop"
)

func environment() *testsuite.TestActivityEnvironment {
	var suite testsuite.WorkflowTestSuite
	suite.SetLogger(slog.New(slog.DiscardHandler))
	return suite.NewTestActivityEnvironment().SetTestTimeout(time.Minute)
}

func execute[In any](t *testing.T, env *testsuite.TestActivityEnvironment, name string, in In) (report protocol.Report) {
	t.Helper()
	value, err := env.ExecuteActivity(name, in)
	temporaltest.Check(t, err)
	temporaltest.Check(t, value.Get(&report))
	return report
}

// Attempts that overlap may leave any of their states as the heartbeat.
func TestBatchResumesFromAnyHeartbeat(t *testing.T) {
	short := environment()
	activities.Register(short, temporaltest.Slow(0), activities.Options{BatchLength: time.Nanosecond})
	first := execute(t, short, protocol.Prepare, protocol.News{Spec: new(protocol.Spec(temporaltest.Spec(6)))})
	want := temporaltest.InProcess(t, temporaltest.Spec(6))

	for left := first; !left.State.Deciding; {
		left = execute(t, short, protocol.RunBatch, protocol.Batch{Checkpoint: left.Checkpoint})
		calls := int64(0)
		retry := environment()
		activities.Register(retry, temporaltest.Hooked(func(context.Context) error { calls++; return nil }), activities.Options{})
		retry.SetHeartbeatDetails(left)
		end := execute(t, retry, protocol.RunBatch, protocol.Batch{Checkpoint: first.Checkpoint})
		temporaltest.Same(t, end.State.Progress.Evaluations-left.State.Progress.Evaluations, calls)

		for end = execute(t, short, protocol.EvaluateStop, protocol.Batch{Checkpoint: end.Checkpoint}); !end.More; {
			end = execute(t, short, protocol.RunBatch, protocol.Batch{Checkpoint: end.Checkpoint})
		}
		end = execute(t, short, protocol.Prepare, protocol.News{Checkpoint: end.Checkpoint, More: true, Whole: true})
		temporaltest.Same(t, *end.Result, want)
	}
}

func TestAnEarlierWorkflowCannotReadTheResultThatItAsksFor(t *testing.T) {
	env := environment()
	activities.Register(env, temporaltest.Slow(0), activities.Options{})
	opened := execute(t, env, protocol.Prepare, protocol.News{Spec: new(protocol.Spec(temporaltest.Spec(6)))})
	stopped := execute(t, env, protocol.Prepare, protocol.News{Checkpoint: opened.Checkpoint, Stop: true})
	if !stopped.More {
		stopped = execute(t, env, protocol.RunBatch, protocol.Batch{Checkpoint: stopped.Checkpoint, Stopping: true})
	}
	for _, whole := range []bool{false, true} {
		report := execute(t, env, protocol.Prepare, protocol.News{Checkpoint: stopped.Checkpoint, More: true, Whole: whole})
		text, err := json.Marshal(report)
		temporaltest.Check(t, err)
		var earlier struct {
			Result *sastop.Result `json:"result"`
			More   bool           `json:"more"`
		}
		if err := json.Unmarshal(text, &earlier); report.Result == nil || report.More || (err == nil) != whole {
			t.Errorf("an earlier release reads %s with the error %v", text, err)
		}
	}
}

func TestMeasureCarriesEveryNumber(t *testing.T) {
	want := []float64{0.1 + 0.2, math.Copysign(0, -1), 5e-324, math.Inf(1), math.Inf(-1), math.NaN()}
	env := environment()
	activities.RegisterMeasure(env, sastop.Problems{"": sastop.Gradient(func(_ context.Context, _ []float64, _ int64, grad []float64) error {
		copy(grad, want)
		return nil
	})})
	value, err := env.ExecuteActivity("measure", protocol.Measurement{Request: wire.Request{Theta: make([]float64, len(want))}, Method: sastop.RobbinsMonro})
	temporaltest.Check(t, err)
	var text json.RawMessage
	temporaltest.Check(t, value.Get(&text))
	got, err := wire.ParseAnswer(text, wire.Gradient)
	temporaltest.Check(t, err)
	for i := range want {
		if math.Float64bits(got[i]) != math.Float64bits(want[i]) {
			t.Errorf("%v came through %s as %v", want[i], text, got[i])
		}
	}
}

func TestMeasureRetriesOnlyWhatMayMend(t *testing.T) {
	env := environment()
	activities.RegisterMeasure(env, sastop.Problems{
		"busy":   temporaltest.Hooked(func(context.Context) error { return errors.New("try later") })["bowl"],
		"broken": temporaltest.Hooked(func(context.Context) error { panic("bad index") })["bowl"],
	})
	for _, c := range []struct {
		in      protocol.Measurement
		says    string
		retried bool
	}{
		{protocol.Measurement{Problem: "busy"}, "try later", true},
		{protocol.Measurement{Problem: "broken"}, "panicked", false},
		{protocol.Measurement{Problem: "bust"}, `"busy"`, false},
		{protocol.Measurement{Problem: "busy", Method: sastop.RobbinsMonro}, "robbins-monro", false},
	} {
		_, err := env.ExecuteActivity("measure", c.in)
		if cause, ok := errors.AsType[*temporal.ApplicationError](err); !ok || cause.NonRetryable() == c.retried || !strings.Contains(cause.Message(), c.says) {
			t.Errorf("%+v: got %v, want %s, retried %v", c.in, err, c.says, c.retried)
		}
	}
}
