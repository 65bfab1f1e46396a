package worker

import (
	"cmp"
	"slices"
	"time"

	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/worker"

	"github.com/sastop/sastop/activities"
	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/workflows"
)

const (
	// measurerGrace lets short measurements land, and is well within the time that supervisors allow. Tuned.
	measurerGrace = 3 * time.Second
	// handingIn is the time after the grace in which a stopping worker tells the server what it has. Tuned.
	handingIn = 3 * time.Second
	// A measurer opens few polls, and more only while the server has a backlog for it. A frontend
	// takes 1,200 for a namespace. Tuned.
	idlePollers, mostPollers = 2, 16
)

// Options are the settings that a worker of either kind has. The zero value gives the defaults.
type Options struct {
	// Grace is how long measurements in flight get to land once the worker is stopped. Those that
	// do not are taken again elsewhere, at no cost in attempts. The default is 3 s for a measurer, and else none.
	Grace time.Duration
	// Deployment opts the worker into Temporal's worker versioning.
	Deployment worker.DeploymentOptions
}

// New returns a worker that runs optimizations and studies of the problems. An
// empty task queue means workflows.DefaultTaskQueue.
//
// Stopping it interrupts its batches and delivers their progress.
func New(c client.Client, taskQueue string, problems sastop.Problems, options ...workflows.Option) worker.Worker {
	return Options{}.New(c, taskQueue, problems, options...)
}

// NewMeasurer returns a worker that takes up to parallel measurements at once,
// for runs whose measurement.task_queue is taskQueue. It needs a task queue that
// no worker from New serves.
func NewMeasurer(c client.Client, taskQueue string, problems sastop.Problems, parallel int) worker.Worker {
	return Options{}.NewMeasurer(c, taskQueue, problems, parallel)
}

// New is the function of that name, with these options.
func (o Options) New(c client.Client, taskQueue string, problems sastop.Problems, options ...workflows.Option) worker.Worker {
	w := worker.New(c, cmp.Or(taskQueue, workflows.DefaultTaskQueue), o.tuned())
	workflows.Register(w, problems, slices.Concat([]workflows.Option{workflows.WithGrace(o.Grace)}, options)...)
	return w
}

// NewMeasurer is the function of that name, with these options.
func (o Options) NewMeasurer(c client.Client, taskQueue string, problems sastop.Problems, parallel int) worker.Worker {
	o.Grace, parallel = cmp.Or(o.Grace, measurerGrace), max(parallel, 1)
	options := o.tuned()
	options.DisableWorkflowWorker = true
	options.MaxConcurrentActivityExecutionSize = parallel
	options.ActivityTaskPollerBehavior = worker.NewPollerBehaviorAutoscaling(worker.PollerBehaviorAutoscalingOptions{
		InitialNumberOfPollers: min(parallel, idlePollers), MaximumNumberOfPollers: min(parallel, mostPollers),
	})
	w := worker.New(c, taskQueue, options)
	activities.RegisterMeasureWithOptions(w, problems, activities.MeasureOptions{Grace: o.Grace})
	return w
}

func (o Options) tuned() worker.Options {
	return worker.Options{
		// The activities set their own pace, which the SDK should not slow.
		MaxHeartbeatThrottleInterval: 500 * time.Millisecond,
		// A dead worker holds a run's next step for this long.
		StickyScheduleToStartTimeout: 2 * time.Second,
		WorkerStopTimeout:            o.Grace + handingIn,
		// On a machine that is full of batches, a second's delay is no deadlock.
		DeadlockDetectionTimeout: 5 * time.Second,
		DeploymentOptions:        o.Deployment,
	}
}
