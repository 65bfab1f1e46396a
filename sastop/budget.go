package sastop

import (
	"time"

	"github.com/sastop/sastop/sastop/internal/checkpoint"
)

// The search never sees the budget, which only cuts its last round short. So a
// budget that is raised gives the run that the larger one would have. The exception is
// one under 16, which may have spent what a larger one keeps for the final loss.

// evaluations counts every measurement so far.
func (r *Run) evaluations() int64 {
	count := r.s.Evaluations + r.s.Unused
	for k := range r.s.Rounds {
		count += int64(r.s.Rounds[k].Count)
	}
	if e := r.s.Ending; e != nil && !e.Refuted {
		count += e.Spent + int64(e.Round.Count)
	}
	return count
}

// counts reports whether a round counts toward the iterations. Beside gains that the user gave, an audit does not.
func (r *Run) counts(round *checkpoint.Round) bool { return !round.Audit || !r.spec.givesGains() }

// iterations counts measurements in iterations of the textbook method.
func (r *Run) iterations() int64 {
	counted := r.s.Counted
	for k := range r.s.Rounds {
		if round := &r.s.Rounds[k]; r.counts(round) {
			counted += int64(round.Count)
		}
	}
	return counted / int64(r.setting.Cost())
}

// affordable returns how many of a round's measurements the budget has room for. The rounds that are
// out before it have so many, of which some are counted.
func (r *Run) affordable(round *checkpoint.Round, before, counted int64) int {
	b, s, room := &r.spec.Budget, r.s, int64(round.Size)
	counted += s.Counted
	if cost := int64(r.setting.Cost()); b.Iterations > 0 && b.Iterations <= counted/cost+room {
		if left := b.Iterations*cost - counted; left <= 0 || r.counts(round) {
			room = min(room, left)
		}
	}
	if b.Evaluations > 0 {
		room = min(room, b.Evaluations-r.reserve()-s.Evaluations-s.Unused-before)
	}
	if room < int64(round.Size) && r.setting.Gains.Step != 0 && !round.Audit { // half an iteration is of no use
		return 0
	}
	return int(max(room, 0))
}

// finalSize is how many of a run's measurements go to its final loss and saving: a pair for each seed.
func (r *Run) finalSize(evaluations int64) int64 {
	const (
		share      = 100 // a seed for this many measurements
		leastSeeds = 4
		mostOfAll  = 8 // but never more than a seed for this many of a budget
	)
	seeds := min(max(evaluations/share, leastSeeds), int64(r.engine.LargestClosing()/2))
	if limit := r.spec.Budget.Evaluations; limit > 0 {
		seeds = min(seeds, limit/mostOfAll)
	}
	if r.setting.Gradient && !r.s.Noted {
		return 0
	}
	return 2 * (seeds &^ 1) // each goes first equally often
}

// reserve is how much of a budget of evaluations is kept for the ending.
func (r *Run) reserve() int64 {
	all := r.spec.Budget.Evaluations
	return r.finalSize(all) + int64(r.checkingShare()*float64(all))
}

// searchTime is the part of a budget of time that the ending does not get.
func (r *Run) searchTime() time.Duration {
	all := time.Duration(r.spec.Budget.Time)
	return all - time.Duration(r.checkingShare()*float64(all))
}

func (r *Run) outOfTime() bool {
	limit := time.Duration(r.spec.Budget.Time)
	return limit > 0 && r.s.Elapsed >= limit
}

// exhausted reports whether the budget has room for no further measurement of the search.
func (r *Run) exhausted() bool {
	return r.spec.Budget.Time > 0 && r.s.Elapsed >= r.searchTime() || r.unanswered() <= 0
}
