package sastop

import (
	"cmp"
	"fmt"
	"math"

	"github.com/sastop/sastop/sastop/internal/checkpoint"
	"github.com/sastop/sastop/sastop/internal/numeric"
)

// countFailures counts the oldest round's answers that are not finite, and gives up if most have been for a while.
func (r *Run) countFailures(round *checkpoint.Round) error {
	f, answers := &r.s.Failures, round.Answers
	if f.Strikes == 0 && numeric.AllFinite(answers) {
		return nil
	}
	strikes, failed, last := f.Strikes, 0, 0
	for i := range round.Size {
		if math.IsNaN(answers[i*r.setting.Outputs()]) {
			strikes, failed, last = strikes+1, failed+1, i
		} else {
			strikes = max(strikes-1, 0)
		}
	}
	// A search reaches far on purpose, and needs a few rounds to retreat from where the loss is not defined.
	const patience, roundsOfPatience = 40, 8
	if failed == round.Size && strikes > patience*r.lag || failed > 0 && strikes > patience+roundsOfPatience*r.lag*round.Size {
		if f.Strikes = 0; 2*round.Skipped > failed {
			return fmt.Errorf("too many measurements fail for them to be left out, last with: %s (%w)", round.Cause, ErrPermanent)
		}
		return fmt.Errorf("the objective keeps returning NaN or infinity, last at %s: mend it, or set min and max to where it is defined (%w)",
			r.request(r.tasks()[0], last), ErrPermanent)
	}
	f.Strikes, f.NotFinite, f.Skipped = strikes, f.NotFinite+int64(failed-round.Skipped), f.Skipped+int64(round.Skipped)
	return nil
}

// notFinite counts the answers to a round so far that are NaN, and do not stand for an error.
func (r *Run) notFinite(round *checkpoint.Round) int64 {
	count := -int64(round.Skipped)
	for i := range round.Have {
		if round.Has(i) && math.IsNaN(round.Answers[i*len(round.Answers)/len(round.Have)]) {
			count++
		}
	}
	return count
}

// failures counts the measurements that gave no number: by their answer, and by an error.
func (r *Run) failures() (notFinite, skipped int64) {
	notFinite, skipped = r.s.Failures.NotFinite, r.s.Failures.Skipped
	add := func(round *checkpoint.Round) {
		notFinite, skipped = notFinite+r.notFinite(round), skipped+int64(round.Skipped)
	}
	for k := range r.s.Rounds {
		add(&r.s.Rounds[k])
	}
	if e := r.s.Ending; e != nil && e.Paired && !e.Refuted {
		notFinite, skipped = notFinite+e.NotFinite, skipped+e.Skipped
		add(&e.Round)
	}
	return notFinite, skipped
}

// nothingToShow returns an error if the budget is spent, and no measurement has given a number.
func (r *Run) nothingToShow(cause string) error {
	if r.s.Failures.NotFinite+r.s.Failures.Skipped < r.s.Evaluations || !r.exhausted() {
		return nil
	}
	if notFinite, skipped := r.failures(); notFinite+skipped < r.evaluations() {
		return nil
	}
	return fmt.Errorf("the budget is spent, and every measurement has failed, last with: %s (%w)", cmp.Or(cause, "NaN or infinity"), ErrPermanent)
}
