package workflows_test

import (
	"context"
	"encoding/json"
	"errors"
	"strings"
	"sync/atomic"
	"testing"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/interceptor"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/worker"

	"github.com/sastop/sastop/activities"
	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/internal/tools/temporaltest"
	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/workflows"
)

// formatTwo makes a worker answer as those of the release with checkpoint format 2 do. They read
// no later format, and neither width nor min_seeds. They schedule the same steps as this release's.
type formatTwo struct {
	interceptor.WorkerInterceptorBase
	interceptor.ActivityInboundInterceptorBase
	t       testing.TB
	refused *atomic.Int64
}

func (f *formatTwo) InterceptActivity(_ context.Context, next interceptor.ActivityInboundInterceptor) interceptor.ActivityInboundInterceptor {
	return &formatTwo{ActivityInboundInterceptorBase: interceptor.ActivityInboundInterceptorBase{Next: next}, t: f.t, refused: f.refused}
}

func (f *formatTwo) ExecuteActivity(ctx context.Context, in *interceptor.ExecuteActivityInput) (any, error) {
	var err error
	switch argument := in.Args[0].(type) {
	case protocol.News:
		if argument.Spec == nil {
			err = asFault(formatTwoCheckpoint(argument.Checkpoint))
		} else if err = formatTwoSpec(*argument.Spec); err == nil {
			err = formatTwoCheckpoint(argument.Checkpoint)
		}
	case protocol.Batch:
		err = asFault(formatTwoCheckpoint(argument.Checkpoint))
	case protocol.Study:
		err = formatTwoSpec(argument.Spec)
	case protocol.Share:
		if attempt := activity.GetInfo(ctx).Attempt; attempt > 1 {
			f.t.Errorf("it would count attempt %d at a share as a worker's death", attempt)
		}
		var trial struct{ Run json.RawMessage }
		_ = json.Unmarshal(argument.Tally.Trial, &trial) // there may be none
		err = asFault(errors.Join(formatTwoSpec(argument.Spec), formatTwoCheckpoint(trial.Run)))
	default:
		return f.Next.ExecuteActivity(ctx, in)
	}
	if err == nil {
		f.t.Errorf("the earlier engine was given %s", activity.GetInfo(ctx).ActivityType.Name)
		return f.Next.ExecuteActivity(ctx, in)
	}
	f.refused.Add(1)
	return nil, err
}

func formatTwoSpec(spec protocol.Spec) error {
	var read sastop.Spec
	text, err := json.Marshal(spec)
	switch {
	case err != nil || json.Unmarshal(text, &read) != nil || read.Width != 0 || read.Stop.MinSeeds != 0:
		return temporal.NewNonRetryableApplicationError("unknown key", protocol.BadSpec, nil)
	case read.Problem != "bowl":
		return temporal.NewApplicationError("unknown problem", protocol.BadSpec)
	}
	return nil
}

func formatTwoCheckpoint(text []byte) error {
	var envelope struct {
		Format int `json:"sastop_checkpoint"`
	}
	if json.Unmarshal(text, &envelope) == nil && envelope.Format > 2 {
		return temporal.NewApplicationError("upgrade sastop", protocol.BadCheckpoint)
	}
	return nil
}

func asFault(err error) error {
	if err == nil {
		return nil
	}
	return temporal.NewApplicationError(err.Error(), protocol.WorkerFault)
}

// serveFormatTwo starts such a worker, and returns the count of its refusals.
func serveFormatTwo(r *temporaltest.Fixture, options worker.Options) *atomic.Int64 {
	refused := new(atomic.Int64)
	options.Interceptors = []interceptor.WorkerInterceptor{&formatTwo{t: r.T, refused: refused}}
	if options.DisableWorkflowWorker {
		w := worker.New(r.Temporal, r.Queue, options)
		activities.Register(w, temporaltest.Slow(0), activities.Options{})
		r.Run(w)
	} else {
		r.Host(options, temporaltest.Slow(0))
	}
	return refused
}

// wide is a spec whose rounds overlap.
func wide(width int, evaluations int64) sastop.Spec {
	spec := temporaltest.Spec(0)
	spec.Width, spec.Gains, spec.Budget.Evaluations = width, sastop.Gains{}, evaluations
	return spec
}

// The earlier worker has the workflow from its first task to its last, and at first it is alone.
func TestAnEarlierReleaseOnlyDelaysANewRun(t *testing.T) {
	t.Parallel()
	fewSeeds := wide(0, 60)
	fewSeeds.Stop = sastop.Stop{Tolerance: 0.5, MinSeeds: 20}
	for name, spec := range map[string]sastop.Spec{"width": wide(8, 60), "min_seeds": fewSeeds, "checkpoint": wide(0, 60)} {
		t.Run(name, func(t *testing.T) {
			r := on(t, usual)
			refused := serveFormatTwo(r, worker.Options{})
			var from []byte
			if name == "checkpoint" {
				objective, err := temporaltest.Slow(0).Objective(spec)
				temporaltest.Check(t, err)
				run, err := sastop.Start(spec, objective)
				temporaltest.Check(t, err)
				from = run.Checkpoint()
			}
			id := r.BeginFrom(spec, from)
			r.Until("it has refused more often than a new run is offered", func() bool { return refused.Load() > protocol.Refusals+1 })
			temporaltest.Same(t, r.Enter(id, workflows.Running), workflows.Progress{State: workflows.Running})

			r.Compute(temporaltest.Slow(0), 0)
			temporaltest.Same(t, r.Finish(id), temporaltest.InProcess(t, spec))
		})
	}
}

func TestAnEarlierReleaseHandsOnAStudyWithAWidth(t *testing.T) {
	r := on(t, usual)
	refused := serveFormatTwo(r, worker.Options{LocalActivityWorkerOnly: true})
	r.Compute(temporaltest.Slow(0), 0)
	checkStudy(r, beginStudy(r, wide(8, 60), 3, 2), wide(8, 60), sastop.Loss(temporaltest.Bowl), 3)
	if refused.Load() == 0 {
		t.Error("the earlier worker was never asked")
	}
}

func TestAnEarlierReleaseRunsNoTrialOfANewerStudy(t *testing.T) {
	r := on(t, usual)
	r.Host(worker.Options{LocalActivityWorkerOnly: true}, temporaltest.Slow(0))
	refused := serveFormatTwo(r, worker.Options{DisableWorkflowWorker: true})
	id := beginStudy(r, wide(0, 20), 3, 1)
	r.Until("it has refused the first trial a few times", func() bool { return refused.Load() > 2 })
	r.Compute(temporaltest.Slow(0), 0)
	checkStudy(r, id, wide(0, 20), sastop.Loss(temporaltest.Bowl), 3)
}

func TestAWrongSpecWithAWidthFailsTheRun(t *testing.T) {
	t.Parallel()
	unknown := wide(8, 60)
	unknown.Problem = "bowel"
	for want, spec := range map[string]sastop.Spec{"bowel": unknown, "width": wide(5000, 60)} {
		for _, stopped := range []bool{false, true} {
			t.Run(want, func(t *testing.T) {
				r := on(t, usual)
				id := r.Begin(spec)
				if stopped {
					temporaltest.Check(t, r.Stop(r.Ctx, id))
				}
				r.Serve(temporaltest.Slow(0))
				if _, err := r.Wait(r.Ctx, id); !errors.Is(err, sastop.ErrSpec) || !strings.Contains(err.Error(), want) {
					t.Errorf("got %v", err)
				}
				if checkpoint, err := r.Checkpoint(r.Ctx, id); err == nil {
					t.Errorf("it has the checkpoint %.100s", checkpoint)
				}
			})
		}
	}
}

func TestAWideRunTakesControlsBeforeAnyWorkerHasOpenedIt(t *testing.T) {
	onEither(t, usual, func(t *testing.T, r *temporaltest.Fixture) {
		paused, stopped := r.Begin(wide(8, 60)), r.Begin(wide(8, 60))
		temporaltest.Check(t, r.Pause(r.Ctx, paused))
		temporaltest.Check(t, r.Stop(r.Ctx, stopped))
		r.Serve(temporaltest.Slow(0))
		temporaltest.Same(t, r.Finish(stopped).Reason, sastop.Stopped)
		temporaltest.Same(t, r.Enter(paused, workflows.Paused).Evaluations, 0)
		temporaltest.Check(t, r.Adjust(r.Ctx, paused, sastop.Adjustment{Budget: sastop.Budget{Evaluations: 90}}))
		temporaltest.Check(t, r.Resume(r.Ctx, paused))
		temporaltest.Same(t, r.Finish(paused), temporaltest.InProcess(t, wide(8, 90)))
	})
}
