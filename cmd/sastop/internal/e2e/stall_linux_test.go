//go:build chaos

package e2e

import (
	"context"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"go.temporal.io/sdk/client"

	"github.com/sastop/sastop/internal/devserver"
	"github.com/sastop/sastop/internal/devserver/devservertest"
	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/internal/tools/temporaltest"
	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/worker"
)

// held is an objective that waits until landing is closed.
func held(begun *atomic.Int64, landing chan struct{}) sastop.Problems {
	return temporaltest.Hooked(func(ctx context.Context) error {
		begun.Add(1)
		select {
		case <-landing:
		case <-ctx.Done():
		}
		return ctx.Err()
	})
}

func stall(t *testing.T, server *devserver.Server, d time.Duration) {
	check(t, syscall.Kill(server.PID(), syscall.SIGSTOP))
	time.Sleep(d)
	check(t, syscall.Kill(server.PID(), syscall.SIGCONT))
}

func TestChaosOfStallsDuringOneLongMeasurement(t *testing.T) {
	t.Parallel()
	server := devservertest.Start(t)
	r := temporaltest.New(t, client.Options{HostPort: server.Address()})
	r.Ctx = t.Context()
	var local, far atomic.Int64
	landing := make(chan struct{})
	spec, remote := temporaltest.Spec(2), temporaltest.Spec(2)
	remote.OnFailure, remote.Measurement = sastop.Skip, sastop.Measurement{TaskQueue: "far", Parallel: 1, Attempts: 1, Heartbeat: sastop.Duration(protocol.HeartbeatTimeout)}
	for range 50 {
		r.Run(worker.New(r.Temporal, r.Queue, held(&local, landing)))
		r.Run(worker.NewMeasurer(r.Temporal, "far", held(&far, landing), 1))
	}
	ids := []string{r.Begin(spec), r.Begin(remote)}
	r.Until("both measure", func() bool { return local.Load() > 0 && far.Load() > 0 })
	const stalls = 2 * protocol.MaxDeaths
	for range stalls {
		stall(t, server, protocol.HeartbeatTimeout+time.Second)
		time.Sleep(5 * time.Second)
	}
	t.Logf("through %d stalls, %d workers took the batch's measurement, and %d the remote one", stalls, local.Load(), far.Load())
	close(landing)
	temporaltest.Same(t, r.Finish(ids[0]), temporaltest.InProcess(t, spec))
	temporaltest.Same(t, r.Finish(ids[1]), temporaltest.InProcess(t, remote))
}

func TestChaosOfAStallWithFiveHundredInFlight(t *testing.T) {
	t.Parallel()
	const width, window = 500, 30 * time.Second
	server, calls := devservertest.Start(t), new(temporaltest.Calls)
	r := temporaltest.New(t, calls.Options(server.Address()))
	r.Ctx = t.Context()
	var begun atomic.Int64
	landing := make(chan struct{})
	spec := temporaltest.Spec(0)
	spec.Width, spec.Gains, spec.Budget.Evaluations, spec.OnFailure = width, sastop.Gains{}, 600, sastop.Skip
	spec.Measurement = sastop.Measurement{TaskQueue: "far", Attempts: 1, Heartbeat: sastop.Duration(10 * time.Second)}
	r.Run(worker.New(r.Temporal, r.Queue, nil))
	r.Run(worker.NewMeasurer(r.Temporal, "far", held(&begun, landing), width))
	id := r.Begin(spec)
	r.Until("the width is in flight", func() bool { return begun.Load() == width })
	rate := func() float64 {
		before := calls.Made()
		time.Sleep(window)
		return float64(calls.Made()-before) / window.Seconds()
	}
	before := rate()
	stall(t, server, 22*time.Second)
	time.Sleep(window)
	after := rate()
	t.Logf("%.0f calls a second before the stall, and %.0f from %v after it", before, after, window)
	if after > 1.5*before { // a window holds three heartbeats of each, or four
		t.Error("the load has not returned")
	}
	close(landing)
	result := r.Finish(id)
	temporaltest.Same(t, result, temporaltest.InProcess(t, spec))
	t.Logf("%d measurements were begun again", begun.Load()-result.Evaluations)
}
