package measurements

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/internal/sheet"
	"github.com/sastop/sastop/sastop"
)

// The columns are: leading, the parameters, the answer, seconds, error, the first record's
// notes, and last the JSON of any notes that have no column.
var leading = []string{"run", "id", "seed"}

const secondsColumn, errorColumn, otherColumn, lossColumn = "seconds", "error", "other", "loss"

// text makes a cell that stays text, on one line.
func text(s string) string {
	return sheet.Text(strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, s))
}

// ownColumns returns those that every record of a run has.
func ownColumns(record sastop.Record) []string {
	columns, reserved := slices.Clone(leading), append([]string{secondsColumn, errorColumn, otherColumn, lossColumn}, leading...)
	for _, name := range record.Names {
		if slices.Contains(reserved, name) {
			name += " (parameter)"
		}
		columns = append(columns, text(name))
	}
	if !record.Gradient {
		return append(columns, lossColumn, secondsColumn, errorColumn)
	}
	for _, name := range record.Names {
		columns = append(columns, text("gradient "+name))
	}
	return append(columns, secondsColumn, errorColumn)
}

func notesOf(record sastop.Record) (notes map[string]json.RawMessage) {
	if record.Notes != nil && json.Unmarshal(record.Notes, &notes) != nil {
		quoted, _ := json.Marshal(string(record.Notes)) // any string encodes
		notes = map[string]json.RawMessage{"note": quoted}
	}
	if !record.Residuals {
		return notes
	}
	// Residuals are logged as notes are, since a first record that has failed cannot tell their number.
	all := map[string]json.RawMessage{}
	maps.Copy(all, notes)
	for i, x := range record.Answer {
		value := number(x)
		if math.IsNaN(x) || math.IsInf(x, 0) {
			value = strconv.Quote(value)
		}
		all[fmt.Sprintf("residual %0*d", len(strconv.Itoa(len(record.Answer))), i+1)] = json.RawMessage(value)
	}
	return all
}

// answerOf returns the values of the answer's own columns. The loss of residuals is the sum of their squares.
func answerOf(record sastop.Record) []float64 {
	if record.Residuals && len(record.Answer) > 0 {
		return []float64{floats.Dot(record.Answer, record.Answer)}
	}
	return record.Answer
}

func newHeader(record sastop.Record) []string {
	const mostColumns = 2000 // of notes
	header := ownColumns(record)
	names := slices.Sorted(maps.Keys(notesOf(record)))
	for _, name := range names[:min(len(names), mostColumns)] {
		if !slices.Contains(header, text(name)) && name != otherColumn {
			header = append(header, text(name))
		}
	}
	return append(header, otherColumn)
}

// checkColumns names the first of a run's own columns that the header does not have in its place.
func checkColumns(header, own []string) error {
	const refusal = "its columns are those of other parameters or another method, and it is left as it is"
	for i, name := range own {
		if i+1 >= len(header) { // the last is otherColumn
			return fmt.Errorf("%s: it lacks %.60q; name another file", refusal, name)
		}
		if header[i] != name {
			return fmt.Errorf("%s: column %d is %.60q, and this run needs %.60q; name another file", refusal, i+1, header[i], name)
		}
	}
	return nil
}

func row(header []string, run string, record sastop.Record) ([]string, error) {
	own := ownColumns(record)
	if err := checkColumns(header, own); err != nil {
		return nil, err
	}
	cells := []string{text(run), record.Label(), strconv.FormatInt(record.Seed, 10)}
	for _, x := range slices.Concat(record.Theta, answerOf(record)) {
		cells = append(cells, number(x))
	}
	cells = append(cells, make([]string, max(len(own)-2-len(cells), 0))...) // a failure has no answer
	cells = append(cells[:len(own)-2], strconv.FormatFloat(record.Took.Seconds(), 'f', 6, 64), text(record.Failure))
	cells = append(cells, make([]string, len(header)-len(own))...)
	others := notesOf(record)
	for name, value := range others {
		if k := slices.Index(header[len(own):], text(name)); k >= 0 && name != otherColumn && cells[len(own)+k] == "" {
			cells[len(own)+k] = cell(value)
			delete(others, name)
		}
	}
	if len(others) > 0 {
		object, _ := json.Marshal(others) // it has just been read
		cells[slices.Index(header, otherColumn)] = text(string(object))
	}
	return cells, nil
}

// number is exact. An infinity is spelt so that it starts no formula.
func number(x float64) string {
	if math.IsInf(x, 0) {
		return text(strings.TrimPrefix(strconv.FormatFloat(x, 'g', -1, 64), "+"))
	}
	return strconv.FormatFloat(x, 'g', -1, 64)
}

func cell(value json.RawMessage) string {
	var s string
	if json.Unmarshal(value, &s) == nil {
		return text(s)
	}
	if _, err := strconv.ParseFloat(string(value), 64); err == nil {
		return string(value)
	}
	return text(string(value))
}
