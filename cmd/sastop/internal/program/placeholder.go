package program

import (
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/sastop/sastop/internal/wire"
)

// pattern is a text with its placeholders found. All that a spec can put into it
// is a number in place of a placeholder.
type pattern []piece

// piece is text, and then the value in a slot.
type piece struct {
	text string
	slot int // an index into theta, or one of these
}

const (
	noSlot = -1 - iota
	seedSlot
	idSlot
	dirSlot
)

// values are what one attempt puts into the slots.
type values struct {
	theta   []float64
	seed    int64
	id, dir string
}

func (p pattern) fill(v values) []byte {
	var text []byte
	for _, piece := range p {
		text = append(text, piece.text...)
		switch piece.slot {
		case noSlot:
		case seedSlot:
			text = strconv.AppendInt(text, v.seed, 10)
		case idSlot:
			text = append(text, v.id...)
		case dirSlot:
			text = append(text, v.dir...)
		default:
			text = wire.AppendNumber(text, v.theta[piece.slot])
		}
	}
	return text
}

var (
	braces   = regexp.MustCompile(`\{[^{}]+\}`)
	nameLike = regexp.MustCompile(`^ *[\pL_][\pL\pN_.-]* *$`)
)

// placeholders finds one spec's placeholders in texts.
type placeholders struct {
	names []string // the parameters'
	slots map[string]int
	used  map[int]bool
}

func newPlaceholders(names []string) placeholders {
	slots := map[string]int{"seed": seedSlot, "id": idSlot, "dir": dirSlot}
	for i, name := range names {
		slots[name] = i
	}
	return placeholders{names, slots, map[int]bool{}}
}

// parse also returns the names in braces that are no placeholders.
func (h placeholders) parse(text string) (p pattern, strangers []string, err error) {
	done, seen := 0, map[string]bool{}
	for _, span := range braces.FindAllStringIndex(text, -1) {
		if strings.HasSuffix(text[:span[0]], "$") {
			continue // a shell's variable
		}
		name := text[span[0]+1 : span[1]-1]
		switch slot, known := h.slots[name]; {
		case name == "seed" && slot != seedSlot:
			return nil, nil, errors.New("{seed} could be the seed or the parameter named seed; rename the parameter")
		case known:
			p = append(p, piece{text[done:span[0]], slot})
			done, h.used[slot] = span[1], true
		case !seen[name] && nameLike.MatchString(name):
			seen[name], strangers = true, append(strangers, name)
		}
	}
	return append(p, piece{text[done:], noSlot}), strangers, nil
}

// meant returns the seed or the parameter that a stranger resembles, or "".
// The names dir and id are too short for that: they resemble dim, idx and pid.
func (h placeholders) meant(stranger string) string {
	if isNearMiss(stranger, "seed") {
		return "seed"
	}
	if i := slices.IndexFunc(h.names, func(name string) bool { return isNearMiss(stranger, name) }); i >= 0 {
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
