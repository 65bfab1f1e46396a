package sastop

import (
	"errors"
	"fmt"

	"github.com/sastop/sastop/sastop/internal/checkpoint"
	"github.com/sastop/sastop/sastop/internal/search"
)

// complete takes in the oldest round, looks at the rule if that is due, and plans on.
// After an error the round is left to be measured again.
func (r *Run) complete() error {
	s := r.s
	round := &s.Rounds[0]
	before := r.traceIsDue(round)
	loss, lookIsDue, err := r.absorb(round)
	if err != nil {
		*round = checkpoint.Round{Size: round.Size, Audit: round.Audit}
		return err
	}
	size, counted, noted := int64(round.Size), r.counts(round), round.Noted
	s.Evaluations, s.Unused, s.FirstID = s.Evaluations+s.Unused+size, 0, s.FirstID+size
	if last := len(s.Rounds) - 1; last > 0 { // its room goes to the back, for a later round
		done := *round
		copy(s.Rounds, s.Rounds[1:])
		s.Rounds[last] = done
	}
	if s.Rounds = s.Rounds[:len(s.Rounds)-1]; counted {
		s.Counted += size
		r.extendTrail(loss, before)
	}
	if noted && !s.Noted {
		r.reserveForOutputs()
	}
	if lookIsDue {
		r.look()
	}
	r.plan()
	return nil
}

// absorb hands a round's answers to whoever asked for them, and returns their mean loss.
func (r *Run) absorb(round *checkpoint.Round) (loss float64, lookIsDue bool, err error) {
	if err := r.countFailures(round); err != nil {
		return 0, false, err
	}
	if round.Audit {
		return r.absorbAudit(round.Answers), r.c.Audit.StageIsOver(), nil
	}
	r.watch(round)
	r.tallyEffects(round.Answers)
	var blocks int64
	it := r.c.Search.Recursion()
	if r.recursive {
		blocks = it.Blocks()
	}
	if err := r.method.Absorb(round.Answers); errors.Is(err, search.ErrDiverged) {
		return 0, false, fmt.Errorf("the run diverged by iteration %d: lower gains.step from %g, or leave it out to have it found (%w)",
			r.s.Counted/int64(r.setting.Cost())+1, r.spec.Gains.Step, ErrPermanent)
	}
	if next := r.s.Look.Verdict.NextLook; r.recursive {
		lookIsDue = it.Blocks() != blocks || next > 0 && it.K >= next
	} else {
		lookIsDue = r.auditing != nil && r.c.Audit == nil
	}
	return r.method.Latest().Loss, lookIsDue, nil
}

// watch counts the wild answers of a round of the search, and has the audit try the seed of the last.
func (r *Run) watch(round *checkpoint.Round) {
	const kept = 4 // the latest few stand for all
	c := r.c
	count, last := c.Watch.See(r.setting.Sizes(round.Answers))
	if r.s.Failures.Wild += count; count == 0 || r.auditing == nil {
		return
	}
	if seed := r.method.Point(0, last, r.x); c.Audit != nil {
		c.Audit.Suspect(seed)
	} else {
		c.Suspects = append(c.Suspects[max(len(c.Suspects)+1-kept, 0):], seed)
	}
}
