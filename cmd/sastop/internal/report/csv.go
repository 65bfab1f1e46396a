package report

import (
	"encoding/csv"
	"io"
	"slices"
	"strconv"

	"github.com/sastop/sastop/cmd/sastop/internal/display"
	"github.com/sastop/sastop/internal/figure"
	"github.com/sastop/sastop/internal/sheet"
	"github.com/sastop/sastop/sastop"
)

// TraceCSV writes a trace with one row for each point and one column for each
// traced parameter. The names are those of all parameters, as in Result.Names.
// A figure that is not known is an empty cell.
func TraceCSV(w io.Writer, names []string, trace sastop.Trace) error {
	own := []string{"iteration", "evaluations", "loss", "step", "bound"}
	header := slices.Clone(own)
	for _, parameter := range trace.Parameters {
		name := sheet.Text(display.Name(names, parameter))
		if slices.Contains(own, name) {
			name += " (parameter)"
		}
		header = append(header, name)
	}
	rows := [][]string{header}
	for _, p := range trace.Points {
		row := []string{
			strconv.FormatInt(p.Iteration, 10), strconv.FormatInt(p.Evaluations, 10),
			cell(float64(p.Loss), 32), cell(float64(p.Step), 32), cell(float64(p.Bound), 32),
		}
		for column := range trace.Parameters {
			row = append(row, cell(at(p.Theta, column), 64))
		}
		rows = append(rows, row)
	}
	return csv.NewWriter(w).WriteAll(rows)
}

func cell(x float64, bits int) string {
	if !figure.Finite(x) {
		return ""
	}
	return strconv.FormatFloat(x, 'g', -1, bits)
}
