package worker_test

import (
	"context"
	"flag"
	"sync/atomic"
	"testing"
	"time"

	"go.temporal.io/sdk/client"
	sdk "go.temporal.io/sdk/worker"

	"github.com/sastop/sastop/internal/devserver/devservertest"
	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/internal/tools/temporaltest"
	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/starter"
	"github.com/sastop/sastop/worker"
	"github.com/sastop/sastop/workflows"
)

// The default outlasts the heartbeat timeout, and the SDK's patience with a heartbeat.
var outage = flag.Duration("outage", 2*protocol.HeartbeatTimeout, "how long the server is away in the tests of outages")

// long is an objective whose ninth measurement lasts until it is let go.
type long struct {
	begun, abandoned atomic.Int64
	landing          chan struct{}
}

const longOne = 9

func newLong() *long { return &long{landing: make(chan struct{})} }

func (l *long) flying() bool { return l.begun.Load() >= longOne }

func (l *long) problems() sastop.Problems {
	return temporaltest.Hooked(func(ctx context.Context) error {
		if l.begun.Add(1) != longOne {
			time.Sleep(time.Millisecond) // slow enough for the engine to save while one is in flight
			return nil
		}
		select {
		case <-l.landing:
			return nil
		case <-ctx.Done():
			l.abandoned.Add(1)
			return ctx.Err()
		}
	})
}

// patient gives a fixture the time for an outage.
func patient(t *testing.T, r *temporaltest.Fixture) *temporaltest.Fixture {
	ctx, cancel := context.WithTimeout(t.Context(), *outage+10*time.Minute)
	t.Cleanup(cancel)
	r.Ctx = ctx
	return r
}

// linked returns a user's fixture, and on the same queue a worker's whose link can be cut.
func linked(t *testing.T) (user, far *temporaltest.Fixture, link *temporaltest.Link) {
	t.Parallel()
	user, link = patient(t, temporaltest.New(t, client.Options{HostPort: server.Address(t)})), temporaltest.NewLink(t, server.Address(t))
	far = temporaltest.New(t, client.Options{HostPort: link.Address()})
	far.Queue = user.Queue
	return user, far, link
}

func checkNothingWasBegunTwice(r *temporaltest.Fixture, id string, spec sastop.Spec, l *long) {
	r.T.Helper()
	result := r.Finish(id)
	temporaltest.Same(r.T, result, temporaltest.InProcess(r.T, spec))
	if l.begun.Load() != result.Evaluations {
		r.T.Errorf("began %d measurements, and used %d", l.begun.Load(), result.Evaluations)
	}
}

func TestOutageLeavesAMeasurementAlone(t *testing.T) {
	t.Parallel()
	standalone := func(r *temporaltest.Fixture, l *long, _ *sastop.Spec) {
		r.Run(worker.New(r.Temporal, r.Queue, l.problems()))
	}
	host := func(r *temporaltest.Fixture, l *long, _ *sastop.Spec) { r.Host(sdk.Options{}, l.problems()) }
	full := func(r *temporaltest.Fixture, l *long, _ *sastop.Spec) {
		r.Host(sdk.Options{MaxConcurrentActivityExecutionSize: 1}, l.problems())
	}
	remote := func(heartbeat time.Duration) func(*temporaltest.Fixture, *long, *sastop.Spec) {
		return func(r *temporaltest.Fixture, l *long, spec *sastop.Spec) {
			spec.Measurement = sastop.Measurement{TaskQueue: r.Queue + "-measure", Heartbeat: sastop.Duration(heartbeat), Parallel: 1}
			r.Serve(nil)
			r.Run(worker.NewMeasurer(r.Temporal, spec.Measurement.TaskQueue, l.problems(), 2))
		}
	}
	for name, c := range map[string]struct {
		serve func(*temporaltest.Fixture, *long, *sastop.Spec)
		fail  func(*temporaltest.Link)
		// lands says that the measurement ends as the outage begins, and not after it.
		lands bool
	}{
		"standalone":               {standalone, (*temporaltest.Link).Cut, false},
		"standalone, landing":      {standalone, (*temporaltest.Link).Cut, true},
		"host, stalled":            {host, (*temporaltest.Link).Stall, false},
		"host, landing":            {host, (*temporaltest.Link).Cut, true},
		"host with one slot":       {full, (*temporaltest.Link).Cut, false},
		"remote":                   {remote(protocol.HeartbeatTimeout), (*temporaltest.Link).Cut, false},
		"remote, landing, no beat": {remote(0), (*temporaltest.Link).Cut, true},
	} {
		t.Run(name, func(t *testing.T) {
			r, far, link := linked(t)
			l, spec := newLong(), temporaltest.Spec(5)
			c.serve(far, l, &spec)
			id := r.Begin(spec)
			r.Until("the long measurement begins", l.flying)
			time.Sleep(1500 * time.Millisecond) // which makes it worth keeping
			if c.fail(link); c.lands {
				close(l.landing)
			}
			time.Sleep(*outage)
			if link.Mend(); !c.lands {
				if spec.Measurement.TaskQueue == "" { // a remote one is scheduled anew, and its batch may have ended
					r.Retried(id, 2)
				}
				time.Sleep(3 * time.Second) // for the retry to arrive
				close(l.landing)
			}
			checkNothingWasBegunTwice(r, id, spec, l)
		})
	}
}

func TestOutageOfAKilledServer(t *testing.T) {
	t.Parallel()
	own := devservertest.Start(t)
	r := patient(t, temporaltest.New(t, client.Options{HostPort: own.Address()}))
	run, trial := newLong(), newLong()
	r.Run(worker.New(r.Temporal, r.Queue, run.problems()))
	r.Run(worker.New(r.Temporal, r.Queue+"-study", trial.problems()))
	id := r.Begin(temporaltest.Spec(5))
	study, err := r.StartStudy(r.Ctx, temporaltest.Spec(5), starter.StudyOptions{TaskQueue: r.Queue + "-study", Trials: 1})
	temporaltest.Check(t, err)
	r.Until("the long measurements begin", func() bool { return run.flying() && trial.flying() })

	waited := make(chan error)
	go func() {
		_, err := r.WaitStudy(r.Ctx, study)
		waited <- err
	}()
	own.Kill()
	time.Sleep(*outage)
	temporaltest.Check(t, own.Restart(r.Ctx))
	r.Retried(id, 2)
	close(run.landing)
	close(trial.landing)
	checkNothingWasBegunTwice(r, id, temporaltest.Spec(5), run)
	temporaltest.Check(t, <-waited)
	temporaltest.Same(t, trial.begun.Load(), run.begun.Load())
}

// Another worker has to begin the measurement again, and the first to land it wins.
func TestOutageWhoseRetryGoesElsewhere(t *testing.T) {
	t.Parallel()
	for _, winner := range []string{"first", "second"} {
		t.Run(winner, func(t *testing.T) {
			r, far, link := linked(t)
			first, second := newLong(), newLong()
			second.begun.Store(longOne - 1)
			far.Serve(first.problems())
			id := r.Begin(temporaltest.Spec(5))
			r.Until("the long measurement begins", first.flying)
			r.Reach(id, (longOne-1)/2)
			link.Cut()
			r.Serve(second.problems())
			r.Until("it begins again", second.flying)
			link.Mend()
			if winner == "second" {
				first, second = second, first
			}
			close(first.landing)
			temporaltest.Same(t, r.Finish(id), temporaltest.InProcess(t, temporaltest.Spec(5)))
			r.Until("the loser gives up", func() bool { return second.abandoned.Load() == 1 })
		})
	}
}

func TestControlsReachAMeasurementThatHasOutlivedItsAttempt(t *testing.T) {
	t.Parallel()
	for state, control := range map[workflows.State]func(*temporaltest.Fixture, string) error{
		workflows.Paused:     func(r *temporaltest.Fixture, id string) error { return r.Pause(r.Ctx, id) },
		workflows.Terminated: func(r *temporaltest.Fixture, id string) error { return r.Temporal.TerminateWorkflow(r.Ctx, id, "", "") },
	} {
		t.Run(string(state), func(t *testing.T) {
			r, far, link := linked(t)
			l := newLong()
			far.Serve(l.problems())
			id := r.Begin(temporaltest.Spec(5))
			r.Until("the long measurement begins", l.flying)
			r.Reach(id, (longOne-1)/2)
			link.Cut()
			r.Retried(id, 2)
			temporaltest.Check(t, control(r, id))
			link.Mend()
			temporaltest.Same(t, r.Enter(id, state).Iterations, (longOne-1)/2)
			r.Until("the measurement is abandoned", func() bool { return l.abandoned.Load() == 1 })
		})
	}
}
