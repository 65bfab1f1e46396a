// Package numeric holds the small pieces of arithmetic that the engine's parts share.
package numeric

import (
	"math"
	"slices"
)

// Largest is the largest number that counts as finite: its square still is.
const Largest = 1e150

// Tiny keeps a divisor above zero.
const Tiny = 1 / Largest

// Finite reports whether v is neither NaN nor larger than Largest.
func Finite(v float64) bool { return math.Abs(v) <= Largest }

// AllFinite reports whether every value is Finite.
func AllFinite(values []float64) bool {
	for _, v := range values {
		if !Finite(v) {
			return false
		}
	}
	return true
}

// Clamp returns the number in [low, high] that is nearest to v.
func Clamp(v, low, high float64) float64 {
	if v < low {
		return low
	}
	if v > high {
		return high
	}
	return v
}

// Square returns v².
func Square(v float64) float64 { return v * v }

// Median sorts values in place.
func Median(values []float64) float64 {
	slices.Sort(values)
	n := len(values)
	return (values[(n-1)/2] + values[n/2]) / 2
}

// Filled returns n copies of v.
func Filled(n int, v float64) []float64 { return slices.Repeat([]float64{v}, n) }

// Student turns a number of standard errors z into about the equally unlikely
// number when the error itself is estimated with these degrees of freedom. It
// is the start of Fisher's expansion of Student's quantile.
func Student(z, freedom float64) float64 {
	zz := z * z
	return z * (1 + (zz+1)/(4*freedom) + (5*zz*zz+16*zz+3)/(96*freedom*freedom))
}

// HaveLength reports whether every vector has n numbers.
func HaveLength(n int, vectors ...[]float64) bool {
	return !slices.ContainsFunc(vectors, func(v []float64) bool { return len(v) != n })
}
