package input

import (
	"fmt"
	"math"
	"regexp"
	"strings"

	"github.com/sastop/sastop/internal/timetable"
)

var (
	bareNumber   = regexp.MustCompile(`^[-+]?[\d.,]+([eE][-+]?\d+)?$`)
	thousands    = regexp.MustCompile(`^[1-9]\d{0,2},\d{3}$`)
	zeroFraction = regexp.MustCompile(`^(\d+)[.,]0{1,2}$`)
	// dated captures the date and the time of a cell that has both.
	dated = regexp.MustCompile(`^(\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4})(?:T|,?\s+)(.+?)Z?$`)
)

// wholeNumber turns 12.0 into 12, since a data frame may have saved it so.
func wholeNumber(text string) string { return zeroFraction.ReplaceAllString(text, "$1") }

// minutes reads a time that may have a decimal comma, or a unit in its heading.
func (h header) minutes(r row, field int) (timetable.Minutes, error) {
	var m timetable.Minutes
	text := r.fields[field]
	if thousands.MatchString(text) {
		return 0, h.cellError(r, field, fmt.Errorf("the comma in %q could mark thousands or decimals; leave it out, or write a point", text))
	}
	bare := bareNumber.MatchString(text)
	if bare {
		text = strings.Replace(text, ",", ".", 1)
	}
	if err := m.UnmarshalText([]byte(text)); err != nil {
		return 0, h.cellError(r, field, err)
	}
	if bare {
		m *= timetable.Minutes(max(h.columns[field].unit, 1))
	}
	return m, nil
}

// departures returns each row's time of day. A date before it moves to the row's date.
func (h header) departures(rows []row) ([]timetable.Minutes, error) {
	times := make([]timetable.Minutes, len(rows))
	for i := range rows {
		fields := &rows[i].fields
		if parts := dated.FindStringSubmatch(fields[departureField]); parts != nil {
			fields[dateField], fields[dayField], fields[departureField] = parts[1], "", parts[2]
		}
		var err error
		if times[i], err = h.minutes(rows[i], departureField); err != nil {
			return nil, err
		}
	}
	return times, h.checkBareDepartures(rows, times)
}

// checkBareDepartures refuses numbers that may well not be minutes: 8.15 for
// 8:15, a spreadsheet's fraction of a day, or a column that all reads as hhmm.
// A whole number of minutes reads as hhmm by chance six times in ten.
func (h header) checkBareDepartures(rows []row, times []timetable.Minutes) error {
	const tooManyForChance = 6
	if h.columns[departureField].unit != 0 {
		return nil
	}
	unclear := func(r row) error {
		return h.cellError(r, departureField, fmt.Errorf(
			`%.40q could be minutes or a time of day; write times as 08:15, or head the column "departure (minutes)"`, r.fields[departureField]))
	}
	allHHMM, distinct := true, map[float64]bool{}
	for i, r := range rows {
		bare, t := bareNumber.MatchString(r.fields[departureField]), float64(times[i])
		if bare && t != math.Trunc(t) {
			return unclear(r)
		}
		allHHMM = allHHMM && bare && t <= 2400 && math.Mod(t, 100) < 60
		if t >= 100 {
			distinct[t] = true
		}
	}
	if allHHMM && len(distinct) >= tooManyForChance {
		return unclear(rows[0])
	}
	return nil
}
