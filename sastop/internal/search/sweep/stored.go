package sweep

import (
	"math"
	"slices"

	"github.com/sastop/sastop/sastop/internal/method"
	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/space"
)

// LargestRound bounds the measurements in a round.
func LargestRound(s *method.Setting) int { return groups(s) * groupSize }

// Numbers bounds how many the search stores, apart from the answers to the rounds that are out. A slope takes under half the room of one.
func Numbers(s *method.Setting) int {
	const others = 60 // counts and such
	rounds, _ := s.Overlap()
	return s.Outputs()*s.Space.N*4/9 + (2+rounds)*s.Space.N + 3*s.Outputs() + others
}

// unit is a notable change in coordinate i. A start of 0 says nothing of that, so a range then counts too.
func unit(sp *space.Space, i int) float64 {
	const ofRange = 1.0 / 16 // tuned
	size := sp.Size(i)
	if sp.Scale[i] == 0 && !sp.Log(i) && sp.StartOf(i) == 0 && numeric.Finite(sp.Width(i)) {
		size = math.Sqrt(size * ofRange * sp.Width(i))
	}
	if sp.Integer(i) {
		return max(size, 1)
	}
	return size
}

// Bind readies a stored search, and reports whether it has the shape that the setting calls for.
func (w *Sweep) Bind(s *method.Setting) bool {
	n, outputs := s.Space.N, s.Outputs()
	w.setting, w.loss, w.units = s, math.NaN(), make([]float64, n)
	for i := range w.units {
		w.units[i] = unit(s.Space, i)
	}
	const most = 1 << 50 // above any count that a run reaches, and far below an overflow
	point := func(x []float64) bool { return len(x) == n && numeric.AllFinite(x) }
	var raced int64
	for _, o := range w.Rounds {
		if !point(o.Centre) || min(o.Position, o.Pair) < 0 || max(o.Position, o.Pair) > most || !(o.Length > 0) || o.Races && w.Race == nil {
			return false
		} else if o.Races {
			raced += int64(groups(s))
		}
	}
	r := w.Race
	return !slices.Contains([]bool{
		point(w.Centre) && len(w.Levels) == outputs && len(w.Slopes) == outputs*n,
		min(w.Planned, w.Pairs) >= 0 && max(w.Planned, w.Pairs) < most && w.Length > 0 && w.Seeds >= 1 && w.Seeds < most,
		r == nil || point(r.Point) && len(r.Penalties) == s.Limits && numeric.HaveLength(outputs, r.Changes, r.Own) && r.Unanswered == r.Unplanned+raced,
	}, false)
}
