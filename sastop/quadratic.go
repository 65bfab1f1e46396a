package sastop

import (
	"math"
	"slices"
)

// boxQuadratic minimises gᵀz + ½zᵀAz within low ≤ z ≤ high. A claim solves
// thousands of these, mostly tiny, so it keeps its memory and has its own
// Cholesky factorisation: gonum's also estimates a condition number.
type boxQuadratic struct {
	n         int
	a         []float64 // row-major, symmetric
	g, z      []float64
	low, high []float64 // equal where z is held

	free   []int
	factor []float64
	y      []float64
	active []bool
}

func newBoxQuadratic(n int) *boxQuadratic {
	vector := func() []float64 { return make([]float64, n) }
	return &boxQuadratic{
		n: n, a: make([]float64, n*n), factor: make([]float64, n*n),
		g: vector(), z: vector(), y: vector(), low: vector(), high: vector(), active: make([]bool, n),
	}
}

// slope returns the gradient's component i at z.
func (q *boxQuadratic) slope(i int) float64 {
	sum := q.g[i]
	for j, a := range q.a[i*q.n:][:q.n] {
		sum += a * q.z[j]
	}
	return sum
}

// solve finds z by an active-set method. It reports false unless A is positive
// definite where z is not held.
func (q *boxQuadratic) solve() bool {
	for i := range q.n {
		q.z[i], q.active[i] = clamp(0, q.low[i], q.high[i]), q.low[i] == q.high[i]
	}
	for range 4*q.n + 4 {
		if !q.newton() {
			return false
		}
		// Go as far toward the minimum of the free coordinates as the box allows.
		length, blocking := 1.0, -1
		for k, i := range q.free {
			if to := clamp(q.z[i]+q.y[k], q.low[i], q.high[i]); to != q.z[i]+q.y[k] && (to-q.z[i])/q.y[k] < length {
				length, blocking = (to-q.z[i])/q.y[k], k
			}
		}
		for k, i := range q.free {
			if k == blocking {
				q.z[i], q.active[i] = clamp(q.z[i]+q.y[k], q.low[i], q.high[i]), true
			} else {
				q.z[i] = clamp(q.z[i]+length*q.y[k], q.low[i], q.high[i])
			}
		}
		if blocking < 0 && !q.release() {
			return true
		}
	}
	return false
}

// release frees a coordinate whose gradient points off its bound, if there is one.
func (q *boxQuadratic) release() bool {
	for i, active := range q.active {
		if active && q.low[i] < q.high[i] && (q.z[i] == q.low[i] && q.slope(i) < 0 || q.z[i] == q.high[i] && q.slope(i) > 0) {
			q.active[i] = false
			return true
		}
	}
	return false
}

// newton writes the Newton step of the coordinates that are not active into y.
func (q *boxQuadratic) newton() bool {
	q.free = q.free[:0]
	for i, active := range q.active {
		if !active {
			q.free = append(q.free, i)
		}
	}
	m := len(q.free)
	for k, i := range q.free {
		row := q.factor[k*m:][:k+1]
		for l := range row {
			sum, other := q.a[i*q.n+q.free[l]], q.factor[l*m:][:l+1]
			for p, v := range other[:l] {
				sum -= v * row[p]
			}
			if l < k {
				row[l] = sum / other[l]
			} else if row[l] = math.Sqrt(sum); !(sum > 0) {
				return false
			}
		}
		sum := -q.slope(i)
		for p, v := range row[:k] {
			sum -= v * q.y[p]
		}
		q.y[k] = sum / row[k]
	}
	for k := range slices.Backward(q.free) {
		q.y[k] /= q.factor[k*m+k]
		for p, v := range q.factor[k*m:][:k] {
			q.y[p] -= v * q.y[k]
		}
	}
	return allFinite(q.y[:m])
}
