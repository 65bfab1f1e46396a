package input

import (
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/sastop/sastop/internal/timetable"
	"github.com/sastop/sastop/sastop"
)

// Schedule reads flights from a CSV file, and returns the list that the airline
// takes as options.schedule. Errors wrap sastop.ErrSpec.
func Schedule(path string) (json.RawMessage, error) {
	text, err := readText(path, maxScheduleBytes)
	if err != nil {
		return nil, fileError{path, err, sastop.ErrSpec}
	}
	flights, err := parseSchedule(text)
	if err != nil {
		return nil, fileError{path, err, sastop.ErrSpec}
	}
	return json.Marshal(flights)
}

// row is a flight as its file spells it.
type row struct {
	line   int
	fields [fieldCount]string
}

func parseSchedule(text []byte) ([]timetable.Flight, error) {
	h, reader, err := findHeader(text)
	if err != nil {
		return nil, err
	}
	rows, err := h.readRows(reader)
	if err != nil {
		return nil, err
	}
	if len(rows) == 0 {
		return nil, fmt.Errorf("has no flights below its header on line %d", h.line)
	}
	departures, err := h.departures(rows)
	if err != nil {
		return nil, err
	}
	flights := make([]timetable.Flight, len(rows))
	for i, r := range rows {
		flying, err := h.minutes(r, flyingField)
		if err != nil {
			return nil, err
		}
		flights[i] = timetable.Flight{
			Name: r.fields[flightField], Origin: r.fields[originField], Destination: r.fields[destinationField],
			Departure: departures[i], FlyingTime: flying,
		}
	}
	return flights, timetable.Check(flights, func(i int) string { return fmt.Sprintf("line %d", rows[i].line) })
}

func (h header) readRows(reader *csv.Reader) (rows []row, err error) {
	for {
		cells, line, err := readRow(reader)
		switch {
		case errors.Is(err, io.EOF):
			return rows, nil
		case err != nil:
			return nil, err
		case slices.Equal(cells, h.cells) || isComment(cells): // files that were joined repeat the header
			continue
		case len(rows) == timetable.MaxFlights:
			return nil, fmt.Errorf("line %d: a schedule holds at most %d flights", line, timetable.MaxFlights)
		}
		r, err := h.row(cells, line)
		if err != nil {
			return nil, err
		}
		rows = append(rows, r)
	}
}

// isComment tells a remark from a flight whose name starts with #.
func isComment(cells []string) bool {
	return strings.HasPrefix(cells[0], "# ") || strings.HasPrefix(cells[0], "#") && !slices.ContainsFunc(cells[1:], filled)
}

func (h header) row(cells []string, line int) (row, error) {
	r := row{line: line}
	if len(cells) > len(h.cells) && slices.ContainsFunc(cells[len(h.cells):], filled) {
		return r, fmt.Errorf("line %d: has %d cells under %d headings; put quotes around a cell that holds the separator", line, len(cells), len(h.cells))
	}
	for field, c := range h.columns {
		if c != nil && c.index < len(cells) {
			// An accent can be typed in two ways, which would make two airports of one.
			r.fields[field] = norm.NFC.String(cells[c.index])
		}
		if r.fields[field] == "" && field != dateField {
			return r, h.cellError(r, field, errors.New("is empty; fill it in, or remove the row"))
		}
	}
	return r, nil
}

func (h header) cellError(r row, field int, err error) error {
	c := h.columns[field]
	return fmt.Errorf("line %d, column %d (%s): %w", r.line, c.index+1, fieldNames[field], err)
}
