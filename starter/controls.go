package starter

import (
	"context"
	"encoding/json"

	"go.temporal.io/api/serviceerror"
	"go.temporal.io/sdk/client"

	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/workflows"
)

// Pause holds a run, within seconds. Paused time does not count toward its budget.
func (c *Client) Pause(ctx context.Context, id string) error {
	return c.signal(ctx, id, protocol.PauseSignal)
}

// Resume carries a paused run on.
func (c *Client) Resume(ctx context.Context, id string) error {
	return c.signal(ctx, id, protocol.ResumeSignal)
}

// Stop ends a run within seconds, with the estimate so far as its result.
func (c *Client) Stop(ctx context.Context, id string) error {
	return c.signal(ctx, id, protocol.StopSignal)
}

func (c *Client) signal(ctx context.Context, id, name string) error {
	return c.control(ctx, id, func() error { return c.temporal.SignalWorkflow(ctx, id, "", name, nil) })
}

// Adjust changes a run's tolerance, confidence or budget. It returns once a worker
// has applied the change. If the change is refused, the error wraps sastop.ErrSpec.
func (c *Client) Adjust(ctx context.Context, id string, adjustment sastop.Adjustment) error {
	text, err := json.Marshal(adjustment)
	if err != nil {
		return protocol.AsBadSpec(err)
	}
	return c.control(ctx, id, func() error {
		update, err := c.temporal.UpdateWorkflow(ctx, client.UpdateWorkflowOptions{
			WorkflowID:   id,
			UpdateName:   protocol.AdjustUpdate,
			Args:         []any{json.RawMessage(text)},
			WaitForStage: client.WorkflowUpdateStageCompleted,
		})
		if err != nil {
			return err
		}
		return update.Get(ctx, nil)
	})
}

// control sends a control to an open run, and to none of a host's other workflows.
//
// Every control is safe to repeat. It does so where the server dropped one
// because the run was just then ending or continuing as new.
func (c *Client) control(ctx context.Context, id string, send func() error) error {
	for attempt := 1; ; attempt++ {
		d, err := c.describeAs(ctx, id, workflows.Optimize)
		if err != nil {
			return err
		}
		if !d.Ended.IsZero() {
			return classed(ErrEnded, "run %q has ended (%s)", id, d.State)
		}
		err = send()
		if dropped := is[*serviceerror.WorkflowNotReady](err) || is[*serviceerror.NotFound](err); !dropped || attempt == 5 {
			return explain(id, err)
		}
	}
}
