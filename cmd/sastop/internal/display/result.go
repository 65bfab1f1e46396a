package display

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/sastop/sastop/internal/figure"
	"github.com/sastop/sastop/internal/study"
	"github.com/sastop/sastop/sastop"
)

// maxParameters is the most that a table in the terminal lists.
const maxParameters = 120

// Result writes the result of a run of the spec. If the run ended short of its tolerance, it
// says what to do next and shows the given command lines, which the caller has
// quoted for the shell. The claim comes last but for that advice, so that a
// long table does not scroll it away.
func Result(w io.Writer, r sastop.Result, spec sastop.Spec, commands ...string) error {
	width, _ := terminalWidth(w)
	return writeBlocks(w,
		parameterLines(r, spec, width),
		effectLines(w, r, spec),
		heldLines(r, spec),
		outputLines(r),
		limitLines(r),
		missLines(w, r),
		problemLines(w, r.Table),
		figureLines(ResultFigures(r, spec)),
		prose(w, warningLines(Warnings(r))...),
		prose(w, Verdict(r)),
		adviceLines(w, r, commands),
	)
}

// Verdict says why a run ended and what it claims.
func Verdict(r sastop.Result) string {
	return strings.TrimSpace(Ending(r) + " " + Clean(r.Claim))
}

// Goal says what the meter cannot about when a run of the spec ends, or nothing.
// The spec has its defaults filled in, and given is the one that the user wrote.
func Goal(spec, given sastop.Spec) string {
	switch {
	case study.Boxed(spec):
		return "Each parameter has its own tolerance, so the bound and its goal are multiples of those."
	case spec.Stop.Rule == sastop.None && given.Stop.Rule == "" && given.Budget == sastop.Budget{}:
		return "The spec sets neither stop.tolerance nor a budget, so the run takes " + figure.Counted(spec.Budget.Iterations, "iteration") + " and claims nothing."
	}
	return ""
}

// Ending says why a run ended.
func Ending(r sastop.Result) string {
	switch {
	case r.Reason == sastop.ToleranceMet:
		return "Tolerance met."
	case r.Reason == sastop.BudgetExhausted && fellShort(r):
		return "The budget ran out before the tolerance was met."
	case r.Reason == sastop.BudgetExhausted:
		return "The budget is spent."
	case r.Reason == sastop.Stopped:
		return "Stopped on request."
	}
	return "Not finished."
}

func fellShort(r sastop.Result) bool {
	return r.Reason != sastop.ToleranceMet && r.Tolerance > 0 && (r.Bound == nil || *r.Bound > r.Tolerance)
}

// LossName is what to call the objective's value. A profit is no loss.
func LossName(spec sastop.Spec) string {
	if spec.Maximize {
		return "Objective"
	}
	return "Loss"
}

// ResultFigures lists a result's key figures.
func ResultFigures(r sastop.Result, spec sastop.Spec) []Figure {
	var figures []Figure
	if r.Loss != nil {
		loss := Figure{Label: LossName(spec), Value: figure.PlusMinus(r.Loss.Mean, r.Loss.Stderr)}
		if r.Loss.Stderr > 0 {
			loss.Note = "standard error"
		}
		figures = append(figures, loss)
	}
	if r.Saving != nil {
		saving := Figure{Label: "Saving", Value: figure.PlusMinus(r.Saving.Mean, r.Saving.Stderr), Note: savingNote(*r.Saving)}
		if spec.Maximize {
			saving.Label = "Gain"
		}
		figures = append(figures, saving)
	}
	if r.Bound != nil || r.Tolerance > 0 {
		figures = append(figures, boundFigure(r.Rule, r.Bound, r.Tolerance, study.Boxed(spec)))
	}
	return append(figures,
		Figure{Label: "Iterations", Value: figure.Count(r.Iterations)},
		Figure{Label: "Measurements", Value: figure.Count(r.Evaluations)},
	)
}

func savingNote(saving sastop.Mean) string {
	const sure = 2 // standard errors
	if saving.Stderr > 0 && saving.Mean < sure*saving.Stderr {
		return "against the start; within the noise"
	}
	return "against the start"
}

func boundFigure(rule sastop.Rule, bound *float64, tolerance float64, boxed bool) Figure {
	f := Figure{Label: "Bound", Value: "none", Note: Clean(string(rule)) + " rule"}
	limit := figure.Number(tolerance, 3)
	if bound != nil {
		f.Value, limit = figure.Apart(*bound, tolerance)
	}
	switch {
	case boxed:
		f.Note += ", in each parameter's own tolerances; the goal is " + limit
	case tolerance > 0:
		f.Note += ", tolerance " + limit
	}
	return f
}

// Name is parameter i's name, cleaned, or its position if it has none.
func Name(names []string, i int) string {
	if i < 0 || i >= len(names) || strings.TrimSpace(names[i]) == "" {
		return fmt.Sprintf("theta[%d]", i)
	}
	return Clean(names[i])
}

func parameterLines(r sastop.Result, spec sastop.Spec, width int) []string {
	if len(r.Theta) == 0 {
		return nil
	}
	var rows [][]string
	for _, e := range Estimates(r, spec)[:min(len(r.Theta), maxParameters)] {
		rows = append(rows, []string{shortName(e.Name), e.Value, e.Uncertainty})
	}
	header := []string{"Parameter", "Estimate", "± at " + figure.Percent(r.Confidence)}
	lines := fold(table([]alignment{left, point, point}, header, rows), width)
	if more := len(r.Theta) - len(rows); more > 0 {
		lines = append(lines, "  … and "+figure.Count(more)+" more; --json lists them all.")
	}
	return lines
}

// Comparison writes a table's row as its name, before, after and the change in percent.
func Comparison(row sastop.Row) []string {
	return []string{Clean(row.Name), figure.Number(row.Before, 4), figure.Number(row.After, 4), figure.Change(row.Before, row.After)}
}

func problemLines(w io.Writer, t *sastop.Table) []string {
	if t == nil || len(t.Rows) == 0 {
		return nil
	}
	var rows [][]string
	for _, row := range t.Rows {
		rows = append(rows, Comparison(row))
	}
	var lines []string
	if t.Title != "" {
		lines = prose(w, Clean(t.Title))
	}
	header := []string{"", "Before", "After", "Change"}
	lines = append(lines, trimmed(table([]alignment{left, point, point, right}, header, rows))...)
	if t.Note != "" {
		lines = append(lines, prose(w, "  "+Clean(t.Note))...)
	}
	return lines
}

// Warnings returns those of a result that its claim does not already give.
func Warnings(r sastop.Result) []string {
	return slices.DeleteFunc(slices.Clone(r.Warnings), func(warning string) bool {
		_, reason, found := strings.Cut(warning, ": ")
		return found && strings.HasSuffix(r.Claim, ": "+reason)
	})
}

func warningLines(warnings []string) (lines []string) {
	for _, warning := range warnings {
		lines = append(lines, "Warning: "+Clean(warning))
	}
	return lines
}

// Advice says what to do about a tolerance that was not met, or nothing.
func Advice(r sastop.Result) string {
	if !fellShort(r) {
		return ""
	}
	advice := "Carry on with a larger budget"
	if r.Reason != sastop.BudgetExhausted {
		advice = "Let it run for longer"
	}
	if r.Bound != nil {
		advice += ", or settle for this bound"
	} else if len(Warnings(r)) > 0 {
		advice += ", once you have read the warnings"
	} else {
		advice += ", unless the reason above calls for a change"
	}
	if r.EvaluationsNeeded <= 0 {
		return advice + "."
	}
	// It is an extrapolation, so two digits are all that it has.
	unit := int64(1)
	for r.EvaluationsNeeded/unit >= 100 {
		unit *= 10
	}
	needed := max(r.EvaluationsNeeded, (r.EvaluationsNeeded+unit-1)/unit*unit)
	return "About " + figure.Count(needed) + " more measurements may meet the tolerance. " + advice + "."
}

func adviceLines(w io.Writer, r sastop.Result, commands []string) []string {
	advice := Advice(r)
	if advice == "" {
		return nil
	}
	lines := prose(w, advice)
	for _, command := range commands {
		lines = append(lines, "  "+Clean(command))
	}
	return lines
}
