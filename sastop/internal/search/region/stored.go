package region

import (
	"math"
	"slices"

	"github.com/sastop/sastop/sastop/internal/effect"
	"github.com/sastop/sastop/sastop/internal/ledger"
	"github.com/sastop/sastop/sastop/internal/method"
	"github.com/sastop/sastop/sastop/internal/numeric"
)

// MaxParameters is the most free parameters for which a fit is quick, and the ledger holds enough for one. Derived.
const MaxParameters = 20

// pointNumbers is about how many the ledger stores for a point.
func pointNumbers(s *method.Setting) int { return s.Space.N + 2*s.Outputs() + 2 }

// room is the number of points that the ledger keeps.
func room(s *method.Setting) int {
	const perTerm, least, mostNumbers = 6, 400, 16_000 // tuned; the last is under half of a checkpoint
	return min(max(perTerm*terms(s.Space.N, s.Gradient), least), mostNumbers/pointNumbers(s))
}

func largestDesign(s *method.Setting) int {
	_, least := s.Overlap()
	return 1 + 2*max(s.Space.N, min(least/4, widestPairs)) + mostRivals
}

// Holds reports whether there is room for the setting's parameters and outputs.
func Holds(s *method.Setting) bool {
	const frames, mostAnswered = 3, 10_000 // tuned: the fewest that a fit gains by, and a quarter of a checkpoint
	rounds, _ := s.Overlap()
	roomy := room(s) >= frames*largestDesign(s) && rounds*LargestRound(s)*s.Outputs() <= mostAnswered
	return s.Space.N <= MaxParameters && (roomy || !s.Composite())
}

// LargestRound bounds the measurements in a round.
func LargestRound(s *method.Setting) int {
	_, least := s.Overlap()
	return max(roundNumbers/s.Outputs(), least+largestDesign(s))
}

// Numbers bounds how many the search and its ledger store, apart from the answers to the rounds that are out.
func Numbers(s *method.Setting) int {
	const others = 40 // counts and such
	n := s.Space.N
	rounds, _ := s.Overlap()
	return room(s)*pointNumbers(s) + (rounds+1)*largestDesign(s)*n + (n+3+mostRivals+effect.ProfileNumbers)*n + 3*s.Limits + s.Outputs() + others
}

// Bind readies a stored search, and reports whether it has the shape that the setting calls for.
func (r *Region) Bind(s *method.Setting, l *ledger.Ledger) bool {
	r.setting, r.ledger, r.loss = s, l, math.NaN()
	n := s.Space.N
	point := func(x []float64) bool { return len(x) == n && numeric.AllFinite(x) }
	return !slices.Contains([]bool{
		point(r.Centre) && (r.Sound.Point == nil || point(r.Sound.Point)),
		len(r.Basis)%n == 0 && n <= len(r.Basis) && len(r.Basis) <= n*n,
		min(r.Planned, r.Settled, r.Sets) >= 0 && max(r.Planned, r.Settled) < math.MaxInt64/4,
		len(r.Rivals) <= mostRivals && !slices.ContainsFunc(r.Rivals, func(o Rival) bool { return !point(o.Point) }),
		r.Limits.fit(s.Limits) && (r.Levels == nil || len(r.Levels) == s.Outputs()),
		len(r.Sharpest.Profiles) == 0 || len(r.Sharpest.Profiles) == n && len(r.Sharpest.Centre) == n,
		r.roundsFit(),
	}, false)
}

// roundsFit reports whether each round begins a stage or carries on the one before, and one stage races if any should.
func (r *Region) roundsFit() bool {
	n, rounds := len(r.Centre), r.Rounds
	if n != r.setting.Space.N {
		return false
	}
	if next := r.Stage; next.Left != 0 { // the rest of its stage
		next.First, next.Left, next.Seeds = false, max(min(next.Left, 0), -1), 1
		rounds = append(slices.Clip(rounds), next)
	}
	var open *ledger.Design
	if len(r.ledger.Frames) > 0 {
		open = &r.ledger.Last().Design
	}
	races := 0
	for k := range rounds {
		o := &rounds[k]
		if !r.fits(o) || !o.First && (open == nil || len(open.Points) != len(o.Design.Points) || open.Pairs != o.Design.Pairs) {
			return false
		}
		if open = &o.Design; o.Races && o.Left == 0 {
			races++
		}
	}
	return races <= 1 && (races == 1) == r.Racing
}

func (r *Region) fits(o *Round) bool {
	n, points := len(r.Centre), 1+2*o.Design.Pairs+o.Singles
	if o.Races {
		points += len(r.Rivals)
	}
	largest := LargestRound(r.setting)
	counted := o.Seeds > 0 && o.Seeds <= largest && o.Left >= 0 && o.Singles >= 0
	return counted && o.Design.Fits(n) && o.Design.Size(n) == points && r.size(o) <= largest && (!o.Races || r.Rivals != nil)
}
