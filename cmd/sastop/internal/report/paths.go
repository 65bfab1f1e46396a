package report

import (
	"fmt"
	"math"

	"github.com/sastop/sastop/cmd/sastop/internal/display"
	"github.com/sastop/sastop/internal/circle"
	"github.com/sastop/sastop/internal/figure"
	"github.com/sastop/sastop/sastop"
)

// pathSection gives each parameter its own chart, because their scales differ.
func pathSection(result sastop.Result, spec sastop.Spec, estimates []display.Estimate, trace sastop.Trace) section {
	s := section{Heading: "Parameter paths", Small: len(trace.Parameters) > 3, Note: "The iterates, from the start. The dashed line is the estimate"}
	for column, parameter := range trace.Parameters {
		f := pathPanel(result, spec, trace, column, parameter)
		if f.Chart != nil && len(result.Uncertainty) == 0 && parameter >= 0 && parameter < len(estimates) {
			f.Caption = estimates[parameter].Value
		}
		if f.Chart != nil && s.Small {
			f.Chart.size, f.Chart.x.label = small, ""
		}
		s.Charts = append(s.Charts, drawable(f)...)
	}
	if len(result.Uncertainty) > 0 {
		s.Note += ", and the band its final " + figure.Percent(result.Confidence) + " interval"
	}
	s.Note += "."
	if len(s.Charts) < len(result.Theta) {
		s.Note += fmt.Sprintf(" The trace holds %s of the %s parameters.", figure.Count(len(s.Charts)), figure.Count(len(result.Theta)))
	}
	return s
}

func pathPanel(result sastop.Result, spec sastop.Spec, trace sastop.Trace, column, parameter int) panel {
	xs, ys := series(trace, func(p sastop.TracePoint) float64 { return at(p.Theta, column) })
	if len(xs) == 0 {
		return panel{}
	}
	var p sastop.Parameter
	if parameter >= 0 && parameter < len(spec.Parameters) {
		p = spec.Parameters[parameter]
		xs, ys = append([]float64{0}, xs...), append([]float64{p.Start}, ys...)
	}
	estimate, uncertainty := at(result.Theta, parameter), at(result.Uncertainty, parameter)
	lo, hi := estimate-uncertainty, estimate+uncertainty
	if parameter >= 0 && parameter < len(result.Interval) {
		lo, hi = result.Interval[parameter][0], result.Interval[parameter][1]
	}
	c := &chart{size: large, x: iterationAxis(xs), y: linearAxis("", append(ys, estimate, lo, hi)...)}
	if p.Log {
		const decade = 10 // a shorter path reads better on a linear axis
		c.y = valueAxis("", decade, append(ys, estimate, lo, hi)...)
	}
	if p.Periodic && p.Min != nil && p.Max != nil {
		c.round(xs, ys, lo, hi, *p.Min, *p.Max)
	} else {
		c.box(0, 1, c.y.position(lo), c.y.position(hi), bandColor)
		c.line(xs, ys)
	}
	c.markY(estimate, "")
	return panel{Title: display.Name(result.Names, parameter), Caption: figure.PlusMinus(estimate, uncertainty), Chart: c}
}

// round draws a path and its band from lo to hi on an axis of one period. What leaves at one end comes back at the other.
func (c *chart) round(xs, ys []float64, lo, hi, from, to float64) {
	period := to - from
	c.y = linearAxis("goes round", from, to)
	for _, turn := range []float64{-period, 0, period} {
		if low, high := max(lo+turn, from), min(hi+turn, to); low < high {
			c.box(0, 1, c.y.position(low), c.y.position(high), bandColor)
		}
	}
	ys[0] = circle.Wrap(ys[0], from, to)
	first := 0
	for i := range xs {
		if i+1 == len(xs) || math.Abs(ys[i+1]-ys[i]) > period/2 {
			c.curve(xs[first:i+1], ys[first:i+1])
			if i == first { // it would not show
				c.dots(xs[i:i+1], ys[i:i+1])
			}
			first = i + 1
		}
	}
	c.dots(xs, ys)
}
