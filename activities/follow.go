package activities

import (
	"context"
	"slices"
	"time"

	"go.temporal.io/api/common/v1"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/api/workflowservice/v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/encoding"

	"github.com/sastop/sastop/internal/pause"
	"github.com/sastop/sastop/internal/protocol"
)

// longPoll limits a wait for a group's next event. The server answers within 20 s.
const longPoll = time.Minute

// landing is news of a group.
type landing struct {
	group    int
	outcomes []protocol.Outcome
	// last says that no more will come, even if some points have had no outcome.
	last bool
}

// follower reads the outcomes of one group as they land. History tells it when, at no cost in
// actions. It cannot tell it what, since an activity has no access to its host's converter.
type follower struct {
	groups
	n       int
	runID   string        // which saves the server a look-up
	lull    time.Duration // after a landing, so that the events that follow it come in one page
	wanted  []int64
	history *workflowservice.GetWorkflowExecutionHistoryRequest

	landed, settled bool // an activity has ended, and the workflow has seen that
	completed, over bool
}

// follow sends the outcomes of some points of group n, until it has ended or ctx does.
func (g groups) follow(ctx context.Context, n int, wanted []int64, lull time.Duration, news chan<- landing) {
	f := &follower{groups: g, n: n, lull: lull, wanted: slices.Clone(wanted), history: &workflowservice.GetWorkflowExecutionHistoryRequest{
		Namespace: g.namespace, Execution: &common.WorkflowExecution{WorkflowId: g.id(n)}, WaitNewEvent: true, SkipArchival: true,
	}}
	for next := (landing{group: n}); !next.last; {
		if !persist(ctx, func() (err error) { next.outcomes, err = f.next(ctx); return err }) {
			return
		}
		f.wanted = slices.DeleteFunc(f.wanted, func(id int64) bool {
			return slices.ContainsFunc(next.outcomes, func(o protocol.Outcome) bool { return o.ID == id })
		})
		next.last = len(f.wanted) == 0 || f.over && !f.settled
		select {
		case news <- next:
		case <-ctx.Done():
			return
		}
	}
}

// next waits for outcomes, or for the group's end.
func (f *follower) next(ctx context.Context) ([]protocol.Outcome, error) {
	for !f.settled && !f.over {
		if f.landed && !pause.For(ctx, f.lull) {
			return nil, ctx.Err()
		}
		if err := f.readHistory(ctx); err != nil {
			return nil, f.unlessRemoved(err)
		}
	}
	var page protocol.Page
	var err error
	switch {
	case f.completed:
		page, err = f.result(ctx, f.n, f.runID)
	case f.settled:
		page, err = f.query(ctx, f.n, f.runID, f.wanted)
	}
	if err != nil {
		return nil, f.unlessRemoved(err)
	}
	f.completed, f.settled = false, page.More
	return slices.DeleteFunc(page.Outcomes, func(o protocol.Outcome) bool { return !slices.Contains(f.wanted, o.ID) }), nil
}

// unlessRemoved takes a group that the server no longer keeps for one that has ended with no outcomes.
func (f *follower) unlessRemoved(err error) error {
	if !is[*serviceerror.NotFound](err) {
		return err
	}
	f.over, f.settled = true, false
	return nil
}

func (f *follower) readHistory(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, longPoll)
	defer cancel()
	// The first page holds all the inputs, which the server is slow to compress.
	page, err := f.client.WorkflowService().GetWorkflowExecutionHistory(ctx, f.history, grpc.UseCompressor(encoding.Identity))
	if err != nil {
		if is[*serviceerror.InvalidArgument](err) { // the token is of a history that has been reset
			f.history.NextPageToken = nil
		}
		return err
	}
	f.history.NextPageToken, f.over = page.NextPageToken, len(page.NextPageToken) == 0
	for _, event := range page.GetHistory().GetEvents() {
		switch event.EventType {
		case enums.EVENT_TYPE_WORKFLOW_EXECUTION_STARTED:
			f.runID = event.GetWorkflowExecutionStartedEventAttributes().GetOriginalExecutionRunId()
		case enums.EVENT_TYPE_ACTIVITY_TASK_COMPLETED, enums.EVENT_TYPE_ACTIVITY_TASK_FAILED, enums.EVENT_TYPE_ACTIVITY_TASK_TIMED_OUT:
			f.landed = true
		case enums.EVENT_TYPE_WORKFLOW_TASK_COMPLETED:
			f.landed, f.settled = false, f.settled || f.landed
		case enums.EVENT_TYPE_WORKFLOW_EXECUTION_COMPLETED:
			f.completed, f.over = true, true
		default:
		}
	}
	// A group that has ended otherwise may not replay, and its points are simply measured again.
	f.settled = f.settled && !f.over || f.completed
	return nil
}
