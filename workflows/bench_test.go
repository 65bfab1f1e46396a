package workflows_test

import (
	"context"
	"flag"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"

	"github.com/sastop/sastop/internal/devserver"
	"github.com/sastop/sastop/internal/devserver/devservertest"
	"github.com/sastop/sastop/internal/tools/temporaltest"
	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/worker"
	"github.com/sastop/sastop/workflows"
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

var fleetWidth = flag.Int("width", 1000, "the slots of BenchmarkFleet")

// BenchmarkFleet reports how busy a thousand slots are at a thousand parameters on a stock server, where
// times are lognormal with a median of 30 s and σ = 0.5. It counts from the first measurement until the
// budget's last one begins, and also over the whole run, whose end is a tail and then the final loss.
func BenchmarkFleet(b *testing.B) {
	const median, sigma = 30 * time.Second, 0.5
	width, evaluations := *fleetWidth, 6**fleetWidth
	for _, c := range []struct {
		name  string
		codec converter.DataConverter
		args  []string
	}{
		// By default the development server keeps its database in memory, and so waits for no disk.
		{"plain", nil, devservertest.Unsynced()},
		{"codec-25ms", temporaltest.SlowConverter(25 * time.Millisecond), devservertest.Unsynced()},
		{"on-disk", nil, nil},
	} {
		b.Run(c.name, func(b *testing.B) {
			server := devservertest.StartWith(b, devserver.Options{Stock: true, Args: c.args})
			r := temporaltest.New(b, client.Options{HostPort: server.Address(), DataConverter: c.codec})
			r.Ctx = b.Context()
			var mu sync.Mutex
			var spans [][2]time.Time
			random := rand.New(rand.NewPCG(1, 2))
			problems := temporaltest.Hooked(func(context.Context) error {
				mu.Lock()
				lasts := time.Duration(float64(median) * math.Exp(sigma*random.NormFloat64()))
				spans = append(spans, [2]time.Time{time.Now(), time.Now().Add(lasts)})
				mu.Unlock()
				time.Sleep(lasts)
				return nil
			})
			r.Run(worker.New(r.Temporal, r.Queue, nil))
			for range 10 {
				r.Run(worker.NewMeasurer(r.Temporal, r.Queue+"-measure", problems, width/10))
			}
			spec := thousand(r, int64(evaluations))
			spec.Width = width
			spec.Measurement.Heartbeat = sastop.Duration(time.Minute)
			for b.Loop() {
				temporaltest.Same(b, r.Finish(r.Begin(spec)), temporaltest.InProcess(b, spec))
			}
			busy := func(until time.Time) float64 {
				var total time.Duration
				for _, span := range spans {
					total += max(0, min(span[1].Sub(span[0]), until.Sub(span[0])))
				}
				return 100 * total.Seconds() / float64(width) / until.Sub(spans[0][0]).Seconds()
			}
			finalLoss := evaluations / 50
			b.ReportMetric(busy(spans[evaluations-finalLoss-1][0]), "%-busy")
			b.ReportMetric(busy(time.Now()), "%-busy-with-the-end")
			b.ReportMetric(float64(max(len(spans)-evaluations, 0)), "repeated")
			b.ReportMetric(temporaltest.Scrape(b, server.Metrics(), "action", `namespace="default"`)/float64(evaluations), "actions/measurement")
		})
	}
}

// BenchmarkTurns reports the fewest and the most turns that any of 200 runs gets on 20 slots in six minutes.
func BenchmarkTurns(b *testing.B) {
	r := temporaltest.New(b, client.Options{HostPort: devservertest.StartWith(b, devserver.Options{Stock: true}).Address()})
	r.Ctx = b.Context()
	var s turns
	r.Run(worker.New(r.Temporal, r.Queue, s.problems(200*time.Millisecond), workflows.WithMaxBatches(20)))
	counts := map[string]int{}
	for b.Loop() {
		for range 200 {
			counts[r.Begin(temporaltest.Spec(temporaltest.Endless))] = 0
		}
		time.Sleep(6 * time.Minute)
	}
	for _, id := range s.taken() {
		counts[id]++
	}
	taken := slices.Sorted(maps.Values(counts))
	b.ReportMetric(float64(taken[0]), "fewest-turns")
	b.ReportMetric(float64(taken[len(taken)-1]), "most-turns")
	b.ReportMetric(float64(len(s.taken())), "turns")
}
