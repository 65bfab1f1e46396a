package spsa

import (
	"math"
	"slices"

	"github.com/sastop/sastop/sastop/internal/method"
	"github.com/sastop/sastop/sastop/internal/numeric"
)

// What a checkpoint has room for. All are derived from its limit.
const (
	mostAdapted  = 5000    // parameters with factors, a heading or a champion beside the three vectors
	mostAnswered = 2048    // numbers in the answers to a round
	mostCounted  = 1 << 51 // above any count that a run reaches, and far below an overflow
)

// sizeIf is the length of a vector that only some settings keep.
func sizeIf(s *method.Setting, kept bool) int {
	if kept {
		return s.Space.N
	}
	return 0
}

func headingSize(s *method.Setting) int { return sizeIf(s, s.Gradient && s.Space.N <= mostAdapted) }

func factorsSize(s *method.Setting) int {
	return sizeIf(s, !givenPerturbation(s) && s.Space.N <= mostAdapted)
}

func championSize(s *method.Setting) int {
	return sizeIf(s, !s.Gradient && s.Space.Integers != nil && s.Space.N <= mostAdapted)
}

// Numbers bounds how many numbers the search for this setting stores, apart from the answers of the rounds that are out.
// Compact numbers count as halves, and a heading's as quarters.
func Numbers(s *method.Setting) int {
	const fixed, perRound = 100, 12 // derived: the scalars and Stretches, and a round's scalars
	n := s.Space.N
	numbers := fixed + 3*n // Theta, and the average's two vectors
	if s.Dispersed {
		numbers += numeric.Pairs(n+1) / 2
	}
	if s.Gains.Step != 0 {
		return numbers
	}
	numbers += championSize(s) + factorsSize(s)/2 + headingSize(s)/4
	if rounds, _ := s.Overlap(); s.Width > 0 {
		numbers += rounds*(perRound+2*n+headingSize(s)/4) + n // only one is a race
	}
	return numbers
}

// LargestRound bounds the measurements of a round of the search for this setting.
func LargestRound(s *method.Setting) int {
	switch {
	case s.Gains.Step != 0:
		return s.Cost()
	case s.Gradient:
		return roundSize(s) + s.Cost() - 1
	}
	return max(roundSize(s)+s.Cost(), mostLaps*runners(s)) + runners(s)
}

func all(conditions ...bool) bool { return !slices.Contains(conditions, false) }

func counts(numbers ...int64) bool {
	return !slices.ContainsFunc(numbers, func(v int64) bool { return v < 0 || v > mostCounted })
}

func finite(n int, vectors ...[]float64) bool {
	return !slices.ContainsFunc(vectors, func(v []float64) bool { return len(v) != n || !numeric.AllFinite(v) })
}

func positive(values ...float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return !(v > 0) || math.IsInf(v, 1) })
}

func (it *Iterate) fits(s *method.Setting) bool {
	n, average := s.Space.N, &it.Average
	if !numeric.HaveLength(n, it.Theta, average.Mean, average.Sum) || (it.Noise != nil) != s.Dispersed {
		return false
	}
	return all(
		finite(n, average.Mean, average.estimate()),
		!slices.ContainsFunc(it.Theta, math.IsNaN),
		counts(it.K, it.Closed, average.End, average.Skip),
		len(it.Stretches) <= keptStretches,
		it.Noise == nil || len(it.Noise.Sums) == numeric.Pairs(n+1),
	)
}

// Bind readies a decoded search, and reports whether it fits the setting.
func (t *Textbook) Bind(s *method.Setting) bool {
	if !t.Iterate.fits(s) {
		return false
	}
	t.bind(s)
	return true
}

// Bind readies a decoded search, and reports whether it fits the setting.
func (a *Adaptive) Bind(s *method.Setting) bool {
	lag, _ := s.Overlap()
	z := &a.Sizes
	if !all(
		a.Iterate.fits(s),
		counts(a.Planned, a.Pairs, int64(z.Next)),
		positive(a.Trust, z.Length),
		z.Owed >= 0 && z.Owed < 1 && z.Wrong >= 0,
		len(z.Factors) == factorsSize(s) && len(a.Heading) == headingSize(s) && finite(championSize(s), a.Champion),
		!slices.ContainsFunc(z.Factors, func(f float32) bool { return !positive(float64(f)) }),
		len(a.Rounds) <= lag && !slices.ContainsFunc(a.Rounds, func(r round) bool { return !r.fits(s) }),
	) {
		return false
	}
	a.bind(s)
	return true
}

func (r *round) fits(s *method.Setting) bool {
	n := sizeIf(s, s.Width > 0)
	shaped := r.Gradients > 0 && r.Gradients%s.Replications == 0 && r.Mean == nil
	if r.isRace() {
		shaped = !s.Gradient && finite(n, r.Mean)
	}
	return all(
		shaped,
		counts(r.Position, r.Pair, int64(r.Gradients), int64(r.Single), int64(r.Singles), int64(r.Laps)),
		r.Lead == 0 || r.Lead == 1+r.Singles,
		r.size(s) <= LargestRound(s) && r.Singles <= factorsSize(s),
		positive(r.Length) && positive(r.Lengths...),
		finite(n, r.Centre, r.Lengths) && len(r.Heading) == min(n, headingSize(s)),
	)
}
