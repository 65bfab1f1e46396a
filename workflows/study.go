package workflows

import (
	"fmt"
	"slices"

	"go.temporal.io/sdk/workflow"

	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/studies"
)

const (
	shareWorkflow = "sastop.Trials"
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
	progress := StudyProgress{Trials: in.Trials}
	err = workflow.SetQueryHandler(ctx, protocol.ProgressQuery, func() (StudyProgress, error) { return progress, nil })
	if err != nil {
		return summary, err
	}
	uncancelled, _ := workflow.NewDisconnectedContext(ctx)
	var layout protocol.Layout
	if err := executeLocally(uncancelled, protocol.PlanStudy, in, &layout); err != nil {
		return summary, err
	}
	progress.Problem = layout.Plan.Problem

	packs, err := runShares(ctx, in, layout, func(ended int) {
		progress.Done += ended
		workflow.SetCurrentDetails(ctx, fmt.Sprintf("%s: %d of %d trials", heading(Running, progress.Problem), progress.Done, in.Trials))
	})
	if err != nil {
		return summary, plain(err)
	}
	progress.Done = in.Trials
	workflow.SetCurrentDetails(ctx, fmt.Sprintf("%s: %d trials", heading(Completed, progress.Problem), in.Trials))
	err = executeLocally(uncancelled, protocol.Summarize, protocol.Outcomes{Plan: layout.Plan, Packed: slices.Concat(packs...)}, &summary)
	return summary, err
}

// runShares returns each share's packed outcomes, or the first error. The server
// ends the other children with their parent.
func runShares(ctx workflow.Context, in protocol.Study, layout protocol.Layout, count func(ended int)) (packs [][]byte, err error) {
	events := workflow.NewSelector(ctx).AddReceive(workflow.GetSignalChannel(ctx, endedSignal), func(c workflow.ReceiveChannel, _ bool) {
		var ended int
		c.ReceiveAsync(&ended)
		count(ended)
	})
	count(0)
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
			err = child.Get(ctx, &done)
			packs[i], running = done.Tally.Outcomes, running-1
			count(done.Count - done.Reported)
		})
	}
	return packs, err
}

// runShare is the child workflow of a study.
func runShare(ctx workflow.Context, share protocol.Share) (protocol.Share, error) {
	for {
		var tally protocol.Tally
		if err := workflow.ExecuteActivity(withHeartbeats(ctx), protocol.RunTrials, share).Get(ctx, &tally); err != nil {
			return protocol.Share{}, plain(err)
		}
		if share.Tally = tally; tally.Done >= share.Count {
			share.Spec = protocol.Spec{}
			return share, nil
		}
		if ended, parent := tally.Done-share.Reported, workflow.GetInfo(ctx).ParentWorkflowExecution; ended*maxSignals >= share.Trials && parent != nil {
			if err := workflow.SignalExternalWorkflow(ctx, parent.ID, parent.RunID, endedSignal, ended).Get(ctx, nil); err != nil {
				return protocol.Share{}, err
			}
			share.Reported = tally.Done
		}
		if ctx.Err() != nil {
			return protocol.Share{}, ctx.Err()
		}
		if historyIsLong(ctx) {
			return protocol.Share{}, workflow.NewContinueAsNewError(ctx, shareWorkflow, share)
		}
	}
}
