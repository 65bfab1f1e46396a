package report

import (
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot"

	"github.com/sastop/sastop/internal/figure"
)

// axis maps values onto [0, 1], which is all that gonum/plot gets to see: its
// own scales panic or overflow on zeros and extreme magnitudes, and its labels
// grow long.
type axis struct {
	label string
	// lo and hi are the ends, as powers of ten if log is set.
	lo, hi float64
	log    bool
	// count says that the values are whole numbers.
	count bool
}

// margin is the share of a value axis's range that is left free at each end.
const margin = 0.08

// extent is the least and the greatest finite value, or zeros.
func extent(values []float64) (lo, hi float64) {
	values = slices.DeleteFunc(slices.Clone(values), func(x float64) bool { return !figure.Finite(x) })
	if len(values) == 0 {
		return 0, 0
	}
	return slices.Min(values), slices.Max(values)
}

// linearAxis holds the finite values, with a margin.
func linearAxis(label string, values ...float64) axis {
	lo, hi := extent(values)
	pad := hi*margin - lo*margin
	if size := max(-lo, hi); size < 1e-305 {
		pad = 1
	} else if pad < max(size*1e-14, 1e-307) { // constant, as far as ticks can tell
		pad = size / 10
	}
	return axis{label: label, lo: max(lo-pad, -math.MaxFloat64), hi: min(hi+pad, math.MaxFloat64)}
}

// valueAxis is logarithmic if the values are positive and the greatest is more
// than ratio times the least, and otherwise linear.
func valueAxis(label string, ratio float64, values ...float64) axis {
	lo, hi := extent(values)
	if lo < 1e-305 || hi <= ratio*lo {
		return linearAxis(label, values...)
	}
	lo, hi = math.Log10(lo), math.Log10(hi)
	return axis{label: label, lo: lo - margin*(hi-lo), hi: hi + margin*(hi-lo), log: true}
}

// iterationAxis is logarithmic, as the trace's spacing is, unless the range is
// short. Then it starts at 0, which shows how late a rule's first bound came.
func iterationAxis(iterations []float64) axis {
	lo, hi := extent(iterations)
	if hi >= 20*max(lo, 1) {
		// The trace may end a little short of a round budget, which deserves its tick.
		return axis{label: "iteration", lo: math.Log10(max(lo, startAt)), hi: math.Log10(1.1 * hi), log: true, count: true}
	}
	return axis{label: "iteration", hi: max(hi, 1), count: true}
}

// startAt is where iteration 0 stands on a logarithmic axis.
const startAt = 0.5

// position is x's place on the axis, or NaN.
func (a axis) position(x float64) float64 {
	if a.log && a.count {
		x = max(x, startAt)
	}
	if a.log {
		x = math.Log10(x)
	}
	// Halving keeps the differences finite.
	if p := (x/2 - a.lo/2) / (a.hi/2 - a.lo/2); figure.Finite(p) {
		return p
	}
	return math.NaN()
}

// ticks returns at most n labelled ticks, and the axis's label. Where the
// values differ only in their last digits, the ticks count from an offset,
// which the label gives.
func (a axis) ticks(n int) (ticks []plot.Tick, label string) {
	var values []float64
	if a.log {
		values = logValues(a.lo, a.hi, n)
	} else {
		values = roundValues(a.lo, a.hi, n, a.count)
	}
	label, offset, digits := a.label, 0.0, 7
	if !a.log && !a.count && len(values) > 1 && math.Abs(values[0]) > 1e5*(values[1]-values[0]) {
		offset, digits = values[0], 2
		label = strings.TrimSpace(label + " above " + figure.Number(offset, 15))
	}
	for _, x := range values {
		ticks = append(ticks, plot.Tick{Value: a.position(x), Label: a.tickLabel(x-offset, digits)})
	}
	return ticks, label
}

func (a axis) tickLabel(x float64, digits int) string {
	const longest = 5
	text := figure.Number(x, digits)
	if size := math.Abs(x); size >= 1e6 && size < 1e9 && len(figure.Number(size/1e6, digits)) <= longest {
		text = figure.Number(x/1e6, digits) + "M"
	} else if size >= 1e3 && size < 1e6 && (a.count && a.log || max(-a.lo, a.hi) >= 1e4 || a.log && size >= 1e4) &&
		len(figure.Number(size/1e3, digits)) <= longest {
		text = figure.Number(x/1e3, digits) + "k"
	}
	return strings.ReplaceAll(text, "-", "−")
}

// roundValues returns the multiples in [lo, hi] of the least step of 1, 2 or 5
// times a power of ten that gives at most n of them.
func roundValues(lo, hi float64, n int, whole bool) []float64 {
	power := int(math.Floor(math.Log10(hi/2-lo/2))) - 1
	if whole {
		power = max(power, 0)
	}
	for _, factor := range []float64{1, 2, 5, 10, 20, 50, 100, 200} {
		step := factor * math.Pow10(power)
		first, last := math.Ceil(lo/step), math.Floor(hi/step)
		if last-first < float64(n) && figure.Finite(step) {
			var values []float64
			for i := range int(last-first) + 1 {
				values = append(values, (first+float64(i))*step)
			}
			return values
		}
	}
	return nil
}

// logValues returns at most n round values between 10^lo and 10^hi.
func logValues(lo, hi float64, n int) []float64 {
	hi = min(hi+1e-9, 308) // Log10 may fall just short of a whole power
	for _, factors := range [][]float64{{1, 2, 5}, {1, 3}} {
		var values []float64
		for power := math.Floor(lo); power <= hi; power++ {
			for _, factor := range factors {
				if at := power + math.Log10(factor); at >= lo && at <= hi {
					values = append(values, factor*math.Pow10(int(power)))
				}
			}
		}
		if len(values) <= n {
			return values
		}
	}
	values := roundValues(max(lo, -307), hi, n, true)
	for i, power := range values {
		values[i] = math.Pow10(int(power))
	}
	return values
}
