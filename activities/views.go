package activities

import (
	"context"
	"slices"
	"sync"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/sdk/activity"
	"google.golang.org/grpc/codes"

	"github.com/sastop/sastop/internal/protocol"
)

// fate is what the server says of an activity.
type fate int

const (
	unknown fate = iota
	wanted
	gone
	// undecided is an activity that has ended, and that its group's next task may schedule anew under the same ID.
	undecided
)

// views shares the server's description of a workflow among the tasks that ask about it.
// A description lists all pending activities, under the workflow's lock.
type views struct {
	mu    sync.Mutex
	byRun map[string]*view
}

type view struct {
	mu      sync.Mutex // held while the server is asked
	asked   time.Time
	pending []string
	others  fate // of the activities that are not pending
}

// fate says what has become of the calling activity, by a description that is no older than since.
func (vs *views) fate(ctx context.Context, since time.Time) fate {
	info := activity.GetInfo(ctx)
	v := vs.of(info.WorkflowExecution.RunID)
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.asked.Before(since) {
		v.refresh(ctx, info)
	}
	if slices.Contains(v.pending, info.ActivityID) {
		return wanted
	}
	return v.others
}

func (vs *views) of(run string) *view {
	vs.mu.Lock()
	defer vs.mu.Unlock()
	if vs.byRun == nil {
		vs.byRun = map[string]*view{}
	}
	if vs.byRun[run] == nil {
		vs.byRun[run] = new(view)
		time.AfterFunc(longestPatience, func() {
			vs.mu.Lock()
			defer vs.mu.Unlock()
			delete(vs.byRun, run)
		})
	}
	return vs.byRun[run]
}

func (v *view) refresh(ctx context.Context, info activity.Info) {
	v.asked, v.pending, v.others = time.Now(), nil, gone
	described, err := describe(ctx, executionOf(info))
	if !isFinal(err) {
		v.others = unknown
	}
	if described.GetWorkflowExecutionInfo().GetStatus() != enums.WORKFLOW_EXECUTION_STATUS_RUNNING {
		return
	}
	for _, a := range described.PendingActivities {
		v.pending = append(v.pending, a.ActivityId)
	}
	switch next := described.PendingWorkflowTask; {
	case next == nil || info.WorkflowType.Name != protocol.GroupWorkflow:
	case next.Attempt > 1: // as while the codec is down
		v.others = unknown
	default:
		v.others = undecided
	}
}

// isFinal reports whether asking again would not change a call's outcome. Any other may come
// from an outage, a proxy or a codec. Canceled is a client that has been closed.
func isFinal(err error) bool {
	final := []codes.Code{codes.OK, codes.NotFound, codes.InvalidArgument, codes.PermissionDenied, codes.Unimplemented, codes.Canceled}
	return slices.Contains(final, serviceerror.ToStatus(err).Code())
}
