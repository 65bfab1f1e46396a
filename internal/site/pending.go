package site

import (
	"context"
	"errors"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/client"

	"github.com/sastop/sastop/internal/folder"
	"github.com/sastop/sastop/internal/protocol"
)

// Reclaim has a dead worker's batch retried now, from its last heartbeat, and not
// only when that heartbeat times out. Call it before starting a worker. It acts
// only where this process has just started the server, and so knows that no worker
// is alive. If it fails, the timeout is left.
func (s *Site) Reclaim(ctx context.Context, run folder.Run) {
	if s.server == nil || run.TaskQueue != OwnQueue(run.ID) {
		return
	}
	// An activity that has been asked to cancel is in another state, and would not be retried.
	for _, activity := range s.pending(ctx, run.ID, enums.PENDING_ACTIVITY_STATE_STARTED) {
		_ = s.Client.CompleteActivityByID(ctx, client.DefaultNamespace, run.ID, "", activity, nil, errors.New("its worker has ended"))
	}
}

// awaitPickup waits until a worker has the batch that was left pending. A control
// would otherwise cancel it unstarted, and drop the progress in its heartbeat.
func (s *Site) awaitPickup(ctx context.Context, run folder.Run) {
	ctx, cancel := context.WithTimeout(ctx, workerWait)
	defer cancel()
	for len(s.pending(ctx, run.ID, enums.PENDING_ACTIVITY_STATE_SCHEDULED)) > 0 && sleep(ctx, 50*time.Millisecond) {
	}
}

// pending lists the IDs of a run's own activities that are in a state, or none if
// the server does not say.
func (s *Site) pending(ctx context.Context, id string, state enums.PendingActivityState) (activities []string) {
	described, err := s.Client.DescribeWorkflow(ctx, id, "")
	if err != nil {
		return nil
	}
	for _, activity := range described.RawResponse.PendingActivities {
		if name := activity.GetActivityType().GetName(); activity.State == state && (name == protocol.RunBatch || name == protocol.EvaluateStop) {
			activities = append(activities, activity.ActivityId)
		}
	}
	return activities
}
