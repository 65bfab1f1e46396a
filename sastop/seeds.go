package sastop

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

// The closing check of a short run has as few as two seeds. This file makes its standard errors allow for that.

// widened returns a mean with so many degrees of freedom, with the error of which two make Student's 95% interval.
func (r *Run) widened(m Mean, freedom float64) Mean {
	const upper = 0.975
	if r.s.Ending.Widened {
		m.Stderr *= distuv.StudentsT{Sigma: 1, Nu: freedom}.Quantile(upper) / distuv.UnitNormal.Quantile(upper)
	}
	return m
}

// widenedLoss is the same for the loss on so many seeds. A few may all have had one outcome, as
// when an outbreak dies out. So the spread is at least what the search has seen near the estimate too.
func (r *Run) widenedLoss(m Mean, seeds float64) Mean {
	const probes = 2 // tuned: how near
	if r.setting.Composite() || !r.s.Ending.Widened {
		return r.widened(m, seeds-1)
	}
	squares, freedom := numeric.Square(m.Stderr)*seeds*(seeds-1), seeds-1
	estimate, lengths := r.estimate(), r.method.Lengths()
	for repeat := range r.s.Ledger.Repeats(r.space.N) {
		near := true
		for i, x := range repeat.Point {
			near = near && math.Abs(x-estimate[i]) <= probes*lengths[i]
		}
		if square := numeric.Square(repeat.First[0]-repeat.Second[0]) / repeat.Load; near && numeric.Finite(squares+square) {
			squares, freedom = squares+square, freedom+1
		}
	}
	m.Stderr = max(m.Stderr, math.Sqrt(squares/freedom/seeds))
	return r.widened(m, freedom)
}
