package workflows_test

import (
	"encoding/json"
	"errors"
	"strings"
	"testing"
	"time"

	"go.temporal.io/api/sdk/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/worker"

	"github.com/sastop/sastop/internal/tools/temporaltest"
	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/workflows"
)

// endlessBatch makes a control that waits for the batch's end fail its test.
var endlessBatch = workflows.WithBatchLength(time.Hour)

func iterations(n int64) sastop.Adjustment {
	return sastop.Adjustment{Budget: sastop.Budget{Iterations: n}}
}

func TestQueryBeforeTheFirstBatchEnds(t *testing.T) {
	onEither(t, usual, func(t *testing.T, r *temporaltest.Fixture) {
		g := newGate(0)
		r.Serve(g.problems())
		id := r.Begin(temporaltest.Spec(10))
		if p := query(r, id); p.State != workflows.Running || p.Problem != "bowl" || p.Iterations != 0 || len(p.Theta) != 2 || p.Theta[0] != 3 {
			t.Errorf("progress %+v", p)
		}
		g.open()
		result := r.Finish(id)
		if p := query(r, id); p.State != workflows.Completed || p.Iterations != 10 || p.Theta[0] != result.Theta[0] {
			t.Errorf("progress %+v after %+v", p, result)
		}
	})
}

func TestPauseAndResumeInALongBatch(t *testing.T) {
	onEither(t, usual, func(t *testing.T, r *temporaltest.Fixture) {
		g := newGate(41)
		r.Serve(g.problems(), endlessBatch)
		began := time.Now()
		id := r.Begin(temporaltest.Spec(50))
		r.Until("a measurement is held", g.holds(1))
		temporaltest.Check(t, r.Pause(r.Ctx, id))
		before := r.Enter(id, workflows.Paused)
		if before.Iterations == 0 || g.held.Load() != 0 {
			t.Errorf("paused after %d iterations with %d measurements in flight", before.Iterations, g.held.Load())
		}
		time.Sleep(time.Second) // time for a run that is not paused to show it
		temporaltest.Same(t, query(r, id), before)
		temporaltest.Same(t, g.held.Load(), 0)

		temporaltest.Check(t, r.Resume(r.Ctx, id))
		r.Until("a measurement is held again", g.holds(1))
		r.Enter(id, workflows.Running)
		g.open()
		result := r.Finish(id)
		temporaltest.Same(t, result, temporaltest.InProcess(t, temporaltest.Spec(50)))
		if elapsed := time.Duration(query(r, id).Elapsed); elapsed > time.Since(began)-time.Second {
			t.Errorf("%v of work in %v, so the pause was counted", elapsed, time.Since(began))
		}
		if g.finished.Load() != result.Evaluations {
			t.Errorf("paid for %d measurements, and used %d", g.finished.Load(), result.Evaluations)
		}
	})
}

func TestStopAndCancelKeepTheEstimate(t *testing.T) {
	t.Parallel()
	for state, end := range map[workflows.State]func(*temporaltest.Fixture, string) error{
		workflows.Completed: func(r *temporaltest.Fixture, id string) error { return r.Stop(r.Ctx, id) },
		workflows.Canceled:  func(r *temporaltest.Fixture, id string) error { return r.Temporal.CancelWorkflow(r.Ctx, id, "") },
	} {
		t.Run(string(state), func(t *testing.T) {
			onEither(t, usual, func(t *testing.T, r *temporaltest.Fixture) {
				// A host's worker, with the default throttle, and an objective that hangs.
				g := newGate(80)
				r.Host(worker.Options{}, g.problems(), endlessBatch)
				id := r.Begin(temporaltest.Spec(60))
				r.Until("a measurement is held", g.holds(1))
				temporaltest.Check(t, end(r, id))
				result := r.Finish(id)
				if result.Reason != sastop.Stopped || result.Iterations == 0 || result.Theta[0] == 3 {
					t.Errorf("result %+v", result)
				}
				temporaltest.Same(t, r.Enter(id, state).Theta, result.Theta)

				g.open()
				temporaltest.Same(t, r.Finish(r.BeginFrom(temporaltest.Spec(60), r.Fetch(id))), temporaltest.InProcess(t, temporaltest.Spec(60)))
			})
		})
	}
}

func TestStopWaitsForNoSlot(t *testing.T) {
	r := on(t, usual)
	g := newGate(0)
	problems := g.problems()
	problems["quick"] = sastop.Loss(temporaltest.Bowl)
	r.Serve(problems, workflows.WithMaxBatches(1))
	r.Begin(temporaltest.Spec(10))
	r.Until("the slot is taken", g.holds(1))
	spec := temporaltest.Spec(10)
	spec.Problem = "quick"
	id := r.Begin(spec)
	r.Retried(id, 3)
	temporaltest.Check(t, r.Stop(r.Ctx, id))
	if result := r.Finish(id); result.Reason != sastop.Stopped || result.Iterations != 0 {
		t.Errorf("result %+v", result)
	}
}

func TestAdjustRaisesTheBudgetWithoutAJump(t *testing.T) {
	t.Parallel()
	for _, when := range []string{"unopened", "running", "paused"} {
		t.Run(when, func(t *testing.T) {
			onEither(t, usual, func(t *testing.T, r *temporaltest.Fixture) {
				g := newGate(100)
				id := r.Begin(temporaltest.Spec(100))
				if when != "unopened" {
					r.Serve(g.problems(), endlessBatch)
					r.Until("a measurement is held", g.holds(1))
				}
				if when == "paused" {
					temporaltest.Check(t, r.Pause(r.Ctx, id))
					r.Enter(id, workflows.Paused)
				}
				applied := make(chan error)
				go func() { applied <- r.Adjust(r.Ctx, id, iterations(200)) }()
				if when == "unopened" {
					time.Sleep(500 * time.Millisecond) // for the update to be there first
					r.Serve(g.problems(), endlessBatch)
				}
				temporaltest.Check(t, <-applied)
				run, err := sastop.Resume(r.Fetch(id))
				temporaltest.Check(t, err)
				temporaltest.Same(t, run.Spec().Budget.Iterations, 200)
				if when == "paused" {
					temporaltest.Same(t, query(r, id).State, workflows.Paused)
					temporaltest.Check(t, r.Resume(r.Ctx, id))
				}
				g.open()
				temporaltest.Same(t, r.Finish(id), temporaltest.InProcess(t, temporaltest.Spec(200)))
			})
		})
	}
}

func TestBadAdjustmentIsRejectedByName(t *testing.T) {
	onEither(t, usual, func(t *testing.T, r *temporaltest.Fixture) {
		g := newGate(0)
		r.Serve(g.problems())
		spec := temporaltest.Spec(temporaltest.Endless)
		spec.Stop.Tolerance = 0.01
		id := r.Begin(spec)
		r.Until("a measurement is held", g.holds(1))
		for text, says := range map[string]string{
			`{"tolerance": -1}`:           "tolerance",
			`{"tolerence": 1}`:            `"tolerance"`,
			`{"confidence": 90}`:          "confidence",
			`{"budget": {"time": "ten"}}`: "budget.time",
			`{}`:                          "nothing to adjust",
			`0.1`:                         "object",
		} {
			update, err := r.Temporal.UpdateWorkflow(r.Ctx, client.UpdateWorkflowOptions{
				WorkflowID: id, UpdateName: "adjust", Args: []any{json.RawMessage(text)}, WaitForStage: client.WorkflowUpdateStageCompleted,
			})
			temporaltest.Check(t, err)
			if err := update.Get(r.Ctx, nil); err == nil || !strings.Contains(err.Error(), says) {
				t.Errorf("%s: got %v, want an error that says %s", text, err, says)
			}
		}
		if err := r.Adjust(r.Ctx, id, sastop.Adjustment{Tolerance: -1}); !errors.Is(err, sastop.ErrSpec) {
			t.Errorf("got %v, want ErrSpec", err)
		}
		if g.calls.Load() != 1 {
			t.Error("a rejected adjustment interrupted the batch")
		}
	})
}

// However an adjustment races with the run's end, its answer is true.
func TestAdjustmentThatComesLateIsNotReportedAsApplied(t *testing.T) {
	t.Parallel()
	for _, free := range []int64{19, 20, 21, 23} { // the last iteration's measurements, then the final estimate's
		t.Run("", func(t *testing.T) {
			r := on(t, usual)
			g := newGate(free)
			r.Serve(g.problems())
			id := r.Begin(temporaltest.Spec(10))
			r.Until("a measurement is held", g.holds(1))
			want := int64(20)
			if err := r.Adjust(r.Ctx, id, iterations(20)); errors.Is(err, sastop.ErrSpec) {
				want = 10
			} else {
				temporaltest.Check(t, err)
			}
			g.open()
			temporaltest.Same(t, r.Finish(id).Iterations, want)
		})
	}
}

func TestLastOfSignalsThatComeTogetherCounts(t *testing.T) {
	onEither(t, usual, func(t *testing.T, r *temporaltest.Fixture) {
		ends := map[string]workflows.State{}
		for signals, state := range map[string]workflows.State{
			"pause resume":        workflows.Completed,
			"pause pause resume":  workflows.Completed,
			"resume pause":        workflows.Paused,
			"resume resume pause": workflows.Paused,
			"pause stop":          workflows.Completed,
		} {
			id := r.Begin(temporaltest.Spec(10))
			ends[id] = state
			for signal := range strings.FieldsSeq(signals) {
				temporaltest.Check(t, r.Temporal.SignalWorkflow(r.Ctx, id, "", signal, "an operator's note"))
			}
		}
		r.Serve(temporaltest.Slow(0))
		for id, state := range ends {
			r.Enter(id, state)
		}
	})
}

func TestDetailsShowUsersTextAsText(t *testing.T) {
	r := on(t, usual)
	spec := temporaltest.Spec(10)
	spec.Problem = "[a](b) <i>"
	r.Serve(sastop.Problems{spec.Problem: sastop.Loss(temporaltest.Bowl)})
	id := r.Begin(spec)
	r.Finish(id)
	answer, err := r.Temporal.QueryWorkflow(r.Ctx, id, "", "__temporal_workflow_metadata")
	temporaltest.Check(t, err)
	var metadata sdk.WorkflowMetadata
	temporaltest.Check(t, answer.Get(&metadata))
	if want := `\[a\]\(b\) \<i\>, completed: 10 iterations, `; !strings.HasPrefix(metadata.CurrentDetails, want) {
		t.Errorf("details %q, want them to start %q", metadata.CurrentDetails, want)
	}
}
