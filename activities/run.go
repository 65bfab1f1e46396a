package activities

import (
	"cmp"
	"context"
	"encoding/json"

	"go.temporal.io/sdk/activity"

	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/sastop"
)

// run is a run for the length of one activity.
type run struct {
	*sastop.Run
	objective sastop.Objective
	problem   string
	remote    *sastop.Measurement // nil where measurements are taken in the batch
	fleet     *protocol.Fleet     // likewise
	meter     meter
	log       func(sastop.Record) error // or nil
}

// resume takes up a run that another activity has opened. Its spec and its
// checkpoint were accepted then, so what fails now is this worker.
func (h *host) resume(ctx context.Context, checkpoint []byte) (*run, error) {
	engine, err := sastop.Resume(checkpoint)
	if err != nil {
		return nil, workerFault(ctx, err)
	}
	objective, err := h.objective(engine.Spec())
	if err != nil {
		return nil, workerFault(ctx, err)
	}
	r := h.newRun(ctx, engine, objective)
	r.fleet = cmp.Or(protocol.ReadFleet(checkpoint), r.fleet)
	return r, nil
}

// open starts a run, or carries one on from a checkpoint under a new spec.
func (h *host) open(ctx context.Context, text protocol.Spec, from []byte) (*run, error) {
	spec, err := text.Read()
	if err != nil {
		return nil, protocol.Classify(err).Err()
	}
	objective, err := h.objective(spec)
	if err != nil {
		return nil, refusal(err)
	}
	var engine *sastop.Run
	if len(from) == 0 || string(from) == "null" {
		engine, err = sastop.Start(spec, objective)
	} else if engine, err = sastop.Resume(from); err == nil {
		err = engine.Continue(spec, objective)
	} else {
		return nil, refusal(err) // a newer worker may read it
	}
	if err != nil {
		return nil, protocol.Classify(err).Err()
	}
	if m := spec.Measurement; m.TaskQueue != "" && m.Heartbeat == 0 && m.Timeout == 0 && h.options.Timeout == 0 {
		activity.GetLogger(ctx).Warn("A measurement whose worker dies will be missed only after a day: set measurement.heartbeat or measurement.timeout.")
	}
	return h.newRun(ctx, engine, objective), nil
}

// objective builds the spec's objective. One that is measured elsewhere need
// not be known here, but if it is, it lends its defaults and its table.
func (h *host) objective(spec sastop.Spec) (sastop.Objective, error) {
	if spec.Measurement.TaskQueue != "" && h.problems[spec.Problem] == nil {
		return sastop.Objective{}, nil
	}
	return h.problems.Objective(spec)
}

func (h *host) newRun(ctx context.Context, engine *sastop.Run, objective sastop.Objective) *run {
	spec := engine.Spec()
	var log func(sastop.Record) error
	if h.options.Log != nil {
		id := activity.GetInfo(ctx).WorkflowExecution.ID
		log = func(record sastop.Record) error { return h.options.Log(id, record) }
	}
	r := &run{
		log:       log,
		Run:       engine,
		objective: objective,
		problem:   spec.Problem,
		remote:    h.remotePolicy(spec),
		meter:     newMeter(activity.GetMetricsHandler(ctx), spec.Problem, engine.Progress()),
	}
	if r.remote != nil {
		r.fleet = newFleet()
	}
	return r
}

// state sums the run up for the workflow, and brings the metrics up to date.
func (r *run) state() protocol.State {
	progress := r.Progress()
	progress.Theta = nil
	r.meter.update(progress)
	flying := r.fleet != nil && len(r.fleet.Flying) > 0 && !r.fleet.Landed && r.Status() == sastop.Measuring
	return protocol.State{Problem: r.problem, Progress: progress, Deciding: r.Status() == sastop.Deciding, Flying: flying}
}

func (r *run) snapshot() protocol.Report {
	checkpoint := r.Checkpoint()
	if r.fleet != nil {
		checkpoint = r.fleet.Attach(checkpoint)
	}
	return protocol.Report{Checkpoint: checkpoint, State: r.state()}
}

// report is a snapshot. The workflow asks for any result in the task in which it returns that,
// so the release of the worker that asks is that of the one that ends the run.
func (r *run) report(ctx context.Context) protocol.Report {
	if r.remote != nil {
		r.Ask(0) // a run that is in a hurry does without a remote final loss
	}
	done := r.Status() == sastop.Done
	if done {
		r.ground(ctx)
	}
	report := r.snapshot()
	report.More = done
	return report
}

// result is the report that follows one with More.
func (r *run) result(whole bool) protocol.Report {
	report := protocol.Report{State: r.state()}
	if r.Status() != sastop.Done { // an earlier release has left out its requests
		return report
	}
	if report.Result = new(r.Result(r.objective)); !whole {
		return report.ForNewerWorkers()
	}
	return report
}

// size is the length of a value's JSON. A value that has none is for the
// converter to refuse.
func size[T any](value T) int {
	text, _ := json.Marshal(value)
	return len(text)
}
