// Package temporaltest holds what the tests of the Temporal packages share: a client on
// a real server, small problems, and ways to wait and compare.
package temporaltest

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"sync"
	"testing"
	"time"

	"go.temporal.io/api/history/v1"
	"go.temporal.io/api/workflow/v1"
	"go.temporal.io/sdk/client"
	sdk "go.temporal.io/sdk/worker"
	"go.uber.org/zap"

	"github.com/sastop/sastop/activities"
	"github.com/sastop/sastop/internal/devserver"
	"github.com/sastop/sastop/internal/devserver/devservertest"
	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/starter"
	"github.com/sastop/sastop/worker"
	"github.com/sastop/sastop/workflows"
)

// patience bounds every wait. It is for a busy machine, and no measure of speed.
const patience = 10 * time.Minute

// Server is a server that a package's tests share. It starts when first needed.
type Server struct {
	// Settings are dynamic configuration values, as KEY=VALUE.
	Settings []string

	once   sync.Once
	dir    string
	server *devserver.Server
	err    error
}

// Address starts the server if need be.
func (s *Server) Address(t testing.TB) string {
	t.Helper()
	s.once.Do(func() {
		options := devserver.Options{Notice: os.Stderr, Args: devservertest.Unsynced(), Supervise: true}
		for _, setting := range s.Settings {
			options.Args = append(options.Args, "--dynamic-config-value", setting)
		}
		if s.dir, s.err = os.MkdirTemp("", "sastop-test-"); s.err == nil {
			options.Dir = s.dir
			s.server, s.err = devserver.Start(context.Background(), options)
		}
	})
	Check(t, s.err)
	return s.server.Address()
}

// Close ends the server, if it was started. Call it from TestMain.
func (s *Server) Close() {
	if s.server != nil {
		s.server.Stop()
	}
	_ = os.RemoveAll(s.dir) // a leftover temporary folder fails no test
}

// Fixture is one test's client, with a task queue of its own.
type Fixture struct {
	*starter.Client
	T        testing.TB
	Ctx      context.Context
	Temporal client.Client
	Queue    string

	hosted bool
}

// New connects with the options, which hold at least an address.
func New(t testing.TB, options client.Options) *Fixture {
	t.Helper()
	options.Identity = "test"
	if options.Logger == nil {
		options.Logger = worker.Logger(zap.NewNop())
	}
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	c, err := worker.Dial(ctx, options)
	Check(t, err)
	t.Cleanup(c.Close)
	return &Fixture{Client: starter.New(c, options), T: t, Ctx: ctx, Temporal: c, Queue: fmt.Sprintf("%s-%d", t.Name(), time.Now().UnixMilli()%1e7)}
}

// Serve starts the standalone worker, or a host's if the fixture is Hosted. Its
// heartbeats are quick unless an option says otherwise.
func (r *Fixture) Serve(problems sastop.Problems, options ...workflows.Option) sdk.Worker {
	r.T.Helper()
	options = append([]workflows.Option{workflows.WithHeartbeat(500 * time.Millisecond)}, options...)
	if r.hosted {
		return r.Host(sdk.Options{MaxHeartbeatThrottleInterval: time.Second}, problems, options...)
	}
	return r.Run(worker.New(r.Temporal, r.Queue, problems, options...))
}

// Host starts a worker as a host does.
func (r *Fixture) Host(own sdk.Options, problems sastop.Problems, options ...workflows.Option) sdk.Worker {
	r.T.Helper()
	w := sdk.New(r.Temporal, r.Queue, own)
	workflows.Register(w, problems, options...)
	return r.Run(w)
}

// Compute starts a worker that runs activities and no workflows.
func (r *Fixture) Compute(problems sastop.Problems, batchLength time.Duration) {
	r.T.Helper()
	w := sdk.New(r.Temporal, r.Queue, sdk.Options{DisableWorkflowWorker: true, MaxHeartbeatThrottleInterval: time.Second})
	activities.Register(w, problems, activities.Options{BatchLength: batchLength, Heartbeat: time.Second})
	r.Run(w)
}

// Pending returns the activities that a workflow waits for.
func (r *Fixture) Pending(id string) []*workflow.PendingActivityInfo {
	r.T.Helper()
	described, err := r.Temporal.DescribeWorkflow(r.Ctx, id, "")
	Check(r.T, err)
	return described.RawResponse.PendingActivities
}

// Retried waits until one of a workflow's activities has come to an attempt.
func (r *Fixture) Retried(id string, attempt int32) {
	r.T.Helper()
	r.Until("an activity is retried", func() bool {
		return slices.ContainsFunc(r.Pending(id), func(a *workflow.PendingActivityInfo) bool { return a.Attempt >= attempt })
	})
}

// Run starts a worker, and stops it when the test ends.
func (r *Fixture) Run(w sdk.Worker) sdk.Worker {
	r.T.Helper()
	Check(r.T, w.Start())
	r.T.Cleanup(w.Stop)
	return w
}

// Begin starts a run.
func (r *Fixture) Begin(spec sastop.Spec) string {
	r.T.Helper()
	return r.BeginFrom(spec, nil)
}

// BeginFrom starts a run from a checkpoint.
func (r *Fixture) BeginFrom(spec sastop.Spec, checkpoint []byte) string {
	r.T.Helper()
	id, err := r.Start(r.Ctx, spec, starter.StartOptions{TaskQueue: r.Queue, From: checkpoint})
	Check(r.T, err)
	return id
}

// Finish waits for a run's result.
func (r *Fixture) Finish(id string) sastop.Result {
	r.T.Helper()
	result, err := r.Wait(r.Ctx, id)
	Check(r.T, err)
	return result
}

// Fetch returns a run's checkpoint.
func (r *Fixture) Fetch(id string) []byte {
	r.T.Helper()
	checkpoint, err := r.Checkpoint(r.Ctx, id)
	Check(r.T, err)
	return checkpoint
}

// Until waits for a condition.
func (r *Fixture) Until(what string, condition func() bool) {
	r.T.Helper()
	for !condition() {
		select {
		case <-r.Ctx.Done():
			r.T.Fatalf("gave up waiting until %s", what)
		case <-time.After(50 * time.Millisecond):
		}
	}
}

// Reach waits until a run has made so many iterations.
func (r *Fixture) Reach(id string, iterations int64) workflows.Progress {
	r.T.Helper()
	return r.watch(id, func(p workflows.Progress) bool { return p.Iterations >= iterations })
}

// Enter waits until a run is in a state.
func (r *Fixture) Enter(id string, state workflows.State) workflows.Progress {
	r.T.Helper()
	return r.watch(id, func(p workflows.Progress) bool { return p.State == state })
}

func (r *Fixture) watch(id string, arrived func(workflows.Progress) bool) (progress workflows.Progress) {
	r.T.Helper()
	r.Until("the run gets there", func() bool {
		var err error
		progress, err = r.Progress(r.Ctx, id)
		Check(r.T, err)
		if !arrived(progress) && progress.State != workflows.Running && progress.State != workflows.Paused {
			_, err := r.Wait(r.Ctx, id)
			r.T.Fatalf("the run is %s after %d iterations: %v", progress.State, progress.Iterations, err)
		}
		return arrived(progress)
	})
	return progress
}

// Histories returns the history of each of a workflow's executions, the first first.
func (r *Fixture) Histories(id string) (histories []*history.History) {
	r.T.Helper()
	for runID := ""; ; {
		h := new(history.History)
		for events := r.Temporal.GetWorkflowHistory(r.Ctx, id, runID, false, 0); events.HasNext(); {
			event, err := events.Next()
			Check(r.T, err)
			h.Events = append(h.Events, event)
		}
		histories = append([]*history.History{h}, histories...)
		if runID = h.Events[0].GetWorkflowExecutionStartedEventAttributes().ContinuedExecutionRunId; runID == "" {
			return histories
		}
	}
}

// Check ends the test on an error.
func Check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Same fails the test unless two values have the same JSON, which holds every
// bit of a number.
func Same[T any](t testing.TB, got, want T) {
	t.Helper()
	a, err := json.Marshal(got)
	Check(t, err)
	b, err := json.Marshal(want)
	Check(t, err)
	if string(a) != string(b) {
		t.Errorf("they differ:\n got %.1500s\nwant %.1500s", a, b)
	}
}
