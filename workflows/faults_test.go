package workflows_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strings"
	"sync/atomic"
	"testing"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/interceptor"
	"go.temporal.io/sdk/worker"

	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/internal/tools/temporaltest"
	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/workflows"
)

// failing offers "bowl", and fails to build it whenever fails returns an error.
func failing(problems sastop.Problems, fails func(call int64) error) (sastop.Problems, *atomic.Int64) {
	calls := new(atomic.Int64)
	return sastop.Problems{"bowl": func(spec sastop.Spec) (sastop.Objective, error) {
		if err := fails(calls.Add(1)); err != nil {
			return sastop.Objective{}, err
		}
		return problems.Objective(spec)
	}}, calls
}

func TestAProblemThatFailsForAMomentOnlyDelays(t *testing.T) {
	t.Parallel()
	// A run builds its problem to open, for a batch, to decide and for its last batch.
	// A study does so to plan, for a batch, and for each trial.
	for name, first := range map[string]int64{"run/1": 1, "run/2": 2, "run/3": 3, "study/1": 1, "study/2": 2, "study/4": 4, "remote/1": 1, "remote/4": 4} {
		t.Run(name, func(t *testing.T) {
			r := on(t, usual)
			problems, calls := failing(temporaltest.Slow(0), func(call int64) error {
				if call == first || call == first+1 {
					return errors.New("the database is restarting")
				}
				return nil
			})
			spec := temporaltest.Spec(2)
			switch kind, _, _ := strings.Cut(name, "/"); kind {
			case "study":
				r.Serve(problems)
				checkStudy(r, beginStudy(r, spec, 3, 1), spec, sastop.Loss(temporaltest.Bowl), 3)
			case "remote":
				serveRemote(r, problems)
				spec, problems = remote(r, spec, 1), nil
				fallthrough
			default:
				r.Serve(problems)
				temporaltest.Same(t, r.Finish(r.Begin(spec)), temporaltest.InProcess(t, spec))
			}
			if calls.Load() <= first+1 {
				t.Errorf("the problem was built only %d times", calls.Load())
			}
		})
	}
}

func TestAProblemThatFailsForGoodEndsTheRun(t *testing.T) {
	t.Parallel()
	for _, kind := range []string{"batch", "measurer"} {
		t.Run(kind, func(t *testing.T) {
			r := on(t, usual)
			problems, _ := failing(temporaltest.Slow(0), func(call int64) error {
				if call > 1 {
					return fmt.Errorf("the data is gone (%w)", sastop.ErrPermanent)
				}
				return nil
			})
			spec := temporaltest.Spec(2)
			if kind == "measurer" {
				serveRemote(r, problems)
				spec, problems = unforgiving(r), nil
			}
			r.Serve(problems)
			if _, err := r.Wait(r.Ctx, r.Begin(spec)); err == nil || !strings.Contains(err.Error(), "the data is gone") {
				t.Errorf("got %v", err)
			}
		})
	}
}

func TestRefusalsFailNoNewRunWhileAMeasurementIsInFlight(t *testing.T) {
	r := on(t, usual)
	g := newGate(0)
	problems, calls := failing(g.problems(), func(call int64) error {
		if call > 1 && g.finished.Load() == 0 {
			return errors.New("the database is restarting")
		}
		return nil
	})
	r.Serve(nil)
	serveRemote(r, problems)
	spec := remote(r, temporaltest.Spec(1), 8)
	id := r.Begin(spec)
	r.Until("all but one are refused", func() bool { return calls.Load() >= 16 })
	r.Until("the groups have passed that on", func() bool { return len(r.Pending(awaitGroups(r, id)[0])) <= 1 })
	g.open()
	temporaltest.Same(t, r.Finish(id), temporaltest.InProcess(t, spec))
}

func TestARemoteProblemThatNoWorkerHasFailsTheRun(t *testing.T) {
	r := on(t, usual)
	r.Serve(nil)
	serveRemote(r, sastop.Problems{"bowel": sastop.Loss(temporaltest.Bowl)})
	if _, err := r.Wait(r.Ctx, r.Begin(remote(r, temporaltest.Spec(2), 4))); !errors.Is(err, sastop.ErrSpec) || !strings.Contains(err.Error(), "bowel") {
		t.Errorf("got %v", err)
	}
}

// older makes a worker older than the checkpoints that it is given, by raising
// their version. If it is of the first release, it also holds that against the run.
type older struct {
	interceptor.WorkerInterceptorBase
	interceptor.ActivityInboundInterceptorBase
	firstRelease bool
}

func (o *older) InterceptActivity(_ context.Context, next interceptor.ActivityInboundInterceptor) interceptor.ActivityInboundInterceptor {
	return &older{ActivityInboundInterceptorBase: interceptor.ActivityInboundInterceptorBase{Next: next}, firstRelease: o.firstRelease}
}

func (o *older) ExecuteActivity(ctx context.Context, in *interceptor.ExecuteActivityInput) (any, error) {
	newer := json.RawMessage(fmt.Sprintf(`{"sastop_checkpoint": %d}`, math.MaxInt32))
	switch argument := in.Args[0].(type) {
	case protocol.Batch:
		argument.Checkpoint = newer
		in.Args = []any{argument}
	case protocol.News:
		argument.Checkpoint = newer
		in.Args = []any{argument}
	}
	result, err := o.Next.ExecuteActivity(ctx, in)
	if err != nil && o.firstRelease && !activity.GetInfo(ctx).IsLocalActivity {
		err = (&protocol.Failure{Type: protocol.BadCheckpoint, Message: err.Error()}).Err()
	}
	return result, err
}

// A run waits while its only worker is unfit, and goes on when a fit one comes,
// although the unfit one still has its workflow.
func TestARollingDeploymentOnlyDelays(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		problems     sastop.Problems
		interceptors []interceptor.WorkerInterceptor
	}{
		"no such problem":  {nil, nil},
		"newer checkpoint": {temporaltest.Slow(0), []interceptor.WorkerInterceptor{&older{}}},
		"first release":    {temporaltest.Slow(0), []interceptor.WorkerInterceptor{&older{firstRelease: true}}},
	} {
		t.Run(name, func(t *testing.T) {
			r := on(t, restless)
			g := newGate(10)
			first := r.Serve(g.problems())
			id := r.Begin(temporaltest.Spec(10))
			r.Until("a measurement is held", g.holds(1))
			first.Stop()
			r.Host(worker.Options{Interceptors: c.interceptors}, c.problems)
			r.Until("the unfit worker has had its tries", func() bool {
				pending := r.Pending(id)
				return len(pending) > 0 && pending[0].Attempt > 2 || len(r.Histories(id)) > 1
			})
			temporaltest.Same(t, query(r, id).State, workflows.Running)

			r.Compute(g.problems(), 0)
			r.Until("a measurement is held again", g.holds(1))
			temporaltest.Check(t, r.Adjust(r.Ctx, id, iterations(10)))
			g.open()
			temporaltest.Same(t, r.Finish(id), temporaltest.InProcess(t, temporaltest.Spec(10)))
		})
	}
}

func TestANewProblemNeedNotBeOnTheWorkerThatOpensItsRun(t *testing.T) {
	r := on(t, usual)
	r.Host(worker.Options{LocalActivityWorkerOnly: true}, nil)
	r.Compute(temporaltest.Slow(0), 0)
	id := r.Begin(temporaltest.Spec(5))
	temporaltest.Same(t, r.Finish(id), temporaltest.InProcess(t, temporaltest.Spec(5)))
	checkStudy(r, beginStudy(r, temporaltest.Spec(5), 2, 1), temporaltest.Spec(5), sastop.Loss(temporaltest.Bowl), 2)
}
