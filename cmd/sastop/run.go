package main

import (
	"cmp"
	"context"
	"errors"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/sastop/sastop/cmd/sastop/internal/backend"
	"github.com/sastop/sastop/cmd/sastop/internal/display"
	"github.com/sastop/sastop/cmd/sastop/internal/folder"
	"github.com/sastop/sastop/cmd/sastop/internal/job"
	"github.com/sastop/sastop/measurements"
	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/workflows"
)

type runFlags struct {
	jobFlags
	report, measurements string
	log                  func(run string, record sastop.Record) error // or nil
}

func (a *app) runCommand() *cobra.Command {
	var f runFlags
	command := &cobra.Command{
		Use:   "run SPEC [-- COMMAND...]",
		Short: "Run an optimization to its end, and print the result",
		Long: `Run an optimization to its end, and print the result.

SPEC is a YAML or JSON file, or - for standard input. COMMAND is the program that
takes the measurements, unless the spec names a built-in problem.

With no --address, a Temporal server runs on the data folder for as long as the
command does. After Ctrl-C, a crash or a failure, the same command carries on.`,
		Example: `  sastop run examples/airline.yaml --report airline.html
  sastop run queue.yaml --parallel 4 -- python3 sim.py
  sastop run queue.yaml -- ./sim --rate {service_rate} --seed {seed}
  sastop run queue.yaml --template model.in -- ./sim {dir}/model.in
  sastop run tighter.yaml --from queue.checkpoint -- python3 sim.py
  sastop run wider.yaml --start-from result.json -- python3 sim.py
  sastop run examples/airline.yaml --in-process --json`,
		Args: takes(true, "SPEC"),
		RunE: func(command *cobra.Command, args []string) error {
			j, err := f.load(a, args[0], programOf(command, args))
			if err != nil {
				return err
			}
			defer j.Close()
			if f.report != "" && f.report == f.measurements {
				return badInput("--report and --measurements name the same file")
			}
			if err := checkReport(f.report, append(f.request.Paths(), f.measurements)...); err != nil {
				return err
			}
			if f.measurements != "" {
				file, err := measurements.OpenFor(f.measurements, j.Engine)
				if err != nil {
					return badInput("--measurements: %v", err)
				}
				defer func() { _ = file.Close() }() // its rows are written already
				f.log = file.Add
			}
			if goal := display.Goal(j.Engine.Spec(), j.Spec); goal != "" {
				a.say("%s", goal)
			}
			a.sayIfTooParallel(j)
			j.LimitSlots(cmp.Or(j.Parallel, j.Engine.Spec().Width, 1))
			if f.request.Here {
				a.sayIdle(command, "--in-process uses no Temporal")
				return a.runHere(a.listen(), j, f)
			}
			return a.runDurably(a.listen(), j, f)
		},
	}
	f.bind(command, "one for this run alone")
	f.bindRun(command)
	bindTemplates(command, &f.request.Templates)
	a.bindJSON(command)
	command.Flags().BoolVar(&f.request.Here, "in-process", false, "use no Temporal: the same result, but a crash loses the run")
	command.Flags().StringVar(&f.report, "report", "", "write an HTML report to this `file`, or the trace if it ends in .csv")
	command.Flags().StringVar(&f.measurements, "measurements", "", "log each measurement to this CSV `file`")
	return command
}

func (a *app) runHere(ctx context.Context, j *job.Job, f runFlags) error {
	if name := j.Name() + time.Now().UTC().Format("-20060102-150405.000"); f.log != nil {
		j.Log = func(record sastop.Record) error { return f.log(name, record) }
	}
	result, err := j.RunHere(ctx, func(p sastop.Progress) { a.meter.Run(p, false) }, a.retrying)
	if err != nil {
		return err
	}
	return a.deliver(folder.Run{ID: j.Name(), Result: &result, Checkpoint: j.Engine.Checkpoint()}, f.report)
}

func (a *app) runDurably(ctx context.Context, j *job.Job, f runFlags) error {
	a.farewell = "Interrupted. The same command carries on."
	s, err := a.ownBackend(ctx)
	if err != nil {
		return err
	}
	defer s.Close()
	run, err := s.Launch(ctx, j, backend.Launch{ID: f.id, TaskQueue: f.taskQueue, Await: true})
	if err != nil {
		return err
	}
	if run.Open() {
		if f.log != nil && !s.Local() && run.TaskQueue != backend.OwnQueue(run.ID) {
			a.say("The log gets only what this command measures. Give the queue's other workers --measurements too.")
		}
		run, err = a.attend(ctx, s, run, j, f.taskQueue, workflows.WithParallel(j.Parallel), workflows.WithTimeout(j.Timeout), workflows.WithLog(f.log))
	}
	if run.Result == nil {
		return err
	}
	// A result that could not be saved is printed all the same, and stays owed.
	err = errors.Join(err, a.printOutcome(run, a.carryOn(run.ID, f.words(), j.Command)...), a.saveReport(f.report, func(w io.Writer) error {
		found, err := s.Find(ctx, run.ID)
		if err != nil {
			return err
		}
		return writeReport(w, found, isCSV(f.report))
	}))
	if err == nil {
		s.Marks.Clear(run.ID)
	}
	return err
}
