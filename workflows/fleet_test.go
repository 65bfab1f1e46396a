package workflows_test

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/client"
	sdk "go.temporal.io/sdk/worker"

	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/internal/tools/temporaltest"
	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/worker"
	"github.com/sastop/sastop/workflows"
)

// groups lists the workflow IDs of those that a remote run has started, as far as its checkpoint knows.
func groups(r *temporaltest.Fixture, id string) (ids []string) {
	r.T.Helper()
	checkpoint, err := r.Checkpoint(r.Ctx, id)
	if err != nil {
		return nil
	}
	fleet := protocol.ReadFleet(checkpoint)
	for n := range fleet.Next {
		ids = append(ids, fmt.Sprint(id, "/", fleet.Name, "/", n))
	}
	return ids
}

func awaitGroups(r *temporaltest.Fixture, id string) (ids []string) {
	r.T.Helper()
	r.Until("the run has groups", func() bool { ids = groups(r, id); return len(ids) > 0 })
	return ids
}

func awaitClosed(r *temporaltest.Fixture, ids []string) {
	r.T.Helper()
	for _, id := range ids {
		r.Until("a group has ended", func() bool {
			described, err := r.Temporal.DescribeWorkflow(r.Ctx, id, "")
			temporaltest.Check(r.T, err)
			return described.Status != enums.WORKFLOW_EXECUTION_STATUS_RUNNING
		})
	}
}

// thousand is a remote spec of a thousand parameters and that width.
func thousand(r *temporaltest.Fixture, evaluations int64) sastop.Spec {
	spec := remote(r, wide(1000, evaluations), 0)
	spec.Parameters = make([]sastop.Parameter, 1000)
	for i := range spec.Parameters {
		spec.Parameters[i].Start = 1 / float64(i+3)
	}
	return spec
}

// It is not parallel, so that its load does not starve other tests of heartbeats.
func TestAThousandAreInFlightAtAThousandParametersBehindASlowCodec(t *testing.T) {
	r := temporaltest.New(t, client.Options{HostPort: usual.Address(t), DataConverter: temporaltest.SlowConverter(25 * time.Millisecond)})
	g := newGate(0)
	defer g.open()
	r.Serve(nil)
	r.Run(worker.NewMeasurer(r.Temporal, r.Queue+"-measure", g.problems(), 1100))
	id := r.Begin(thousand(r, 10_000))
	r.Until("the width is in flight", g.holds(1000))
	for landed := range int64(3) {
		g.opened <- struct{}{}
		r.Until("the slot is refilled", func() bool { return g.calls.Load() == 1001+landed })
	}
	// On a busy machine the batch may lose its attempt, and a stop then goes by its last heartbeat.
	r.Until("a heartbeat has the answers", func() bool {
		progress, err := r.Progress(r.Ctx, id)
		return err == nil && progress.Evaluations == 3
	})
	temporaltest.Check(t, r.Stop(r.Ctx, id))
	temporaltest.Same(t, r.Finish(id).Evaluations, 3)
	temporaltest.Same(t, g.calls.Load(), 1003)
	checkLimits(r, id)
	checkLimits(r, groups(r, id)[0])
	// So a reader of its progress has no measurements to page through.
	temporaltest.Same(t, strings.Contains(fmt.Sprint(scheduled(r.Histories(id))), "measure"), false)
}

func TestLargeOptionsDoNotNarrowARemoteRun(t *testing.T) {
	r := on(t, usual)
	const width = 40
	g := newGate(0)
	r.Serve(nil)
	r.Run(worker.NewMeasurer(r.Temporal, r.Queue+"-measure", sastop.Problems{"bowl": func(spec sastop.Spec) (sastop.Objective, error) {
		spec.Options = nil
		return g.problems().Objective(spec)
	}}, width))
	spec := remote(r, wide(width, 50), 0)
	want := temporaltest.InProcess(t, spec)
	spec.Options = fmt.Appendf(nil, `{"table": %q}`, strings.Repeat("x", 150<<10))
	id := r.Begin(spec)
	r.Until("the width is in flight", g.holds(width))
	g.open()
	temporaltest.Same(t, r.Finish(id), want)
	checkLimits(r, groups(r, id)[0])
}

// padded answers as Bowl does, with a further key of so many bytes.
func padded(r *temporaltest.Fixture, foreign bool, size int) {
	note := fmt.Appendf(nil, `{"series":[%s1]}`, strings.Repeat("1,", size/2))
	if !foreign {
		serveRemote(r, temporaltest.Hooked(func(ctx context.Context) error {
			sastop.Note(ctx, note)
			return nil
		}))
		return
	}
	w := sdk.New(r.Temporal, r.Queue+"-measure", sdk.Options{})
	w.RegisterActivityWithOptions(func(in protocol.Measurement) (json.RawMessage, error) {
		return fmt.Appendf(nil, `{"loss":%v,%s`, temporaltest.Bowl(in.Theta, in.Seed), note[1:]), nil
	}, activity.RegisterOptions{Name: "measure"})
	r.Run(w)
}

func TestARemoteAnswerArrivesWholeUpToItsLimitAndIsRefusedPastIt(t *testing.T) {
	t.Parallel()
	for name, foreign := range map[string]bool{"sastop's measurer": false, "another SDK": true} {
		t.Run(name+", within", func(t *testing.T) {
			r := on(t, usual)
			const size = protocol.MaxAnswer - 100
			var whole atomic.Int64
			r.Serve(nil, workflows.WithLog(func(_ string, record sastop.Record) error {
				if len(record.Notes) > size {
					whole.Add(1)
				}
				return nil
			}))
			padded(r, foreign, size)
			spec := remote(r, temporaltest.Spec(1), protocol.MaxGroup/2)
			spec.Measurement.Parallel = protocol.MaxGroup
			id := r.Begin(spec)
			result, want := r.Finish(id), temporaltest.InProcess(t, spec)
			temporaltest.Same(t, result.Theta, want.Theta)
			temporaltest.Same(t, whole.Load(), want.Evaluations)
			checkLimits(r, id)
			checkLimits(r, groups(r, id)[0])
		})
		t.Run(name+", past", func(t *testing.T) {
			r := on(t, usual)
			r.Serve(nil)
			padded(r, foreign, protocol.MaxAnswer)
			spec := remote(r, temporaltest.Spec(1), 1)
			spec.OnFailure = sastop.Skip
			if _, err := r.Wait(r.Ctx, r.Begin(spec)); err == nil || !strings.Contains(err.Error(), "the answer takes 321 KiB, and the limit is 320 KiB") {
				t.Errorf("got %v", err)
			}
		})
	}
}

func TestAnAnswerThatTheServerRefusesIsNotSkipped(t *testing.T) {
	r := on(t, usual)
	r.Serve(nil)
	padded(r, true, 3<<20)
	if _, err := r.Wait(r.Ctx, r.Begin(unforgiving(r))); err == nil || !strings.Contains(err.Error(), "the limit is 320 KiB") {
		t.Errorf("got %v", err)
	}
}

func TestATimeBudgetEndsARunThatHasNoMeasurer(t *testing.T) {
	r := on(t, usual)
	r.Serve(nil)
	spec := remote(r, temporaltest.Spec(10), 1)
	spec.Budget.Time = sastop.Duration(time.Second)
	id := r.Begin(spec)
	if result := r.Finish(id); result.Reason != sastop.BudgetExhausted || result.Evaluations != 0 {
		t.Errorf("result %+v", result)
	}
	awaitClosed(r, groups(r, id))
}

func TestATimeBudgetEndsARunWhoseFinalLossHasNoMeasurer(t *testing.T) {
	r := on(t, usual)
	g := newGate(2)
	defer g.open()
	r.Serve(nil)
	serveRemote(r, g.problems())
	spec := remote(r, temporaltest.Spec(1), 1)
	spec.Budget.Time = sastop.Duration(8 * time.Second)
	temporaltest.Same(t, r.Finish(r.Begin(spec)).Reason, sastop.BudgetExhausted)
}

func TestATerminatedRunTakesItsGroupsWithIt(t *testing.T) {
	r := on(t, usual)
	r.Serve(nil)
	id := r.Begin(remote(r, temporaltest.Spec(10), 1))
	ids := awaitGroups(r, id)
	temporaltest.Check(t, r.Temporal.TerminateWorkflow(r.Ctx, id, "", ""))
	awaitClosed(r, ids)
}

func TestATerminatedGroupIsMeasuredAgain(t *testing.T) {
	r := on(t, usual)
	r.Serve(nil)
	spec := remote(r, temporaltest.Spec(2), 1)
	id := r.Begin(spec)
	temporaltest.Check(t, r.Temporal.TerminateWorkflow(r.Ctx, awaitGroups(r, id)[0], "", ""))
	serveRemote(r, temporaltest.Slow(0))
	temporaltest.Same(t, r.Finish(id), temporaltest.InProcess(t, spec))
}

func TestANewToleranceTakesNoRemoteMeasurementTwice(t *testing.T) {
	r := on(t, usual)
	const width = 8
	g := newGate(12)
	r.Serve(nil)
	serveRemote(r, g.problems())
	spec := remote(r, wide(width, 48), 0)
	spec.Stop.Tolerance = 1e-6
	id := r.Begin(spec)
	r.Until("the width is in flight", g.holds(width))
	temporaltest.Check(t, r.Adjust(r.Ctx, id, sastop.Adjustment{Tolerance: 1e-7}))
	g.open()
	temporaltest.Same(t, r.Finish(id).Evaluations, g.calls.Load())
}

// The first worker sends no heartbeat after its first, so the second knows of few of the groups.
func TestARetryOfARemoteBatchFindsTheGroupsOfTheLostOne(t *testing.T) {
	r := on(t, usual)
	link := temporaltest.NewLink(t, usual.Address(t))
	far := temporaltest.New(t, client.Options{HostPort: link.Address()})
	far.Queue = r.Queue
	g := newGate(20)
	far.Serve(nil, workflows.WithHeartbeat(protocol.HeartbeatInterval))
	serveRemote(r, g.problems())
	spec := remote(r, temporaltest.Spec(7), 2)
	id := r.Begin(spec)
	r.Until("a round is held", g.holds(4))
	link.Cut()
	g.open()
	r.Serve(nil)
	result := r.Finish(id)
	temporaltest.Same(t, result, temporaltest.InProcess(t, spec))
	temporaltest.Same(t, g.calls.Load(), result.Evaluations)
}

func TestABatchRefillsItsSlotsWhileOneMeasurementStraggles(t *testing.T) {
	r := on(t, usual)
	const round = 40
	var calls atomic.Int64
	others := make(chan struct{})
	r.Serve(temporaltest.Hooked(func(ctx context.Context) error {
		switch calls.Add(1) {
		case 1:
			select {
			case <-others:
			case <-ctx.Done():
			}
		case round:
			close(others)
		default:
			time.Sleep(50 * time.Millisecond)
		}
		return nil
	}), workflows.WithBatchLength(100*time.Millisecond), workflows.WithParallel(4))
	spec := temporaltest.Spec(1)
	spec.Replications = round / 2
	temporaltest.Same(t, r.Finish(r.Begin(spec)), temporaltest.InProcess(t, spec))
}
