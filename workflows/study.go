package workflows

import (
	"fmt"
	"slices"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/studies"
)

const (
	// A share's workflow has a second name, which keeps workers of earlier releases from taking it.
	earlierShare, newerShare = "sastop.Trials", "sastop.Trials.v2"
	// endedSignal tells a study how many more of its trials have ended.
	endedSignal = "sastop.ended"
	// maxSignals bounds a study's history. It has children, so it cannot continue as new.
	maxSignals = 500
)

// StudyProgress is the answer to a study's progress query.
type StudyProgress struct {
	Problem string `json:"problem"`
	Trials  int    `json:"trials"`
	// Done counts the trials that have ended, as of each lane's last batch.
	Done int `json:"done"`
}

// runStudy is the workflow sastop.Study. It gives each share of the trials to a
// child, which keeps the state of its own trial and bounds its own history.
func runStudy(ctx workflow.Context, in protocol.Study) (summary studies.Summary, err error) {
	defer failTaskOnError()
	progress := StudyProgress{Trials: in.Trials}
	err = workflow.SetQueryHandler(ctx, protocol.ProgressQuery, func() (StudyProgress, error) { return progress, nil })
	if err != nil {
		return summary, err
	}
	uncancelled, _ := workflow.NewDisconnectedContext(ctx)
	var layout protocol.Newer[protocol.Layout]
	if err := execute(uncancelled, protocol.PlanStudy, true, in, &layout); err != nil {
		return summary, err
	}
	progress.Problem = layout.Value.Plan.Problem

	packs, err := runShares(ctx, in, layout, func(ended int) {
		// A reset or a retry can report trials twice.
		progress.Done = min(progress.Done+ended, in.Trials)
		workflow.SetCurrentDetails(ctx, fmt.Sprintf("%s: %d of %d trials", heading(Running, progress.Problem), progress.Done, in.Trials))
	})
	if err != nil {
		return summary, plain(err)
	}
	progress.Done = in.Trials
	workflow.SetCurrentDetails(ctx, fmt.Sprintf("%s: %d trials", heading(Completed, progress.Problem), in.Trials))
	err = execute(uncancelled, protocol.Summarize, false, protocol.Outcomes{Plan: layout.Value.Plan, Packed: slices.Concat(packs...)}, &summary)
	return summary, err
}

// runShares returns each share's packed outcomes, or the first error. The server
// ends the other children with their parent.
func runShares(ctx workflow.Context, in protocol.Study, planned protocol.Newer[protocol.Layout], count func(ended int)) (packs [][]byte, err error) {
	layout, shareWorkflow := planned.Value, newerShare
	if planned.Earlier {
		shareWorkflow = earlierShare
	}
	events := workflow.NewSelector(ctx).AddReceive(workflow.GetSignalChannel(ctx, endedSignal), func(c workflow.ReceiveChannel, _ bool) {
		var ended int
		c.ReceiveAsync(&ended)
		count(ended)
	})
	count(0)
	ctx = workflow.WithChildOptions(ctx, workflow.ChildWorkflowOptions{RetryPolicy: protocol.WorkflowRetries()})
	first, running := 0, 0
	for err == nil && (first < in.Trials || running > 0) {
		if first >= in.Trials || running == layout.Lanes {
			events.Select(ctx)
			continue
		}
		share := protocol.Share{Spec: in.Spec, First: first, Count: min(layout.ShareSize, in.Trials-first), Trials: in.Trials}
		i := len(packs)
		packs, first, running = append(packs, nil), first+share.Count, running+1
		events.AddFuture(workflow.ExecuteChildWorkflow(ctx, shareWorkflow, share), func(child workflow.Future) {
			var done protocol.Share
			err = get(ctx, child, &done)
			packs[i], running = done.Tally.Outcomes, running-1
			count(done.Count - done.Reported)
		})
	}
	return packs, err
}

// runShare is the child workflow of a study.
func (s settings) runShare(ctx workflow.Context, share protocol.Share) (protocol.Share, error) {
	defer failTaskOnError()
	batches := forAnyWorker(withHeartbeats(ctx, s.heartbeatTimeout()))
	// A worker of an earlier release counts each retry that it refuses as a death, and fails the study
	// after a few. So a refused batch is not retried, but scheduled anew.
	policy := untilItWorks()
	policy.NonRetryableErrorTypes = []string{protocol.WorkerFault}
	batches = workflow.WithRetryPolicy(batches, *policy)
	name := workflow.GetInfo(ctx).WorkflowType.Name
	for faults := 0; ; {
		var tally protocol.Newer[protocol.Tally]
		switch err := get(ctx, workflow.ExecuteActivity(batches, protocol.RunTrials, share.ForNewerWorkers()), &tally); {
		case err == nil:
			if share.Tally, faults = tally.Value, 0; !tally.Earlier {
				name = newerShare
			}
		case isVerdict(err) || temporal.IsCanceledError(err) || !outlastsFaults(ctx):
			return protocol.Share{}, plain(err)
		default:
			faults++
			_ = workflow.Sleep(ctx, faultDelay(faults)) // a cancellation is seen below
		}
		if share.Tally.Done >= share.Count {
			share.Spec = protocol.Spec{}
			return share, nil
		}
		if err := reportEnded(ctx, &share); err != nil {
			return protocol.Share{}, err
		}
		if ctx.Err() != nil {
			return protocol.Share{}, ctx.Err()
		}
		if historyIsLong(ctx) {
			return protocol.Share{}, continueAsNew(ctx, name, share)
		}
	}
}

// reportEnded tells the study of newly ended trials, once they are enough. It names
// no run of the study, since a reset makes a new one.
func reportEnded(ctx workflow.Context, share *protocol.Share) error {
	ended, parent := share.Tally.Done-share.Reported, workflow.GetInfo(ctx).ParentWorkflowExecution
	if ended*maxSignals < share.Trials || parent == nil {
		return nil
	}
	err := outcome(ctx, workflow.SignalExternalWorkflow(ctx, parent.ID, "", endedSignal, ended))
	if err == nil {
		share.Reported = share.Tally.Done
	} else if temporal.IsCanceledError(err) || !outlastsFaults(ctx) {
		return err
	}
	return nil // only the count of progress has missed it
}
