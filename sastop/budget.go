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
	count := r.s.Evaluations + r.s.Unused + int64(r.s.Round.Count)
	if e := r.s.Ending; e != nil {
		count += int64(e.Round.Count)
	}
	return count
}

// iterations counts the search's measurements in iterations of the textbook method.
func (r *Run) iterations() int64 {
	counted := r.s.Counted
	if !r.s.Search.Surveying {
		counted += int64(r.s.Round.Count)
	}
	return counted / int64(r.setting.Cost())
}

// affordable returns how many of the round's measurements the budget has room for.
func (r *Run) affordable(size int) int {
	b, s, room := &r.spec.Budget, r.s, int64(size)
	if cost := int64(r.setting.Cost()); b.Iterations > 0 && b.Iterations <= s.Counted/cost+room {
		if left := b.Iterations*cost - s.Counted; left <= 0 || !s.Search.Surveying {
			room = min(room, left)
		}
	}
	if b.Evaluations > 0 {
		room = min(room, b.Evaluations-r.finalSize(b.Evaluations)-s.Evaluations-s.Unused)
	}
	if room < int64(size) && s.Search.Textbook != nil { // half an iteration is of no use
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
	seeds := min(max(evaluations/share, leastSeeds), checkpoint.MaxFinal/2)
	if limit := r.spec.Budget.Evaluations; limit > 0 {
		seeds = min(seeds, limit/mostOfAll)
	}
	if r.setting.Gradient || seeds < 2 {
		return 0
	}
	return 2 * seeds
}

func (r *Run) outOfTime() bool {
	limit := time.Duration(r.spec.Budget.Time)
	return limit > 0 && r.s.Elapsed >= limit
}

// exhausted reports whether the budget has room for no further measurement of the search.
func (r *Run) exhausted() bool {
	t := r.task()
	return r.outOfTime() || t.round.Count >= t.allowed
}
