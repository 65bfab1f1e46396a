// Package figure writes numbers for people.
package figure

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// Numbers from 10^minPlain to below 10^maxPlain are written without an exponent.
const (
	minPlain  = -4
	maxPlain  = 9
	maxDigits = 15 // all that a float64 is sure to hold
)

// Count writes a whole number with commas between the thousands.
func Count[N int | int64](n N) string {
	s := strconv.FormatInt(int64(n), 10)
	for i := len(s) - 3; i > 0 && s[i-1] != '-'; i -= 3 {
		s = s[:i] + "," + s[i:]
	}
	return s
}

// Counted writes a count of things, such as "1 trial" or "1,000 trials".
func Counted[N int | int64](n N, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return Count(n) + " " + noun
}

// Number writes x to the given significant digits, without trailing zeros. It
// keeps the whole part of a number that needs no exponent.
func Number(x float64, digits int) string {
	if x == 0 {
		return "0"
	}
	if !Finite(x) {
		return "n/a"
	}
	e := exponent(x, digits)
	place := e - digits + 1
	if e < maxPlain {
		place = min(place, 0)
	}
	mantissa, power, scientific := strings.Cut(toPlace(x, place, e), "e")
	if strings.Contains(mantissa, ".") {
		mantissa = strings.TrimSuffix(strings.TrimRight(mantissa, "0"), ".")
	}
	if scientific {
		return mantissa + "e" + power
	}
	return mantissa
}

// Rounded writes an uncertainty to two digits and its value to the same decimal
// place. Without an uncertainty beyond the value's own rounding, the value gets six digits and the
// second string is empty.
func Rounded(value, uncertainty float64) (string, string) {
	const rounding = 1e-14 // derived: some tens of units in the last place
	if uncertainty <= rounding*math.Abs(value) || !Finite(uncertainty) || !Finite(value) {
		return Number(value, 6), ""
	}
	e := exponent(uncertainty, 2)
	scale := exponent(max(math.Abs(value), uncertainty), maxDigits)
	return toPlace(value, max(e-1, scale-maxDigits+1), scale), toPlace(uncertainty, e-1, e)
}

// PlusMinus joins the two strings of Rounded.
func PlusMinus(value, uncertainty float64) string {
	v, u := Rounded(value, uncertainty)
	if u == "" {
		return v
	}
	return v + " ± " + u
}

// exponent is the power of ten of x's first digit, after rounding to the given
// digits. Unlike Log10, printing is exact at powers of ten.
func exponent(x float64, digits int) int {
	_, power, _ := strings.Cut(strconv.FormatFloat(x, 'e', digits-1, 64), "e")
	e, _ := strconv.Atoi(power) // x is finite, so there is one
	return e
}

// toPlace rounds x to a multiple of 10^place, in the notation that suits
// numbers around 10^scale.
func toPlace(x float64, place, scale int) string {
	if scale < minPlain || scale >= maxPlain {
		decimals := exponent(x, maxDigits) - place
		if x == 0 || decimals < -1 {
			return "0"
		}
		mantissa, power, _ := strings.Cut(strconv.FormatFloat(x, 'e', max(decimals, 0), 64), "e")
		e, _ := strconv.Atoi(power)
		return mantissa + "e" + strconv.Itoa(e)
	}
	if place > 0 {
		x = math.Round(x/math.Pow10(place)) * math.Pow10(place)
	}
	s := strconv.FormatFloat(x, 'f', max(-place, 0), 64)
	if strings.Trim(s, "-0.") == "" {
		return strings.TrimPrefix(s, "-")
	}
	return s
}

// Finite reports whether x is neither NaN nor infinite.
func Finite(x float64) bool {
	return !math.IsNaN(x) && !math.IsInf(x, 0)
}

// Change writes the change from before to after in percent of |before|, or
// nothing where there is no such figure.
func Change(before, after float64) string {
	percent := 100 * (after/math.Abs(before) - math.Copysign(1, before))
	switch {
	case before == after:
		return "0.0%"
	case !Finite(percent):
		return ""
	case math.Abs(percent) >= 1e6:
		return fmt.Sprintf("%+.1e%%", percent)
	}
	return fmt.Sprintf("%+.1f%%", percent)
}

// Apart writes a and b to three digits, or as many more as tell them apart.
func Apart(a, b float64) (string, string) {
	digits := 3
	for a != b && digits < maxDigits && Number(a, digits) == Number(b, digits) {
		digits++
	}
	return Number(a, digits), Number(b, digits)
}

// Span writes a duration in its two largest units.
func Span(d time.Duration) string {
	const day = 24 * time.Hour
	d = d.Round(time.Second)
	switch {
	case d < time.Second:
		return "<1s"
	case d < time.Minute:
		return fmt.Sprintf("%ds", d/time.Second)
	case d < time.Hour:
		return fmt.Sprintf("%dm%02ds", d/time.Minute, d%time.Minute/time.Second)
	case d < day:
		return fmt.Sprintf("%dh%02dm", d/time.Hour, d%time.Hour/time.Minute)
	}
	return fmt.Sprintf("%dd%02dh", d/day, d%day/time.Hour)
}

// Rate writes how often something happened, in a unit that keeps it above one.
func Rate(count int64, elapsed time.Duration) string {
	if count <= 0 || elapsed <= 0 {
		return ""
	}
	switch r := float64(count) / elapsed.Seconds(); {
	case r >= 1e6:
		return Number(r/1e6, 2) + "M/s"
	case r >= 1e3:
		return Number(r/1e3, 2) + "k/s"
	case r >= 1:
		return Number(r, 2) + "/s"
	case r*60 >= 1:
		return Number(r*60, 2) + "/min"
	default:
		return Number(r*3600, 2) + "/h"
	}
}

// Percent writes a share, such as a confidence, without rounding 0.9999 to 100%.
func Percent(share float64) string {
	return Number(100*share, 10) + "%"
}
