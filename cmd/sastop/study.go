package main

import (
	"cmp"
	"context"
	"runtime"

	"github.com/spf13/cobra"

	"github.com/sastop/sastop/cmd/sastop/internal/backend"
	"github.com/sastop/sastop/cmd/sastop/internal/folder"
	"github.com/sastop/sastop/cmd/sastop/internal/job"
	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/internal/study"
	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/workflows"
)

type studyFlags struct {
	jobFlags
	trials, parallel int
	report           string
}

func (a *app) studyCommand() *cobra.Command {
	var f studyFlags
	command := &cobra.Command{
		Use:   "study SPEC --trials N [-- COMMAND...]",
		Short: "Repeat a run over seeds: stopping times, errors and coverage",
		Long: `Repeat a run over seeds, and report stopping times, errors and coverage.

Trial i is the spec with its seed raised by i. The trials run in this process, on
all cores. With --address they run as the workflow sastop.Study, with the same
figures, and the same command carries on after a crash.`,
		Example: `  echo 'problem: paper' | sastop study - --trials 1000
  sastop study queue.yaml --trials 100 --report study.html -- python3 sim.py
  sastop study examples/airline.yaml --trials 20 --address temporal:7233 --task-queue sastop`,
		Args: takes(true, "SPEC"),
		RunE: func(command *cobra.Command, args []string) error {
			if f.trials == 0 {
				return badInput("--trials is missing: say how many seeds to try")
			}
			if isCSV(f.report) {
				return badInput("a study has no trace to write as CSV: name an HTML file, or use --json")
			}
			f.request.Here = f.request.Here || !a.deployed()
			f.request.Foreign = !f.request.Here && f.taskQueue != ""
			j, err := f.load(a, args[0], programOf(command, args))
			if err != nil {
				return err
			}
			defer j.Close()
			if err := checkReport(f.report, f.request.Paths()...); err != nil {
				return err
			}
			j.Spec.Measurement.Timeout = sastop.Duration(j.Timeout)
			j.LimitSlots(cmp.Or(f.parallel, runtime.GOMAXPROCS(0)))
			study.RelaxCollector()
			if f.request.Here {
				a.sayIdle(command, "this study runs in process")
				return a.studyHere(a.listen(), j, f)
			}
			return a.studyDurably(a.listen(), j, f)
		},
	}
	f.bind(command, "one for this study alone")
	bindTemplates(command, &f.request.Templates)
	a.bindJSON(command)
	flags := command.Flags()
	flags.Var(count(&f.trials, study.MaxTrials), "trials", "try `N` seeds")
	flags.Var(count(&f.parallel, maxParallel), "parallel", "run up to `N` trials at once (default: one for each core)")
	flags.BoolVar(&f.request.Here, "in-process", false, "use no Temporal, even if TEMPORAL_ADDRESS is set")
	flags.StringVar(&f.report, "report", "", "write an HTML report to this `file`")
	return command
}

func (a *app) studyHere(ctx context.Context, j *job.Job, f studyFlags) error {
	a.meter.Study(0, f.trials)
	summary, err := study.Run(ctx, j.Spec, j.Problems[j.Spec.Problem], study.Options{
		Trials: f.trials, Parallel: f.parallel, Progress: func(done int) { a.meter.Study(done, f.trials) },
	})
	if err != nil {
		return err
	}
	return a.deliver(folder.Run{ID: j.Name(), Study: true, Summary: &summary}, f.report)
}

func (a *app) studyDurably(ctx context.Context, j *job.Job, f studyFlags) error {
	a.farewell = "Interrupted. The same command carries on."
	s, err := a.deployment(ctx)
	if err != nil {
		return err
	}
	defer s.Close()
	run, err := s.Launch(ctx, j, backend.Launch{
		ID: f.id, TaskQueue: f.taskQueue, Await: true, Trials: f.trials, Concurrency: min(f.parallel, protocol.MaxConcurrency),
	})
	if err == nil && run.Open() {
		run, err = a.attend(ctx, s, run, j, f.taskQueue, workflows.WithMaxBatches(f.parallel))
	}
	if err == nil {
		err = a.deliver(run, f.report)
	}
	if err == nil {
		s.Marks.Clear(run.ID)
	}
	return err
}
