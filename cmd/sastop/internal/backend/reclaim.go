package backend

import (
	"context"
	"errors"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/client"

	"github.com/sastop/sastop/cmd/sastop/internal/folder"
	"github.com/sastop/sastop/internal/protocol"
)

// Reclaim has a dead worker's batch retried now, from its last heartbeat, and not
// only when that heartbeat times out. Call it before starting a worker. It acts
// only where this process has just started the server, and so knows that no worker
// is alive. If it fails, the timeout is left.
func (s *Backend) Reclaim(ctx context.Context, run folder.Run) {
	if s.server == nil || run.TaskQueue != OwnQueue(run.ID) {
		return
	}
	described, err := s.Client.DescribeWorkflow(ctx, run.ID, "")
	if err != nil {
		return
	}
	for _, activity := range described.RawResponse.PendingActivities {
		name := activity.GetActivityType().GetName()
		// An activity that has been asked to cancel is in another state, and would not be retried.
		if activity.State == enums.PENDING_ACTIVITY_STATE_STARTED && (name == protocol.RunBatch || name == protocol.EvaluateStop) {
			_ = s.Client.CompleteActivityByID(ctx, client.DefaultNamespace, run.ID, "", activity.ActivityId, nil, errors.New("its worker has ended"))
		}
	}
}
