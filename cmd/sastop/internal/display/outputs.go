package display

import (
	"maps"
	"slices"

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
