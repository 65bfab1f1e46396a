package workflows_test

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"math"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"go.temporal.io/api/common/v1"
	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"
	sdk "go.temporal.io/sdk/worker"
	"go.uber.org/zap"

	"github.com/sastop/sastop/internal/tools/temporaltest"
	"github.com/sastop/sastop/problems"
	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/worker"
	"github.com/sastop/sastop/workflows"
)

// remote moves a spec's measurements to a queue of the fixture's own. A busy server can record an
// attempt's start and never deliver it, and only the heartbeat then tells.
func remote(r *temporaltest.Fixture, spec sastop.Spec, replications int) sastop.Spec {
	spec.Replications = replications
	spec.Measurement.TaskQueue, spec.Measurement.Heartbeat = r.Queue+"-measure", sastop.Duration(40*time.Second)
	return spec
}

func serveRemote(r *temporaltest.Fixture, problems sastop.Problems) {
	r.Run(worker.NewMeasurer(r.Temporal, r.Queue+"-measure", problems, 16))
}

func TestRemoteGivesTheSameBits(t *testing.T) {
	r := on(t, restless)
	g := newGate(math.MaxInt64)
	r.Serve(nil, workflows.WithBatchLength(time.Nanosecond))
	serveRemote(r, g.problems())
	spec := remote(r, temporaltest.Spec(8), 2)
	spec.Measurement.Parallel = 3
	id := r.Begin(spec)
	result := r.Finish(id)
	temporaltest.Same(t, result, temporaltest.InProcess(t, spec))
	if executions := len(r.Histories(id)); executions < 3 || g.calls.Load() != result.Evaluations {
		t.Errorf("paid for %d measurements in %d executions, and used %d", g.calls.Load(), executions, result.Evaluations)
	}
}

func TestRemoteGradientWithTheProblemsDefaults(t *testing.T) {
	r := on(t, usual)
	r.Serve(problems.All())
	serveRemote(r, problems.All())
	spec := sastop.Spec{Problem: "paper", Budget: sastop.Budget{Evaluations: 80}}
	want, err := sastop.Optimize(r.Ctx, spec, problems.All()["paper"])
	temporaltest.Check(t, err)
	temporaltest.Same(t, r.Finish(r.Begin(remote(r, spec, 0))), want)
}

func TestRemoteControlsPayForNothingTwice(t *testing.T) {
	r := on(t, usual)
	g := newGate(8 + 3)
	r.Serve(nil)
	serveRemote(r, g.problems())
	spec := remote(r, temporaltest.Spec(3), 4)
	spec.Measurement.Parallel = 4
	id := r.Begin(spec)
	r.Until("the width is in flight", g.holds(4))
	temporaltest.Check(t, r.Adjust(r.Ctx, id, iterations(4)))
	temporaltest.Check(t, r.Pause(r.Ctx, id))
	r.Enter(id, workflows.Paused)
	g.open()
	r.Until("the flights are in the checkpoint", func() bool {
		run, err := sastop.Resume(r.Fetch(id))
		temporaltest.Check(t, err)
		return len(run.Ask(8)) == 1
	})
	temporaltest.Same(t, g.calls.Load(), 8+3+4)

	temporaltest.Check(t, r.Stop(r.Ctx, id))
	temporaltest.Same(t, r.Finish(id).Reason, sastop.Stopped)
	spec.Budget.Iterations = 4
	result := r.Finish(r.BeginFrom(spec, r.Fetch(id)))
	temporaltest.Same(t, result, temporaltest.InProcess(t, spec))
	temporaltest.Same(t, g.calls.Load(), result.Evaluations)
}

func TestRemoteStopAbandonsSlowMeasurements(t *testing.T) {
	r := on(t, usual)
	g := newGate(4)
	defer g.open()
	r.Serve(nil)
	serveRemote(r, g.problems())
	id := r.Begin(remote(r, temporaltest.Spec(10), 1))
	r.Until("a pair is in flight", g.holds(2))
	temporaltest.Check(t, r.Temporal.CancelWorkflow(r.Ctx, id, ""))
	if result := r.Finish(id); result.Reason != sastop.Stopped || result.Iterations != 2 {
		t.Errorf("result %+v", result)
	}
}

func TestRemoteFailureKeepsItsSiblings(t *testing.T) {
	r := on(t, usual)
	var calls, paid atomic.Int64
	r.Serve(nil)
	serveRemote(r, temporaltest.Hooked(func(context.Context) error {
		if call := calls.Add(1); call == 10 {
			return errors.New("no licence")
		} else if call > 8 && call <= 16 {
			time.Sleep(time.Second) // to land after the failure
		}
		paid.Add(1)
		return nil
	}))
	spec := remote(r, temporaltest.Spec(3), 4)
	spec.Measurement.Attempts = 1
	id := r.Begin(spec)
	if _, err := r.Wait(r.Ctx, id); err == nil || !strings.Contains(err.Error(), "no licence") || !strings.Contains(err.Error(), "seed") {
		t.Fatalf("got %v, want the cause and the seed", err)
	}
	result := r.Finish(r.BeginFrom(spec, r.Fetch(id)))
	temporaltest.Same(t, result, temporaltest.InProcess(t, spec))
	temporaltest.Same(t, paid.Load(), result.Evaluations)
}

func TestRemoteAnswersAsOtherSDKsWriteThem(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ name, encoding, odd, fails string }{
		{"object", "json/plain", `{"loss": 2, "note": "x"}`, ""},
		{"python", "json/plain", `NaN`, ""},
		{"bytes", "binary/plain", `2.5`, ""},
		{"an error", "json/plain", `{"error": "no licence"}`, ""},
		{"words", "json/plain", `"all done"`, "all done"},
		{"undefined", "binary/null", ``, "not an answer"},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := on(t, usual)
			r.Serve(nil)
			spec := remote(r, temporaltest.Spec(3), 1)
			spec.Measurement.Activity = "simulate"
			var calls atomic.Int64
			w := sdk.New(r.Temporal, spec.Measurement.TaskQueue, sdk.Options{})
			w.RegisterActivityWithOptions(func(in struct{ Parameters map[string]float64 }) (converter.RawValue, error) {
				encoding, text := "json/plain", fmt.Sprint(in.Parameters["x"])
				if calls.Add(1) == 3 {
					encoding, text = c.encoding, c.odd
				}
				return converter.NewRawValue(&common.Payload{Metadata: map[string][]byte{"encoding": []byte(encoding)}, Data: []byte(text)}), nil
			}, activity.RegisterOptions{Name: "simulate"})
			r.Run(w)
			result, err := r.Wait(r.Ctx, r.Begin(spec))
			if c.fails != "" && (err == nil || !strings.Contains(err.Error(), c.fails)) {
				t.Errorf("got %v, want an error that says %q", err, c.fails)
			}
			if c.fails == "" && (err != nil || result.Iterations != 3 || result.Theta[0] == 3 || (c.name == "python") != strings.Contains(fmt.Sprint(result.Warnings), "NaN")) {
				t.Errorf("got %+v, %v", result, err)
			}
		})
	}
}

func TestARemoteErrorAnswerIsTriedAgainUntilTheAttemptsAreSpent(t *testing.T) {
	onEither(t, usual, func(t *testing.T, r *temporaltest.Fixture) {
		r.Serve(nil)
		spec := remote(r, temporaltest.Spec(3), 1)
		spec.Measurement.Activity, spec.Measurement.Attempts, spec.Measurement.Parallel = "simulate", 3, 1
		var calls atomic.Int64
		w := sdk.New(r.Temporal, spec.Measurement.TaskQueue, sdk.Options{})
		w.RegisterActivityWithOptions(func(struct{}) (map[string]string, error) {
			calls.Add(1)
			return map[string]string{"error": "no licence"}, nil
		}, activity.RegisterOptions{Name: "simulate"})
		r.Run(w)
		if _, err := r.Wait(r.Ctx, r.Begin(spec)); err == nil || !strings.Contains(err.Error(), "no licence") || calls.Load() != 3 {
			t.Errorf("got %v after %d attempts", err, calls.Load())
		}
	})
}

func TestLargestRemoteRunStaysUnderTheWarningLimits(t *testing.T) {
	r := on(t, usual)
	r.Serve(nil)
	serveRemote(r, temporaltest.Slow(0))
	spec := remote(r, largest(0), 1)
	spec.Budget.Evaluations = 20
	id := r.Begin(spec)
	temporaltest.Same(t, r.Finish(id), temporaltest.InProcess(t, spec))
	t.Logf("largest event: %d KiB", checkLimits(r, id)>>10)
}

// These make the test binary a measuring worker.
const (
	measurerAddress = "SASTOP_TEST_ADDRESS"
	measurerQueue   = "SASTOP_TEST_QUEUE"
	measurerLast    = "SASTOP_TEST_LAST"
	measurerWidth   = 2
)

// serveMeasurements prints a line as each measurement begins, until its input ends.
func serveMeasurements(address string) {
	c, err := worker.Dial(context.Background(), client.Options{HostPort: address, Logger: worker.Logger(zap.NewNop())})
	if err != nil {
		log.Fatal(err)
	}
	var begun atomic.Int64
	problems := temporaltest.Hooked(func(context.Context) error {
		if fmt.Println("measuring"); fmt.Sprint(begun.Add(1)) == os.Getenv(measurerLast) {
			select {} // until it is killed
		}
		time.Sleep(100 * time.Millisecond)
		return nil
	})
	problems["endless"] = sastop.Loss(func([]float64, int64) float64 { select {} })
	problems["fatal"] = sastop.Loss(func([]float64, int64) float64 { os.Exit(fatalExit); return 0 })
	if err := worker.NewMeasurer(c, os.Getenv(measurerQueue), problems, measurerWidth).Start(); err != nil {
		log.Fatal(err)
	}
	_, err = io.Copy(io.Discard, os.Stdin)
	log.Fatal("the test has gone: ", err)
}

// startMeasurer starts a process that is killed as it begins its last measurement.
func startMeasurer(r *temporaltest.Fixture, address string, last int64) *atomic.Int64 {
	command := measurerProcess(r.Ctx, r, address)
	command.Env = append(command.Env, fmt.Sprint(measurerLast, "=", last))
	output, err := command.StdoutPipe()
	temporaltest.Check(r.T, err)
	temporaltest.Check(r.T, command.Start())
	begun, done := new(atomic.Int64), make(chan struct{})
	go func() {
		defer close(done)
		for lines := bufio.NewScanner(output); lines.Scan(); {
			if begun.Add(1) == last {
				_ = command.Process.Kill() // the count of retries shows that it worked
			}
		}
		_ = command.Wait() // it only ever ends by a kill
	}()
	r.T.Cleanup(func() { <-done })
	return begun
}

func TestRemoteSurvivesAKilledWorkerProcess(t *testing.T) {
	r := on(t, usual)
	r.Serve(nil)
	doomed := startMeasurer(r, usual.Address(t), 9)
	spec := remote(r, temporaltest.Spec(6), 4)
	spec.Measurement.Heartbeat = sastop.Duration(5 * time.Second)
	id := r.Begin(spec)
	r.Until("the first worker is killed", func() bool { return doomed.Load() >= 9 })
	survivor := startMeasurer(r, usual.Address(t), 0)
	result := r.Finish(id)
	temporaltest.Same(t, result, temporaltest.InProcess(t, spec))
	if again := doomed.Load() + survivor.Load() - result.Evaluations; again < 1 || again > measurerWidth {
		t.Errorf("%d measurements were taken again, want those in flight: 1 to %d", again, measurerWidth)
	}
}

func TestRemoteFailuresAreSkippedAndLoggedAsLocalOnesAre(t *testing.T) {
	r := on(t, restless)
	problem := sastop.Loss(func(ctx context.Context, x []float64, seed int64) (float64, error) {
		if (uint64(seed)+math.Float64bits(x[0]))%7 == 0 {
			return 0, fmt.Errorf("core dumped: %w", sastop.ErrPermanent)
		}
		sastop.Note(ctx, []byte(`{"queue": 7}`))
		return x[0] * x[0], nil
	})
	var logged, failed, noted atomic.Int64
	r.Serve(nil, workflows.WithLog(func(_ string, record sastop.Record) error {
		if logged.Add(1); strings.Contains(record.Failure, "core dumped") {
			failed.Add(1)
		} else if string(record.Notes) == `{"queue":7}` {
			noted.Add(1)
		}
		return nil
	}))
	serveRemote(r, sastop.Problems{"crashing": problem})
	spec := sastop.Spec{Problem: "crashing", Parameters: []sastop.Parameter{{Start: 30}}, OnFailure: sastop.Skip, Budget: sastop.Budget{Evaluations: 80}}
	want, err := sastop.Optimize(r.Ctx, spec, problem)
	temporaltest.Check(t, err)
	temporaltest.Same(t, r.Finish(r.Begin(remote(r, spec, 0))), want)
	if want.Failed == 0 || failed.Load() != want.Failed || logged.Load() != want.Evaluations || noted.Load() != want.Evaluations-want.Failed {
		t.Errorf("logged %d, %d failed and %d with notes, for %+v", logged.Load(), failed.Load(), noted.Load(), want)
	}
}
