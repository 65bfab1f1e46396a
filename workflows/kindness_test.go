package workflows_test

import (
	"context"
	"slices"
	"sync"
	"testing"
	"time"

	"go.temporal.io/sdk/activity"

	"github.com/sastop/sastop/internal/tools/temporaltest"
	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/worker"
	"github.com/sastop/sastop/workflows"
)

var heartbeats = []string{"RecordActivityTaskHeartbeat", "RecordActivityTaskHeartbeatById"}

func TestAfterAStallAMeasurerOnlyHeartbeats(t *testing.T) {
	t.Parallel()
	const width = 10
	for name, slots := range map[string]int{"with slots to spare": 4 * width, "full": width} {
		t.Run(name, func(t *testing.T) {
			r := on(t, usual)
			link, calls, g := temporaltest.NewLink(t, usual.Address(t)), new(temporaltest.Calls), newGate(0)
			r.Serve(nil)
			spec := remote(r, wide(width, 30), 0)
			spec.Measurement.Heartbeat = sastop.Duration(2 * time.Second)
			r.Run(worker.NewMeasurer(temporaltest.New(t, calls.Options(link.Address())).Temporal, spec.Measurement.TaskQueue, g.problems(), slots))
			id := r.Begin(spec)
			r.Until("the width is in flight", g.holds(width))
			group := awaitGroups(r, id)[0]
			link.Stall()
			r.Until("the attempts time out", func() bool { return timeouts(r, group) >= width })
			link.Mend()
			beats := func(each int) (questions int) {
				asked, sent := calls.Made("DescribeWorkflowExecution"), calls.Made(heartbeats...)
				r.Until("they heartbeat", func() bool { return calls.Made(heartbeats...) >= sent+each*width })
				return calls.Made("DescribeWorkflowExecution") - asked
			}
			beats(3)
			if questions := beats(4); questions > width {
				t.Errorf("%d questions beside %d heartbeats", questions, 4*width)
			}
			g.open()
			temporaltest.Same(t, r.Finish(id), temporaltest.InProcess(t, spec))
		})
	}
}

func TestAnIdleMeasurerKeepsFewPollsOpen(t *testing.T) {
	r := on(t, usual)
	calls := new(temporaltest.Calls)
	r.Run(worker.NewMeasurer(temporaltest.New(t, calls.Options(usual.Address(t))).Temporal, r.Queue, nil, 64))
	r.Until("it polls", func() bool { return calls.Open("PollActivityTaskQueue") > 0 })
	time.Sleep(time.Second)
	if open := calls.Open("PollActivityTaskQueue"); open > 2 {
		t.Errorf("%d polls are open", open)
	}
}

// turns notes the run of each batch that measures.
type turns struct {
	mu      sync.Mutex
	batches []string
	runs    []string
}

func (s *turns) problems(each time.Duration) sastop.Problems {
	return temporaltest.Hooked(func(ctx context.Context) error {
		time.Sleep(each)
		info := activity.GetInfo(ctx)
		s.mu.Lock()
		defer s.mu.Unlock()
		if batch := info.WorkflowExecution.RunID + info.ActivityID; !slices.Contains(s.batches, batch) {
			s.batches, s.runs = append(s.batches, batch), append(s.runs, info.WorkflowExecution.ID)
		}
		return nil
	})
}

func (s *turns) taken() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.runs)
}

func TestWaitingRunsGetTheirTurnsInOrder(t *testing.T) {
	r := on(t, usual)
	const runs = 5
	var s turns
	var ids []string
	r.Serve(s.problems(20*time.Millisecond), workflows.WithMaxBatches(1), workflows.WithBatchLength(1500*time.Millisecond))
	for range runs {
		id := r.Begin(temporaltest.Spec(temporaltest.Endless))
		r.Until("its batch is scheduled", func() bool { return slices.Contains(scheduled(r.Histories(id)), "sastop.RunBatch") })
		ids = append(ids, id)
	}
	r.Until("each has had a turn", func() bool { return slices.Contains(s.taken(), ids[runs-1]) })
	from := len(s.taken())
	r.Until("the line has gone round twice more", func() bool { return len(s.taken()) >= from+2*runs })
	// On a busy machine a batch may come back too late for its place, and be passed once.
	for _, id := range ids {
		if taken := s.taken()[from:][:2*runs]; !slices.Contains(taken[:runs+1], id) || !slices.Contains(taken[runs-1:], id) {
			t.Errorf("%s was passed over in %v", id, taken)
		}
		temporaltest.Check(t, r.Stop(r.Ctx, id))
	}
}
