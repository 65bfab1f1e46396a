package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/sastop/sastop/cmd/sastop/internal/backend"
	"github.com/sastop/sastop/cmd/sastop/internal/folder"
	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/starter"
)

func (a *app) pauseCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "pause ID",
		Short:   "Hold a run until resume; paused time does not count",
		Example: "  sastop pause airline-3f2a9c01",
		Args:    takes(false, "ID"),
		RunE: func(_ *cobra.Command, args []string) error {
			return a.steer(args[0], backend.Pause(), backend.Program{}, func(run folder.Run) string {
				return "Paused. To let it go on: " + a.hint("resume", run.ID)
			})
		},
	}
}

func (a *app) resumeCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "resume ID",
		Short:   "Let a paused run go on",
		Example: "  sastop resume airline-3f2a9c01",
		Args:    takes(false, "ID"),
		RunE: func(_ *cobra.Command, args []string) error {
			return a.steer(args[0], backend.Resume(), backend.Program{}, func(folder.Run) string { return "It is no longer paused." })
		},
	}
}

func (a *app) stopCommand() *cobra.Command {
	var templates []string
	command := &cobra.Command{
		Use:   "stop ID [-- COMMAND...]",
		Short: "End a run with its estimate so far, or cancel a study",
		Long: `End a run with its estimate so far, or cancel a study.

To stop an interrupted local run of a program, give the program again. Without
it, the result has no final loss.`,
		Example: `  sastop stop airline-3f2a9c01
  sastop stop sim-77b0e412 -- python3 sim.py`,
		Args: takes(true, "ID"),
		RunE: func(command *cobra.Command, args []string) error {
			err := a.steer(args[0], backend.Stop(), backend.Program{Command: programOf(command, args), Templates: templates}, nil)
			if errors.Is(err, starter.ErrEnded) {
				a.say("Nothing to stop: %v.", err)
				return nil
			}
			return err
		},
	}
	bindTemplates(command, &templates)
	return command
}

func (a *app) adjustCommand() *cobra.Command {
	var adjustment sastop.Adjustment
	command := &cobra.Command{
		Use:   "adjust ID",
		Short: "Change a run's tolerance, confidence or budget",
		Example: `  sastop adjust airline-3f2a9c01 --tolerance 10
  sastop adjust airline-3f2a9c01 --iterations 5e6 --time 12h`,
		Args: takes(false, "ID"),
		RunE: func(_ *cobra.Command, args []string) error {
			if adjustment == (sastop.Adjustment{}) {
				return badInput("nothing to adjust: give --tolerance, --confidence, --iterations, --evaluations or --time")
			}
			err := a.steer(args[0], backend.Adjust(adjustment), backend.Program{}, func(folder.Run) string { return "Adjusted." })
			if errors.Is(err, starter.ErrEnded) {
				err = fmt.Errorf("%w: carry it on with `sastop checkpoint`, an edited spec and --from", err)
			}
			return err
		},
	}
	const most = 1 << 53 // which a float64 still holds exactly
	flags, budget := command.Flags(), &adjustment.Budget
	flags.Var(positive(&adjustment.Tolerance), "tolerance", "the new tolerance, or a factor `X` on the parameters' own")
	flags.Var(positive(&adjustment.Confidence), "confidence", "the new confidence `X`, such as 0.95")
	flags.Var(count(&budget.Iterations, most), "iterations", "a budget of `N` iterations in all")
	flags.Var(count(&budget.Evaluations, most), "evaluations", "a budget of `N` measurements in all")
	flags.Var(duration((*time.Duration)(&budget.Time)), "time", "a budget of this working `time` in all")
	return command
}

// steer sends a control and says what came of it. The function words that for a
// run which is still open.
func (a *app) steer(id string, control backend.Control, program backend.Program, done func(folder.Run) string) error {
	return a.onBackend(func(ctx context.Context, s *backend.Backend) error {
		run, err := s.Steer(ctx, id, control, program)
		switch {
		case errors.Is(err, backend.ErrUnheeded):
			a.say("Sent, but %v. It takes effect when one serves task queue %q.", backend.ErrUnheeded, run.TaskQueue)
		case err != nil:
			return err
		case run.Finished():
			a.say("It has ended. For the result: %s", a.hint("result", id))
		case !run.Open():
			a.say("It has ended (%s).", run.State)
		default:
			a.say("%s", done(run))
		}
		return nil
	})
}
