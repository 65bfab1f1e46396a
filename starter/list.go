package starter

import (
	"context"
	"fmt"
	"slices"
	"time"

	"go.temporal.io/api/common/v1"
	"go.temporal.io/api/enums/v1"
	workflowpb "go.temporal.io/api/workflow/v1"
	"go.temporal.io/api/workflowservice/v1"

	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/workflows"
)

// Run is what the server knows of a run or a study.
type Run struct {
	ID string `json:"id"`
	// Workflow is workflows.Optimize or workflows.Study.
	Workflow  string          `json:"workflow"`
	TaskQueue string          `json:"task_queue"`
	State     workflows.State `json:"state"`
	// Started is when the run last continued as new, if it has.
	Started time.Time `json:"started"`
	// Ended is zero while the run is open.
	Ended time.Time `json:"ended,omitzero"`
}

// List returns up to limit runs and studies, the open ones first and then the
// latest. The server's list can lag by a few seconds.
func (c *Client) List(ctx context.Context, limit int) ([]Run, error) {
	request := &workflowservice.ListWorkflowExecutionsRequest{
		Query: fmt.Sprintf("WorkflowType IN (%q, %q) AND ExecutionStatus != 'ContinuedAsNew'", workflows.Optimize, workflows.Study),
	}
	var runs []Run
	for {
		page, err := c.temporal.ListWorkflow(ctx, request)
		if err != nil {
			return nil, err
		}
		for _, info := range page.Executions {
			// An ID that was used again stands for its latest run.
			if run := c.runOf(ctx, info, false); len(runs) < limit && !slices.ContainsFunc(runs, func(r Run) bool { return r.ID == run.ID }) {
				runs = append(runs, run)
			}
		}
		if request.NextPageToken = page.NextPageToken; len(page.NextPageToken) == 0 || len(runs) >= limit {
			return runs, nil
		}
	}
}

// Describe returns one run or study.
func (c *Client) Describe(ctx context.Context, id string) (Run, error) {
	d, err := c.describeAs(ctx, id, workflows.Optimize, workflows.Study)
	return d.Run, err
}

// description is the latest execution of a run.
type description struct {
	Run
	raw *workflowservice.DescribeWorkflowExecutionResponse
}

// describeAs describes a workflow, which must be of one of the given types.
func (c *Client) describeAs(ctx context.Context, id string, types ...string) (description, error) {
	described, err := c.temporal.DescribeWorkflow(ctx, id, "")
	if err != nil {
		return description{}, explain(id, err)
	}
	raw := described.RawResponse
	run := c.runOf(ctx, raw.WorkflowExecutionInfo, len(raw.PendingActivities) > 0)
	if !slices.Contains(types, run.Workflow) {
		return description{}, classed(ErrNotFound, "%q is a workflow of type %q, not %s", id, run.Workflow, types[0])
	}
	return description{run, raw}, nil
}

// paused reads a run's memo. Without the codec for it, a run that has ever been
// paused counts as paused unless it is known to be at work.
func (c *Client) paused(ctx context.Context, info *workflowpb.WorkflowExecutionInfo, atWork bool) (paused bool) {
	memo, ok := info.GetMemo().GetFields()[protocol.PausedMemo]
	if !ok {
		return false
	}
	if decode(ctx, c.workflowDecoder(info.GetExecution().GetWorkflowId()), []*common.Payload{memo}, &paused) != nil {
		return !atWork
	}
	return paused
}

func (c *Client) runOf(ctx context.Context, info *workflowpb.WorkflowExecutionInfo, atWork bool) Run {
	run := Run{
		ID:        info.GetExecution().GetWorkflowId(),
		Workflow:  info.GetType().GetName(),
		TaskQueue: info.GetTaskQueue(),
		Started:   info.GetStartTime().AsTime(),
	}
	switch info.GetStatus() {
	case enums.WORKFLOW_EXECUTION_STATUS_COMPLETED:
		run.State = workflows.Completed
	case enums.WORKFLOW_EXECUTION_STATUS_FAILED:
		run.State = workflows.Failed
	case enums.WORKFLOW_EXECUTION_STATUS_CANCELED:
		run.State = workflows.Canceled
	case enums.WORKFLOW_EXECUTION_STATUS_TERMINATED, enums.WORKFLOW_EXECUTION_STATUS_TIMED_OUT:
		run.State = workflows.Terminated
	default:
		run.State = workflows.Running
		if c.paused(ctx, info, atWork) {
			run.State = workflows.Paused
		}
		return run
	}
	run.Ended = info.GetCloseTime().AsTime()
	return run
}
