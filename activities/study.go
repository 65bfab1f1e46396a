package activities

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/internal/study"
	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/studies"
)

// A study's history holds each share's spec and every trial's outcome, so these
// limits bound it.
const (
	maxTrials    = 100_000
	maxShareSize = 5_000
	maxSpecBytes = 2 << 20 // over all lanes
	usualLanes   = 16
)

// planStudy checks a study and shares its trials out.
func (h *host) planStudy(_ context.Context, in protocol.Study) (protocol.Layout, error) {
	spec, err := in.Spec.Read()
	switch {
	case in.Unreadable != "":
		err = errors.New(in.Unreadable)
	case in.Trials < 1 || in.Trials > maxTrials:
		err = fmt.Errorf("trials: wanted 1 to %d on Temporal, got %d", maxTrials, in.Trials)
	case in.Concurrency < 0 || in.Concurrency > protocol.MaxConcurrency:
		err = fmt.Errorf("concurrency: wanted 1 to %d, got %d", protocol.MaxConcurrency, in.Concurrency)
	}
	if err != nil {
		return protocol.Layout{}, protocol.Classify(protocol.AsBadSpec(err)).Err()
	}
	plan, err := study.NewPlan(spec, h.problems.Objective, in.Trials)
	lanes := max(1, min(cmp.Or(in.Concurrency, usualLanes), maxSpecBytes/size(in.Spec)))
	shareSize := min((in.Trials+lanes-1)/lanes, maxShareSize)
	return protocol.Layout{Plan: plan, Lanes: lanes, ShareSize: shareSize}, protocol.Classify(err).Err()
}

// runTrials works on a share for one batch length: many short trials, or part of
// a long one. Like runBatch, it returns its work so far if it is interrupted.
func (h *host) runTrials(ctx context.Context, in protocol.Share) (protocol.Tally, error) {
	ctx, pulse := startPulse[protocol.Tally](ctx)
	defer pulse.stop()
	if left := pulse.latest.Load(); left != nil {
		in.Tally = *left
	}
	if !pulse.acquire(ctx, h.slots) {
		return in.Tally, nil
	}
	defer h.slots.Release(1)
	s, err := h.openShare(in)
	for end := time.Now().Add(h.options.BatchLength); err == nil; {
		err = s.work(ctx, min(beatInterval, time.Until(end)))
		in.Tally = s.tally()
		if pulse.save(in.Tally); ctx.Err() != nil || s.done() || !time.Now().Before(end) {
			break
		}
	}
	return in.Tally, protocol.Classify(err).Err()
}

// share is a protocol.Share, unpacked.
type share struct {
	protocol.Share
	spec     sastop.Spec
	problem  sastop.Problem
	outcomes []study.Outcome
	trial    *study.Trial // nil between trials
}

func (h *host) openShare(in protocol.Share) (s *share, err error) {
	s = &share{Share: in, problem: h.problems.Objective}
	if s.spec, err = in.Spec.Read(); err != nil {
		return nil, err
	}
	s.spec.Measurement.Timeout = cmp.Or(sastop.Duration(h.options.Timeout), s.spec.Measurement.Timeout)
	// A worker that lacks the problem must not count that as the trials' failure.
	if h.problems[s.spec.Problem] == nil {
		_, err = h.problems.Objective(s.spec)
		return nil, err
	}
	if s.outcomes, err = study.Unpack(in.Tally.Outcomes); err == nil && len(in.Tally.Trial) > 0 {
		s.trial, err = study.ResumeTrial(in.Tally.Trial, s.problem)
	}
	return s, err
}

func (s *share) done() bool { return len(s.outcomes) >= s.Count }

// work runs trials for about so long, and always gets somewhere.
func (s *share) work(ctx context.Context, duration time.Duration) error {
	for end := time.Now().Add(duration); !s.done(); {
		if s.trial == nil {
			s.trial = study.StartTrial(s.spec, s.problem, s.First+len(s.outcomes))
		}
		if s.trial.Advance(ctx, max(1, time.Until(end))) != nil || !s.trial.Done() {
			return nil
		}
		outcome := s.trial.Outcome()
		s.outcomes, s.trial = append(s.outcomes, outcome), nil
		if s.First == 0 && outcome.Verdict == study.Failed {
			// The trials of other shares count as pending.
			if err := study.Hopeless(append(s.outcomes, make([]study.Outcome, min(1, s.Trials-len(s.outcomes)))...)); err != nil {
				return err
			}
		}
		if !time.Now().Before(end) {
			return nil
		}
	}
	return nil
}

func (s *share) tally() protocol.Tally {
	tally := protocol.Tally{Done: len(s.outcomes), Outcomes: study.Pack(s.outcomes)}
	if s.trial != nil {
		tally.Trial = s.trial.Bytes()
	}
	return tally
}

func summarize(_ context.Context, in protocol.Outcomes) (summary studies.Summary, err error) {
	outcomes, err := study.Unpack(in.Packed)
	if err == nil {
		summary, err = study.Summarize(in.Plan, outcomes)
	}
	return summary, protocol.Classify(err).Err()
}
