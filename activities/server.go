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

// awaitRetry waits a few seconds at most for a worker to take up a batch whose
// last attempt died. If the batch were cancelled before that, the server would
// drop the work in its heartbeat.
func awaitRetry(ctx context.Context, name string) (waited bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, 6*time.Second)
	defer cancel()
	info := activity.GetInfo(ctx)
	request := &workflowservice.DescribeWorkflowExecutionRequest{Namespace: info.Namespace, Execution: executionOf(info)}
	for ; ; waited = true {
		described, err := activity.GetClient(ctx).WorkflowService().DescribeWorkflowExecution(ctx, request)
		if err != nil || !slices.ContainsFunc(described.PendingActivities, func(a *workflow.PendingActivityInfo) bool {
			return a.GetActivityType().GetName() == name && a.State == enums.PENDING_ACTIVITY_STATE_SCHEDULED && a.HeartbeatDetails != nil
		}) {
			return waited, err
		}
		time.Sleep(100 * time.Millisecond)
	}
}

func executionOf(info activity.Info) *common.WorkflowExecution {
	return &common.WorkflowExecution{WorkflowId: info.WorkflowExecution.ID, RunId: info.WorkflowExecution.RunID}
}
