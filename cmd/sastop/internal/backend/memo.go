package backend

import (
	"context"
	"errors"

	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/temporal"

	"github.com/sastop/sastop/cmd/sastop/internal/job"
	"github.com/sastop/sastop/starter"
)

// fingerprintMemo is where a run keeps the fingerprint of the job that began it.
// The run's own spec would not do, since an adjustment changes it.
const fingerprintMemo = "sastop.fingerprint"

// stamping is a client that gives the workflows that it starts a fingerprint.
type stamping struct {
	client.Client
	fingerprint job.Fingerprint
}

func (c stamping) ExecuteWorkflow(ctx context.Context, options client.StartWorkflowOptions, workflow any, args ...any) (client.WorkflowRun, error) {
	if c.fingerprint != nil {
		options.Memo = map[string]any{fingerprintMemo: c.fingerprint}
	}
	return c.Client.ExecuteWorkflow(ctx, options, workflow, args...)
}

func (s *Backend) stamping(f job.Fingerprint) *starter.Client {
	return starter.New(stamping{s.Client, f}, s.options)
}

// fingerprint is nil for a run that another client started.
func (s *Backend) fingerprint(ctx context.Context, id string) (f job.Fingerprint, err error) {
	described, err := s.Client.DescribeWorkflow(ctx, id, "")
	if err == nil {
		err = described.GetMemoValue(fingerprintMemo, &f)
	}
	if errors.Is(err, temporal.ErrNoData) {
		return nil, nil
	}
	return f, err
}
