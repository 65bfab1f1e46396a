package display

import (
	"io"
	"strings"
	"time"

	"github.com/sastop/sastop/internal/figure"
	"github.com/sastop/sastop/internal/study"
	"github.com/sastop/sastop/sastop"
)

// Row is a run in a list. What is not known is left zero.
type Row struct {
	ID         string    `json:"id"`
	Problem    string    `json:"problem"`
	State      string    `json:"state"`
	Iterations int64     `json:"iterations"`
	Bound      *float64  `json:"bound"`
	Started    time.Time `json:"started,omitzero"`
}

const timeLayout = "2006-01-02 15:04"

// List writes runs as a table, in the order given. IDs are never shortened,
// since people copy them.
func List(w io.Writer, runs []Row) error {
	if len(runs) == 0 {
		return writeBlocks(w, []string{"No runs."})
	}
	rows := make([][]string, len(runs))
	for i, run := range runs {
		iterations, bound, started := "-", "-", "-"
		if run.Iterations > 0 {
			iterations = figure.Count(run.Iterations)
		}
		if run.Bound != nil {
			bound = figure.Number(*run.Bound, 3)
		}
		if !run.Started.IsZero() {
			started = run.Started.Local().Format(timeLayout)
		}
		rows[i] = []string{Clean(run.ID), shortName(run.Problem), Clean(run.State), iterations, bound, started}
	}
	header := []string{"ID", "Problem", "State", "Iterations", "Bound", "Started"}
	lines := trimmed(table([]alignment{left, left, left, right, right, left}, header, rows))
	for i := range lines {
		lines[i] = strings.TrimPrefix(lines[i], "  ")
	}
	return writeBlocks(w, lines)
}

// Status writes where one run stands. Progress is nil where it cannot be had.
func Status(w io.Writer, run Row, progress *sastop.Progress, spec sastop.Spec) error {
	var figures []Figure
	if run.Problem != "" {
		figures = append(figures, Figure{Label: "Problem", Value: Clean(run.Problem)})
	}
	if !run.Started.IsZero() {
		figures = append(figures, Figure{Label: "Started", Value: run.Started.Local().Format(timeLayout)})
	}
	if progress != nil {
		figures = append(figures, progressFigures(*progress, spec)...)
	} else {
		if run.Iterations > 0 {
			figures = append(figures, Figure{Label: "Iterations", Value: figure.Count(run.Iterations)})
		}
		if run.Bound != nil {
			figures = append(figures, Figure{Label: "Bound", Value: figure.Number(*run.Bound, 3)})
		}
	}
	return writeBlocks(w, append([]string{Clean(run.ID) + ": " + Clean(run.State)}, figureLines(figures)...))
}

func progressFigures(p sastop.Progress, spec sastop.Spec) []Figure {
	elapsed := time.Duration(p.Elapsed)
	figures := []Figure{
		{"Iterations", figure.Count(p.Iterations), figure.Rate(p.Iterations, elapsed)},
		{Label: "Measurements", Value: figure.Count(p.Evaluations)},
	}
	if p.Loss != nil {
		figures = append(figures, Figure{LossName(spec), figure.Number(*p.Loss, 4), "mean of recent measurements"})
	}
	if p.Bound != nil || p.Tolerance > 0 {
		figures = append(figures, boundFigure(p.Rule, p.Bound, p.Tolerance, study.Boxed(spec)))
	}
	if p.Note != "" {
		figures = append(figures, Figure{Label: "Note", Value: Clean(p.Note)})
	}
	figures = append(figures, Figure{Label: "Time working", Value: figure.Span(elapsed)})
	if p.Remaining > 0 {
		figures = append(figures, Figure{"Time left", figure.Span(time.Duration(p.Remaining)), "predicted"})
	}
	return figures
}
