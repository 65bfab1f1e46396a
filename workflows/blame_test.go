package workflows_test

import (
	"bytes"
	"context"
	"errors"
	"os"
	"os/exec"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"

	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/internal/tools/temporaltest"
	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/worker"
	"github.com/sastop/sastop/workflows"
)

// unforgiving is a remote spec whose result changes with the first failure that counts.
func unforgiving(r *temporaltest.Fixture) sastop.Spec {
	spec := remote(r, temporaltest.Spec(2), 1)
	spec.OnFailure, spec.Measurement.Attempts, spec.Measurement.Parallel = sastop.Skip, 1, 1
	return spec
}

func TestRestartsOfAMeasurerSkipNothing(t *testing.T) {
	r := on(t, usual)
	g := newGate(1)
	r.Serve(nil)
	spec := unforgiving(r)
	id := r.Begin(spec)
	for range protocol.MaxDeaths + 1 {
		measurer := r.Run(worker.Options{Grace: time.Millisecond}.NewMeasurer(r.Temporal, spec.Measurement.TaskQueue, g.problems(), 1))
		r.Until("a measurement is held", g.holds(1))
		measurer.Stop()
		r.Until("it is abandoned", g.holds(0))
	}
	serveRemote(r, temporaltest.Slow(0))
	temporaltest.Same(t, r.Finish(id), temporaltest.InProcess(t, spec))
}

func TestAGraceLetsMeasurementsLand(t *testing.T) {
	t.Parallel()
	for _, kind := range []string{"batch", "measurer"} {
		t.Run(kind, func(t *testing.T) {
			r := on(t, usual)
			g, spec, patient := newGate(1), temporaltest.Spec(2), worker.Options{Grace: time.Minute}
			stopping := patient.New(r.Temporal, r.Queue, g.problems())
			if kind == "measurer" {
				spec = unforgiving(r)
				stopping = patient.NewMeasurer(r.Temporal, spec.Measurement.TaskQueue, g.problems(), 1)
				r.Serve(nil)
			}
			r.Run(stopping)
			id := r.Begin(spec)
			r.Until("a measurement is held", g.holds(1))
			time.AfterFunc(4*time.Second, g.open) // past the default grace
			stopping.Stop()
			r.Serve(g.problems())
			serveRemote(r, g.problems())
			temporaltest.Same(t, r.Finish(id).Evaluations, g.calls.Load())
		})
	}
}

func TestAnObjectiveThatIsEndedWithItsWorkerIsNotBlamed(t *testing.T) {
	t.Parallel()
	for _, kind := range []string{"run", "study"} {
		t.Run(kind, func(t *testing.T) {
			r := on(t, usual)
			var calls atomic.Int64
			stopping := r.Run(worker.Options{Grace: time.Minute}.New(r.Temporal, r.Queue, temporaltest.Hooked(func(ctx context.Context) error {
				calls.Add(1)
				<-activity.GetWorkerStopChannel(ctx)
				return errors.New("signal: terminated")
			})))
			spec := temporaltest.Spec(2)
			spec.OnFailure, spec.Measurement.Attempts = sastop.Skip, 1
			var id string
			if kind == "run" {
				id = r.Begin(spec)
			} else {
				id = beginStudy(r, spec, 1, 1)
			}
			r.Until("it measures", func() bool { return calls.Load() > 0 })
			stopping.Stop()
			if r.Serve(temporaltest.Slow(0)); kind == "run" {
				temporaltest.Same(t, r.Finish(id), temporaltest.InProcess(t, spec))
			} else {
				checkStudy(r, id, spec, sastop.Loss(temporaltest.Bowl), 1)
			}
		})
	}
}

// timeouts counts the activities of a workflow that have timed out.
func timeouts(r *temporaltest.Fixture, id string) (count int) {
	for _, event := range r.Histories(id)[0].Events {
		if event.EventType == enums.EVENT_TYPE_ACTIVITY_TASK_TIMED_OUT {
			count++
		}
	}
	return count
}

func TestLostHeartbeatsOfAMeasurerThatLivesAreNoDeaths(t *testing.T) {
	r := on(t, usual)
	link := temporaltest.NewLink(t, usual.Address(t))
	g := newGate(0)
	r.Serve(nil)
	spec := unforgiving(r)
	spec.Measurement.Heartbeat = sastop.Duration(time.Second)
	r.Run(worker.NewMeasurer(temporaltest.New(t, client.Options{HostPort: link.Address()}).Temporal, spec.Measurement.TaskQueue, g.problems(), 16))
	id := r.Begin(spec)
	r.Until("a measurement is held", g.holds(1))
	group := awaitGroups(r, id)[0]
	for before := 0; before <= protocol.MaxDeaths; before = timeouts(r, group) {
		link.Stall()
		r.Until("the attempt times out", func() bool { return timeouts(r, group) > before })
		link.Mend()
		r.Until("the measurer is back", func() bool {
			pending := r.Pending(group)
			return len(pending) == 1 && len(pending[0].HeartbeatDetails.GetPayloads()) > 0
		})
	}
	g.open()
	temporaltest.Same(t, r.Finish(id), temporaltest.InProcess(t, spec))
}

func TestAKilledMeasurerSkipsNothing(t *testing.T) {
	t.Parallel()
	for name, policy := range map[string]sastop.Measurement{
		"heartbeat": {Heartbeat: sastop.Duration(2 * time.Second)}, "timeout alone": {Timeout: sastop.Duration(8 * time.Second)},
	} {
		t.Run(name, func(t *testing.T) {
			r := on(t, usual)
			r.Serve(nil)
			spec := unforgiving(r)
			spec.Problem, spec.Measurement.Heartbeat, spec.Measurement.Timeout = "endless", policy.Heartbeat, policy.Timeout
			ctx, kill := context.WithCancel(r.Ctx)
			defer kill()
			doomed := measurerProcess(ctx, r, usual.Address(t))
			temporaltest.Check(t, doomed.Start())
			id := r.Begin(spec)
			group := awaitGroups(r, id)[0]
			r.Until("it measures", func() bool {
				pending := r.Pending(group)
				return len(pending) == 1 && len(pending[0].HeartbeatDetails.GetPayloads()) > 0
			})
			kill()
			_ = doomed.Wait() // it is killed
			serveRemote(r, sastop.Problems{"endless": sastop.Loss(temporaltest.Bowl)})
			temporaltest.Same(t, r.Finish(id), temporaltest.InProcess(t, spec))
		})
	}
}

func measurerProcess(ctx context.Context, r *temporaltest.Fixture, address string) *exec.Cmd {
	command := exec.CommandContext(ctx, os.Args[0])
	command.Env = append(os.Environ(), measurerAddress+"="+address, measurerQueue+"="+r.Queue+"-measure")
	_, err := command.StdinPipe()
	temporaltest.Check(r.T, err)
	return command
}

func TestAnObjectiveThatKillsItsMeasurerEndsTheRunAndIsNotSkipped(t *testing.T) {
	r := on(t, usual)
	r.Serve(nil)
	spec := unforgiving(r)
	spec.Problem, spec.Measurement.Heartbeat = "fatal", sastop.Duration(time.Second)
	id := r.Begin(spec)
	ctx, end := context.WithCancelCause(r.Ctx)
	go func() { _, err := r.Wait(r.Ctx, id); end(err) }()
	deaths := 0
	for ctx.Err() == nil {
		if exit, ok := errors.AsType[*exec.ExitError](measurerProcess(ctx, r, usual.Address(t)).Run()); ok && exit.ExitCode() == fatalExit {
			deaths++
		}
	}
	// A poll that a dead worker has left open can swallow an attempt.
	if err := context.Cause(ctx); !strings.Contains(err.Error(), "died on 5 retries") || deaths < protocol.MaxDeaths/2 {
		t.Errorf("got %v after %d deaths", err, deaths)
	}
}

func TestAnObjectiveThatHangsUsesUpItsAttempts(t *testing.T) {
	r := on(t, usual)
	var calls atomic.Int64
	r.Serve(nil)
	serveRemote(r, temporaltest.Hooked(func(context.Context) error {
		calls.Add(1)
		<-t.Context().Done() // and not its own
		return nil
	}))
	spec := unforgiving(r)
	spec.OnFailure, spec.Measurement.Timeout = "", sastop.Duration(5*time.Second)
	if _, err := r.Wait(r.Ctx, r.Begin(spec)); err == nil || !strings.Contains(err.Error(), "measurement.timeout") || calls.Load() >= protocol.MaxDeaths {
		t.Errorf("got %v after %d calls", err, calls.Load())
	}
}

func TestACodecThatFailsOnAnAnswerSkipsNothing(t *testing.T) {
	t.Parallel()
	var answers atomic.Int64
	r := temporaltest.Hosted(t, usual.Address(t), new(temporaltest.Codec))
	measurer := temporaltest.Hosted(t, usual.Address(t), &temporaltest.Codec{
		Fails: func(encoding bool, data []byte) bool {
			return encoding && !bytes.ContainsAny(data, `{"`) && answers.Add(1) == 2
		},
		Err: converter.NewWorkflowTaskFailureError(temporaltest.ErrCodec),
	})
	measurer.Queue = r.Queue
	r.Serve(nil)
	serveRemote(measurer, temporaltest.Slow(0))
	result := r.Finish(r.Begin(unforgiving(r)))
	temporaltest.Same(t, result, temporaltest.InProcess(t, unforgiving(r)))
	temporaltest.Same(t, answers.Load(), result.Evaluations+1)
}

// The test ends each attempt itself, as the server does after a stall, to save waiting for the timeouts.
func TestAttemptsThatALongMeasurementOutlivesAreNoDeaths(t *testing.T) {
	t.Parallel()
	for _, kind := range []string{"run", "study"} {
		t.Run(kind, func(t *testing.T) {
			r := on(t, usual)
			g, spec := newGate(0), temporaltest.Spec(2)
			for range 12 {
				r.Serve(g.problems(), workflows.WithHeartbeat(200*time.Millisecond))
			}
			var id, holder string
			if kind == "run" {
				id = r.Begin(spec)
			} else {
				id = beginStudy(r, spec, 1, 1)
			}
			r.Until("a measurement is held", g.holds(1))
			holder = append(children(r, id), id)[0]
			for range 2 * protocol.MaxDeaths {
				var activity string
				r.Until("an attempt has heartbeats", func() bool {
					pending := r.Pending(holder)
					if len(pending) == 0 {
						t.Fatal("the batch has ended")
					}
					activity = pending[0].ActivityId
					beating := pending[0].LastHeartbeatTime.AsTime().Sub(pending[0].LastStartedTime.AsTime())
					return pending[0].State == enums.PENDING_ACTIVITY_STATE_STARTED && beating > 500*time.Millisecond
				})
				temporaltest.Check(t, r.Temporal.CompleteActivityByID(r.Ctx, client.DefaultNamespace, holder, "", activity, nil, errors.New("stalled")))
			}
			if copies := g.calls.Load(); copies > 3 {
				t.Errorf("%d workers took the same measurement", copies)
			}
			if g.open(); kind == "run" {
				temporaltest.Same(t, r.Finish(id), temporaltest.InProcess(t, spec))
			} else {
				checkStudy(r, id, spec, sastop.Loss(temporaltest.Bowl), 1)
			}
		})
	}
}

func TestAProblemThatFailsMoreOftenThanAWorkerMayDieOnlyDelaysAStudy(t *testing.T) {
	r := on(t, usual)
	problems, calls := failing(temporaltest.Slow(0), func(call int64) error {
		if call > 1 && call <= 2+protocol.MaxDeaths {
			return errors.New("the database is restarting")
		}
		return nil
	})
	r.Serve(problems)
	checkStudy(r, beginStudy(r, temporaltest.Spec(2), 1, 1), temporaltest.Spec(2), sastop.Loss(temporaltest.Bowl), 1)
	if calls.Load() <= 2+protocol.MaxDeaths {
		t.Errorf("the problem was built only %d times", calls.Load())
	}
}
