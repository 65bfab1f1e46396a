package input

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"time"
)

var (
	dayOfMonth = regexp.MustCompile(`^\d{1,2}$`)
	// midnight is the time that databases and spreadsheets print after a date.
	midnight = regexp.MustCompile(`(?i)[T\s]+(?:0?0:00(?::00(?:\.0+)?)?Z?|12:00(?::00)?\s*AM)$`)
	// calendarHeading matches the spelling of a column that may tell days apart.
	calendarHeading = regexp.MustCompile(`^(?:date|day|week|month|year)|(?:date|day|datum)$`)
)

// date returns a row's date as text, or "". It joins a year, a month and a day
// where the file has no column for the whole, or one that puts the month first.
func (h header) date(r row) string {
	whole, day := r.fields[dateField], wholeNumber(r.fields[dayField])
	if !dayOfMonth.MatchString(day) || whole != "" && whole != r.fields[dayField] && !h.onTime {
		return midnight.ReplaceAllString(whole, "")
	}
	year, month := "2000", "1" // where there is no column, these allow any day
	if h.columns[yearField] != nil {
		year = wholeNumber(r.fields[yearField])
	}
	if h.columns[monthField] != nil {
		month = wholeNumber(r.fields[monthField])
	}
	return year + "-" + month + "-" + day
}

// dates returns each row's date. Where all rows have the same, its form does not
// matter, and the dates are zero.
func (h header) dates(rows []row) ([]time.Time, error) {
	dates, first := make([]time.Time, len(rows)), h.date(rows[0])
	if !slices.ContainsFunc(rows, func(r row) bool { return h.date(r) != first }) {
		return dates, nil
	}
	for i, r := range rows {
		var err error
		if dates[i], err = h.parseDate(h.date(r)); err != nil {
			return nil, fmt.Errorf("line %d: the flights have different dates, so %w, got %.40q", r.line, err, h.date(r))
		}
	}
	return dates, nil
}

// parseDate wants the year first, because 01/02 is a different day in different
// countries. The on-time layout is known to put the month first.
func (h header) parseDate(text string) (time.Time, error) {
	layouts := []string{"2006-1-2", "2006/1/2", "2006.1.2", "20060102", "2006-Jan-2", "2006-January-2"}
	if h.onTime {
		layouts = append(layouts, "1/2/2006", "1/2/06")
	}
	for _, layout := range layouts {
		if date, err := time.Parse(layout, text); err == nil {
			return date, nil
		}
	}
	return time.Time{}, errors.New("wanted each with its year first, such as 2026-05-31")
}

// doubtDays returns a warning if flights that have no dates may be of several days.
func (h header) doubtDays(t table) string {
	if h.date(t.rows[0]) != "" {
		return ""
	}
	var sign string
	for i, heading := range h.cells {
		if spelling, _ := normalize(heading); t.varied[i] && calendarHeading.MatchString(spelling) {
			sign = cmp.Or(sign, fmt.Sprintf(", although they differ in %.40q", heading))
		}
	}
	if sign == "" && !h.onTime {
		return ""
	}
	return "has no dates, so all its flights are put on one day" + sign + `. To keep days apart, add a column headed "date".`
}
