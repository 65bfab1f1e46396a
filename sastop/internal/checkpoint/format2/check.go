package format2

import (
	"errors"
	"slices"

	"github.com/sastop/sastop/sastop/internal/checkpoint/format2/search"
	"github.com/sastop/sastop/sastop/internal/numeric"
)

var errShape = errors.New("its state does not fit its spec")

// bind readies a decoded state. A right checksum shows only that nothing changed by
// accident, so every length and index is checked first.
func (s *State) bind(setting *search.Setting) error {
	n := setting.Space.N
	if !s.Search.Bind(setting) || !search.Counts(s.Evaluations, s.Counted, s.Unused, s.Retired) || !s.Look.fits(n) ||
		len(s.Trail.Points) > MaxTracePoints || slices.ContainsFunc(s.Trail.Points, func(p TracePoint) bool { return len(p.Theta) != min(n, MaxTraced) }) {
		return errShape
	}
	if !s.Round.fits(s.Search.Current().Size(), setting.Width()) || s.Round.Count == s.Search.Current().Size() {
		return errShape
	}
	e := s.Ending
	if e != nil && (!e.Look.fits(n) || e.Size > MaxFinal || !e.Done && (e.Size <= e.Round.Count || setting.Gradient) || !e.Round.fits(e.Size, 1)) {
		return errShape
	}
	return nil
}

func (r *Round) fits(size, width int) bool {
	if r.Count == 0 {
		r.Have, r.Answers = nil, nil
		return true
	}
	count := 0
	for _, have := range r.Have {
		if have {
			count++
		}
	}
	return len(r.Have) == size && len(r.Answers) == size*width && count == r.Count
}

func (l *Look) fits(n int) bool {
	v := &l.Verdict
	return (l.Theta == nil || len(l.Theta) == n && numeric.AllFinite(l.Theta)) && (v.Uncertainty == nil || len(v.Uncertainty) == n) &&
		!slices.ContainsFunc(slices.Concat(v.Along, v.Open), func(i int) bool { return i < 0 || i >= n })
}
