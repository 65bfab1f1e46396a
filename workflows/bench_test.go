package workflows_test

import (
	"testing"
	"time"

	"go.temporal.io/sdk/client"

	"github.com/sastop/sastop/internal/devserver"
	"github.com/sastop/sastop/internal/devserver/devservertest"
	"github.com/sastop/sastop/internal/rig"
	"github.com/sastop/sastop/problems"
	"github.com/sastop/sastop/sastop"
)

func onStockServer(b *testing.B) *rig.Rig {
	return rig.New(b, client.Options{HostPort: devservertest.StartWith(b, devserver.Options{Stock: true}).Address()})
}

// BenchmarkDurable reports the time of a million airline iterations as a workflow,
// over their time in process.
func BenchmarkDurable(b *testing.B) {
	r, all := onStockServer(b), problems.All()
	r.Serve(all)
	spec := sastop.Spec{Problem: "airline", Stop: sastop.Stop{Rule: sastop.None}, Budget: sastop.Budget{Iterations: 1_000_000}}
	var inProcess time.Duration
	for b.Loop() {
		began := time.Now()
		want, err := sastop.Optimize(r.Ctx, spec, all[spec.Problem])
		rig.Check(b, err)
		inProcess += time.Since(began)
		rig.Same(b, r.Finish(r.Begin(spec)), want)
	}
	b.ReportMetric((b.Elapsed()-inProcess).Seconds()/inProcess.Seconds(), "x-in-process")
}

// BenchmarkRemote reports how near 16 one-second measurements at once come to the
// ideal, on a stock server.
func BenchmarkRemote(b *testing.B) {
	r := onStockServer(b)
	r.Serve(nil)
	serveRemote(r, rig.Slow(time.Second))
	var ideal time.Duration
	for b.Loop() {
		result := r.Finish(r.Begin(remote(r, rig.Spec(20), 8)))
		ideal += time.Duration((result.Evaluations+15)/16) * time.Second
	}
	b.ReportMetric(100*ideal.Seconds()/b.Elapsed().Seconds(), "%-of-ideal")
}
