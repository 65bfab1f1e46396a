package job

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/sastop/sastop/internal/timetable"
	"github.com/sastop/sastop/sastop"
)

// spelling is a code that the simulation takes for one airport.
type spelling struct {
	code, firstFlight string
	uses              int
}

// doubtAirports returns a warning if a schedule seems to spell one airport in several ways, and
// else nothing. To join them would change the loss of a run that has begun.
func doubtAirports(spec sastop.Spec) string {
	var options struct {
		Schedule []struct{ Flight, Origin, Destination string }
	}
	if spec.Problem != "airline" || json.Unmarshal(spec.Options, &options) != nil { // the problem has the error
		return ""
	}
	var order []string
	groups := map[string][]spelling{}
	for _, f := range options.Schedule {
		for _, code := range []string{f.Origin, f.Destination} {
			key := skeleton(code)
			group := groups[key]
			if group == nil {
				order = append(order, key)
			}
			if i := slices.IndexFunc(group, func(s spelling) bool { return timetable.Airport(s.code) == timetable.Airport(code) }); i >= 0 {
				group[i].uses++
			} else if len(group) < mostListed {
				groups[key] = append(group, spelling{code, f.Flight, 1})
			}
		}
	}
	var lines []string
	for _, key := range order {
		if len(groups[key]) > 1 {
			lines = append(lines, describeSpellings(groups[key]))
		}
	}
	if lines == nil {
		return ""
	}
	if len(lines) > mostListed {
		lines = append(lines[:mostListed], fmt.Sprintf("and %d more", len(lines)-mostListed))
	}
	return "Warning: the schedule has airports that look alike, and each gets runways of its own. Where they are one airport, spell it one way:\n  " +
		strings.Join(lines, "\n  ")
}

func describeSpellings(group []spelling) string {
	parts := make([]string, len(group))
	for i, s := range group {
		// The difference may not show without the escapes.
		code := fmt.Sprintf("%+.40q", s.code)
		if s.uses == 1 {
			parts[i] = fmt.Sprintf("%s (flight %.64q)", code, s.firstFlight)
		} else {
			parts[i] = fmt.Sprintf("%s (flight %.64q and %d more)", code, s.firstFlight, s.uses-1)
		}
	}
	return strings.Join(parts, ", ")
}

// latinLookalikes replaces the Cyrillic and Greek capitals that are drawn as Latin ones are.
var latinLookalikes = strings.NewReplacer(
	"А", "A", "В", "B", "С", "C", "Е", "E", "Н", "H", "І", "I", "Ј", "J", "К", "K", "М", "M", "О", "O", "Р", "P", "Ѕ", "S", "Т", "T", "Х", "X", "У", "Y",
	"Α", "A", "Β", "B", "Ε", "E", "Η", "H", "Ι", "I", "Κ", "K", "Μ", "M", "Ν", "N", "Ο", "O", "Ρ", "P", "Τ", "T", "Χ", "X", "Υ", "Y", "Ζ", "Z",
)

// skeleton is a code's visible letters and digits, in capitals and in their plain forms.
func skeleton(code string) string {
	const firstAccent, lastAccent = '\u0300', '\u036f' // other marks are the vowels of some scripts
	return latinLookalikes.Replace(strings.Map(func(r rune) rune {
		invisible := unicode.In(r, unicode.Other_Default_Ignorable_Code_Point, unicode.Variation_Selector)
		if invisible || r >= firstAccent && r <= lastAccent || !unicode.In(r, unicode.L, unicode.N, unicode.M) {
			return -1
		}
		return unicode.ToUpper(r)
	}, norm.NFKD.String(code)))
}
