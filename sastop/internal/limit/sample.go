package limit

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

// fewest is the number of values below which a sample shows nothing.
const fewest = 3

// Sample holds the moments of some independent values. Its exported fields are its stored form.
type Sample struct {
	Count, Mean float64
	// Squares and Cubes sum the deviations from the mean.
	Squares, Cubes float64
	// Graded says that some output was neither 0 nor 1.
	Graded bool
}

// add is the update of Pébay (2008).
func (s *Sample) add(v float64) {
	s.Count++
	step := (v - s.Mean) / s.Count
	square := step * step * s.Count * (s.Count - 1)
	s.Mean, s.Cubes, s.Squares = s.Mean+step, s.Cubes+square*step*(s.Count-2)-3*step*s.Squares, s.Squares+square
}

func (s *Sample) deviation() float64 { return math.Sqrt(s.Squares / max(s.Count-1, 1)) }

// Stderr is the mean's standard error.
func (s *Sample) Stderr() float64 { return s.deviation() / math.Sqrt(max(s.Count, 1)) }

// margin is how far to one side, 1 or −1, the true mean may lie from that of so many values like these, but for a risk.
// A tail on that side makes Student's interval too short, which the term of Johnson (1978) mends.
func (s *Sample) margin(side, count, risk float64) float64 {
	if count < fewest {
		return math.Inf(1)
	}
	t, deviation := -distuv.StudentsT{Sigma: 1, Nu: count - 1}.Quantile(risk), s.deviation()
	if skew := side * s.Cubes / s.Count / deviation / deviation / deviation; skew > 0 && numeric.Finite(skew) {
		const unseen = 2 // tuned: a sample whose mean is off has missed the tail, and so shows too little of it
		t += unseen * skew * (2*t*t + 1) / (6 * math.Sqrt(count))
	}
	return t * deviation / math.Sqrt(count)
}

// upper bounds the mean of a limit's excess, but for a risk. An output that is only ever 0 or 1 gets the
// bound of Clopper and Pearson (1934), since it may show no spread at all.
func (s *Sample) upper(l Limit, risk float64) float64 {
	if s.Graded || l.Value <= 0 || l.Value >= 1 || s.Count < fewest {
		return s.Mean + s.margin(1, s.Count, risk)
	}
	best := min(l.Sign*(0-l.Value), l.Sign*(1-l.Value)) // the excess of the harmless outcome
	harmful := math.Round((s.Mean - best) * s.Count)
	if harmful >= s.Count {
		return best + 1
	}
	return best + distuv.Beta{Alpha: max(harmful, 0) + 1, Beta: s.Count - harmful}.Quantile(1-risk)
}

// allowance is how far below 0 the mean excess of so many further values must be, to meet the limit.
func (s *Sample) allowance(l Limit, count, risk float64) float64 {
	like := *s
	if !s.Graded && l.Value > 0 && l.Value < 1 { // near the limit, its spread is known
		like = Sample{Count: count, Squares: count * l.Value * (1 - l.Value)}
	}
	return like.margin(1, count, risk)
}
