package activities

import (
	"context"
	"slices"

	"go.temporal.io/sdk/activity"

	"github.com/sastop/sastop/internal/protocol"
)

// recallAttempts is how often recall is tried before the run makes do with what
// could be read. An attempt that cannot be replayed would never answer.
const recallAttempts = 10

// recall reads what the failed attempts of the calling execution had received and
// done, from the latest, whose run ID it is given. The server starts a retry from
// the input alone, and so would lose their controls and their work.
func recall(ctx context.Context, runID string) (protocol.Recalled, error) {
	recalled, err := readAttempts(ctx, runID)
	if err != nil && activity.GetInfo(ctx).Attempt < recallAttempts {
		return recalled, workerFault(ctx, err)
	}
	if err != nil {
		activity.GetLogger(ctx).Warn("Cannot read the run's failed attempt, so it goes back to the start of this execution.", "Error", err)
	}
	return recalled, nil
}

func readAttempts(ctx context.Context, runID string) (recalled protocol.Recalled, err error) {
	info, c := activity.GetInfo(ctx), activity.GetClient(ctx)
	var worked []string
	for execution := executionOf(info); runID != ""; {
		execution.RunId, runID = runID, ""
		for event, err := range protocol.Backwards(ctx, c, info.Namespace, execution) {
			if err != nil {
				return recalled, err
			}
			if signal := event.GetWorkflowExecutionSignaledEventAttributes(); signal != nil {
				recalled.Signals = slices.Insert(recalled.Signals, 0, signal.SignalName)
			}
			if event.GetMarkerRecordedEventAttributes() != nil || event.GetActivityTaskScheduledEventAttributes() != nil {
				worked = append(worked, execution.RunId)
			}
			if started := event.GetWorkflowExecutionStartedEventAttributes(); started.GetAttempt() > 1 {
				runID = started.ContinuedExecutionRunId
			}
		}
	}
	for _, runID := range slices.Compact(worked) {
		answer, err := c.QueryWorkflow(ctx, info.WorkflowExecution.ID, runID, protocol.CheckpointQuery)
		var checkpoint []byte
		if err == nil {
			err = answer.Get(&checkpoint)
		}
		if recalled.Checkpoint = checkpoint; err != nil || len(checkpoint) > 0 {
			return recalled, err
		}
	}
	return recalled, nil
}
