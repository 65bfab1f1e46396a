package checkpoint

import (
	"errors"
	"slices"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

// A right checksum shows only that nothing changed by accident, so every length and index is checked before it is used.

var errShape = errors.New("its state does not fit its spec")

// counts reports whether every number could be a run's count of something.
func counts(numbers ...int64) bool {
	const most = 1 << 51 // above any that a run reaches, and far below an overflow
	return slices.Min(numbers) >= 0 && slices.Max(numbers) <= most
}

// point reports whether x is one of n coordinates, and optional whether it is that or nil.
func point(x []float64, n int) bool    { return len(x) == n && numeric.AllFinite(x) }
func optional(x []float64, n int) bool { return x == nil || point(x, n) }

func (s *State) fits(setting *Setting) bool {
	n, outputs, o := setting.Search.Space.N, setting.Search.Outputs(), &s.Origin
	unfitPoint := func(p TracePoint) bool { return len(p.Theta) != min(n, MaxTraced) }
	unfitRound := func(r Round) bool { return r.Size < 1 || !r.fits(outputs) }
	return !slices.Contains([]bool{
		counts(s.Evaluations, s.Counted, s.Unused, s.FirstID, o.Measured),
		point(o.Estimate, n) && optional(o.Iterate, n) && optional(o.Lengths, n),
		s.Ledger.Fits(n, outputs),
		s.Effects == nil || s.Effects.Fits(n, outputs),
		s.Verified == nil || point(s.Verified.Point, n),
		!slices.ContainsFunc(s.Rounds, unfitRound),
		len(s.Trail.Points) <= MaxTracePoints && !slices.ContainsFunc(s.Trail.Points, unfitPoint),
		s.Look.fits(n),
		s.Ending == nil || s.Ending.fits(setting),
	}, false)
}

func (e *Ending) fits(setting *Setting) bool {
	open := e.Round.Count < e.Round.Size
	n, limits := setting.Search.Space.N, setting.Search.Limits
	return !slices.Contains([]bool{
		e.Look.fits(n),
		e.Round.Size <= MaxFinal && e.Round.fits(setting.ClosingOutputs()) && (e.Done || open),
		e.Outputs.Fits(),
		e.Profiles == nil || len(e.Profiles) == n,
		counts(e.Spent, e.NotFinite, e.Skipped),
		e.Check == nil && limits == 0 && !e.Checking || e.Check != nil && e.Check.Fits(n, limits, e.Checking),
	}, false)
}

func (r *Round) fits(outputs int) bool {
	count := 0
	for _, have := range r.Have {
		if have {
			count++
		}
	}
	whole := len(r.Have) == r.Size && len(r.Answers) == r.Size*outputs
	return counts(int64(r.Size)) && count == r.Count && (whole || len(r.Have)+len(r.Answers) == 0)
}

func (l *Look) fits(n int) bool {
	v := &l.Verdict
	listed := func(values []float64) bool { return values == nil || len(values) == n }
	return optional(l.Theta, n) && listed(v.Uncertainty) && listed(v.Widths) &&
		!slices.ContainsFunc(slices.Concat(v.Along, v.Open), func(i int) bool { return i < 0 || i >= n })
}

// bind readies a decoded cache, and reports whether it fits the state.
func (c *Cache) bind(s *State, setting *Setting) bool {
	if !c.Search.Bind(setting.Search, &s.Ledger) || !counts(c.Turns.Searched, c.Turns.Audited, int64(c.Turns.Attempts)) {
		return false
	}
	var audits []int
	if c.Audit != nil {
		if setting.Audit == nil || !c.Audit.Bind(setting.Audit) || !point(c.Turns.Anchor, setting.Search.Space.N) || !point(c.Relay.Prices, setting.Search.Limits) {
			return false
		}
		audits = c.Audit.Out()
	}
	sizes := map[bool][]int{}
	for _, r := range s.Rounds {
		sizes[r.Audit] = append(sizes[r.Audit], r.Size)
	}
	if setting.Search.Residuals > 0 && s.Residuals == 0 {
		return len(s.Rounds) == 1 && s.Rounds[0].Size == 1 && s.Rounds[0].Count == 0 && !s.Rounds[0].Audit
	}
	waiting := len(s.Rounds) == 0 || s.Rounds[0].Count < s.Rounds[0].Size
	return waiting && slices.Equal(sizes[false], c.Search.Method().Out()) && c.Relay.fits(setting, sizes[true], audits)
}

// fits reports whether the run's rounds for the audit, of these sizes, are successive parts of the audit's own.
func (r *Relay) fits(setting *Setting, sizes, audits []int) bool {
	if !setting.Search.Composite() {
		return slices.Equal(sizes, audits)
	}
	at, times, ends := len(r.Losses), setting.SeedsPerLoss(), slices.Clone(audits)
	for k := 1; k < len(ends); k++ {
		ends[k] += ends[k-1]
	}
	if at > 0 && (audits == nil || at >= audits[0]) {
		return false
	}
	for _, size := range sizes {
		k, _ := slices.BinarySearch(ends, at+1)
		if at += size / times; size%times != 0 || k == len(ends) || at > ends[k] {
			return false
		}
	}
	return at == r.Handed
}
