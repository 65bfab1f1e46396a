package display

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/sastop/sastop/internal/figure"
	"github.com/sastop/sastop/sastop"
)

// line is what the meter shows, before it is fitted to a width.
type line struct {
	fraction float64
	fields   []field
	paused   bool
}

// field is one part of a line.
type field struct {
	text string
	// short replaces text in a terminal, if set.
	short string
	// rank orders the fields by worth: the highest is the first to go.
	rank int
	// prose may be cut short instead.
	prose bool
}

func runLine(p sastop.Progress, paused bool) line {
	count := field{text: figure.Counted(p.Iterations, "iteration"), short: figure.Count(p.Iterations) + " it", rank: 1}
	if p.Iterations == 0 { // the first iteration, which is long if the objective is slow
		count = field{text: figure.Counted(p.Evaluations, "measurement"), rank: 1}
	}
	var loss, ending field
	if p.Loss != nil {
		loss = field{text: strings.ToLower(LossName(sastop.Spec{Maximize: p.Maximize})) + " " + figure.Number(*p.Loss, 4), rank: 4}
	}
	if paused {
		ending = field{text: "paused"}
	} else if p.Remaining > 0 {
		ending = field{text: figure.Span(time.Duration(p.Remaining)) + " left", rank: 3}
	}
	speed := field{text: figure.Rate(p.Iterations, time.Duration(p.Elapsed)), rank: 5}
	return newLine(p.Fraction, paused, count, speed, loss, boundField(p), ending)
}

func boundField(p sastop.Progress) field {
	switch {
	case p.Bound != nil && p.Tolerance > 0:
		bound, tolerance := figure.Apart(*p.Bound, p.Tolerance)
		sign := " > "
		if *p.Bound <= p.Tolerance {
			sign = " <= "
		}
		return field{text: "bound " + bound + sign + "tolerance " + tolerance, short: "bound " + bound + sign + tolerance, rank: 2}
	case p.Bound != nil:
		return field{text: "bound " + figure.Number(*p.Bound, 3), rank: 2}
	case p.Note != "":
		return field{text: Clean(p.Note), rank: 2, prose: true}
	case p.Tolerance > 0:
		return field{text: "no bound yet", rank: 2}
	}
	return field{}
}

// studyLine predicts from the fresh trials, which took the elapsed time.
func studyLine(done, total, fresh int, elapsed time.Duration) line {
	var ending field
	if fresh > 0 && done < total {
		ending = field{text: figure.Span(time.Duration(float64(elapsed)/float64(fresh)*float64(total-done))) + " left", rank: 2}
	}
	return newLine(float64(done)/float64(max(total, 1)), false,
		field{text: figure.Count(done) + " of " + figure.Count(total) + " trials", rank: 1},
		field{text: figure.Rate(int64(fresh), elapsed), rank: 3},
		ending)
}

func newLine(fraction float64, paused bool, fields ...field) line {
	if !figure.Finite(fraction) {
		fraction = 0
	}
	fields = slices.DeleteFunc(fields, func(f field) bool { return f.text == "" })
	return line{fraction: min(max(fraction, 0), 1), fields: fields, paused: paused}
}

// plain is the line in full, for a log.
func (l line) plain() string {
	return fmt.Sprintf("%d%%: %s", int(100*l.fraction), join(l.fields, ", "))
}

// fit is the line with its bar in at most width columns. The bar's length
// depends on the width alone, so that it holds still while the figures change.
func (l line) fit(width int) string {
	const gap, minProse = "  ", 30
	start := fmt.Sprintf("%3d%% ", int(100*l.fraction))
	if width >= 50 {
		length := min(max((width-70)/2, 8), 30)
		filled := int(l.fraction * float64(length))
		start += "[" + strings.Repeat("=", filled) + spaces(length-filled) + "] "
	}
	fields := slices.Clone(l.fields)
	for i, f := range fields {
		fields[i].text = cmp.Or(f.short, f.text)
	}
	for {
		excess := cells(start+join(fields, gap)) - width
		if excess <= 0 {
			break
		}
		if i := slices.IndexFunc(fields, func(f field) bool { return f.prose }); i >= 0 {
			if room := cells(fields[i].text) - excess; room >= minProse {
				fields[i].text = head(fields[i].text, room-3) + "..."
				break
			}
		}
		if len(fields) == 1 {
			break
		}
		least := slices.MaxFunc(fields, func(a, b field) int { return a.rank - b.rank })
		fields = slices.DeleteFunc(fields, func(f field) bool { return f == least })
	}
	return head(start+join(fields, gap), width)
}

func join(fields []field, separator string) string {
	texts := make([]string, len(fields))
	for i, f := range fields {
		texts[i] = f.text
	}
	return strings.Join(texts, separator)
}
