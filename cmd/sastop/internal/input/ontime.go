package input

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sastop/sastop/internal/timetable"
)

// This file holds what is peculiar to the on-time tables of the US Bureau of
// Transportation Statistics: times as hhmm, rows for flights that were not flown,
// and flight numbers that several carriers, days and legs share.

const localTimes = "is a US on-time table, whose times are local to each airport. " +
	"They are read as one clock, so flights from different time zones arrive out of their true order."

// onTimeNumbers are the headings of a flight number that only these tables use.
var onTimeNumbers = []string{
	"opcarrierflnum", "flightnumberreportingairline", "flightnumberoperatingairline",
	"mktcarrierflnum", "flightnumbermarketingairline", "flnum", "flnumber",
}

// isOnTime recognises the layout by its scheduled departure, CRS_DEP_TIME, and
// one more sign, since a schedule of the user's own may borrow that heading.
func (h header) isOnTime(first row) bool {
	departure := h.columns[departureField]
	if departure.spelling != "crsdeptime" || departure.unit != 0 {
		return false
	}
	_, isClock := clockOf(first.fields[departureField])
	return isClock || slices.Contains(onTimeNumbers, h.columns[flightField].spelling)
}

// clockOf turns 0635 into 06:35, and also the 635 that a spreadsheet makes of it.
func clockOf(text string) (string, bool) {
	n, err := strconv.ParseUint(wholeNumber(text), 10, 16)
	return fmt.Sprintf("%02d:%02d", n/100, n%100), err == nil && n <= 2400 && n%100 < 60
}

// spellClock rewrites a departure that is a bare number, which here is never minutes.
func (h header) spellClock(r *row) error {
	text := r.fields[departureField]
	if !bareNumber.MatchString(text) {
		return nil
	}
	clock, ok := clockOf(text)
	if !ok {
		return h.cellError(*r, departureField, fmt.Errorf("wanted a time as hhmm, such as 0635, got %.40q", text))
	}
	r.fields[departureField] = clock
	return nil
}

// unflown counts the rows that have no flight to simulate.
type unflown struct{ cancelled, diverted, untimed int }

// count reports whether r is such a row.
func (u *unflown) count(r row) bool {
	switch {
	case isSet(r.fields[cancelledField]):
		u.cancelled++
	case isSet(r.fields[divertedField]):
		u.diverted++
	case r.fields[flyingField] == "" || r.fields[flyingField] == "NA":
		u.untimed++
	default:
		return false
	}
	return true
}

var setFlag = regexp.MustCompile(`(?i)^(?:1(?:[.,]0+)?|true|yes)$`)

func isSet(flag string) bool { return setFlag.MatchString(flag) }

func (u unflown) describe(kept int) string {
	var reasons []string
	add := func(count int, reason string) {
		if count > 0 {
			reasons = append(reasons, fmt.Sprint(count, " ", reason))
		}
	}
	add(u.cancelled, "cancelled")
	add(u.diverted, "diverted")
	add(u.untimed, "with no flying time")
	total := u.cancelled + u.diverted + u.untimed
	return fmt.Sprintf("left out %d of %d rows: %s.", total, total+kept, strings.Join(reasons, ", "))
}

// nameLegs puts the carrier before each number. To the names that are then still
// shared, it adds the date, the route and the time, until they are not.
func nameLegs(flights []timetable.Flight, rows []row, dates []time.Time) {
	for i, r := range rows {
		carrier := r.fields[carrierField]
		flights[i].Name = carrier + strings.TrimPrefix(wholeNumber(r.fields[flightField]), carrier)
	}
	extend := func(detail func(i int) string) {
		uses := map[string]int{}
		for _, f := range flights {
			uses[f.Name]++
		}
		for i := range flights {
			if uses[flights[i].Name] > 1 {
				flights[i].Name += " " + detail(i)
			}
		}
	}
	if !dates[0].IsZero() {
		extend(func(i int) string { return dates[i].Format(time.DateOnly) })
	}
	extend(func(i int) string { return flights[i].Origin + "-" + flights[i].Destination })
	extend(func(i int) string { return rows[i].fields[departureField] })
}
