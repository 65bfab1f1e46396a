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
	// shortBatch is the length of a batch whose news should reach the workflow soon.
	shortBatch = 5 * time.Second
	// longBatch is the usual length. Each batch costs three actions and puts three
	// checkpoints into history, and its heartbeats keep a crash from losing it.
	longBatch = 2 * time.Minute
	// saves is the time between those of a share or a remote batch, as between the engine's.
	saves = 500 * time.Millisecond
)

func (o Options) batchLength(short bool) time.Duration {
	if short {
		return cmp.Or(o.BatchLength, shortBatch)
	}
	return cmp.Or(o.BatchLength, longBatch)
}

// wideBatch is the least length of a batch under a width. Slots stand idle while its last
// measurements land, for about two measurements' time, so it lasts for many.
func (o Options) wideBatch(spec sastop.Spec, progress sastop.Progress) time.Duration {
	const measurements, longest = 16, time.Hour
	if spec.Width == 0 || progress.Evaluations == 0 {
		return 0
	}
	slots := min(cmp.Or(o.Parallel, spec.Measurement.Parallel, spec.Width), spec.Width)
	each := float64(progress.Elapsed) * float64(slots) / float64(progress.Evaluations)
	return time.Duration(min(measurements*each, float64(longest)))
}

// runBatch advances a run for one batch length.
//
// If a control or a shutdown interrupts it, it returns the state so far, and the
// workflow says what comes next.
func (h *host) runBatch(ctx context.Context, in protocol.Batch) (protocol.Report, error) {
	return h.reports.run(ctx, h.pace(ctx), func(ctx context.Context, t *task[protocol.Report]) (protocol.Report, error) {
		last, err := t.restore(ctx, protocol.Report{Checkpoint: in.Checkpoint})
		if err != nil {
			return protocol.Report{}, err
		}
		left, yield := last.state, t.shouldEnd
		switch {
		case protocol.ReadFleet(left.Checkpoint) != nil: // it computes little, and calls no objective
		case last.callsRoll():
			return protocol.Report{}, t.callRoll(ctx, last)
		case !in.Stopping && last.tries < maxTries:
			slot, err := h.slots.take(ctx, t.suspect(last.tries))
			if err != nil && ctx.Err() != nil && activity.HasHeartbeatDetails(ctx) {
				return left, nil // an interrupted batch is not retried, so its heartbeat would be lost
			} else if err != nil {
				return protocol.Report{}, err
			}
			defer slot.release()
			yield = func() bool { return t.shouldEnd() || slot.yield() }
		}
		r, err := h.resume(ctx, left.Checkpoint)
		switch {
		case err != nil:
			return protocol.Report{}, err
		case r.remote != nil && protocol.ReadFleet(left.Checkpoint) == nil:
			return r.report(ctx), nil // its fleet's name must be in history before any group has it
		case r.remote != nil:
			return h.dispatch(ctx, t, r, in.Landing), nil
		case last.tries >= maxTries:
			err = keptDying(r.position())
		default:
			t.countTry(ctx, protocol.Report{Checkpoint: left.Checkpoint, State: r.state()}, last.tries)
			r.objective = t.excusing(r.objective)
			err = h.advance(ctx, r, func() { t.save(r.snapshot()) }, yield)
		}
		report := r.report(ctx)
		if ctx.Err() == nil {
			report.Failure = protocol.Classify(err)
		}
		activity.GetLogger(ctx).Debug("Ran a batch.", "Iterations", report.State.Progress.Iterations, "Error", err)
		return report, nil
	})
}

// advance measures until the batch's time is up, or yield says to end it early.
func (h *host) advance(ctx context.Context, r *run, save func(), yield func() bool) error {
	began, usual := time.Now(), h.options.batchLength(time.Duration(r.Progress().Elapsed) < shortBatch)
	return r.Advance(ctx, r.objective, sastop.Batch{
		Duration: h.options.BatchLength,
		Enough: func() bool {
			return yield() || h.options.BatchLength == 0 && time.Since(began) >= max(usual, h.options.wideBatch(r.Spec(), r.Progress()))
		},
		Parallel: h.options.Parallel,
		Timeout:  h.options.Timeout,
		Save:     save,
		Log:      r.log,
		Retry: func(err error, wait time.Duration) {
			warn(ctx, "A measurement failed and will be tried again.", "Wait", wait, "Error", err)
		},
	})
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
		return r.report(ctx), nil
	})
}
