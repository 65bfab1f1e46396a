package workflows_test

import (
	"testing"
	"time"

	"go.temporal.io/sdk/client"

	"github.com/sastop/sastop/internal/devserver"
	"github.com/sastop/sastop/internal/devserver/devservertest"
	"github.com/sastop/sastop/internal/tools/temporaltest"
)

// BenchmarkRemote reports how near 16 one-second measurements at once come to the
// ideal, on a stock server.
func BenchmarkRemote(b *testing.B) {
	r := temporaltest.New(b, client.Options{HostPort: devservertest.StartWith(b, devserver.Options{Stock: true}).Address()})
	r.Serve(nil)
	serveRemote(r, temporaltest.Slow(time.Second))
	var ideal time.Duration
	for b.Loop() {
		result := r.Finish(r.Begin(remote(r, temporaltest.Spec(20), 8)))
		ideal += time.Duration((result.Evaluations+15)/16) * time.Second
	}
	b.ReportMetric(100*ideal.Seconds()/b.Elapsed().Seconds(), "%-of-ideal")
}
