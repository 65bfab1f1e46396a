// Package circle does the arithmetic of a value that goes round.
package circle

import "math"

// Wrap returns the value from low up to, but without, high that is a whole number of those periods from x.
func Wrap(x, low, high float64) float64 {
	if x >= low && x < high {
		return x
	}
	offset := math.Mod(x-low, high-low)
	if offset < 0 {
		offset += high - low
	}
	if x = low + offset; x < high {
		return x + 0 // and not −0
	}
	return low // it was short of that by a rounding
}
