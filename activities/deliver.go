package activities

import (
	"context"
	"time"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/client"
)

const (
	// worthKeeping is the least work whose result is kept until the server has it.
	// Less is cheaper to do again than to ask about.
	worthKeeping = time.Second
	// sdkDelivery is how long the SDK goes on trying to deliver a result. Asking sooner would add to a busy server's load.
	sdkDelivery = 10 * time.Second
)

// deliver returns once the server has the task's result, or no longer wants it.
//
// The SDK gives up on a result after some seconds, or at once if the codec fails.
// deliver then hands it in by the activity's ID, which the server takes whichever
// attempt is current. All attempts walk the same path, so any one's result will do.
func (t *task[T]) deliver() {
	ctx, began := context.WithoutCancel(t.ctx), time.Now()
	<-t.done
	outlived := t.outages.Load() > 0
	if t.err != nil || t.unwanted.Load() || !outlived && time.Since(began) < worthKeeping {
		return
	}
	// A retry may be on its way here even so, and must find the result rather than begin again.
	handedIn := outlived && t.handIn(ctx)
	for {
		since := time.Now().Add(sdkDelivery / 2)
		select {
		case <-activity.GetWorkerStopChannel(ctx):
			return
		case <-time.After(sdkDelivery):
		}
		if handedIn {
			return
		}
		if fate := t.views.fate(ctx, since); fate == gone || fate == undecided && !outlived || fate == wanted && t.handIn(ctx) {
			return
		}
	}
}

func (t *task[T]) handIn(ctx context.Context) bool {
	info := activity.GetInfo(ctx)
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	return activity.GetClient(ctx).CompleteActivityByIDWithOptions(ctx, client.CompleteActivityByIDOptions{
		Namespace: info.Namespace, WorkflowID: info.WorkflowExecution.ID, RunID: info.WorkflowExecution.RunID, ActivityID: info.ActivityID,
		WorkflowType: info.WorkflowType.Name, ActivityType: info.ActivityType.Name, TaskQueue: info.TaskQueue,
		Result: t.result,
	}) == nil
}
