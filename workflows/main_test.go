package workflows_test

import (
	"context"
	"flag"
	"os"
	"sync/atomic"
	"testing"
	"time"

	"go.temporal.io/api/history/v1"
	"go.temporal.io/sdk/client"

	"github.com/sastop/sastop/internal/tools/temporaltest"
	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/workflows"
)

// restlessLimit is the length of history at which the restless server ends a
// workflow, in place of 51,200.
const restlessLimit = 300

var (
	usual = new(temporaltest.Server)
	// restless suggests continue-as-new after every few steps.
	restless = &temporaltest.Server{Settings: []string{
		"limit.historyCount.suggestContinueAsNew=30",
		"limit.historyCount.error=300",
		`history.workflowIdReuseMinimalInterval="0s"`,
	}}
)

func TestMain(m *testing.M) {
	if address := os.Getenv(measurerAddress); address != "" {
		serveMeasurements(address)
	}
	if address := os.Getenv(doomedAddress); address != "" {
		serveUntilKilled(address)
	}
	// These tests mostly wait, so more of them than cores can run at once.
	if err := flag.Set("test.parallel", "8"); err != nil {
		panic(err)
	}
	defer usual.Close()
	defer restless.Close()
	m.Run()
}

// on makes the test parallel and connects it to a shared server.
func on(t *testing.T, server *temporaltest.Server) *temporaltest.Fixture {
	t.Helper()
	t.Parallel()
	return temporaltest.New(t, client.Options{HostPort: server.Address(t)})
}

// onEither runs a test under the standalone worker, and under a host with a codec
// and interceptors.
func onEither(t *testing.T, server *temporaltest.Server, test func(*testing.T, *temporaltest.Fixture)) {
	t.Parallel()
	t.Run("standalone", func(t *testing.T) { test(t, on(t, server)) })
	t.Run("hosted", func(t *testing.T) {
		t.Parallel()
		test(t, temporaltest.Hosted(t, server.Address(t), new(temporaltest.Codec)))
	})
}

func query(r *temporaltest.Fixture, id string) (progress workflows.Progress) {
	r.T.Helper()
	answer, err := r.Temporal.QueryWorkflow(r.Ctx, id, "", "progress")
	temporaltest.Check(r.T, err)
	temporaltest.Check(r.T, answer.Get(&progress))
	return progress
}

// scheduled lists the names of the activities in histories.
func scheduled(histories []*history.History) (names []string) {
	for _, h := range histories {
		for _, event := range h.Events {
			if a := event.GetActivityTaskScheduledEventAttributes(); a != nil {
				names = append(names, a.ActivityType.Name)
			}
		}
	}
	return names
}

// gate lets so many measurements through, and holds the rest until it is opened.
type gate struct {
	free     int64
	calls    atomic.Int64
	held     atomic.Int64
	finished atomic.Int64
	opened   chan struct{}
}

func newGate(free int64) *gate { return &gate{free: free, opened: make(chan struct{})} }

func (g *gate) open() { close(g.opened) }

func (g *gate) holds(n int64) func() bool { return func() bool { return g.held.Load() == n } }

func (g *gate) problems() sastop.Problems { return temporaltest.Hooked(g.pass) }

// slowProblems is slow enough for the engine to save while a measurement is held.
func (g *gate) slowProblems() sastop.Problems {
	return temporaltest.Hooked(func(ctx context.Context) error {
		time.Sleep(2 * time.Millisecond)
		return g.pass(ctx)
	})
}

func (g *gate) pass(ctx context.Context) error {
	if g.calls.Add(1) > g.free {
		g.held.Add(1)
		defer g.held.Add(-1)
		select {
		case <-g.opened:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	g.finished.Add(1)
	return nil
}
