package activities

import (
	"cmp"
	"runtime"
	"time"

	"go.temporal.io/sdk/activity"
	"golang.org/x/sync/semaphore"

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
	// MaxBatches is the most batches that compute at once. The others wait their
	// turn. The default is GOMAXPROCS.
	MaxBatches int
	// BatchLength is how long a batch starts new measurements, 5 s by default.
	BatchLength time.Duration
	// Parallel overrides each spec's measurement.parallel.
	Parallel int
	// Timeout overrides each spec's measurement.timeout.
	Timeout time.Duration
}

// host is what the activities of one worker share.
type host struct {
	problems sastop.Problems
	options  Options
	slots    *semaphore.Weighted // first come, first served
}

// Register adds the activities of sastop.Optimize and sastop.Study. It panics on
// a negative option.
func Register(registry Registry, problems sastop.Problems, options Options) {
	if options.MaxBatches < 0 || options.BatchLength < 0 || options.Parallel < 0 || options.Timeout < 0 {
		panic("sastop: a worker option is negative; use 0 for the default")
	}
	options.MaxBatches = cmp.Or(options.MaxBatches, runtime.GOMAXPROCS(0))
	options.BatchLength = cmp.Or(options.BatchLength, 5*time.Second)
	h := &host{problems, options, semaphore.NewWeighted(int64(options.MaxBatches))}
	registry.RegisterActivityWithOptions(h.prepare, activity.RegisterOptions{Name: protocol.Prepare})
	registry.RegisterActivityWithOptions(h.runBatch, activity.RegisterOptions{Name: protocol.RunBatch})
	registry.RegisterActivityWithOptions(h.evaluateStop, activity.RegisterOptions{Name: protocol.EvaluateStop})
	registry.RegisterActivityWithOptions(lastSignal, activity.RegisterOptions{Name: protocol.LastSignal})
	registry.RegisterActivityWithOptions(awaitRetry, activity.RegisterOptions{Name: protocol.AwaitRetry})
	registry.RegisterActivityWithOptions(h.planStudy, activity.RegisterOptions{Name: protocol.PlanStudy})
	registry.RegisterActivityWithOptions(h.runTrials, activity.RegisterOptions{Name: protocol.RunTrials})
	registry.RegisterActivityWithOptions(summarize, activity.RegisterOptions{Name: protocol.Summarize})
}
