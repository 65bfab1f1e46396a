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
func (h *host) planStudy(_ context.Context, in protocol.Study) (protocol.Newer[protocol.Layout], error) {
	layout, err := h.layOut(in)
	return protocol.Newer[protocol.Layout]{Value: layout}, err
}

func (h *host) layOut(in protocol.Study) (protocol.Layout, error) {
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
	objective, err := h.problems.Objective(spec)
	if err != nil {
		return protocol.Layout{}, refusal(err)
	}
	plan, err := study.NewPlan(spec, func(sastop.Spec) (sastop.Objective, error) { return objective, nil }, in.Trials)
	lanes := max(1, min(cmp.Or(in.Concurrency, usualLanes), maxSpecBytes/size(in.Spec)))
	shareSize := min((in.Trials+lanes-1)/lanes, maxShareSize)
	return protocol.Layout{Plan: plan, Lanes: lanes, ShareSize: shareSize}, protocol.Classify(err).Err()
}

// runTrials works on a share for one batch length: many short trials, or part of
// a long one. Like runBatch, it returns its work so far if it is interrupted.
func (h *host) runTrials(ctx context.Context, in protocol.Share) (tally, error) {
	return h.tallies.run(ctx, h.pace(ctx), func(ctx context.Context, t *task[tally]) (tally, error) {
		last, err := t.restore(ctx, tally{Value: in.Tally})
		switch in.Tally = last.state.Value; {
		case err != nil:
			return tally{}, err
		case last.callsRoll():
			return tally{}, t.callRoll(ctx, last)
		case last.tries >= maxTries && !last.state.Earlier: // an earlier release also counted refusals
			return tally{}, protocol.Classify(keptDying(fmt.Sprintf("trial %d", in.First+in.Tally.Done))).Err()
		case last.state.Earlier:
			last.tries = 0
		}
		slot, err := h.slots.take(ctx, t.suspect(last.tries))
		if err != nil {
			return tally{}, err
		}
		defer slot.release()
		s, err := h.openShare(in, func(spec sastop.Spec) (sastop.Objective, error) {
			objective, err := h.problems.Objective(spec)
			return t.excusing(objective), err
		})
		if err != nil {
			return tally{}, workerFault(ctx, err)
		}
		t.countTry(ctx, last.state, last.tries)
		for began := time.Now(); ; {
			// The study hears of ended trials only between batches, so news ends one early.
			length := h.options.batchLength(len(s.outcomes) > in.Tally.Done)
			if err := s.work(ctx, min(saves, length-time.Since(began))); err != nil {
				return tally{}, protocol.Classify(err).Err()
			}
			// After a fault, the next batch meets it again with nothing to lose.
			if s.fault != nil || s.done() || ctx.Err() != nil || time.Since(began) >= length || t.shouldEnd() || slot.yield() {
				return s.tally(), nil
			}
			t.save(s.tally())
		}
	})
}

type tally = protocol.Newer[protocol.Tally]

// share is a protocol.Share, unpacked.
type share struct {
	protocol.Share
	spec     sastop.Spec
	build    sastop.Problem
	outcomes []study.Outcome
	trial    *study.Trial // nil between trials
	fault    error        // set once this worker cannot build the problem
}

func (h *host) openShare(in protocol.Share, build sastop.Problem) (s *share, err error) {
	s = &share{Share: in, build: build}
	if s.spec, err = in.Spec.Read(); err != nil {
		return nil, err
	}
	s.spec.Measurement.Timeout = cmp.Or(sastop.Duration(h.options.Timeout), s.spec.Measurement.Timeout)
	if _, err = build(s.spec); err != nil {
		return nil, err
	}
	if s.outcomes, err = study.Unpack(in.Tally.Outcomes); err == nil && in.Tally.HasTrial() {
		s.trial, err = study.ResumeTrial(in.Tally.Trial, build)
	}
	return s, err
}

// objective builds a trial's objective. A failure is the trial's only if it comes
// again while the study's own spec, which was accepted, still builds.
func (s *share) objective(spec sastop.Spec) (sastop.Objective, error) {
	objective, err := s.build(spec)
	if err == nil {
		return objective, nil
	}
	if _, s.fault = s.build(s.spec); s.fault != nil {
		return objective, err
	}
	return s.build(spec)
}

func (s *share) done() bool { return len(s.outcomes) >= s.Count }

// work runs trials for about so long, and always gets somewhere.
func (s *share) work(ctx context.Context, duration time.Duration) error {
	for end := time.Now().Add(duration); !s.done(); {
		if s.trial == nil {
			trial := study.StartTrial(s.spec, s.objective, s.First+len(s.outcomes))
			if s.fault != nil {
				return nil
			}
			s.trial = trial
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

func (s *share) tally() tally {
	sum := protocol.Tally{Done: len(s.outcomes), Outcomes: study.Pack(s.outcomes)}
	if s.trial != nil {
		sum.Trial = s.trial.Bytes()
	}
	return tally{Value: sum}
}

func summarize(_ context.Context, in protocol.Outcomes) (summary studies.Summary, err error) {
	outcomes, err := study.Unpack(in.Packed)
	if err == nil {
		summary, err = study.Summarize(in.Plan, outcomes)
	}
	return summary, protocol.Classify(err).Err()
}
