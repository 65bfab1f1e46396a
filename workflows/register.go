package workflows

import (
	"context"
	"time"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/sastop/sastop/activities"
	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/sastop"
)

const (
	// Optimize names the workflow of one run. It takes a sastop.Spec, then if
	// wanted a checkpoint to carry on from as a json.RawMessage, and returns a
	// sastop.Result.
	Optimize = "sastop.Optimize"
	// Study names the workflow that repeats a spec over seeds. It takes
	// {"spec": …, "trials": …, "concurrency": …}, and returns a studies.Summary.
	Study = "sastop.Study"
	// DefaultTaskQueue is where the binary and package starter put runs.
	DefaultTaskQueue = "sastop"
)

// Registry is a worker, a plugin's registry or a test environment.
type Registry interface {
	RegisterWorkflowWithOptions(workflow any, options workflow.RegisterOptions)
	RegisterActivityWithOptions(activity any, options activity.RegisterOptions)
}

// Option is a setting of one worker. None changes a result, and zero means the default.
type Option func(*settings)

type settings struct {
	activities activities.Options
	versioning workflow.VersioningBehavior
}

// heartbeatTimeout may differ between workers, since replay does not compare it.
func (s settings) heartbeatTimeout() time.Duration {
	return protocol.TimeoutFor(s.activities.Heartbeat)
}

// WithMaxBatches caps the batches that compute at once. The others wait in the
// task queue. The default is GOMAXPROCS.
func WithMaxBatches(n int) Option {
	return func(s *settings) { s.activities.MaxBatches = n }
}

// WithBatchLength sets how long a batch starts new measurements, unless one straggles. By default
// it is 5 s for a run's first batch, and 2 min for the others. Under a width it is at
// least the time of 16 measurements, up to an hour.
func WithBatchLength(d time.Duration) Option {
	return func(s *settings) { s.activities.BatchLength = d }
}

// WithHeartbeat sets the time between a batch's heartbeats, 6.5 s by default. It is
// about the most computing that a crash loses and the longest that a control
// waits, and each heartbeat is an action on the server.
func WithHeartbeat(d time.Duration) Option {
	return func(s *settings) { s.activities.Heartbeat = d }
}

// WithParallel overrides each spec's measurement.parallel, whose default is its width.
func WithParallel(n int) Option {
	return func(s *settings) { s.activities.Parallel = n }
}

// WithTimeout overrides each spec's measurement.timeout.
func WithTimeout(d time.Duration) Option {
	return func(s *settings) { s.activities.Timeout = d }
}

// WithGrace sets how long a batch's measurements in flight get to land once the worker
// shuts down: none by default. The worker's WorkerStopTimeout must be longer.
func WithGrace(d time.Duration) Option {
	return func(s *settings) { s.activities.Grace = d }
}

// WithLog gives log each measurement that a run counts on this worker, remote ones
// included, with the run's workflow ID. Package measurements has such functions.
func WithLog(log func(run string, record sastop.Record) error) Option {
	return func(s *settings) { s.activities.Log = log }
}

// WithVersioning sets the workflows' behaviour on a versioned worker. The default
// is the worker's own, or auto-upgrade if it has none.
func WithVersioning(behavior workflow.VersioningBehavior) Option {
	return func(s *settings) { s.versioning = behavior }
}

// Register adds sastop's workflows and activities, all named "sastop.…", to a
// worker that can run the given problems.
func Register(registry Registry, problems sastop.Problems, options ...Option) {
	var s settings
	for _, option := range options {
		option(&s)
	}
	registerWorkflow(registry, s.optimize, workflow.RegisterOptions{Name: Optimize, VersioningBehavior: s.versioning})
	registerWorkflow(registry, runStudy, workflow.RegisterOptions{Name: Study, VersioningBehavior: s.versioning})
	for _, name := range []string{earlierShare, newerShare} {
		registerWorkflow(registry, s.runShare, workflow.RegisterOptions{Name: name, VersioningBehavior: s.versioning})
	}
	registerWorkflow(registry, measureGroup, workflow.RegisterOptions{Name: protocol.GroupWorkflow, VersioningBehavior: s.versioning})
	activities.Register(registry, problems, s.activities)
}

// registerWorkflow names a behaviour only if the worker insists. One given always
// would override the host's default, and the server refuses it from a worker
// that has a version but does not use versioning. A registry cannot be asked: it
// panics, before it has changed anything. Any other panic comes again.
func registerWorkflow[F any](registry Registry, f F, options workflow.RegisterOptions) {
	f = protocol.WithoutAlias(f)
	defer func() {
		if recover() != nil {
			options.VersioningBehavior = workflow.VersioningBehaviorAutoUpgrade
			registry.RegisterWorkflowWithOptions(f, options)
		}
	}()
	registry.RegisterWorkflowWithOptions(f, options)
}

// Plugin is Register for the Plugins of worker.Options, client.Options or a replayer.
func Plugin(problems sastop.Problems, options ...Option) *temporal.SimplePlugin {
	plugin, err := temporal.NewSimplePlugin(temporal.SimplePluginOptions{
		Name: "sastop",
		RunContextBefore: func(_ context.Context, before temporal.SimplePluginRunContextBeforeOptions) error {
			Register(before.Registry, problems, options...)
			return nil
		},
	})
	if err != nil {
		panic(err) // only a missing name is refused
	}
	return plugin
}
