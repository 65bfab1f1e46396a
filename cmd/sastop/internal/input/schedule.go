package input

import (
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"

	"github.com/sastop/sastop/internal/timetable"
	"github.com/sastop/sastop/sastop"
)

// schedule reads flights from a CSV file, and returns the list that the airline
// takes as options.schedule. Errors wrap sastop.ErrSpec.
func (r Reader) schedule(path string) (json.RawMessage, error) {
	text, err := r.text(path, maxScheduleBytes)
	if err != nil {
		return nil, fileError{path, err, sastop.ErrSpec}
	}
	flights, err := parseSchedule(text, func(warning string) { r.warn(path, warning) })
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

// table is what lies below a header.
type table struct {
	rows []row
	// leftOut counts the rows of flights that were not flown.
	leftOut unflown
	// varied tells which columns hold more than one value.
	varied []bool
}

func parseSchedule(text []byte, warn func(string)) ([]timetable.Flight, error) {
	h, reader, err := findHeader(text)
	if err != nil {
		return nil, err
	}
	t, err := h.readTable(reader)
	if err != nil {
		return nil, err
	}
	if t.leftOut != (unflown{}) {
		warn(t.leftOut.describe(len(t.rows)))
	}
	if len(t.rows) == 0 {
		return nil, fmt.Errorf("has no flights below its header on line %d", h.line)
	}
	flights, err := h.flights(t.rows)
	if err != nil {
		return nil, err
	}
	if h.onTime {
		warn(localTimes)
	}
	if warning := h.doubtDays(t); warning != "" {
		warn(warning)
	}
	return flights, timetable.Check(flights, func(i int) string { return fmt.Sprintf("line %d", t.rows[i].line) })
}

// flights counts each departure from the midnight before the first.
func (h header) flights(rows []row) ([]timetable.Flight, error) {
	departures, err := h.departures(rows)
	if err != nil {
		return nil, err
	}
	dates, err := h.dates(rows)
	if err != nil {
		return nil, err
	}
	first := slices.MinFunc(dates, time.Time.Compare)
	flights := make([]timetable.Flight, len(rows))
	for i, r := range rows {
		flying, err := h.minutes(r, flyingField)
		if err != nil {
			return nil, err
		}
		flights[i] = timetable.Flight{
			Name: r.fields[flightField], Origin: r.fields[originField], Destination: r.fields[destinationField],
			Departure: departures[i] + timetable.Minutes(dates[i].Sub(first).Minutes()), FlyingTime: flying,
		}
	}
	if h.onTime {
		nameLegs(flights, rows, dates)
	}
	return flights, nil
}

// readTable also settles the header's layout, by the first row.
func (h *header) readTable(reader *csv.Reader) (table, error) {
	t := table{varied: make([]bool, len(h.cells))}
	var first []string
	for {
		cells, line, err := readRow(reader)
		switch {
		case errors.Is(err, io.EOF):
			return t, nil
		case err != nil:
			return t, err
		case slices.Equal(cells, h.cells) || isComment(cells): // files that were joined repeat the header
			continue
		}
		r, err := h.row(cells, line)
		if err != nil {
			return t, err
		}
		if first == nil {
			first, h.onTime = cells, h.isOnTime(r)
		}
		for i := range min(len(cells), len(first), len(t.varied)) {
			t.varied[i] = t.varied[i] || cells[i] != first[i]
		}
		// A row that is cut short is damaged, whatever became of its flight.
		if h.onTime && len(cells) > h.columns[flyingField].index && t.leftOut.count(r) {
			continue
		}
		if len(t.rows) == timetable.MaxFlights {
			return t, fmt.Errorf("line %d: a schedule holds at most %d flights; keep fewer days or airports", line, timetable.MaxFlights)
		}
		if field := slices.Index(r.fields[:dateField], ""); field >= 0 {
			return t, h.cellError(r, field, errors.New("is empty; fill it in, or remove the row"))
		}
		if h.onTime {
			if err := h.spellClock(&r); err != nil {
				return t, err
			}
		}
		t.rows = append(t.rows, r)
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
	}
	return r, nil
}

func (h header) cellError(r row, field int, err error) error {
	c := h.columns[field]
	return fmt.Errorf("line %d, column %d (%s): %w", r.line, c.index+1, fieldNames[field], err)
}
