package search

import (
	"slices"

	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/surrogate"
)

// mostCounted is above any count of measurements or iterations that a run reaches, and far below an overflow.
const mostCounted = 1 << 51

// Counts reports whether every number could be a run's count of something.
func Counts(numbers ...int64) bool {
	return !slices.ContainsFunc(numbers, func(v int64) bool { return v < 0 || v > mostCounted })
}

// Fits reports whether a stored search has the shape that the setting calls for, so that it is safe to Bind.
func (s *Search) Fits(setting *Setting) bool {
	it := s.Iterate()
	switch {
	case s.Opening != nil:
		return it == nil && s.Newton == nil && !s.Surveying && s.Opening.fits(setting)
	case s.Textbook != nil && s.Adaptive != nil, s.Newton == nil && (it == nil || s.Surveying), it == nil && s.Surveying:
		return false
	case it != nil && !it.fits(setting), s.Newton != nil && !s.Newton.fits(setting), !Counts(s.Iterated, s.HandOver):
		return false
	case (s.WantSurvey || s.HandOver > 0) && setting.Space.N > MaxModelled:
		return false
	}
	return s.Adaptive == nil || s.Adaptive.Check == nil || !setting.Gradient && s.Adaptive.Check.fits(setting, runners)
}

func (it *Iterate) fits(s *Setting) bool {
	n := s.Space.N
	return numeric.HaveLength(n, it.Theta, it.Average.Mean, it.Average.Sum) && numeric.AllFinite(it.Average.estimate()) && Counts(it.K, it.Average.End, it.Average.Skip) &&
		(it.Units == nil || len(it.Units) == n) && (it.Noise == nil || len(it.Noise.Sums) == numeric.Pairs(n+1))
}

func (o *Opening) fits(s *Setting) bool {
	n := s.Space.N
	if !s.opens() || !o.Stencil.Fits(n) || !numeric.HaveLength(n, o.Lengths, o.Best) || len(o.Ages) != n || !numeric.AllFinite(o.Best) ||
		!numeric.AllFinite(o.Lengths) || o.Sound != nil && (len(o.Sound) != n || !numeric.AllFinite(o.Sound)) || !Counts(o.Rounds, o.Measured, o.Failures, int64(o.Frames)) {
		return false
	}
	// The laps of a race are all alike.
	unlike := func(g surrogate.Group) bool { return !g.Fits(n, false) || o.Racing && g.Size() != o.Round[0].Size() }
	return len(o.Round) > 0 && !slices.ContainsFunc(o.Round, unlike) && o.Size() <= 2*widestOpening &&
		!slices.ContainsFunc(o.Journal, func(g surrogate.Group) bool { return !g.Fits(n, true) }) && o.Journal.Numbers() <= journalNumbers
}

func (n *Newton) fits(s *Setting) bool {
	size, survey := s.Space.N, &n.Survey
	if size > MaxModelled || len(n.Best) != size || !numeric.AllFinite(n.Best) || len(n.Axes) != size || n.Tether != nil && len(n.Tether) != size ||
		!slices.Contains([]int{0, size}, len(n.History.Softened)) || !slices.Contains([]int{0, size}, len(n.History.Idle)) ||
		!survey.Sample.Fits(size) || survey.Sample.Gradient != s.Gradient || !Counts(n.Measured, survey.Measured, int64(survey.Planned), int64(survey.Turn)) {
		return false
	}
	// Every frame but a paired one has a centre, so a round of them cannot be longer than this.
	if len(survey.Frames) == 0 || len(survey.Frames) > 2*max(s.widestRound(), s.Cost()) ||
		slices.ContainsFunc(survey.Frames, func(f surrogate.Frame) bool { return !f.Suits(s.Gradient) }) ||
		!slices.ContainsFunc(survey.Frames, func(f surrogate.Frame) bool { return len(survey.Sample.Stencil.Offsets(nil, f)) > 0 }) {
		return false
	}
	c, o := n.Contest, survey.Lowest
	if min(o.I, o.J) < 0 || max(o.I, o.J) >= size {
		return false
	}
	return c == nil || c.Race.fits(s, len(c.Points)) && numeric.HaveLength(size, c.Points...) && c.Step >= 0 && c.Step < len(c.Points) &&
		len(c.Reshaping.Factors) == size && len(c.Reshaping.Why) == size && len(c.Reshaping.Fences) == size
}

func (r *Race) fits(s *Setting, points int) bool {
	const mostPoints = 16
	return points >= 2 && points <= mostPoints && len(r.Leads) == points && len(r.Sound) == points && r.Laps > 0 && r.Laps <= max(roundNumbers, s.Cost())
}
