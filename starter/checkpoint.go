package starter

import (
	"context"
	"encoding/json"
	"fmt"

	"go.temporal.io/api/common/v1"
	"go.temporal.io/api/history/v1"
	"go.temporal.io/sdk/converter"

	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/workflows"
)

// Progress returns where a run stands. Unlike the progress query, it sees into
// the batch under way, as far as its last heartbeat. Until a worker has opened
// the run, it holds the state alone.
func (c *Client) Progress(ctx context.Context, id string) (workflows.Progress, error) {
	state, checkpoint, err := c.latest(ctx, id)
	if err != nil || checkpoint == nil {
		return workflows.Progress{State: state}, err
	}
	run, err := sastop.Resume(checkpoint)
	if err != nil {
		return workflows.Progress{State: state}, err
	}
	return workflows.Progress{State: state, Problem: run.Spec().Problem, Progress: run.Progress()}, nil
}

// Checkpoint returns the latest state of a run, open or ended in any way, for
// StartOptions.From or sastop.Resume.
func (c *Client) Checkpoint(ctx context.Context, id string) ([]byte, error) {
	_, checkpoint, err := c.latest(ctx, id)
	if err == nil && checkpoint == nil {
		err = fmt.Errorf("run %q has no checkpoint: no worker has accepted its spec", id)
	}
	return checkpoint, err
}

// latest finds the newest checkpoint, or nil if there is none.
func (c *Client) latest(ctx context.Context, id string) (workflows.State, []byte, error) {
	d, err := c.describeAs(ctx, id, workflows.Optimize)
	if err != nil {
		return "", nil, err
	}
	s := search{Client: c, run: d.Run, outcomes: map[int64]*common.Payloads{}}
	for _, pending := range d.raw.PendingActivities {
		if pending.GetActivityType().GetName() == protocol.RunBatch {
			s.readReport(ctx, pending.HeartbeatDetails, protocol.RunBatch, false)
		}
	}
	if !s.over() {
		for event, err := range protocol.Backwards(ctx, c.temporal, c.namespace, d.raw.WorkflowExecutionInfo.Execution) {
			if err != nil {
				return d.State, nil, fmt.Errorf("reading the history of %q in namespace %q: %w", id, c.namespace, err)
			}
			if s.visit(ctx, event); s.over() {
				break
			}
		}
	}
	if s.err != nil {
		return d.State, nil, fmt.Errorf("cannot decode run %q (does this client have the worker's converter and codec?): %w", id, s.err)
	}
	return d.State, s.checkpoint, nil
}

// search reads history backwards until it meets a checkpoint.
type search struct {
	*Client
	run Run
	// outcomes holds activities' payloads until the event that tells their type.
	outcomes map[int64]*common.Payloads

	checkpoint []byte
	err        error
}

func (s *search) over() bool { return s.checkpoint != nil || s.err != nil }

func (s *search) visit(ctx context.Context, event *history.HistoryEvent) {
	if a := event.GetActivityTaskCompletedEventAttributes(); a != nil {
		s.outcomes[a.ScheduledEventId] = a.Result
	}
	if a := event.GetActivityTaskTimedOutEventAttributes(); a != nil {
		s.outcomes[a.ScheduledEventId] = a.GetFailure().GetTimeoutFailureInfo().GetLastHeartbeatDetails()
	}
	if name := event.GetActivityTaskScheduledEventAttributes().GetActivityType().GetName(); name == protocol.RunBatch || name == protocol.EvaluateStop || name == protocol.Prepare {
		s.readReport(ctx, s.outcomes[event.EventId], name, false)
	}
	if a := event.GetMarkerRecordedEventAttributes(); a.GetMarkerName() == "LocalActivity" {
		var marker struct{ ActivityType string }
		if s.err = decode(ctx, s.workflowDecoder(s.run.ID), a.Details["data"].GetPayloads(), &marker); marker.ActivityType == protocol.Prepare {
			s.readReport(ctx, a.Details["result"], protocol.Prepare, true)
		}
	}
	// The checkpoint that a first execution was offered is not yet its own.
	if a := event.GetWorkflowExecutionStartedEventAttributes(); len(a.GetInput().GetPayloads()) > 2 {
		var from json.RawMessage
		s.err = decode(ctx, s.workflowDecoder(s.run.ID), a.Input.Payloads[1:], &from)
		if protocol.ReadOpening(from) == nil {
			s.checkpoint = from
		}
	}
}

func (s *search) readReport(ctx context.Context, payloads *common.Payloads, activity string, local bool) {
	var report protocol.Report
	s.err = decode(ctx, s.decoder.in(converter.ActivitySerializationContext{
		Namespace: s.namespace, WorkflowID: s.run.ID, WorkflowType: s.run.Workflow,
		ActivityType: activity, TaskQueue: s.run.TaskQueue, IsLocal: local,
	}), payloads.GetPayloads(), &report)
	if len(report.Checkpoint) > 0 {
		s.checkpoint = report.Checkpoint
	}
}
