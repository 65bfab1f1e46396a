package main

import (
	"cmp"
	"context"
	"maps"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	sdk "go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"
	"go.uber.org/zap"

	"github.com/sastop/sastop/cmd/sastop/internal/backend"
	"github.com/sastop/sastop/cmd/sastop/internal/job"
	"github.com/sastop/sastop/cmd/sastop/internal/monitor"
	"github.com/sastop/sastop/measurements"
	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/worker"
	"github.com/sastop/sastop/workflows"
)

type workerFlags struct {
	taskQueue, config, program      string
	metricsAddress, measurements    string
	templates                       []string
	log                             func(run string, record sastop.Record) error // or nil
	measure                         bool
	parallel, maxBatches            int
	timeout, batchLength, heartbeat time.Duration
	grace                           time.Duration
	deployment, buildID             string
}

func (a *app) workerCommand() *cobra.Command {
	var f workerFlags
	command := &cobra.Command{
		Use:   "worker [--program NAME] [-- COMMAND...]",
		Short: "Serve a task queue",
		Long: `Serve a task queue with the built-in problems and your own programs.

A spec chooses a program by its name, as its problem. A COMMAND with no --program
serves the specs that name no problem. No command ever comes from a workflow.

The worker connects as the Temporal CLI does. With --data and no address, it runs
the local server itself. Ctrl-C hands in the progress of its batches.`,
		Example: `  sastop worker --address temporal:7233
  sastop worker --data .sastop --program queue -- python3 sim.py
  sastop worker --profile production --config programs.yaml
  sastop worker --measure --task-queue simulators --parallel 8 -- ./sim`,
		Args: takes(true),
		RunE: func(command *cobra.Command, args []string) error {
			catalog, err := f.catalog(programOf(command, args), func(warning string) { a.fullLogger(a.json).Warn(warning) })
			if err != nil {
				return err
			}
			defer catalog.Close()
			if f.measurements != "" {
				folder, err := measurements.OpenFolder(f.measurements)
				if err != nil {
					return badInput("--measurements: %v", err)
				}
				defer func() { _ = folder.Close() }() // its rows are written already
				f.log = folder.Add
			}
			problems := catalog.Problems
			if f.measure {
				problems, f.parallel = catalog.Measurers, cmp.Or(f.parallel, runtime.GOMAXPROCS(0))
			}
			catalog.LimitSlots(f.parallel)
			return a.serve(a.listen(), problems, f)
		},
	}
	flags := command.Flags()
	flags.Var(name(&f.taskQueue), "task-queue", "the task `queue` (default: "+workflows.DefaultTaskQueue+")")
	flags.StringVar(&f.config, "config", "", "serve the programs that this YAML or JSON `file` lists")
	flags.Var(name(&f.program), "program", "serve COMMAND as the problem with this `name`")
	flags.BoolVar(&f.measure, "measure", false, "only take measurements, for specs whose measurement.task_queue is this one")
	flags.Var(count(&f.parallel, maxParallel), "parallel", "take up to `N` measurements at once in each run, or in all with --measure or a program that uses {slot}")
	flags.Var(duration(&f.timeout), "timeout", "the `time` that one measurement may take")
	flags.Var(count(&f.maxBatches, maxParallel), "max-batches", "compute up to `N` batches at once (default: one for each core)")
	flags.Var(duration(&f.batchLength), "batch-length", "the `time` for which a batch starts measurements (default: 2m, and 5s for a run's first)")
	flags.Var(duration(&f.heartbeat), "heartbeat", "the `time` between a batch's heartbeats (default: 6.5s, and 1s with --data)")
	flags.Var(duration(&f.grace), "grace", "the `time` that measurements in flight get to land at shutdown (default: none, and 3s with --measure)")
	flags.Var(name(&f.deployment), "deployment", "use Temporal's worker versioning, as part of the deployment of this `name`: runs stay on their build")
	flags.Var(name(&f.buildID), "build-id", "this worker's build in its --deployment, by any `name`")
	flags.Var(name(&f.metricsAddress), "metrics-address", "serve /metrics for Prometheus and /healthz at `host:port`")
	flags.StringVar(&f.measurements, "measurements", "", "log each run's measurements to a CSV file in this `folder`")
	bindTemplates(command, &f.templates)
	flags.BoolVar(&a.json, "json", false, "write the log as JSON")
	return command
}

func (f workerFlags) catalog(program []string, warn func(string)) (catalog *job.Catalog, err error) {
	switch {
	case f.program != "" && program == nil:
		return nil, badInput("--program %s needs its command after --", f.program)
	case f.templates != nil && program == nil:
		return nil, badInput("--template is the input file of a program: give its command after --")
	case f.measure && f.measurements != "":
		return nil, badInput("--measure takes no --measurements: give that to the worker that serves the run, which logs its remote measurements too")
	case (f.deployment == "") != (f.buildID == ""):
		return nil, badInput("--deployment and --build-id go together: give both or neither")
	case strings.Contains(f.deployment, "."):
		return nil, badInput("--deployment %s: Temporal allows no dot in that name", f.deployment)
	case f.measure && f.taskQueue == "":
		return nil, badInput("--measure needs --task-queue: the spec's measurement.task_queue")
	case f.measure && (f.timeout > 0 || f.maxBatches > 0 || f.batchLength > 0 || f.heartbeat > 0):
		return nil, badInput("--measure takes no --timeout, --max-batches, --batch-length or --heartbeat: " +
			"it runs no batches, and the spec's measurement.timeout and measurement.heartbeat apply")
	}
	catalog = job.NewCatalog()
	catalog.Warn = warn
	if f.config != "" {
		err = catalog.AddFile(f.config)
	}
	if err == nil && program != nil {
		err = catalog.Add(f.program, program, f.templates...)
	}
	return catalog, err
}

func (f workerFlags) worker(s *backend.Backend, problems sastop.Problems) sdk.Worker {
	options := worker.Options{Grace: f.grace}
	if f.deployment != "" {
		options.Deployment = sdk.DeploymentOptions{
			UseVersioning: true, Version: sdk.WorkerDeploymentVersion{DeploymentName: f.deployment, BuildID: f.buildID},
			DefaultVersioningBehavior: workflow.VersioningBehaviorPinned,
		}
	}
	if f.measure {
		return options.NewMeasurer(s.Client, f.taskQueue, problems, f.parallel)
	}
	return options.New(s.Client, f.taskQueue, problems, workflows.WithParallel(f.parallel), workflows.WithTimeout(f.timeout),
		workflows.WithMaxBatches(f.maxBatches), workflows.WithBatchLength(f.batchLength),
		workflows.WithHeartbeat(cmp.Or(f.heartbeat, s.Heartbeat())), workflows.WithLog(f.log))
}

func (a *app) serve(ctx context.Context, problems sastop.Problems, f workerFlags) error {
	f.taskQueue = cmp.Or(f.taskQueue, workflows.DefaultTaskQueue)
	a.connection.Logger = a.fullLogger(a.json)
	var monitored *monitor.Monitor
	if f.metricsAddress != "" {
		var err error
		if monitored, err = monitor.Listen(f.metricsAddress, a.logger()); err != nil {
			return badInput("--metrics-address %s: %v", f.metricsAddress, err)
		}
		defer monitored.Close()
		a.metrics = monitored.Metrics
	}
	open := a.deployment
	if a.data != "" {
		open = a.ownBackend
	}
	s, err := open(ctx)
	if err != nil {
		return err
	}
	defer s.Close()
	fields := []zap.Field{
		zap.String("Address", s.Address()), zap.String("TaskQueue", f.taskQueue), zap.Strings("Problems", slices.Sorted(maps.Keys(problems))),
	}
	if s.Local() {
		fields = append(fields, zap.String("WebUI", s.Page("")))
		s.Restore(ctx, f.taskQueue)
	}
	if monitored != nil {
		fields = append(fields, zap.String("Metrics", "http://"+monitored.Address()+"/metrics"))
		monitored.Serving(s.Client)
	}
	a.logger().Info("Serving.", fields...)

	interrupt := make(chan any)
	context.AfterFunc(ctx, func() { close(interrupt) })
	stopTending := s.Tend(ctx)
	err = f.worker(s, problems).Run(interrupt)
	stopTending()
	if unsaved := s.KeepAll(ctx); unsaved != nil {
		a.logger().Warn("Cannot copy every run to the data folder.", zap.Error(unsaved))
	}
	return err
}
