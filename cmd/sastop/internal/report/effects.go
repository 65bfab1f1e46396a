package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/sastop/sastop/cmd/sastop/internal/display"
	"github.com/sastop/sastop/internal/figure"
	"github.com/sastop/sastop/sastop"
)

// openRows is the most that a table of effects shows before the reader asks for more.
const openRows = 10

// effectSection says what mattered, and draws the curves of the parameters that mattered most.
func effectSection(result sastop.Result, spec sastop.Spec) section {
	const named = 40
	header, rows := display.Effects(result, spec)
	open := min(len(rows), openRows)
	if result.Effects == nil {
		return section{}
	}
	s := section{Heading: "What mattered", Lines: display.Idle(result, named)}
	if note := display.EffectNote(result, spec, len(rows)); note != "" {
		s.Lines = slices.Insert(s.Lines, 0, note)
	}
	s.Note = fmt.Sprintf("%s of %s showed an effect near the estimate. Each is moved alone, by its scale or else about a tenth of its range. "+
		"The figures and their standard errors are from a parabola through the run's own measurements.",
		figure.Count(len(rows)), figure.Counted(len(result.Effects), "free parameter"))
	if open > 0 {
		s.Tables = []table{{Header: header, Rows: rows[:open], Flush: true}}
	}
	if open < len(result.Effects) {
		s.More = &table{Header: append(slices.Clone(header), "Finding"), Flush: true}
	}
	for _, e := range result.Effects[open:] {
		e.Extrapolated = e.Extrapolated && e.Finding == sastop.Matters
		s.More.Rows = append(s.More.Rows, append(display.EffectRow(e), strings.ReplaceAll(string(e.Finding), "_", " ")))
	}
	for _, e := range result.Effects[:open] {
		s.Charts = append(s.Charts, drawable(curvePanel(e, at(result.Theta, slices.Index(result.Names, e.Name)), display.LossName(spec)))...)
	}
	return s
}

// curvePanel draws an effect's curve around the estimate. Two points are a flag's, which its row says all about.
func curvePanel(e sastop.Effect, estimate float64, lossName string) panel {
	if len(e.Curve) <= 2 || math.IsNaN(estimate) {
		return panel{}
	}
	var xs, ys, lows, highs []float64
	for _, p := range e.Curve {
		xs, ys = append(xs, estimate+p.Offset), append(ys, p.Change.Mean)
		lows, highs = append(lows, p.Change.Mean-2*p.Change.Stderr), append(highs, p.Change.Mean+2*p.Change.Stderr)
	}
	c := &chart{size: medium, x: linearAxis("", xs...), y: linearAxis("change in "+strings.ToLower(lossName), slices.Concat(lows, highs)...)}
	c.band(xs, lows, highs)
	c.curve(xs, ys)
	mark := "estimate"
	if e.Held != "" {
		mark += ", at its bound"
	}
	c.markX(estimate, mark)
	return panel{Title: display.Clean(e.Name), Caption: "The fit, with two standard errors.", Chart: c}
}

func heldSection(result sastop.Result, spec sastop.Spec) section {
	header, rows := display.Held(result, spec)
	if rows == nil {
		return section{}
	}
	header[0] = "Parameter"
	s := section{Heading: "Held at a bound", Note: "Each would go on if it could. The gain is the slope at the bound, so it holds for a little room only."}
	return s.folded(table{Header: header, Rows: rows, Flush: true}, openRows)
}
