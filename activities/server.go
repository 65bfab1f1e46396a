package activities

import (
	"context"
	"errors"
	"slices"
	"time"

	"go.temporal.io/api/common/v1"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/workflow/v1"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/activity"

	"github.com/sastop/sastop/internal/protocol"
)

// callTimeout limits a question to a server that may have gone.
const callTimeout = 6 * time.Second

// lastSignal returns which of the named signals the calling workflow got last.
// Only history knows: the SDK keeps no order between signals of different names.
func lastSignal(ctx context.Context, names []string) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	info := activity.GetInfo(ctx)
	for event, err := range protocol.Backwards(ctx, activity.GetClient(ctx), info.Namespace, executionOf(info)) {
		if err != nil {
			return "", err
		}
		if name := event.GetWorkflowExecutionSignaledEventAttributes().GetSignalName(); slices.Contains(names, name) {
			return name, nil
		}
	}
	return "", errors.New("the history holds no such signal")
}

// saveBatch is the activity AwaitRetry, which comes just before the workflow
// cancels a batch. If the batch were then between attempts, the server would drop
// the work in its heartbeat, so that heartbeat is handed in as its result.
//
// A batch on this very worker is interrupted here, and need not wait for its next
// heartbeat to hear of the control.
func (h *host) saveBatch(ctx context.Context, name string) (saved bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	info := activity.GetInfo(ctx)
	for ; ; time.Sleep(100 * time.Millisecond) {
		pending, err := pendingActivity(ctx, func(a *workflow.PendingActivityInfo) bool { return a.GetActivityType().GetName() == name })
		if pending == nil {
			return false, err
		}
		own := h.reports.interrupt(taskID{info.WorkflowExecution.RunID, pending.ActivityId})
		if pending.State != enums.PENDING_ACTIVITY_STATE_SCHEDULED {
			return false, nil
		}
		if own {
			continue // it has more than the heartbeat, and hands that in itself
		}
		if len(pending.HeartbeatDetails.GetPayloads()) == 0 {
			return false, nil
		}
		_, err = activity.GetClient(ctx).WorkflowService().RespondActivityTaskCompletedById(ctx, &workflowservice.RespondActivityTaskCompletedByIdRequest{
			Namespace: info.Namespace, WorkflowId: info.WorkflowExecution.ID, RunId: info.WorkflowExecution.RunID,
			ActivityId: pending.ActivityId, Result: pending.HeartbeatDetails,
		})
		return err == nil, err
	}
}

// pendingActivity finds an activity that the calling workflow still waits for, or nil.
func pendingActivity(ctx context.Context, wanted func(*workflow.PendingActivityInfo) bool) (*workflow.PendingActivityInfo, error) {
	described, err := describe(ctx, executionOf(activity.GetInfo(ctx)))
	i := slices.IndexFunc(described.GetPendingActivities(), wanted)
	if i < 0 || described.GetWorkflowExecutionInfo().GetStatus() != enums.WORKFLOW_EXECUTION_STATUS_RUNNING {
		return nil, err
	}
	return described.PendingActivities[i], nil
}

func describe(ctx context.Context, execution *common.WorkflowExecution) (*workflowservice.DescribeWorkflowExecutionResponse, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	return activity.GetClient(ctx).WorkflowService().DescribeWorkflowExecution(ctx,
		&workflowservice.DescribeWorkflowExecutionRequest{Namespace: activity.GetInfo(ctx).Namespace, Execution: execution})
}

func executionOf(info activity.Info) *common.WorkflowExecution {
	return &common.WorkflowExecution{WorkflowId: info.WorkflowExecution.ID, RunId: info.WorkflowExecution.RunID}
}
