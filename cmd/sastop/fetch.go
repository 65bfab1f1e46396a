package main

import (
	"bytes"
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/sastop/sastop/cmd/sastop/internal/backend"
	"github.com/sastop/sastop/cmd/sastop/internal/folder"
)

func (a *app) resultCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "result ID",
		Short: "Print a run's result, waiting for it while a worker is at it",
		Example: `  sastop result airline-3f2a9c01
  sastop result airline-3f2a9c01 --json --address temporal:7233`,
		Args: takes(false, "ID"),
		RunE: func(_ *cobra.Command, args []string) error {
			return a.onRun(args[0], a.result)
		},
	}
	a.bindJSON(command)
	return command
}

func (a *app) result(ctx context.Context, s *backend.Backend, run folder.Run) error {
	run, err := s.Refresh(ctx, run)
	if err == nil && run.Open() && s.Served(ctx, run.TaskQueue) {
		a.farewell = "Interrupted. The run goes on."
		a.say("Waiting for %s to end.", run.ID)
		run, err = s.Watch(ctx, run, a.meter)
	}
	switch {
	case err != nil:
		return err
	case run.Result != nil || run.Summary != nil:
		if err := a.printOutcome(run, a.carryOn(run.ID, []string{"SPEC"}, nil)...); err != nil {
			return err
		}
		s.Marks.Clear(run.ID)
		return nil
	case run.Open():
		a.sayUnserved(s, run)
		return fmt.Errorf("%q has not ended, and has no worker. To settle for its estimate so far: %s", run.ID, a.hint("stop", run.ID))
	}
	return fmt.Errorf("%q has no result (%s): %s", run.ID, run.State, run.Failure)
}

func (a *app) checkpointCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "checkpoint ID",
		Short: "Write the state of a running, finished or failed run to standard output",
		Example: `  sastop checkpoint airline-3f2a9c01 > airline.checkpoint
  sastop checkpoint airline-3f2a9c01 | sastop run tighter.yaml --from -`,
		Args: takes(false, "ID"),
		RunE: func(_ *cobra.Command, args []string) error {
			return a.onRun(args[0], func(_ context.Context, _ *backend.Backend, run folder.Run) error {
				if _, err := run.Engine(); err != nil {
					return err
				}
				_, err := fmt.Fprintf(a.stdout, "%s\n", bytes.TrimSpace(run.Checkpoint))
				return err
			})
		},
	}
}

func (a *app) reportCommand() *cobra.Command {
	var path string
	var csv bool
	command := &cobra.Command{
		Use:   "report ID",
		Short: "Write a run's or a study's HTML report, or a run's trace as CSV",
		Long: `Write a run's or a study's report as one self-contained HTML file, ID.html by
default. The trace as CSV goes to standard output by default.`,
		Example: `  sastop report airline-3f2a9c01
  sastop report airline-3f2a9c01 -o airline.html
  sastop report airline-3f2a9c01 --csv > trace.csv`,
		Args: takes(false, "ID"),
		RunE: func(_ *cobra.Command, args []string) error {
			return a.onRun(args[0], func(_ context.Context, _ *backend.Backend, run folder.Run) error {
				write := func(w io.Writer) error { return writeReport(w, run, csv || isCSV(path)) }
				if path == "-" || path == "" && csv {
					return write(a.stdout)
				}
				if path == "" {
					path = folder.Name(run.ID) + ".html"
				}
				if err := checkReport(path); err != nil {
					return err
				}
				return a.saveReport(path, write)
			})
		},
	}
	command.Flags().StringVarP(&path, "report", "o", "", "write to this `file`, or - for standard output")
	command.Flags().BoolVar(&csv, "csv", false, "write the trace as CSV, as a file that ends in .csv also does")
	return command
}

// onRun does a command's work on the run that it names.
func (a *app) onRun(id string, work func(context.Context, *backend.Backend, folder.Run) error) error {
	return a.onBackend(func(ctx context.Context, s *backend.Backend) error {
		run, err := s.Find(ctx, id)
		if err != nil {
			return err
		}
		return work(ctx, s, run)
	})
}
