package main

import (
	"cmp"
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/sastop/sastop/cmd/sastop/internal/backend"
	"github.com/sastop/sastop/cmd/sastop/internal/job"
	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/workflows"
)

func (a *app) startCommand() *cobra.Command {
	f := jobFlags{request: job.Request{Foreign: true}}
	command := &cobra.Command{
		Use:   "start SPEC",
		Short: "Start a run for workers to carry out, and print its ID",
		Long: `Start a run for workers to carry out, and print its ID.

The spec's problem is a built-in one, or one that the workers serve. The same
command again finds an unfinished run, or carries a failed one on.`,
		Example: `  sastop start examples/airline.yaml --address temporal:7233
  sastop result "$(sastop start queue.yaml --task-queue simulations)"`,
		Args: func(command *cobra.Command, args []string) error {
			if len(args) > 1 && command.ArgsLenAtDash() >= 0 {
				return badInput("a run cannot bring a program to its workers: give it to `sastop worker` or `sastop run`")
			}
			return takes(false, "SPEC")(command, args)
		},
		RunE: func(_ *cobra.Command, args []string) error {
			j, err := f.load(a, args[0], nil)
			if err != nil {
				return err
			}
			a.sayIfTooParallel(j)
			j.Spec.Measurement.Parallel, j.Spec.Measurement.Timeout = j.Parallel, sastop.Duration(j.Timeout)
			return a.onBackend(func(ctx context.Context, s *backend.Backend) error { return a.start(ctx, s, j, f) })
		},
	}
	f.bind(command, workflows.DefaultTaskQueue)
	f.bindRun(command)
	a.bindJSON(command)
	return command
}

func (a *app) start(ctx context.Context, s *backend.Backend, j *job.Job, f jobFlags) error {
	if err := s.Connect(ctx); err != nil {
		return err
	}
	run, err := s.Launch(ctx, j, backend.Launch{ID: f.id, TaskQueue: cmp.Or(f.taskQueue, workflows.DefaultTaskQueue)})
	if err != nil {
		return err
	}
	if run.Open() {
		accepted, err := s.Accepted(ctx, run)
		if err != nil {
			return err
		}
		if !accepted {
			a.sayWaiting(s, run.TaskQueue)
		}
	}
	if a.json {
		return writeJSON(a.stdout, map[string]string{"id": run.ID, "task_queue": run.TaskQueue})
	}
	_, err = fmt.Fprintln(a.stdout, run.ID)
	return err
}

func (a *app) sayWaiting(s *backend.Backend, queue string) {
	if s.Local() {
		a.data = a.dataFolder() // which a worker does not assume
	}
	a.say("It waits for a worker, such as: %s", a.hint("worker", "--task-queue", queue))
}
