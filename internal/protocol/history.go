package protocol

import (
	"context"
	"iter"

	"go.temporal.io/api/common/v1"
	"go.temporal.io/api/history/v1"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"
)

// Backwards yields an execution's events from the newest, and ends at an error.
// Its pages are small, since events may hold checkpoints and callers seldom go far.
func Backwards(ctx context.Context, c client.Client, namespace string, execution *common.WorkflowExecution) iter.Seq2[*history.HistoryEvent, error] {
	return func(yield func(*history.HistoryEvent, error) bool) {
		request := &workflowservice.GetWorkflowExecutionHistoryReverseRequest{Namespace: namespace, Execution: execution, MaximumPageSize: 16}
		for more := true; more; more = len(request.NextPageToken) > 0 {
			page, err := c.WorkflowService().GetWorkflowExecutionHistoryReverse(ctx, request)
			if err != nil {
				yield(nil, err)
				return
			}
			for _, event := range page.GetHistory().GetEvents() {
				if !yield(event, nil) {
					return
				}
			}
			request.NextPageToken = page.NextPageToken
		}
	}
}
