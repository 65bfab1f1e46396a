package workflows_test

import (
	"bytes"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"go.temporal.io/sdk/worker"

	"github.com/sastop/sastop/internal/tools/temporaltest"
	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/workflows"
)

// flawed returns a user's fixture, and on the same queue a worker's whose codec can fail.
func flawed(t *testing.T, server *temporaltest.Server, fails func(encoding bool, data []byte) bool) (user, host *temporaltest.Fixture) {
	t.Parallel()
	user, host = temporaltest.Hosted(t, server.Address(t), new(temporaltest.Codec)), temporaltest.Hosted(t, server.Address(t), &temporaltest.Codec{Fails: fails})
	host.Queue = user.Queue
	return user, host
}

// strict is the host under whom a panic in a workflow ends it.
var strict = worker.Options{WorkflowPanicPolicy: worker.FailWorkflow, MaxHeartbeatThrottleInterval: time.Second}

func TestACodecThatIsDownOnlyDelaysARun(t *testing.T) {
	var down atomic.Bool
	r, host := flawed(t, usual, func(bool, []byte) bool { return down.Load() })
	g := newGate(20)
	host.Host(strict, g.slowProblems(), workflows.WithHeartbeat(500*time.Millisecond))
	id := r.Begin(temporaltest.Spec(15))
	r.Reach(id, 10) // so each heartbeat has a checkpoint to encode
	down.Store(true)
	r.Retried(id, 2)
	time.Sleep(2 * time.Second) // for the retry to fail on its input
	down.Store(false)
	g.open()
	result := r.Finish(id)
	temporaltest.Same(t, result, temporaltest.InProcess(t, temporaltest.Spec(15)))
	temporaltest.Same(t, g.calls.Load(), result.Evaluations)
}

// once fails the n-th call in one direction whose payload has a prefix.
func once(encoding bool, prefix string, n int64) (fails func(bool, []byte) bool, failed func() bool) {
	var calls atomic.Int64
	return func(e bool, data []byte) bool {
			return e == encoding && bytes.HasPrefix(data, []byte(prefix)) && calls.Add(1) == n
		}, func() bool {
			return calls.Load() >= n
		}
}

func TestOneFailureOfACodecAtEachPlace(t *testing.T) {
	t.Parallel()
	const spec, checkpoint, marker = `{"problem"`, `{"checkpoint"`, `{"ActivityID"`
	for name, c := range map[string]struct {
		encoding bool
		prefix   string
		n        int64
	}{
		"the workflow's input":      {false, spec, 1},
		"a local result, written":   {true, checkpoint, 1},
		"a local result, read":      {false, checkpoint, 1},
		"a marker, written":         {true, marker, 1},
		"a marker, read":            {false, marker, 1},
		"a batch's input, written":  {true, checkpoint, 2},
		"a batch's input, read":     {false, checkpoint, 2},
		"a batch's result, written": {true, checkpoint, 3},
		"a batch's result, read":    {false, checkpoint, 3},
		"continue-as-new, written":  {true, spec, 1},
		"continue-as-new, read":     {false, spec, 2},
	} {
		t.Run(name, func(t *testing.T) {
			fails, failed := once(c.encoding, c.prefix, c.n)
			r, host := flawed(t, restless, fails)
			host.Host(strict, temporaltest.Slow(time.Millisecond), workflows.WithBatchLength(time.Nanosecond))
			temporaltest.Same(t, r.Finish(r.Begin(temporaltest.Spec(2))), temporaltest.InProcess(t, temporaltest.Spec(2)))
			if !failed() {
				t.Error("the codec never failed")
			}
		})
	}
}

// The SDK encodes the result after our code has returned, and the server's retry
// starts from the input.
func TestARunWhoseResultCannotBeEncodedKeepsItsWorkAndItsControls(t *testing.T) {
	var failed atomic.Bool
	r, host := flawed(t, usual, func(encoding bool, data []byte) bool {
		return encoding && bytes.Contains(data, []byte(`"reason"`)) && !bytes.Contains(data, []byte(`"state"`)) && !failed.Swap(true)
	})
	g := newGate(10)
	host.Host(strict, g.problems())
	id := r.Begin(temporaltest.Spec(temporaltest.Endless))
	r.Until("a measurement is held", g.holds(1))
	temporaltest.Check(t, r.Adjust(r.Ctx, id, iterations(8)))
	g.open()
	result := r.Finish(id)
	temporaltest.Same(t, result.Iterations, 8)
	temporaltest.Same(t, g.finished.Load(), result.Evaluations)
	temporaltest.Same(t, len(r.Histories(id)), 2)
}

func TestASignalSurvivesAnInputThatCannotBeDecoded(t *testing.T) {
	var failures atomic.Int64
	r, host := flawed(t, usual, func(encoding bool, data []byte) bool {
		return !encoding && bytes.HasPrefix(data, []byte(`{"problem"`)) && failures.Add(1) <= 2
	})
	id := r.Begin(temporaltest.Spec(temporaltest.Endless))
	temporaltest.Check(t, r.Pause(r.Ctx, id))
	host.Host(strict, temporaltest.Slow(time.Millisecond))
	r.Enter(id, workflows.Paused)
	temporaltest.Same(t, len(r.Histories(id)), 3)
}

func TestAMeasurersCodecUsesUpNoAttempts(t *testing.T) {
	var requests atomic.Int64
	r, measurer := flawed(t, usual, func(encoding bool, data []byte) bool {
		return !encoding && bytes.Contains(data, []byte(`"theta"`)) && requests.Add(1)/4 == 1 // the fourth to the seventh
	})
	r.Serve(nil)
	serveRemote(measurer, temporaltest.Slow(0))
	spec := remote(r, temporaltest.Spec(3), 1)
	spec.Measurement.Attempts = 1
	result := r.Finish(r.Begin(spec))
	temporaltest.Same(t, result, temporaltest.InProcess(t, spec))
	temporaltest.Same(t, requests.Load(), result.Evaluations+4)
}

func TestACodecThatFailsAtRandomChangesNoBit(t *testing.T) {
	t.Parallel()
	for _, kind := range []string{"run", "remote", "study"} {
		t.Run(kind, func(t *testing.T) {
			var mu sync.Mutex
			random, failures := rand.New(rand.NewPCG(1, 2)), 0
			r, host := flawed(t, restless, func(bool, []byte) bool {
				mu.Lock()
				defer mu.Unlock()
				// Two failures of one workflow task cost its whole timeout, so they are few.
				if failures == 4 || random.IntN(25) != 0 {
					return false
				}
				failures++
				return true
			})
			host.Host(strict, temporaltest.Slow(time.Millisecond), workflows.WithBatchLength(time.Nanosecond))
			spec := temporaltest.Spec(3)
			switch kind {
			case "study":
				checkStudy(r, beginStudy(r, spec, 2, 2), spec, sastop.Loss(temporaltest.Bowl), 2)
			case "remote":
				serveRemote(host, temporaltest.Slow(0))
				spec = remote(r, spec, 1)
				fallthrough
			default:
				temporaltest.Same(t, r.Finish(r.Begin(spec)), temporaltest.InProcess(t, spec))
			}
			mu.Lock()
			defer mu.Unlock()
			if failures == 0 {
				t.Error("the codec never failed")
			}
		})
	}
}
