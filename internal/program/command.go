package program

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/sastop/sastop/internal/wire"
)

func findExecutable(name string) (string, error) {
	path, err := exec.LookPath(name)
	if err == nil {
		return filepath.Abs(path)
	}
	info, statErr := os.Stat(name)
	advice := "check its name and PATH"
	switch {
	case statErr == nil && info.IsDir():
		advice = "it is a folder"
	case errors.Is(err, fs.ErrPermission):
		advice = "make it executable with chmod +x, or put its interpreter before it"
	case statErr == nil:
		advice = "write ./ or its interpreter before a file in this folder"
	case strings.Contains(name, " "):
		advice = "there is no shell, so give each argument apart, without quotes around the whole"
	}
	return "", fmt.Errorf("cannot run the program %q: %w; %s", name, errors.Unwrap(err), advice)
}

// arguments is a command with its placeholders found. All that a spec can put
// into it is a number in place of a placeholder, and never in the first word.
type arguments struct {
	words [][]piece
	vary  bool   // there is a placeholder
	note  string // for errors: braces that may have been meant as a placeholder
}

// piece is text, and then the value of a parameter, the seed or nothing.
type piece struct {
	text string
	slot int // an index into theta, seedSlot or noSlot
}

const seedSlot, noSlot = -1, -2

var (
	braces   = regexp.MustCompile(`\{[^{}]+\}`)
	nameLike = regexp.MustCompile(`^\{ *[\pL_][\pL\pN_.-]* *\}$`)
)

func parseArguments(command, names []string) (arguments, error) {
	a := arguments{words: [][]piece{{{command[0], noSlot}}}}
	for _, word := range command[1:] {
		if err := a.add(word, names); err != nil {
			return arguments{}, err
		}
	}
	return a, nil
}

func (a *arguments) add(word string, names []string) error {
	var pieces []piece
	done := 0
	for _, span := range braces.FindAllStringIndex(word, -1) {
		if strings.HasSuffix(word[:span[0]], "$") {
			continue // a shell's variable
		}
		name := word[span[0]+1 : span[1]-1]
		slot := slices.Index(names, name)
		switch {
		case name == "seed" && slot >= 0:
			return errors.New("{seed} in the program's arguments could be the seed or the parameter named seed; rename the parameter")
		case name == "seed":
			slot = seedSlot
		case slot < 0:
			if err := a.noteStranger(word, name, names); err != nil {
				return err
			}
			continue
		}
		pieces = append(pieces, piece{word[done:span[0]], slot})
		done, a.vary = span[1], true
	}
	a.words = append(a.words, append(pieces, piece{word[done:], noSlot}))
	return nil
}

// noteStranger deals with braces around what is not a parameter. A near miss in
// a plain argument is refused. In a one-liner it may be the language's own
// syntax, so it is only mentioned if the program fails.
func (a *arguments) noteStranger(word, name string, names []string) error {
	if !nameLike.MatchString("{" + name + "}") {
		return nil
	}
	known := append([]string{"seed"}, names...)
	i := slices.IndexFunc(known, func(k string) bool { return isNearMiss(name, k) })
	isCode := strings.ContainsAny(strings.ReplaceAll(word, "{"+name+"}", ""), " \t\n;()'\"")
	switch {
	case i >= 0 && !isCode:
		return fmt.Errorf("the program's argument %.80q holds {%s}, which is not a parameter; did you mean {%s}?", word, name, printable(known[i]))
	case i >= 0:
		a.note = fmt.Sprintf("\n{%s} in its arguments is not a parameter, and was passed as it is; did you mean {%s}?", name, printable(known[i]))
	case a.note == "":
		a.note = fmt.Sprintf("\n{%s} in its arguments is not a parameter, and was passed as it is.", name)
	}
	return nil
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

func (a arguments) expand(theta []float64, seed int64) []string {
	command := make([]string, len(a.words))
	for i, pieces := range a.words {
		var word []byte
		for _, piece := range pieces {
			word = append(word, piece.text...)
			if piece.slot == seedSlot {
				word = strconv.AppendInt(word, seed, 10)
			} else if piece.slot != noSlot {
				word = wire.AppendNumber(word, theta[piece.slot])
			}
		}
		command[i] = string(word)
	}
	return command
}
