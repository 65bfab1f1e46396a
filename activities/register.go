package activities

import (
	"cmp"
	"context"
	"runtime"
	"time"

	"go.temporal.io/sdk/activity"

	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/sastop"
)

// Registry is the part of a worker that takes activities.
type Registry interface {
	RegisterActivityWithOptions(activity any, options activity.RegisterOptions)
}

// Options are a worker's own settings. None changes a result, and zero means
// the default.
type Options struct {
	// MaxBatches is the most batches that compute at once. The others wait in the
	// task queue. The default is GOMAXPROCS.
	MaxBatches int
	// BatchLength is how long a batch starts new measurements, unless one straggles. By default
	// it is 5 s for a run's first batch, and 2 min for the others. Under a width it
	// is at least the time of 16 measurements, up to an hour.
	BatchLength time.Duration
	// Heartbeat is the time between a batch's heartbeats, 6.5 s by default. A longer
	// one takes effect only if the worker that runs the workflow has it too.
	Heartbeat time.Duration
	// Parallel overrides each spec's measurement.parallel.
	Parallel int
	// Timeout overrides each spec's measurement.timeout.
	Timeout time.Duration
	// Grace is how long a batch's measurements in flight get to land once the worker
	// shuts down: none by default. The worker's WorkerStopTimeout must be longer.
	Grace time.Duration
	// Log is given each measurement that a run counts on this worker, with the run's
	// workflow ID, from any goroutine. Its error fails the run, which keeps its checkpoint.
	Log func(run string, record sastop.Record) error
}

// host is what the activities of one worker share.
type host struct {
	problems sastop.Problems
	options  Options
	slots    *slots
	reports  tasks[protocol.Report]
	tallies  tasks[tally]
}

// Register adds the activities of sastop.Optimize and sastop.Study. It panics on
// a negative option.
func Register(registry Registry, problems sastop.Problems, options Options) {
	if options.MaxBatches < 0 || min(options.BatchLength, options.Heartbeat, options.Timeout, options.Grace) < 0 || options.Parallel < 0 {
		panic("sastop: a worker option is negative; use 0 for the default")
	}
	options.MaxBatches = cmp.Or(options.MaxBatches, runtime.GOMAXPROCS(0))
	options.Heartbeat = cmp.Or(options.Heartbeat, protocol.HeartbeatInterval)
	h := &host{problems: problems, options: options, slots: newSlots(options)}
	register(registry, protocol.Prepare, h.prepare)
	register(registry, protocol.RunBatch, h.runBatch)
	register(registry, protocol.EvaluateStop, h.evaluateStop)
	register(registry, protocol.LastSignal, lastSignal)
	register(registry, protocol.AwaitRetry, h.saveBatch)
	register(registry, protocol.Recall, recall)
	register(registry, protocol.PlanStudy, h.planStudy)
	register(registry, protocol.RunTrials, h.runTrials)
	register(registry, protocol.Summarize, summarize)
}

func register[In, Out any](registry Registry, name string, f func(context.Context, In) (Out, error)) {
	registry.RegisterActivityWithOptions(protocol.WithoutAlias(func(ctx context.Context, in In) (_ Out, err error) {
		defer failOnPanic(&err)
		return f(ctx, in)
	}), activity.RegisterOptions{Name: name})
}
