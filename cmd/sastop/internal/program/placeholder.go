package program

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/sastop/sastop/internal/halt"
	"github.com/sastop/sastop/internal/wire"
	"github.com/sastop/sastop/sastop"
)

// pattern is a text with its placeholders found. All that a spec can put into it
// is a number in place of a placeholder.
type pattern []piece

// piece is text, and then a value.
type piece struct {
	text   string
	source int    // of the value: an index into theta, or one of these
	field  *field // or nil for all its digits
}

const (
	noSource = -1 - iota
	seedSource
	idSource
	dirSource
	slotSource
)

// values are what one attempt puts in the place of the placeholders.
type values struct {
	theta   []float64
	seed    int64
	id, dir string
	slot    int
}

func (v values) number(source int) float64 {
	switch source {
	case seedSource:
		return float64(v.seed)
	case slotSource:
		return float64(v.slot)
	}
	return v.theta[source]
}

// misfit is a value that its field cannot hold. To leave it out would hide a bound that the spec does not have.
type misfit string

func (e misfit) Error() string   { return string(e) }
func (e misfit) Unwrap() []error { return []error{sastop.ErrPermanent, halt.Err} }

// fill fails for a value that does not fit its field.
func (p pattern) fill(v values) ([]byte, error) {
	var text []byte
	for _, piece := range p {
		text = append(text, piece.text...)
		switch f := piece.field; {
		case piece.source == noSource:
		case piece.source == idSource:
			text = append(text, v.id...)
		case piece.source == dirSource:
			text = append(text, v.dir...)
		case f == nil:
			text = wire.AppendNumber(text, v.number(piece.source))
		default:
			formatted, err := f.fit(v.number(piece.source))
			if err != nil {
				name, _ := cutFormat(f.placeholder[1:])
				return nil, misfit(fmt.Sprintf("%s = %v %v", name, v.number(piece.source), err))
			}
			text = append(text, formatted...)
		}
	}
	return text, nil
}

var (
	braces   = regexp.MustCompile(`\{[^{}]+\}`)
	nameLike = regexp.MustCompile(`^ *[\pL_][\pL\pN_.-]* *$`)
)

// placeholders finds one spec's placeholders in texts.
type placeholders struct {
	names   []string // the parameters'
	sources map[string]int
	// These are by source. It is exact if some placeholder has all its digits.
	used, exact map[int]bool
	fields      map[int][]*field
}

func newPlaceholders(names []string) placeholders {
	sources := map[string]int{"seed": seedSource, "id": idSource, "dir": dirSource, "slot": slotSource}
	for i, name := range names {
		sources[name] = i
	}
	return placeholders{names, sources, map[int]bool{}, map[int]bool{}, map[int][]*field{}}
}

// parse also returns what stands in braces and is no placeholder, but might be meant as one.
func (h placeholders) parse(text string) (p pattern, strangers []string, err error) {
	done, seen := 0, map[string]bool{}
	for _, span := range braces.FindAllStringIndex(text, -1) {
		if strings.HasSuffix(text[:span[0]], "$") {
			continue // a shell's variable
		}
		inner := text[span[0]+1 : span[1]-1]
		switch source, f, err := h.read(inner); {
		case err != nil:
			return nil, nil, err
		case source != noSource:
			p = append(p, piece{text[done:span[0]], source, f})
			done, h.used[source] = span[1], true
			if f == nil {
				h.exact[source] = true
			} else if !slices.ContainsFunc(h.fields[source], func(other *field) bool { return *other == *f }) {
				h.fields[source] = append(h.fields[source], f)
			}
		case !seen[inner] && (nameLike.MatchString(withoutFormat(inner)) || h.lacksVerb(inner)):
			seen[inner], strangers = true, append(strangers, inner)
		}
	}
	return append(p, piece{text: text[done:], source: noSource}), strangers, nil
}

// read makes out what stands between braces. A name may itself hold a colon, and then wins over a format.
func (h placeholders) read(inner string) (source int, f *field, err error) {
	name := inner
	source, known := h.sources[name]
	if !known {
		var format string
		name, format = cutFormat(inner)
		if source, known = h.sources[name]; !known {
			return noSource, nil, nil
		}
		if f = parseField("{"+printable(inner)+"}", format); f == nil && foreignFormat.MatchString(format) {
			return noSource, nil, fmt.Errorf("the format of {%s} cannot be read: %s", printable(inner), formatAdvice)
		} else if f == nil {
			return noSource, nil, nil
		}
	}
	const largestSeed = math.MaxInt32
	switch {
	case name == "seed" && source != seedSource:
		err = errors.New("{seed} could be the seed or the parameter named seed; rename the parameter")
	case f == nil || source >= 0:
	case source == idSource || source == dirSource:
		err = fmt.Errorf("%s is text, and takes no format: write {%s}", f.placeholder, name)
	case f.verb != 'd':
		err = fmt.Errorf("%s is a whole number: use the format d", f.placeholder)
	case source == seedSource && f.width > 0 && len(f.text(largestSeed)) > f.width:
		err = fmt.Errorf("%s is too narrow, since seeds go up to %d: give it %d columns", f.placeholder, largestSeed, len(f.text(largestSeed)))
	}
	return source, f, err
}

// cutFormat splits at the last colon, if there is one.
func cutFormat(inner string) (name, format string) {
	if i := strings.LastIndexByte(inner, ':'); i >= 0 {
		return inner[:i], inner[i+1:]
	}
	return inner, ""
}

// withoutFormat drops a format that can be read.
func withoutFormat(inner string) string {
	if name, format := cutFormat(inner); parseField(inner, format) != nil {
		return name
	}
	return inner
}

// lacksVerb reports whether a stranger is like {k:10.3}, with a parameter's name.
func (h placeholders) lacksVerb(stranger string) bool {
	name, format := cutFormat(stranger)
	source, known := h.sources[name]
	return known && source >= 0 && formatOrData.MatchString(format)
}

// meant returns the seed or the parameter that a stranger resembles, or "".
// The names dir, id and slot are too short for that: they resemble dim, idx and plot.
func (h placeholders) meant(stranger string) string {
	name := withoutFormat(stranger)
	if isNearMiss(name, "seed") && (name == stranger || strings.HasSuffix(stranger, "d")) { // unlike {speed:.2f}
		return "seed"
	}
	if i := slices.IndexFunc(h.names, func(known string) bool { return isNearMiss(name, known) }); i >= 0 {
		return h.names[i]
	}
	return ""
}

// isNearMiss reports whether typed is name but for letter case and one letter
// added, dropped, changed or swapped with the next.
func isNearMiss(typed, name string) bool {
	a, b := []rune(strings.ToLower(strings.TrimSpace(typed))), []rune(strings.ToLower(name))
	if len(a) == 1 {
		return slices.Equal(a, b) // any one letter is one change from any other
	}
	for len(a) > 0 && len(b) > 0 && a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	for len(a) > 0 && len(b) > 0 && a[len(a)-1] == b[len(b)-1] {
		a, b = a[:len(a)-1], b[:len(b)-1]
	}
	return len(a) <= 1 && len(b) <= 1 || len(a) == 2 && len(b) == 2 && a[0] == b[1] && a[1] == b[0]
}
