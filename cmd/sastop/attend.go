package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	sdk "go.temporal.io/sdk/worker"

	"github.com/sastop/sastop/cmd/sastop/internal/backend"
	"github.com/sastop/sastop/cmd/sastop/internal/folder"
	"github.com/sastop/sastop/cmd/sastop/internal/job"
	"github.com/sastop/sastop/worker"
	"github.com/sastop/sastop/workflows"
)

// stopLimit bounds the wait for workers whose server does not answer.
const stopLimit = 5 * time.Second

// attend serves and watches an open run or study until it ends or ctx does. The
// queue is the one that the user asked for, if any.
func (a *app) attend(ctx context.Context, s *backend.Backend, run folder.Run, j *job.Job, queue string, options ...workflows.Option) (folder.Run, error) {
	if page := s.Page(run.ID); page != "" {
		a.say("Web UI: %s", page)
	}
	if run.State == workflows.Paused {
		a.say("It is paused. To let it go on: %s", a.hint("resume", run.ID))
	}
	workers, err := a.workersFor(s, run, j, queue, options)
	if err != nil {
		return run, err
	}
	s.Reclaim(ctx, run)
	for _, w := range workers {
		if err := w.Start(); err != nil {
			return run, fmt.Errorf("cannot start the worker: %w", err)
		}
	}
	stopTending := s.Tend(ctx)
	ended, err := s.Watch(ctx, run, a.meter)
	stopTending()
	// Once its one run has ended, a worker has nothing to hand in.
	if ctx.Err() != nil || run.TaskQueue != backend.OwnQueue(run.ID) || len(workers) > 1 {
		stopWorkers(workers)
	}
	unsaved := s.Keep(ctx, run.ID)
	if err != nil && ctx.Err() == nil && !run.Study {
		err = fmt.Errorf("%w\nRun %s keeps its checkpoint. Mend the cause, and the same command carries on", err, run.ID)
	}
	return ended, errors.Join(err, unsaved)
}

// workersFor keeps off a queue that the user has not named and others may use,
// since a worker delays the runs whose problem it lacks.
func (a *app) workersFor(s *backend.Backend, run folder.Run, j *job.Job, queue string, options []workflows.Option) (workers []sdk.Worker, err error) {
	switch {
	case j.Engine != nil && (run.TaskQueue == backend.OwnQueue(run.ID) || run.TaskQueue == queue || s.Local() && !s.Shared(run)):
		workers = append(workers, worker.New(s.Client, run.TaskQueue, j.Problems, append(options, workflows.WithHeartbeat(s.Heartbeat()))...))
	case s.Local():
		return nil, badInput("%s shares task queue %q with other runs: add --task-queue %s to serve them all",
			run.ID, run.TaskQueue, shellWords(run.TaskQueue))
	default:
		a.say("The workers of task queue %q do the work.", run.TaskQueue)
	}
	switch remote := j.Spec.Measurement.TaskQueue; {
	case remote == "":
	case j.Command != nil && remote != run.TaskQueue:
		workers = append(workers, worker.NewMeasurer(s.Client, remote, j.Measurers, cmp.Or(j.Parallel, j.Spec.Width)))
	default:
		a.say("Measurements go to the workers of task queue %q at %s.", remote, s.Address())
	}
	return workers, nil
}

// stopWorkers interrupts the batches, and waits for their progress to be handed in.
func stopWorkers(workers []sdk.Worker) {
	var stopping sync.WaitGroup
	for _, w := range workers {
		stopping.Go(w.Stop)
	}
	stopped := make(chan struct{})
	go func() {
		stopping.Wait()
		close(stopped)
	}()
	select {
	case <-stopped:
	case <-time.After(stopLimit):
	}
}
