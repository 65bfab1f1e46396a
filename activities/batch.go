package activities

import (
	"context"
	"time"

	"go.temporal.io/sdk/activity"

	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/sastop"
)

// runBatch advances a run for one batch length.
//
// Whatever interrupts it (a control, a shutdown, an outage of the server), it
// returns the state so far, and the workflow says what comes next. Attempts may
// overlap: all walk the same path, and the server heeds only the latest.
func (h *host) runBatch(ctx context.Context, in protocol.Batch) (protocol.Report, error) {
	ctx, pulse := startPulse[protocol.Report](ctx)
	defer pulse.stop()
	if left := pulse.latest.Load(); left != nil {
		in.Checkpoint = left.Checkpoint
		activity.GetLogger(ctx).Info("Resuming a batch from its heartbeat.", "Iterations", left.State.Progress.Iterations)
	}
	admitted := in.Stopping
	if !admitted && pulse.acquire(ctx, h.slots) {
		defer h.slots.Release(1)
		admitted = true
	}
	r, err := h.resume(ctx, in.Checkpoint)
	if err != nil {
		return protocol.Report{}, protocol.Classify(err).Err()
	}
	if admitted {
		err = r.Advance(ctx, r.objective, h.batch(ctx, func() { pulse.save(r.snapshot()) }))
	}
	report := r.report()
	if ctx.Err() == nil {
		report.Failure = protocol.Classify(err)
	}
	activity.GetLogger(ctx).Debug("Ran a batch.", "Iterations", report.State.Progress.Iterations, "Error", err)
	return report, nil
}

func (h *host) batch(ctx context.Context, save func()) sastop.Batch {
	return sastop.Batch{
		Duration: h.options.BatchLength,
		Parallel: h.options.Parallel,
		Timeout:  h.options.Timeout,
		Save:     save,
		Retry: func(err error, wait time.Duration) {
			activity.GetLogger(ctx).Warn("A measurement failed and will be tried again.", "Wait", wait, "Error", err)
		},
	}
}

// evaluateStop decides whether the run ends.
func (h *host) evaluateStop(ctx context.Context, in protocol.Batch) (protocol.Report, error) {
	ctx, pulse := startPulse[protocol.Report](ctx)
	defer pulse.stop()
	r, err := h.resume(ctx, in.Checkpoint)
	if err != nil {
		return protocol.Report{}, protocol.Classify(err).Err()
	}
	if r.Status() != sastop.Deciding {
		return protocol.Report{State: r.state()}, nil
	}
	r.EvaluateStop()
	return r.report(), nil
}
