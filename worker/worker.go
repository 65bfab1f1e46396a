package worker

import (
	"cmp"
	"time"

	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/worker"

	"github.com/sastop/sastop/activities"
	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/workflows"
)

// New returns a worker that runs optimizations and studies of the problems. An
// empty task queue means workflows.DefaultTaskQueue.
//
// Stopping it interrupts its batches and delivers their progress.
func New(c client.Client, taskQueue string, problems sastop.Problems, options ...workflows.Option) worker.Worker {
	w := worker.New(c, cmp.Or(taskQueue, workflows.DefaultTaskQueue), tuned())
	workflows.Register(w, problems, options...)
	return w
}

// NewMeasurer returns a worker that takes up to parallel measurements at once,
// for runs whose measurement.task_queue is taskQueue. It needs a task queue that
// no worker from New serves.
func NewMeasurer(c client.Client, taskQueue string, problems sastop.Problems, parallel int) worker.Worker {
	options := tuned()
	options.DisableWorkflowWorker = true
	options.MaxConcurrentActivityExecutionSize = max(parallel, 1)
	// The measurements of a round come all at once.
	options.MaxConcurrentActivityTaskPollers = min(max(parallel, 1), 16)
	w := worker.New(c, taskQueue, options)
	activities.RegisterMeasure(w, problems)
	return w
}

func tuned() worker.Options {
	return worker.Options{
		// The activities set their own pace, which the SDK should not slow.
		MaxHeartbeatThrottleInterval: 500 * time.Millisecond,
		// A dead worker holds a run's next step for this long.
		StickyScheduleToStartTimeout: 2 * time.Second,
		WorkerStopTimeout:            3 * time.Second,
		// On a machine that is full of batches, a second's delay is no deadlock.
		DeadlockDetectionTimeout: 5 * time.Second,
	}
}
