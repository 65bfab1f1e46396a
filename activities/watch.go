package activities

import (
	"context"
	"slices"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/api/workflow/v1"
	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/client"
	"google.golang.org/grpc/codes"
)

const (
	// watchInterval is the time between questions about a task. They are not actions.
	watchInterval = time.Second
	// worthKeeping is the least work whose result is kept until the server has it.
	// Less is cheaper to do again than to ask about.
	worthKeeping = time.Second
)

// finalAnswers are those that asking again will not change. Any other may come
// from an outage, a proxy or a codec. Canceled is a client that has been closed.
var finalAnswers = []codes.Code{codes.OK, codes.NotFound, codes.InvalidArgument, codes.PermissionDenied, codes.Unimplemented, codes.Canceled}

// watch returns once the server has the task's result, or no longer wants it.
//
// The SDK gives up on a result after some seconds, or at once if the codec fails.
// watch then hands it in by the activity's ID, which the server takes whichever
// attempt is current. All attempts walk the same path, so any one's result will do.
func (t *task[T]) watch() {
	ctx, began := context.WithoutCancel(t.ctx), time.Now()
	wait := time.Duration(0)
	select {
	case <-t.lost:
	case <-t.done:
		if time.Since(began) < worthKeeping {
			return
		}
		wait = 2 * watchInterval // for the SDK to deliver it
	}
	for shutdown := activity.GetWorkerStopChannel(ctx); !t.failed(); wait = watchInterval {
		select {
		case <-shutdown:
			<-t.done // the attempt decides when to interrupt
			return
		case <-time.After(wait):
		}
		if !t.ask(ctx) {
			return
		}
	}
}

func (t *task[T]) finished() bool {
	select {
	case <-t.done:
		return true
	default:
		return false
	}
}

func (t *task[T]) failed() bool { return t.timedOut() || t.finished() && t.err != nil }

// ask acts on the server's view of the task, and reports whether to ask again.
func (t *task[T]) ask(ctx context.Context) bool {
	info := activity.GetInfo(ctx)
	pending, err := pendingActivity(ctx, func(a *workflow.PendingActivityInfo) bool { return a.ActivityId == info.ActivityID })
	if pending == nil {
		return !slices.Contains(finalAnswers, serviceerror.ToStatus(err).Code())
	}
	t.serverAttempt.Store(pending.Attempt)
	if pending.State == enums.PENDING_ACTIVITY_STATE_CANCEL_REQUESTED {
		t.interrupt()
	}
	if !t.finished() || t.failed() {
		return true
	}
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	return activity.GetClient(ctx).CompleteActivityByIDWithOptions(ctx, client.CompleteActivityByIDOptions{
		Namespace: info.Namespace, WorkflowID: info.WorkflowExecution.ID, RunID: info.WorkflowExecution.RunID, ActivityID: info.ActivityID,
		WorkflowType: info.WorkflowType.Name, ActivityType: info.ActivityType.Name, TaskQueue: info.TaskQueue,
		Result: t.result,
	}) != nil
}
