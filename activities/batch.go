package activities

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"go.temporal.io/sdk/activity"

	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/sastop"
)

const (
	// shortBatch is the length of a batch whose news should reach the workflow
	// soon. A longer batch looks this often at whether it should end early.
	shortBatch = 5 * time.Second
	// longBatch is the usual length. Each batch costs three actions and puts three
	// checkpoints into history, and its heartbeats keep a crash from losing it.
	longBatch = 2 * time.Minute
)

func (o Options) batchLength(short bool) time.Duration {
	if short {
		return cmp.Or(o.BatchLength, shortBatch)
	}
	return cmp.Or(o.BatchLength, longBatch)
}

// stretch is how long a batch starts measurements before it lets them all land and looks at whether
// it should end. Slots stand idle while the last ones land, for about two measurements' time, so
// under a width a stretch lasts for many measurements.
func (o Options) stretch(spec sastop.Spec, progress sastop.Progress) time.Duration {
	const measurements, longest = 16, time.Hour
	if spec.Width == 0 || progress.Evaluations == 0 {
		return shortBatch
	}
	slots := min(cmp.Or(o.Parallel, spec.Measurement.Parallel, spec.Width), spec.Width)
	each := float64(progress.Elapsed) * float64(slots) / float64(progress.Evaluations)
	return max(shortBatch, time.Duration(min(measurements*each, float64(longest))))
}

// runBatch advances a run for one batch length.
//
// If a control or a shutdown interrupts it, it returns the state so far, and the
// workflow says what comes next.
func (h *host) runBatch(ctx context.Context, in protocol.Batch) (protocol.Report, error) {
	return h.reports.run(ctx, h.pace(ctx), func(ctx context.Context, t *task[protocol.Report]) (protocol.Report, error) {
		left, tries, err := t.restore(ctx, protocol.Report{Checkpoint: in.Checkpoint})
		if err != nil {
			return protocol.Report{}, err
		}
		yield := t.isStale
		if !in.Stopping && tries < maxTries {
			slot, err := h.slots.take(ctx, t.suspect(tries))
			if err != nil && ctx.Err() != nil && activity.HasHeartbeatDetails(ctx) {
				return left, nil // an interrupted batch is not retried, so its heartbeat would be lost
			} else if err != nil {
				return protocol.Report{}, err
			}
			defer slot.release()
			yield = func() bool { return t.isStale() || slot.yield() }
		}
		r, err := h.resume(ctx, left.Checkpoint)
		if err != nil {
			return protocol.Report{}, err
		}
		if tries >= maxTries {
			err = keptDying(r.position())
		} else {
			t.countTry(ctx, protocol.Report{Checkpoint: left.Checkpoint, State: r.state()}, tries)
			err = h.advance(ctx, r, func() { t.save(r.snapshot()) }, yield)
		}
		report := r.report()
		if ctx.Err() == nil {
			report.Failure = protocol.Classify(err)
		}
		activity.GetLogger(ctx).Debug("Ran a batch.", "Iterations", report.State.Progress.Iterations, "Error", err)
		return report, nil
	})
}

// advance measures until the batch's time is up, or yield says to end it early.
func (h *host) advance(ctx context.Context, r *run, save func(), yield func() bool) error {
	batch := sastop.Batch{
		Parallel: h.options.Parallel,
		Timeout:  h.options.Timeout,
		Save:     save,
		Log:      r.log,
		Retry: func(err error, wait time.Duration) {
			warn(ctx, "A measurement failed and will be tried again.", "Wait", wait, "Error", err)
		},
	}
	usual := h.options.batchLength(time.Duration(r.Progress().Elapsed) < shortBatch)
	for began := time.Now(); ; save() {
		stretch := h.options.stretch(r.Spec(), r.Progress())
		length := cmp.Or(h.options.BatchLength, max(usual, stretch))
		batch.Duration = max(1, min(stretch, length-time.Since(began)))
		if err := r.Advance(ctx, r.objective, batch); err != nil || r.Status() != sastop.Measuring || time.Since(began) >= length || yield() {
			return err
		}
	}
}

// position names the measurement that a run takes next.
func (r *run) position() string {
	where := fmt.Sprint("iteration ", r.Progress().Iterations)
	for _, next := range r.Ask(1) {
		where += ", at or soon after " + protocol.Place(next.Theta, next.Seed)
	}
	return where
}

// evaluateStop decides whether the run ends. It is also the first step of a protocol.Opening.
func (h *host) evaluateStop(ctx context.Context, in protocol.Batch) (protocol.Report, error) {
	return h.reports.run(ctx, h.pace(ctx), func(ctx context.Context, _ *task[protocol.Report]) (protocol.Report, error) {
		if protocol.ReadOpening(in.Checkpoint) != nil {
			return h.prepare(ctx, protocol.News{Checkpoint: in.Checkpoint})
		}
		r, err := h.resume(ctx, in.Checkpoint)
		if err != nil {
			return protocol.Report{}, err
		}
		if r.Status() != sastop.Deciding {
			return protocol.Report{State: r.state()}, nil
		}
		r.EvaluateStop()
		return r.report(), nil
	})
}
