package activities

import (
	"context"
	"errors"
	"slices"
	"time"

	"go.temporal.io/api/common/v1"
	"go.temporal.io/sdk/activity"

	"github.com/sastop/sastop/internal/protocol"
)

// lastSignal returns which of the named signals the calling workflow got last.
// Only history knows: the SDK keeps no order between signals of different names.
func lastSignal(ctx context.Context, names []string) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	info := activity.GetInfo(ctx)
	execution := &common.WorkflowExecution{WorkflowId: info.WorkflowExecution.ID, RunId: info.WorkflowExecution.RunID}
	for event, err := range protocol.Backwards(ctx, activity.GetClient(ctx), info.Namespace, execution) {
		if err != nil {
			return "", err
		}
		if name := event.GetWorkflowExecutionSignaledEventAttributes().GetSignalName(); slices.Contains(names, name) {
			return name, nil
		}
	}
	return "", errors.New("the history holds no such signal")
}
