package main

import (
	"context"
	"time"

	"github.com/spf13/cobra"

	"github.com/sastop/sastop/cmd/sastop/internal/backend"
	"github.com/sastop/sastop/cmd/sastop/internal/display"
	"github.com/sastop/sastop/cmd/sastop/internal/folder"
	"github.com/sastop/sastop/internal/figure"
	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/workflows"
)

// interrupted is the state of a local run that has no worker.
const interrupted = "interrupted"

// status is what `status --json` writes of a run.
type status struct {
	ID        string    `json:"id"`
	State     string    `json:"state"`
	Problem   string    `json:"problem"`
	TaskQueue string    `json:"task_queue"`
	Started   time.Time `json:"started"`
	Ended     time.Time `json:"ended,omitzero"`
	// Reason is the result's, and Failure the error in its place.
	Reason  sastop.Reason `json:"reason,omitempty"`
	Failure string        `json:"failure,omitempty"`
	*sastop.Progress
	Study *workflows.StudyProgress `json:"study,omitempty"`
}

func (a *app) statusCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "status [ID]",
		Short: "Show where a run stands, or list the runs",
		Example: `  sastop status
  sastop status airline-3f2a9c01 --json
  sastop status --address temporal:7233`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			return a.onBackend(func(ctx context.Context, s *backend.Backend) error {
				if len(args) == 0 {
					return a.list(ctx, s)
				}
				return a.status(ctx, s, args[0])
			})
		},
	}
	a.bindJSON(command)
	return command
}

func (a *app) list(ctx context.Context, s *backend.Backend) error {
	runs, err := s.List(ctx)
	if err != nil {
		return err
	}
	rows := make([]display.Row, len(runs))
	for i, run := range runs {
		rows[i] = statusOf(ctx, s, run).row()
	}
	if a.json {
		return writeJSON(a.stdout, rows)
	}
	return display.List(a.stdout, rows)
}

func (a *app) status(ctx context.Context, s *backend.Backend, id string) error {
	run, err := s.Find(ctx, id)
	if err != nil {
		return err
	}
	st := statusOf(ctx, s, run)
	if run.Study && run.Open() && run.Live {
		// Only a worker knows, and there may be none.
		asking, cancel := context.WithTimeout(ctx, 3*time.Second)
		defer cancel()
		if progress, err := s.Runs.StudyProgress(asking, id); err == nil {
			st.Problem, st.Study = progress.Problem, &progress
		}
	}
	if a.json {
		return writeJSON(a.stdout, st)
	}
	if err := display.Status(a.stdout, st.row(), st.Progress, specOf(run)); err != nil {
		return err
	}
	switch {
	case st.Study != nil:
		a.say("%s of %s trials have ended.", figure.Count(st.Study.Done), figure.Count(st.Study.Trials))
	case st.Failure != "":
		a.say("%s", st.Failure)
	case st.State == interrupted:
		a.sayUnserved(s, run)
	}
	return nil
}

// sayUnserved says how to get a local run going again.
func (a *app) sayUnserved(s *backend.Backend, run folder.Run) {
	if run.TaskQueue == backend.OwnQueue(run.ID) {
		a.say("The `sastop run` command that began it carries it on.")
	} else {
		a.sayWaiting(s, run.TaskQueue)
	}
}

func statusOf(ctx context.Context, s *backend.Backend, run folder.Run) status {
	st := status{ID: run.ID, State: string(run.State), TaskQueue: run.TaskQueue, Started: run.Started, Ended: run.Ended, Failure: run.Failure}
	if run.State == workflows.Running && !s.Served(ctx, run.TaskQueue) {
		st.State = interrupted
	}
	if engine, err := run.Engine(); err == nil {
		st.Problem, st.Progress = engine.Spec().Problem, new(engine.Progress())
	}
	if run.Result != nil {
		st.Reason = run.Result.Reason
	}
	if run.Summary != nil {
		st.Problem = run.Summary.Problem
	}
	return st
}

func (st status) row() display.Row {
	row := display.Row{ID: st.ID, Problem: st.Problem, State: st.State, Started: st.Started}
	if st.Progress != nil {
		row.Iterations, row.Bound = st.Iterations, st.Bound
	}
	return row
}
