package display

import (
	"fmt"
	"io"

	"github.com/sastop/sastop/internal/figure"
	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/studies"
)

// Summary writes a study's figures.
func Summary(w io.Writer, s studies.Summary) error {
	header := []string{"", "Mean ± standard error", "Median", "Min", "Max"}
	return writeBlocks(w,
		prose(w, Setting(s)),
		figureLines(SummaryFigures(s)),
		trimmed(table([]alignment{left, right, right, right, right}, header, Distributions(s))),
		prose(w, warningLines(s.Warnings)...),
	)
}

// Setting says in a sentence what a study repeated.
func Setting(s studies.Summary) string {
	text := figure.Counted(s.Trials, "trial")
	if s.Problem != "" {
		text += " of " + Clean(s.Problem)
	}
	if s.Rule == sastop.None || s.Rule == "" {
		return text + ", with no stopping rule."
	}
	tolerance := "tolerance " + figure.Number(s.Tolerance, 6)
	if s.Box {
		tolerance = "a tolerance for each parameter,"
	}
	return fmt.Sprintf("%s under the %s rule, with %s at %s confidence.", text, Clean(string(s.Rule)), tolerance, figure.Percent(s.Confidence))
}

// SummaryFigures lists how many of a study's trials made a claim, and how many rightly.
func SummaryFigures(s studies.Summary) []Figure {
	var figures []Figure
	if s.Tolerance > 0 {
		figures = append(figures, Figure{Label: "Tolerance met", Value: figure.Count(s.Claims) + " of " + figure.Count(s.Trials-s.Failures)})
	}
	if s.Coverage != nil {
		figures = append(figures, Figure{"Coverage", share(*s.Coverage), "claims that were true, ± standard error"})
	}
	if s.FalseClaims != nil {
		figures = append(figures, Figure{"False claims", share(*s.FalseClaims), "of all trials, ± standard error"})
	}
	if s.Failures > 0 {
		figures = append(figures, Figure{"Failed", figure.Count(s.Failures), "left out of every other figure"})
	}
	return figures
}

func share(m sastop.Mean) string {
	value, stderr := figure.Rounded(100*m.Mean, 100*m.Stderr)
	if stderr == "" {
		return value + "%"
	}
	return value + "% ± " + stderr + "%"
}

// Distributions writes each of a study's distributions as its name, mean with
// standard error, median, least and greatest.
func Distributions(s studies.Summary) [][]string {
	if s.Trials <= s.Failures {
		return nil
	}
	row := func(name string, d studies.Distribution) []string {
		return []string{name, figure.PlusMinus(d.Mean, d.Stderr), figure.Number(d.Median, 4), figure.Number(d.Min, 4), figure.Number(d.Max, 4)}
	}
	rows := [][]string{row("Iterations", s.Iterations), row("Measurements", s.Evaluations)}
	if s.Error != nil {
		rows = append(rows, row(ErrorName(s), *s.Error))
	}
	return rows
}

// ErrorName says what a study's error is.
func ErrorName(s studies.Summary) string {
	switch {
	case s.Rule == sastop.Improvement:
		return "Gain from carrying on"
	case s.Rule == sastop.Gap:
		return "Gap to the optimum"
	case s.Box:
		return "Distance in tolerances"
	}
	return "Distance to the optimum"
}
