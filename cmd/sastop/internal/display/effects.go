package display

import (
	"io"
	"slices"
	"strings"

	"github.com/sastop/sastop/internal/figure"
	"github.com/sastop/sastop/sastop"
)

// Effects lists under a header the parameters that matter, from the largest change down.
func Effects(r sastop.Result, spec sastop.Spec) (header []string, rows [][]string) {
	for _, e := range r.Effects {
		if e.Finding == sastop.Matters {
			rows = append(rows, EffectRow(e))
		}
	}
	return []string{"Parameter", "Moved by", LossName(spec) + " changes by"}, rows
}

// EffectRow is one such row. An asterisk marks what is extrapolated.
func EffectRow(e sastop.Effect) []string {
	step := signed(figure.Number(e.Step, 2))
	if e.Extrapolated {
		step = "* " + step
	}
	return []string{Clean(e.Name), step, signed(meanText(e.Change))}
}

func signed(number string) string {
	if strings.HasPrefix(number, "-") {
		return number
	}
	return "+" + number
}

// EffectNote explains what needs it in the rows of the first so many effects, or is empty.
func EffectNote(r sastop.Result, spec sastop.Spec, shown int) string {
	var notes []string
	if slices.ContainsFunc(r.Effects[:shown], func(e sastop.Effect) bool { return e.Extrapolated }) {
		notes = append(notes, "* That is farther than the run measured, so it takes the curve to stay a parabola.")
	}
	if r.Limits != nil && shown > 0 {
		notes = append(notes, "A move that would break a limit is charged that limit's price.")
	}
	if spec.Constraints != nil && shown > 0 {
		notes = append(notes, "Other parameters move with it only where a constraint calls for that.")
	}
	return strings.Join(notes, " ")
}

// Idle names the parameters that showed no effect, in a sentence for each finding and up to so many in each.
func Idle(r sastop.Result, most int) (sentences []string) {
	for _, kind := range []struct {
		finding sastop.Finding
		lead    string
	}{{sastop.NoEffect, "No effect showed, and any is under a tenth of the largest"}, {sastop.Unclear, "No effect showed, but the noise could hide one"}} {
		var names []string
		for _, e := range r.Effects {
			if e.Finding == kind.finding {
				names = append(names, shortName(Clean(e.Name)))
			}
		}
		if more := len(names) - most; more > 0 {
			sentences = append(sentences, kind.lead+": "+strings.Join(names[:most], ", ")+" and "+figure.Count(more)+" more.")
		} else if names != nil {
			sentences = append(sentences, kind.lead+": "+strings.Join(names, ", ")+".")
		}
	}
	return sentences
}

// Held lists under a header the parameters that a bound holds.
func Held(r sastop.Result, spec sastop.Spec) (header []string, rows [][]string) {
	bounds := map[[2]string]*float64{}
	for _, p := range spec.Parameters {
		bounds[[2]string{p.Name, "min"}], bounds[[2]string{p.Name, "max"}] = p.Min, p.Max
	}
	for _, e := range r.Effects {
		row := []string{Clean(e.Name), Clean(e.Held), "a constraint holds it too"}
		if bound := bounds[[2]string{e.Name, e.Held}]; bound != nil {
			row[1] += " " + figure.Number(*bound, 6)
		}
		if e.Price != nil {
			row[2] = meanText(*e.Price)
		}
		if e.Held != "" {
			rows = append(rows, row)
		}
	}
	return []string{"Held at a bound", "Bound", "Gain for each unit of room"}, rows
}

// fewEffects is the most rows or names of one kind that the terminal shows.
const fewEffects = 8

func effectLines(w io.Writer, r sastop.Result, spec sastop.Spec) []string {
	if len(r.Effects) < 2 { // there is nothing to compare
		return nil
	}
	header, rows := Effects(r, spec)
	header[0] = "What mattered"
	lines, sentences := fewLines(header, rows, fewEffects), Idle(r, fewEffects)
	if note := EffectNote(r, spec, min(len(rows), fewEffects)); note != "" {
		sentences = slices.Insert(sentences, 0, note)
	}
	for _, sentence := range sentences {
		lines = append(lines, prose(w, "  "+sentence)...)
	}
	return lines
}

func heldLines(r sastop.Result, spec sastop.Spec) []string {
	header, rows := Held(r, spec)
	return fewLines(header, rows, fewEffects)
}

// fewLines shows the first rows of a table, and counts the others.
func fewLines(header []string, rows [][]string, shown int) []string {
	lines := namedLines(header, rows[:min(len(rows), shown)])
	if more := len(rows) - shown; more > 0 {
		lines = append(lines, "  … and "+figure.Count(more)+" more; --json and --report list them all.")
	}
	return lines
}
