package numeric

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
)

// Quadratic is gᵀz + ½zᵀHz within a box. A coordinate whose ends are equal is fixed, and needs no curvature.
type Quadratic struct {
	Slope     []float64
	Hessian   []float64 // by rows
	Low, High []float64

	free         []int
	factor, step []float64
}

// NewQuadratic returns one of n coordinates that is all zeros.
func NewQuadratic(n int) *Quadratic {
	room := func(size int) []float64 { return make([]float64, size) }
	return &Quadratic{Slope: room(n), Hessian: room(n * n), Low: room(n), High: room(n), factor: room(n * n), step: room(n)}
}

// SlopeAt returns the derivative along coordinate j.
func (q *Quadratic) SlopeAt(j int, z []float64) float64 {
	return q.Slope[j] + floats.Dot(q.Hessian[j*len(z):][:len(z)], z)
}

// Value returns the quadratic at z.
func (q *Quadratic) Value(z []float64) (value float64) {
	for j, v := range z {
		value += v * (q.Slope[j] + q.SlopeAt(j, z)) / 2
	}
	return value
}

// Minimize moves z to the minimum by Newton steps among an active set. It reports whether it got
// there, which it does not where H is not positive definite among the coordinates that are free to move.
func (q *Quadratic) Minimize(z []float64) bool {
	const spare = 12 // tuned: few coordinates meet an end and leave it again
	for j := range z {
		z[j] = Clamp(z[j], q.Low[j], q.High[j])
	}
	q.release(z)
	for range 2*len(z) + spare {
		if !q.solve(z) {
			return false
		}
		if !q.advance(z) && !q.release(z) {
			return true
		}
	}
	return false
}

// release frees every coordinate that its slope does not press to an end, and reports whether that was any more than before.
func (q *Quadratic) release(z []float64) (more bool) {
	before := len(q.free)
	q.free = q.free[:0]
	for j, v := range z {
		if slope := q.SlopeAt(j, z); (v > q.Low[j] || slope < 0) && (v < q.High[j] || slope > 0) && q.Low[j] < q.High[j] {
			q.free = append(q.free, j)
		}
	}
	return len(q.free) > before
}

// solve finds the Newton step among the free coordinates.
func (q *Quadratic) solve(z []float64) bool {
	k := len(q.free)
	if k == 0 {
		return true
	}
	for a, i := range q.free {
		q.step[a] = -q.SlopeAt(i, z)
		for b, j := range q.free[:a+1] {
			q.factor[a*k+b] = q.Hessian[i*len(z)+j]
		}
	}
	lower, definite := lapack64.Potrf(blas64.Symmetric{N: k, Stride: k, Data: q.factor, Uplo: blas.Lower})
	if !definite {
		return false
	}
	step := blas64.Vector{N: k, Inc: 1, Data: q.step}
	blas64.Trsv(blas.NoTrans, lower, step)
	blas64.Trsv(blas.Trans, lower, step)
	return AllFinite(q.step[:k])
}

// advance takes the step as far as the first end, holds that coordinate there, and reports whether there was one.
func (q *Quadratic) advance(z []float64) (blocked bool) {
	share, first, end := 1.0, -1, 0.0
	for a, j := range q.free {
		if to := Clamp(z[j]+q.step[a], q.Low[j], q.High[j]); to != z[j]+q.step[a] && (to-z[j])/q.step[a] <= share {
			share, first, end = (to-z[j])/q.step[a], a, to
		}
	}
	for a, j := range q.free {
		z[j] = Clamp(z[j]+share*q.step[a], q.Low[j], q.High[j])
	}
	if first >= 0 {
		z[q.free[first]] = end
		q.free = append(q.free[:first], q.free[first+1:]...)
	}
	return first >= 0
}
