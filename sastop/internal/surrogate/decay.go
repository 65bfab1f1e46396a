package surrogate

import "math"

// Decay is the sequence ((1 + offset) / (k + 1 + offset))^power, which starts at 1.
type Decay struct {
	Offset, Power float64
	// The sequence's Taylor series about the iteration anchor.
	anchor int64
	series [5]float64
}

// Exact returns the term at k.
func (d *Decay) Exact(k float64) float64 {
	return math.Pow((1+d.Offset)/(k+1+d.Offset), d.Power)
}

// At is exact to about 1e-12, and spares most iterations the cost of a power.
func (d *Decay) At(k int64) float64 {
	if k < 1<<14 {
		return d.Exact(float64(k))
	}
	if anchor := k &^ 63; anchor != d.anchor {
		d.anchor, d.series[0] = anchor, d.Exact(float64(anchor))
		for i := 1; i < len(d.series); i++ {
			d.series[i] = -d.series[i-1] * (d.Power + float64(i-1)) / (float64(i) * (float64(anchor) + 1 + d.Offset))
		}
	}
	x, s := float64(k&63), &d.series
	return s[0] + x*(s[1]+x*(s[2]+x*(s[3]+x*s[4])))
}

// Sum approximates the sum of the terms from iteration from up to iteration to.
func (d *Decay) Sum(from, to float64) float64 {
	return (to - from) * (d.Exact(from) + 4*d.Exact((from+to)/2) + d.Exact(to)) / 6
}
