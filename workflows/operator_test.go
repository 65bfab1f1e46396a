package workflows_test

import (
	"crypto/rand"
	"testing"
	"time"

	"go.temporal.io/api/common/v1"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/history/v1"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"

	"github.com/sastop/sastop/internal/tools/temporaltest"
	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/workflows"
)

// reset does what `temporal workflow reset` does with the type FirstWorkflowTask
// or LastWorkflowTask.
func reset(r *temporaltest.Fixture, id, to string) {
	r.T.Helper()
	histories := r.Histories(id)
	events := histories[len(histories)-1].Events
	var point int64
	for _, event := range events {
		if event.EventType == enums.EVENT_TYPE_WORKFLOW_TASK_COMPLETED && (point == 0 || to == "last") {
			point = event.EventId
		}
	}
	resetTo(r, id, events, point)
}

func resetTo(r *temporaltest.Fixture, id string, events []*history.HistoryEvent, point int64) {
	r.T.Helper()
	_, err := r.Temporal.ResetWorkflowExecution(r.Ctx, &workflowservice.ResetWorkflowExecutionRequest{
		Namespace: client.DefaultNamespace, RequestId: rand.Text(), Reason: "a test", WorkflowTaskFinishEventId: point,
		WorkflowExecution: &common.WorkflowExecution{WorkflowId: id, RunId: events[0].GetWorkflowExecutionStartedEventAttributes().OriginalExecutionRunId},
	})
	temporaltest.Check(r.T, err)
}

func TestAResetChangesNoBit(t *testing.T) {
	t.Parallel()
	for _, to := range []string{"first", "last"} {
		t.Run("run to its "+to+" task", func(t *testing.T) {
			r := on(t, usual)
			g := newGate(3)
			r.Serve(g.problems(), workflows.WithBatchLength(time.Nanosecond))
			id := r.Begin(temporaltest.Spec(3))
			r.Until("a measurement is held", g.holds(1))
			reset(r, id, to)
			g.open()
			temporaltest.Same(t, r.Finish(id), temporaltest.InProcess(t, temporaltest.Spec(3)))
		})
		t.Run("study to its "+to+" task", func(t *testing.T) {
			r := on(t, usual)
			const trials = 12
			// Each batch ends a few trials, so the lanes signal before the reset and after.
			g := newGate(temporaltest.InProcess(t, temporaltest.Spec(2)).Evaluations * trials / 2)
			r.Serve(g.slowProblems(), workflows.WithBatchLength(20*time.Millisecond), workflows.WithMaxBatches(4))
			id := beginStudy(r, temporaltest.Spec(2), trials, 1)
			r.Until("the lane is held, and has reported", func() bool {
				progress, err := r.StudyProgress(r.Ctx, id)
				return err == nil && progress.Done > 0 && g.held.Load() == 1
			})
			reset(r, id, to)
			g.open()
			checkStudy(r, id, temporaltest.Spec(2), sastop.Loss(temporaltest.Bowl), trials)
		})
	}
}

func TestAFinishedWorkflowCanBeResetToAnyTask(t *testing.T) {
	t.Parallel()
	for _, kind := range []string{"run", "study"} {
		t.Run(kind, func(t *testing.T) {
			r := on(t, usual)
			r.Serve(temporaltest.Slow(0))
			spec := temporaltest.Spec(2)
			var id string
			check := func() { temporaltest.Same(t, r.Finish(id), temporaltest.InProcess(t, spec)) }
			if kind == "run" {
				id = r.Begin(spec)
			} else {
				id, check = beginStudy(r, spec, 2, 2), func() { checkStudy(r, id, spec, sastop.Loss(temporaltest.Bowl), 2) }
			}
			check()
			events := r.Histories(id)[0].Events
			for _, event := range events {
				if event.EventType == enums.EVENT_TYPE_WORKFLOW_TASK_COMPLETED {
					resetTo(r, id, events, event.EventId)
					check()
				}
			}
		})
	}
}

// Unlike a cron schedule, a Schedule follows a run through continue-as-new: it
// skips while the run is open, and starts the next once it has ended.
func TestAScheduleStartsRuns(t *testing.T) {
	r := on(t, restless)
	r.Serve(temporaltest.Slow(time.Millisecond), workflows.WithBatchLength(time.Nanosecond))
	schedule, err := r.Temporal.ScheduleClient().Create(r.Ctx, client.ScheduleOptions{
		ID:     r.Queue,
		Spec:   client.ScheduleSpec{Intervals: []client.ScheduleIntervalSpec{{Every: 2 * time.Second}}},
		Action: &client.ScheduleWorkflowAction{ID: r.Queue, Workflow: workflows.Optimize, Args: []any{temporaltest.Spec(2)}, TaskQueue: r.Queue},

		RemainingActions: 2,
	})
	temporaltest.Check(t, err)
	var started []client.ScheduleActionResult
	r.Until("two runs have started", func() bool {
		described, err := schedule.Describe(r.Ctx)
		temporaltest.Check(t, err)
		started = described.Info.RecentActions
		return len(started) == 2
	})
	temporaltest.Check(t, schedule.Delete(r.Ctx))
	for _, action := range started {
		id := action.StartWorkflowResult.WorkflowID
		temporaltest.Same(t, r.Finish(id), temporaltest.InProcess(t, temporaltest.Spec(2)))
		if len(r.Histories(id)) < 2 {
			t.Errorf("%s never continued as new", id)
		}
	}
	first, err := r.Describe(r.Ctx, started[0].StartWorkflowResult.WorkflowID)
	temporaltest.Check(t, err)
	if second := r.Histories(started[1].StartWorkflowResult.WorkflowID)[0].Events[0].EventTime.AsTime(); second.Before(first.Ended) {
		t.Errorf("the second run started at %v, and the first ended at %v", second, first.Ended)
	}
}
