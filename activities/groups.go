package activities

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.temporal.io/api/common/v1"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/worker"
	"golang.org/x/sync/errgroup"

	"github.com/sastop/sastop/internal/pause"
	"github.com/sastop/sastop/internal/protocol"
)

const (
	// groupTimeout limits a call about a group. It outlasts a workflow task that a worker has dropped, which
	// takes 10 s. A call that is given up on a busy server only comes again.
	groupTimeout = 30 * time.Second
	// terminations is how many groups are ended at once. Tuned.
	terminations = 16
)

// groups are the workflows that take a run's remote measurements, by their numbers.
type groups struct {
	client           client.Client
	namespace, queue string
	prefix           string
	pinned           client.VersioningOverride // or nil
}

func groupsOf(ctx context.Context, fleet *protocol.Fleet) groups {
	info := activity.GetInfo(ctx)
	return groups{client: activity.GetClient(ctx), namespace: info.Namespace, queue: info.TaskQueue, prefix: info.WorkflowExecution.ID + "/" + fleet.Name + "/"}
}

// pin keeps the groups of a pinned run on its build. The deployment's current one may not know their workflow.
func (g *groups) pin(ctx context.Context) error {
	described, err := describe(ctx, executionOf(activity.GetInfo(ctx)))
	if run := described.GetWorkflowExecutionInfo().GetVersioningInfo(); run.GetBehavior() == enums.VERSIONING_BEHAVIOR_PINNED && run.DeploymentVersion != nil {
		version := worker.WorkerDeploymentVersion{DeploymentName: run.DeploymentVersion.DeploymentName, BuildID: run.DeploymentVersion.BuildId}
		g.pinned = &client.PinnedVersioningOverride{Version: version}
	}
	return err
}

func (g groups) id(n int) string { return fmt.Sprint(g.prefix, n) }

// start starts group n, and reports false if some attempt of the batch has done so before.
func (g groups) start(ctx context.Context, n int, group protocol.Group) (started bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, groupTimeout)
	defer cancel()
	_, err = g.client.ExecuteWorkflow(ctx, client.StartWorkflowOptions{
		ID: g.id(n), TaskQueue: g.queue, VersioningOverride: g.pinned,
		WorkflowIDReusePolicy: enums.WORKFLOW_ID_REUSE_POLICY_REJECT_DUPLICATE, WorkflowExecutionErrorWhenAlreadyStarted: true,
	}, protocol.GroupWorkflow, group)
	if is[*serviceerror.WorkflowExecutionAlreadyStarted](err) {
		return false, nil
	}
	return err == nil, err
}

// points returns the IDs of those of group n, and whether there is such a group. One that was terminated has none.
func (g groups) points(ctx context.Context, n int) (ids []int64, exists bool, err error) {
	described, err := describe(ctx, &common.WorkflowExecution{WorkflowId: g.id(n)})
	var page protocol.Page
	switch status := described.GetWorkflowExecutionInfo().GetStatus(); {
	case is[*serviceerror.NotFound](err):
		return nil, false, nil
	case status == enums.WORKFLOW_EXECUTION_STATUS_RUNNING:
		page, err = g.query(ctx, n, "", nil)
	case status == enums.WORKFLOW_EXECUTION_STATUS_COMPLETED:
		page, err = g.result(ctx, n, "")
	}
	return page.IDs, true, err
}

// result returns the first page of a group that has completed. Unlike a query, it needs no worker.
func (g groups) result(ctx context.Context, n int, runID string) (page protocol.Page, err error) {
	ctx, cancel := context.WithTimeout(ctx, groupTimeout)
	defer cancel()
	err = g.client.GetWorkflow(ctx, g.id(n), runID).Get(ctx, &page)
	return page, err
}

func (g groups) query(ctx context.Context, n int, runID string, wanted []int64) (page protocol.Page, err error) {
	ctx, cancel := context.WithTimeout(ctx, groupTimeout)
	defer cancel()
	answer, err := g.client.QueryWorkflow(ctx, g.id(n), runID, protocol.PageQuery, wanted)
	if err == nil {
		err = answer.Get(&page)
	}
	return page, err
}

// terminate ends groups whose measurements nobody wants. One that it misses ends by itself.
func (g groups) terminate(ctx context.Context, numbers []int) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), groupTimeout)
	defer cancel()
	var calls errgroup.Group
	calls.SetLimit(terminations)
	for _, n := range numbers {
		calls.Go(func() error {
			persist(ctx, func() error {
				if err := g.client.TerminateWorkflow(ctx, g.id(n), "", "its run no longer waits for these measurements"); !isFinal(err) {
					return err
				}
				return nil
			})
			return nil
		})
	}
	_ = calls.Wait()
}

// persist repeats a call to the server until it works, and reports false if ctx ends first.
func persist(ctx context.Context, call func() error) bool {
	const quietFor = 3 * time.Second // a shorter fault is not worth a line for each group
	for wait := firstRetry; ; wait = min(2*wait, longestRetry) {
		var err error
		if panicked := safely(func() { err = call() }); panicked != nil {
			err = panicked
		} else if err == nil {
			return true
		}
		if ctx.Err() == nil && wait > quietFor && wait < longestRetry {
			warn(ctx, "Cannot reach a group of remote measurements, so it will be tried again.", "Error", err)
		}
		if !pause.For(ctx, wait) {
			return false
		}
	}
}

func is[E error](err error) bool {
	_, ok := errors.AsType[E](err)
	return ok
}
