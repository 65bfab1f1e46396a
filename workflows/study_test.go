package workflows_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"go.temporal.io/sdk/client"

	"github.com/sastop/sastop/internal/study"
	"github.com/sastop/sastop/internal/tools/temporaltest"
	"github.com/sastop/sastop/problems"
	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/starter"
	"github.com/sastop/sastop/studies"
	"github.com/sastop/sastop/workflows"
)

func beginStudy(r *temporaltest.Fixture, spec sastop.Spec, trials, concurrency int) string {
	r.T.Helper()
	id, err := r.StartStudy(r.Ctx, spec, starter.StudyOptions{TaskQueue: r.Queue, Trials: trials, Concurrency: concurrency})
	temporaltest.Check(r.T, err)
	return id
}

// checkStudy holds a study to the figures that it has in process.
func checkStudy(r *temporaltest.Fixture, id string, spec sastop.Spec, problem sastop.Problem, trials int) studies.Summary {
	r.T.Helper()
	want, err := study.Run(r.Ctx, spec, problem, study.Options{Trials: trials, Parallel: 1})
	temporaltest.Check(r.T, err)
	got, err := r.WaitStudy(r.Ctx, id)
	temporaltest.Check(r.T, err)
	temporaltest.Same(r.T, got, want)
	return got
}

func TestStudyOfTenThousandShortTrials(t *testing.T) {
	r := on(t, usual)
	// One trial in a few hundred fails.
	flawed := func(sastop.Spec) (sastop.Objective, error) {
		return sastop.Objective{Minima: [][]float64{{1, 1}}, Loss: func(_ context.Context, theta []float64, seed int64) (float64, error) {
			if seed%5000 == 0 {
				return 0, sastop.ErrPermanent
			}
			return temporaltest.Bowl(theta, seed), nil
		}}, nil
	}
	r.Serve(sastop.Problems{"bowl": flawed})
	id := beginStudy(r, temporaltest.Spec(5), 10_001, 2)
	if summary := checkStudy(r, id, temporaltest.Spec(5), flawed, 10_001); summary.Failures == 0 || summary.Error == nil {
		t.Errorf("summary %+v", summary)
	}
	checkLimits(r, id)
}

func TestStudyOfLongTrialsAcrossContinueAsNew(t *testing.T) {
	onEither(t, restless, func(t *testing.T, r *temporaltest.Fixture) {
		all := problems.All()
		r.Serve(all, workflows.WithBatchLength(5*time.Millisecond))
		r.Serve(all, workflows.WithBatchLength(15*time.Millisecond))
		spec := sastop.Spec{Problem: "airline", Budget: sastop.Budget{Iterations: 15_000}}
		id := beginStudy(r, spec, 4, 2)
		checkStudy(r, id, spec, all["airline"], 4)
		for _, event := range r.Histories(id)[0].Events {
			if child := event.GetChildWorkflowExecutionStartedEventAttributes(); child != nil && len(r.Histories(child.WorkflowExecution.WorkflowId)) > 1 {
				return
			}
		}
		t.Error("no share continued as new")
	})
}

func TestStudyKeepsToItsConcurrencyAndCountsItsTrials(t *testing.T) {
	r := on(t, usual)
	g := newGate(3 * temporaltest.InProcess(t, temporaltest.Spec(2)).Evaluations * 3 / 2) // half of the study
	r.Serve(g.problems(), workflows.WithMaxBatches(10), workflows.WithBatchLength(time.Nanosecond))
	id := beginStudy(r, temporaltest.Spec(2), 9, 3)
	r.Until("every lane is held", g.holds(3))
	progress, err := r.StudyProgress(r.Ctx, id)
	temporaltest.Check(t, err)
	if progress.Problem != "bowl" || progress.Trials != 9 || progress.Done < 1 || progress.Done > 4 || g.held.Load() != 3 {
		t.Errorf("progress %+v with %d trials under way", progress, g.held.Load())
	}
	g.open()
	checkStudy(r, id, temporaltest.Spec(2), sastop.Loss(temporaltest.Bowl), 9)
}

func TestCancelledStudyEndsItsTrials(t *testing.T) {
	onEither(t, usual, func(t *testing.T, r *temporaltest.Fixture) {
		g := newGate(0)
		r.Serve(g.problems(), workflows.WithMaxBatches(2))
		id := beginStudy(r, temporaltest.Spec(2), 9, 2)
		r.Until("every lane is held", g.holds(2))
		temporaltest.Check(t, r.Temporal.CancelWorkflow(r.Ctx, id, ""))
		if _, err := r.WaitStudy(r.Ctx, id); err == nil || !strings.Contains(err.Error(), "cancelled") {
			t.Errorf("got %v", err)
		}
		r.Until("every lane has ended", g.holds(0))
	})
}

func TestStudyOfABrokenObjectiveFailsEarly(t *testing.T) {
	onEither(t, usual, func(t *testing.T, r *temporaltest.Fixture) {
		var calls atomic.Int64
		r.Serve(temporaltest.Hooked(func(context.Context) error {
			calls.Add(1)
			return fmt.Errorf("no licence (%w)", sastop.ErrPermanent)
		}))
		for _, trials := range []int{3, 1000} {
			if _, err := r.WaitStudy(r.Ctx, beginStudy(r, temporaltest.Spec(2), trials, 1)); err == nil || !strings.Contains(err.Error(), "no licence") {
				t.Errorf("%d trials: got %v", trials, err)
			}
		}
		temporaltest.Same(t, calls.Load(), 3+20)
	})
}

func TestBadStudyFailsAtOnce(t *testing.T) {
	r := on(t, usual)
	r.Serve(problems.All())
	for text, says := range map[string]string{
		`{"problem": "paper"}`:                                           "problem",
		`{"spec": {"problem": "paper"}}`:                                 "trials",
		`{"spec": {"problem": "papr"}, "trials": 2}`:                     `"paper"`,
		`{"spec": {"problem": "paper", "sede": 1}, "trials": 2}`:         `"seed"`,
		`{"spec": {"problem": "paper"}, "trials": 1e6}`:                  "100000",
		`{"spec": {"problem": "paper"}, "trials": 2, "concurrency": -1}`: "concurrency",
	} {
		run, err := r.Temporal.ExecuteWorkflow(r.Ctx, client.StartWorkflowOptions{TaskQueue: r.Queue}, workflows.Study, json.RawMessage(text))
		temporaltest.Check(t, err)
		if _, err := r.WaitStudy(r.Ctx, run.GetID()); !errors.Is(err, sastop.ErrSpec) || !strings.Contains(err.Error(), says) {
			t.Errorf("%s: got %v, want an ErrSpec that says %s", text, err, says)
		}
	}
}
