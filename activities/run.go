package activities

import (
	"context"
	"encoding/json"

	"go.temporal.io/sdk/activity"

	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/sastop"
)

// payloadRoom keeps a report under the server's warning at 512 KiB, with some
// left for the state and for a codec.
const payloadRoom = 480 << 10

// run is a run for the length of one activity.
type run struct {
	*sastop.Run
	objective sastop.Objective
	problem   string
	remote    *sastop.Measurement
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
	return h.newRun(ctx, engine, objective), nil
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
	return &run{
		log:       log,
		Run:       engine,
		objective: objective,
		problem:   spec.Problem,
		remote:    h.remotePolicy(spec),
		meter:     newMeter(activity.GetMetricsHandler(ctx), spec.Problem, engine.Progress()),
	}
}

// state sums the run up for the workflow, and brings the metrics up to date.
func (r *run) state() protocol.State {
	progress := r.Progress()
	progress.Theta = nil
	r.meter.update(progress)
	skips := r.remote != nil && r.Spec().OnFailure == sastop.Skip
	return protocol.State{Problem: r.problem, Progress: progress, Deciding: r.Status() == sastop.Deciding, Remote: r.remote, Skips: skips}
}

func (r *run) snapshot() protocol.Report {
	return protocol.Report{Checkpoint: r.Checkpoint(), State: r.state()}
}

// next returns what the workflow needs to go on: the measurements to take
// elsewhere, or the result.
func (r *run) next() (requests []protocol.Request, result *sastop.Result) {
	if r.remote != nil {
		requests = r.requests()
	}
	if r.Status() == sastop.Done {
		result = new(r.Result(r.objective))
	}
	return requests, result
}

// report is a snapshot, with what comes next if that fits in the same payload.
func (r *run) report() protocol.Report {
	requests, result := r.next()
	report := r.snapshot()
	if len(report.Checkpoint)+size(requests)+size(result) > payloadRoom {
		report.More = true
	} else {
		report.Requests, report.Result = requests, result
	}
	return report
}

// size is the length of a value's JSON. A value that has none is for the
// converter to refuse.
func size[T any](value T) int {
	text, _ := json.Marshal(value)
	return len(text)
}
