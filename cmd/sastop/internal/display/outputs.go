package display

import (
	"cmp"
	"io"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sastop/sastop/internal/figure"
	"github.com/sastop/sastop/sastop"
)

// Outputs lists a result's further outputs under a header: each with its mean and standard error at the start and at the estimate.
func Outputs(r sastop.Result) (header []string, rows [][]string) {
	for _, name := range slices.Sorted(maps.Keys(r.Outputs)) {
		row := []string{Clean(name), "", meanText(r.Outputs[name])}
		if start, known := r.StartOutputs[name]; known {
			row[1] = meanText(start)
		}
		rows = append(rows, row)
	}
	return []string{"Output", "At the start", "At the estimate"}, rows
}

func meanText(m sastop.Mean) string { return figure.PlusMinus(m.Mean, m.Stderr) }

func outputLines(r sastop.Result) []string { return namedLines(Outputs(r)) }

// namedLines sets a table that has names in its first column, and figures in the others.
func namedLines(header []string, rows [][]string) []string {
	for _, row := range rows {
		row[0] = shortName(row[0])
	}
	return trimmed(table(append([]alignment{left}, slices.Repeat([]alignment{right}, len(header)-1)...), header, rows))
}

// Limits lists how the estimate stands to each of a result's limits, under a header.
func Limits(r sastop.Result) (header []string, rows [][]string) {
	for _, l := range r.Limits {
		row := []string{Clean(l.Limit), "not shown to hold", ""}
		if l.Binding {
			row[1], row[2] = "holds, and binds", figure.Number(l.Price, 2)
		} else if l.Met {
			row[1] = "holds"
		}
		rows = append(rows, row)
	}
	return []string{"Limit", "At the estimate", "Gain for each unit of slack"}, rows
}

func limitLines(r sastop.Result) []string { return namedLines(Limits(r)) }

// isMissed reports whether a residual lies farther from 0 than one run's noise goes, and than chance takes its mean once in a hundred.
func isMissed(r sastop.Residual) bool {
	const confidence = 0.99
	if !(r.Stderr > 0) {
		return r.Mean != 0
	}
	seeds := max(math.Round(r.Noise*r.Noise/r.Stderr/r.Stderr), 2)
	return math.Abs(r.Mean) > max(r.Noise, r.Stderr*distuv.StudentsT{Sigma: 1, Nu: seeds - 1}.Quantile((1+confidence)/2))
}

// Misses lists the residuals under a header, from the largest down. Those that are surely missed come first, and it counts them.
func Misses(r sastop.Result) (header []string, rows [][]string, missed int) {
	order := make([]int, len(r.Residuals))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(math.Abs(r.Residuals[j].Mean), math.Abs(r.Residuals[i].Mean)) })
	var others [][]string
	for _, i := range order {
		residual := r.Residuals[i]
		row := []string{figure.Count(i + 1), figure.PlusMinus(residual.Mean, residual.Stderr), figure.Number(residual.Noise, 2)}
		if isMissed(residual) {
			rows = append(rows, row)
		} else {
			others = append(others, row)
		}
	}
	return []string{"Residual", "Mean", "Noise of one run"}, append(rows, others...), len(rows)
}

// MissNote says how many of so many residuals are missed.
func MissNote(missed, all int) string {
	if missed == 0 {
		return "No residual of " + figure.Count(all) + " stands out of its noise."
	}
	return "Residuals that stand out of their noise: " + figure.Count(missed) + " of " + figure.Count(all) + "."
}

func missLines(w io.Writer, r sastop.Result) []string {
	const shown = 10
	header, rows, missed := Misses(r)
	if rows == nil {
		return nil
	}
	return append(prose(w, MissNote(missed, len(rows))), fewLines(header, rows[:missed], shown)...)
}
