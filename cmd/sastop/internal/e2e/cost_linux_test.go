package e2e

import (
	"context"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"go.temporal.io/sdk/client"
	"go.uber.org/zap"

	"github.com/sastop/sastop/internal/devserver"
	"github.com/sastop/sastop/internal/devserver/devservertest"
	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/internal/tools/temporaltest"
	"github.com/sastop/sastop/worker"
)

// BenchmarkDay reports what a day of the airline costs on a deployment: actions by
// the server's own metric, and history by its own count. It measures from the
// start of the second batch to the start of the third, and scales that to 24 hours.
func BenchmarkDay(b *testing.B) {
	for _, c := range []struct {
		name  string
		flags []string
	}{{"default", nil}, {"heartbeat-1m", []string{"--heartbeat", "1m"}}} {
		b.Run(c.name, func(b *testing.B) {
			temporaltest.Check(b, build())
			for b.Loop() {
				measureDay(b, c.flags)
			}
		})
	}
}

func measureDay(b *testing.B, flags []string) {
	ctx, cancel := context.WithTimeout(b.Context(), 10*time.Minute)
	defer cancel()
	server := devservertest.StartWith(b, devserver.Options{Stock: true})
	c, err := worker.Dial(ctx, client.Options{HostPort: server.Address(), Logger: worker.Logger(zap.NewNop())})
	temporaltest.Check(b, err)
	defer c.Close()
	serving := exec.CommandContext(ctx, filepath.Join(bin, "sastop"), append([]string{"worker", "--address", server.Address()}, flags...)...)
	serving.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	temporaltest.Check(b, serving.Start())
	defer func() {
		cancel()
		_ = serving.Wait() // it is killed
	}()
	command(b, "{problem: airline, stop: {rule: improvement, tolerance: 1e-12}, budget: {time: 24h}}", "start", "-", "--id", "day", "--address", server.Address())

	batch := ""
	// next waits for another batch, and reads the counts once its first heartbeat is in them.
	next := func() (began time.Time, actions, bytes float64) {
		for ; ; time.Sleep(100 * time.Millisecond) {
			described, err := c.DescribeWorkflow(ctx, "day", "")
			temporaltest.Check(b, err)
			raw := described.RawResponse
			if p := raw.PendingActivities; len(p) == 1 && p[0].ActivityType.Name == protocol.RunBatch && p[0].ActivityId != batch {
				batch = p[0].ActivityId
				time.Sleep(3 * time.Second)
				return p[0].ScheduledTime.AsTime(), temporaltest.Scrape(b, server.Metrics(), "action", `namespace="default"`), float64(raw.WorkflowExecutionInfo.HistorySizeBytes)
			}
		}
	}
	next()
	began, actionsBefore, bytesBefore := next()
	ended, actions, bytes := next()
	if actions <= actionsBefore || bytes <= bytesBefore {
		b.Fatalf("%v actions and %v bytes after %v and %v", actions, bytes, actionsBefore, bytesBefore)
	}
	batches := float64(24*time.Hour) / float64(ended.Sub(began))
	b.ReportMetric((actions-actionsBefore)*batches, "actions/day")
	b.ReportMetric((bytes-bytesBefore)*batches/1e6, "MB/day")
}
