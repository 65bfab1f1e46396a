package report

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/sastop/sastop/cmd/sastop/internal/display"
	"github.com/sastop/sastop/internal/figure"
	"github.com/sastop/sastop/sastop"
)

// Run writes the report of a run. A plot for which the trace has nothing is left out.
func Run(w io.Writer, title string, result sastop.Result, spec sastop.Spec, trace sastop.Trace) error {
	estimates := display.Estimates(result, spec)
	const few = 24 // a longer list of parameters would bury what mattered
	findings := []section{effectSection(result, spec), heldSection(result, spec), parameterSection(result, estimates)}
	if len(estimates) <= few {
		findings = []section{findings[2], findings[0], findings[1]}
	}
	return page{
		Title:    cmp.Or(title, "Run"),
		Ending:   display.Ending(result),
		Claim:    result.Claim,
		Advice:   display.Advice(result),
		Figures:  display.ResultFigures(result, spec),
		Warnings: display.Warnings(result),
		Sections: slices.Concat(
			[]section{problemSection(result.Table), outputSection(result), limitSection(result), missSection(result)},
			findings,
			[]section{
				{Heading: "Convergence", Charts: drawable(lossPanel(display.LossName(spec), result, trace), stepPanel(trace), boundPanel(result, trace))},
				pathSection(result, spec, estimates, trace),
			}),
	}.write(w)
}

// series picks a figure from each point of the trace where it is finite.
func series(trace sastop.Trace, pick func(sastop.TracePoint) float64) (iterations, values []float64) {
	for _, point := range trace.Points {
		if value := pick(point); figure.Finite(value) {
			iterations, values = append(iterations, float64(point.Iteration)), append(values, value)
		}
	}
	return iterations, values
}

// plotted returns the panel of a series, or that of its number if it has just one.
func plotted(title, caption string, xs, ys []float64, c *chart) panel {
	if len(xs) == 1 {
		return panel{Title: title, Caption: caption, Number: figure.Number(ys[0], 4) + " at iteration " + figure.Count(int64(xs[0]))}
	}
	return panel{Title: title, Caption: caption, Chart: c}
}

func lossPanel(name string, result sastop.Result, trace sastop.Trace) panel {
	xs, ys := series(trace, func(p sastop.TracePoint) float64 { return float64(p.Loss) })
	if len(xs) == 0 {
		return panel{}
	}
	final := math.NaN()
	if result.Loss != nil {
		final = result.Loss.Mean
	}
	c := &chart{size: large, x: iterationAxis(xs), y: valueAxis(strings.ToLower(name), 30, append(ys, final)...)}
	c.line(xs, ys)
	c.markY(final, "final estimate "+figure.Number(final, 4))
	return plotted(name, "The mean of the noisy measurements taken around the iterates.", xs, ys, c)
}

func stepPanel(trace sastop.Trace) panel {
	xs, ys := series(trace, func(p sastop.TracePoint) float64 { return float64(p.Step) })
	if len(xs) == 0 {
		return panel{}
	}
	// One step of zero, against a bound, should not cost the others their log scale.
	moves := slices.DeleteFunc(slices.Clone(ys), func(step float64) bool { return step <= 0 })
	c := &chart{size: large, x: iterationAxis(xs), y: valueAxis("step length", 10, moves...)}
	caption := "The distance from one iterate to the next."
	if !c.y.log {
		c.y = linearAxis("step length", append(ys, 0)...)
	} else if len(moves) < len(ys) {
		caption += " Steps of zero are left out."
	}
	c.line(xs, ys)
	return plotted("Step length", caption, xs, ys, c)
}

func boundPanel(result sastop.Result, trace sastop.Trace) panel {
	// The trace repeats a bound until the rule's next look.
	xs, ys := []float64(nil), []float64(nil)
	for _, point := range trace.Points {
		if bound := float64(point.Bound); figure.Finite(bound) && (len(ys) == 0 || bound != ys[len(ys)-1]) {
			xs, ys = append(xs, float64(point.Iteration)), append(ys, bound)
		}
	}
	if result.Bound != nil && figure.Finite(*result.Bound) {
		if n := len(ys) - 1; n >= 0 && float32(ys[n]) == float32(*result.Bound) {
			xs, ys = xs[:n], ys[:n] // the same look, whose iteration the result knows better
		}
		xs, ys = append(xs, float64(result.Iterations)), append(ys, *result.Bound)
	}
	if len(xs) == 0 {
		return panel{}
	}
	tolerance := math.NaN()
	if result.Tolerance > 0 {
		tolerance = result.Tolerance
	}
	c := &chart{size: large, x: iterationAxis(xs), y: valueAxis("bound", 10, append(ys, tolerance)...)}
	if !c.y.log {
		c.y = linearAxis("bound", append(ys, tolerance, 0)...)
	}
	c.line(xs, ys)
	c.markY(tolerance, "tolerance "+figure.Number(tolerance, 4))
	caption := fmt.Sprintf("What the %s rule could claim at %s confidence.", display.Clean(string(result.Rule)), figure.Percent(result.Confidence))
	return plotted("Bound", caption, xs, ys, c)
}

func problemSection(t *sastop.Table) section {
	if t == nil || len(t.Rows) == 0 {
		return section{}
	}
	comparison := table{Header: []string{"", "Before", "After", "Change"}}
	for _, row := range t.Rows {
		comparison.Rows = append(comparison.Rows, display.Comparison(row))
	}
	return section{Heading: cmp.Or(t.Title, "Before and after"), Note: t.Note, Tables: []table{comparison}}
}

// at is values[i], or NaN if there is none.
func at(values []float64, i int) float64 {
	if i < 0 || i >= len(values) {
		return math.NaN()
	}
	return values[i]
}

// parameterSection splits a long table into several, which stand side by side
// where there is room.
func parameterSection(result sastop.Result, estimates []display.Estimate) section {
	const maxOpen, minHeight = 120, 12
	header, columns := []string{"Parameter", "Estimate"}, 4
	if len(result.Uncertainty) > 0 {
		header, columns = append(header, "± at "+figure.Percent(result.Confidence)), 3
	}
	var rows [][]string
	for _, e := range estimates {
		rows = append(rows, []string{e.Name, e.Value, e.Uncertainty}[:len(header)])
	}
	s := section{Heading: "Parameters"}
	if len(rows) > maxOpen {
		rows, s.More = rows[:maxOpen], &table{Header: header, Rows: rows[maxOpen:]}
	}
	for part := range slices.Chunk(rows, max(minHeight, (len(rows)+columns-1)/columns)) {
		s.Tables = append(s.Tables, table{Header: header, Rows: part})
	}
	return s
}
