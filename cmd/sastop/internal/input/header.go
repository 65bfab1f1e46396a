package input

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// The fields of a schedule. Those before the date are needed.
const (
	flightField = iota
	originField
	destinationField
	departureField
	flyingField
	dateField
	yearField
	monthField
	dayField
	// Only the on-time layout uses these.
	carrierField
	cancelledField
	divertedField
	fieldCount
)

var fieldNames = [fieldCount]string{
	"flight", "origin", "destination", "departure", "flying_time", "date", "year", "month", "day", "carrier", "cancelled", "diverted",
}

// spellings lists the headings of each field, without spaces, punctuation or
// units. Where a file has two of them, the one listed first is taken.
var spellings = [fieldCount][]string{
	append([]string{"flight", "flightnumber", "flightno", "flightnr", "flightnum", "flightid", "flightname", "flightcode", "callsign", "flt", "fltno", "id", "name"},
		onTimeNumbers...),
	{"origin", "originairport", "origincode", "from", "departureairport", "depairport", "adep", "orig", "source"},
	{"destination", "destinationairport", "destinationcode", "to", "arrivalairport", "arrairport", "ades", "dest"},
	{"scheduleddeparture", "scheduleddeparturetime", "scheddeptime", "crsdeptime", "std", "departuretime", "deptime", "departure", "departs", "depart", "dep", "etd"},
	{"flyingtime", "flighttime", "airtime", "flightduration", "duration", "flying", "ete", "eet", "blocktime", "crselapsedtime", "actualelapsedtime"},
	{"departuredate", "depdate", "flightdate", "fldate", "date", "day"},
	{"year"},
	{"month"},
	{"dayofmonth", "day"},
	{"opuniquecarrier", "opcarrier", "reportingairline", "operatingairline", "uniquecarrier", "iatacodereportingairline",
		"mktuniquecarrier", "mktcarrier", "marketingairlinenetwork", "carrier", "airlinecode"},
	{"cancelled", "canceled"},
	{"diverted"},
}

// units gives the minutes in each unit that a heading may name, and 0 for its
// other remarks.
var units = map[string]float64{
	"min": 1, "mins": 1, "minutes": 1, "h": 60, "hr": 60, "hrs": 60, "hours": 60,
	"in": 0, "hh": 0, "mm": 0, "utc": 0,
}

// column is where a field is found. Its unit is 0 unless its heading names one.
type column struct {
	index    int
	spelling string
	unit     float64
}

// header holds a column for each field, or nil.
type header struct {
	cells   []string
	columns [fieldCount]*column
	line    int
	// onTime says that the file is in the layout of ontime.go.
	onTime bool
}

func normalize(heading string) (spelling string, unit float64) {
	words := strings.FieldsFunc(strings.ToLower(heading), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	words = slices.DeleteFunc(words, func(word string) bool {
		minutes, ok := units[word]
		unit = max(unit, minutes)
		return ok
	})
	return strings.Join(words, ""), unit
}

func newHeader(cells []string, line int) header {
	h := header{cells: cells, line: line}
	var ranks [fieldCount]int
	for i, cell := range cells {
		spelling, unit := normalize(cell)
		for field := range h.columns {
			if rank := slices.Index(spellings[field], spelling); rank >= 0 && (h.columns[field] == nil || rank < ranks[field]) {
				h.columns[field], ranks[field] = &column{i, spelling, unit}, rank
			}
		}
	}
	return h
}

func (h header) missing() (names []string) {
	for field, c := range h.columns[:dateField] {
		if c == nil {
			names = append(names, fieldNames[field])
		}
	}
	return names
}

func (h header) checkRepeats() error {
	for _, c := range h.columns[:dateField+1] {
		if c == nil {
			continue
		}
		for i, cell := range h.cells {
			if other, _ := normalize(cell); i != c.index && other == c.spelling {
				return fmt.Errorf("line %d: columns %d and %d are both headed %.40q; rename one", h.line, c.index+1, i+1, cell)
			}
		}
	}
	return nil
}

// separatorLine is Excel's way to name the separator.
var separatorLine = regexp.MustCompile(`(?i)\A\s*"?sep=([^"\n\w])"?[,;\t ]*\n`)

// findHeader tries each separator on the first rows, since a title may come
// before the header. The reader that it returns is at the row after it.
func findHeader(text []byte) (header, *csv.Reader, error) {
	const searched = 50
	separators := ",;\t|"
	if named := separatorLine.FindSubmatch(text); named != nil {
		separators = string(named[1])
	}
	var best header
	for _, separator := range separators {
		r := csv.NewReader(bytes.NewReader(text))
		r.Comma, r.FieldsPerRecord, r.TrimLeadingSpace = separator, -1, !unicode.IsSpace(separator)
		for range searched {
			cells, line, err := readRow(r)
			if errors.Is(err, io.EOF) {
				break
			}
			h := newHeader(cells, line)
			if len(h.missing()) == 0 {
				return h, r, h.checkRepeats()
			}
			if len(h.missing()) < len(best.missing()) {
				best = h
			}
		}
	}
	const advice = "wanted a row of headings such as flight,origin,destination,departure,flying_time"
	if best.line == 0 {
		return header{}, nil, errors.New("has no header: " + advice)
	}
	return header{}, nil, fmt.Errorf("line %d: no column for %s: %s", best.line, strings.Join(best.missing(), ", "), advice)
}

// readRow returns the next row that is not empty, with its cells trimmed.
func readRow(r *csv.Reader) (cells []string, line int, err error) {
	for !slices.ContainsFunc(cells, filled) {
		cells, err = r.Read()
		if parse, ok := errors.AsType[*csv.ParseError](err); ok {
			return nil, 0, fmt.Errorf(`line %d: %w; put quotes around the whole cell, and write a quote inside it as ""`, parse.StartLine, parse.Err)
		}
		if err != nil {
			return nil, 0, err
		}
		for i, cell := range cells {
			cells[i] = strings.TrimFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) })
		}
	}
	line, _ = r.FieldPos(0)
	return cells, line, nil
}

func filled(cell string) bool { return cell != "" }
