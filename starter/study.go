package starter

import (
	"context"

	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/studies"
	"github.com/sastop/sastop/workflows"
)

// StudyOptions size a study and say where it goes.
type StudyOptions struct {
	// ID and TaskQueue are as in StartOptions.
	ID, TaskQueue string
	// Trials is at most 100,000. Trial i is the spec with its seed raised by i.
	Trials int
	// Concurrency is the most trials under way at once, over all workers: 16 by
	// default, and at most 200.
	Concurrency int
}

// StartStudy starts a study and returns its ID. It is like Start.
func (c *Client) StartStudy(ctx context.Context, spec sastop.Spec, options StudyOptions) (string, error) {
	input, err := encode(spec, 0)
	if err == nil && protocol.HasNewerKeys(spec) {
		input, err = input.ForNewerWorkers()
	}
	if err != nil {
		return "", err
	}
	return c.start(ctx, StartOptions{ID: options.ID, TaskQueue: options.TaskQueue}, workflows.Study,
		protocol.Study{Spec: input, Trials: options.Trials, Concurrency: options.Concurrency})
}

// WaitStudy returns a study's figures once it has ended. It waits through an
// outage of the server.
func (c *Client) WaitStudy(ctx context.Context, id string) (studies.Summary, error) {
	return wait[studies.Summary](ctx, c, id, workflows.Study)
}

// StudyProgress counts a study's trials. It is a query, so it needs a worker.
func (c *Client) StudyProgress(ctx context.Context, id string) (progress workflows.StudyProgress, err error) {
	if _, err := c.describeAs(ctx, id, workflows.Study); err != nil {
		return progress, err
	}
	answer, err := c.temporal.QueryWorkflow(ctx, id, "", protocol.ProgressQuery)
	if err == nil {
		err = answer.Get(&progress)
	}
	return progress, explain(id, err)
}
