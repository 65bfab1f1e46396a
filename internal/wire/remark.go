package wire

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// Remark is a line of a program's output that is not an answer, but may have
// been meant as one.
type Remark struct {
	Kind RemarkKind
	// Loss is the number in a Labelled line, and Label the words beside it, if any.
	Loss  float64
	Label string
	// NamesLoss says that the line speaks of a loss or an objective.
	NamesLoss bool
	// Fault says why the line's number cannot be read, where that is known.
	Fault string
}

// RemarkKind says how much a Remark resembles an answer.
type RemarkKind int

// The kinds of remark.
const (
	Log        RemarkKind = iota // nothing in it looks like a result
	Doubtful                     // it holds numbers of unknown meaning, as in "delay 5.2 s"
	Misprinted                   // it is just a number, which cannot be read, as in "5,2"
	Labelled                     // it can only be a loss, as in "loss = 5.2" or "[1] 5.2"
)

// maxLabelled is the length of the longest line that is searched for a label.
const maxLabelled = 160

var (
	colour = regexp.MustCompile(`\x1b\[[\d;]*[A-Za-z]`)
	// wrapped captures a value as R, NumPy, PyTorch or a list of one prints it.
	wrapped = regexp.MustCompile(`^(?:\[1\]\s+(.+)|\[(.+)\]|(?:array|tensor|np\.float\d+)?\((.+?),?\)|'(.+)')$`)
	// result finds a number in a sentence that is more than a count.
	result = regexp.MustCompile(`\d[.,]\d|\d[eE][-+]\d|[=:]\s*[-+]?\.?\d`)
	// noValue is what languages print where there is no number. Fortran fills
	// a field that is too narrow with asterisks.
	noValue = regexp.MustCompile(`^(?:\*+|None|nil|undefined)$`)

	lossWords   = []string{"loss", "objective", "obj"}
	resultWords = []string{"cost", "fitness", "score", "result", "ans", "f", "fx", "fval"}
	fillerWords = []string{"the", "is", "of", "x", "final", "total", "mean", "average", "value", "val", "function", "func", "fn"}
	// runWords mark a line about the program's own run.
	runWords = []string{"elapsed", "took", "runtime", "cpu", "wall", "memory", "seed", "version", "done", "finished", "completed"}
)

// faults lists the ways in which a number is misprinted. The first match counts.
var faults = []struct {
	pattern *regexp.Regexp
	text    string
}{
	{regexp.MustCompile(`^[-+]?[1-9]\d{0,2},\d{3}$`), "its comma could mark thousands or decimals"},
	{regexp.MustCompile(`^[-+]?\d*,\d+(?:[eEdD][-+]?\d+)?$`), "it has a decimal comma, which LC_ALL=C in the environment often turns into a point"},
	{regexp.MustCompile(`^[-+]?\d{1,3}(?:(?:[,'’_\x{a0}\x{202f}]\d{3})+(?:[.,]\d+)?|(?:[. ]\d{3})+,\d+)$`), "its digits are in groups"},
	{regexp.MustCompile(`^[-+]?(?:\d+\.\d*|\.\d+)\s*[eEdD]\s*[-+]?\s*\d*$|^[-+]?\d+[eEdD][-+]?$`), "its exponent is incomplete or set apart"},
	{regexp.MustCompile(`^[-+]?[\d.]+(?:e[-+]?\d+)?\s*[-+]\s*[\d.]+(?:e[-+]?\d+)?(?:[ij]|im)$`), "it is a complex number"},
	{regexp.MustCompile(`^(?:[-+]\s+|[-+]{2})\d*\.\d+$|^[-+]?\d+\.\.\d+$|^[-+]?\d*\.\d+[.,;]$`), "it has a stray sign, space or punctuation mark"},
}

// ReadRemark reads a line for which ParseAnswer has returned ErrNotAnswer.
func ReadRemark(line []byte) Remark {
	text := plainText(line)
	if text == "" {
		return Remark{}
	}
	words := wordsOf(text[:min(len(text), maxLabelled)])
	r := Remark{NamesLoss: containsAny(words, lossWords)}
	if len(text) <= maxLabelled {
		label, value := splitLabel(text)
		if loss, ok := parseNumber([]byte(value)); ok {
			r.Kind, r.Loss, r.Label = Labelled, loss, label
			return r
		}
		r.Fault = faultOf(value)
		switch {
		case r.Fault != "" && value == text:
			r.Kind = Misprinted
			return r
		case r.Fault != "" || noValue.MatchString(value):
			r.Kind = Doubtful
			return r
		}
	}
	mayBeResult := r.NamesLoss || !containsAny(words, runWords) && (len(words) <= 1 || result.MatchString(text))
	if mayBeResult && strings.ContainsAny(text, "0123456789") {
		r.Kind = Doubtful
	}
	return r
}

// plainText drops a terminal's colours, and respells a typographic minus.
func plainText(line []byte) string {
	if bytes.IndexByte(line, '\x1b') >= 0 {
		line = colour.ReplaceAll(line, nil)
	}
	return strings.TrimSpace(strings.ReplaceAll(strings.TrimPrefix(string(line), "\uFEFF"), "\u2212", "-"))
}

// splitLabel takes a label that means a loss off either end of a line, and any
// brackets off the rest. Other labels stay in the value.
func splitLabel(text string) (label, value string) {
	text = unwrap(text)
	inner := text
	if n := len(text); n > 1 && (text[0] == '{' && text[n-1] == '}' || text[0] == '"' && text[n-1] == '"') { // a Python dict, or a string in R
		inner = strings.TrimSpace(text[1 : n-1])
	}
	for _, i := range []int{strings.IndexAny(inner, "=:"), strings.LastIndexAny(inner, " \t")} {
		if label := labelOf(inner[:max(i, 0)]); label != "" {
			return label, unwrap(inner[i+1:])
		}
	}
	if i := strings.IndexAny(inner, " \t"); i >= 0 {
		if label := labelOf(inner[i:]); label != "" {
			return label, unwrap(inner[:i])
		}
	}
	return "", text
}

// labelOf returns the words of text if they name a loss and nothing else.
// "Best loss" and "loss 2" do not.
func labelOf(text string) string {
	if strings.ContainsAny(text, "0123456789-+") {
		return ""
	}
	words := wordsOf(text)
	for _, word := range words {
		if !slices.Contains(lossWords, word) && !slices.Contains(resultWords, word) && !slices.Contains(fillerWords, word) {
			return ""
		}
	}
	if !containsAny(words, lossWords) && !containsAny(words, resultWords) {
		return ""
	}
	return strings.Join(words, " ")
}

func unwrap(text string) string {
	for {
		text = strings.TrimSpace(text)
		parts := wrapped.FindStringSubmatch(text)
		if parts == nil {
			return text
		}
		text = strings.Join(parts[1:], "")
	}
}

func faultOf(value string) string {
	for _, fault := range faults {
		if fault.pattern.MatchString(value) {
			return fault.text
		}
	}
	return ""
}

func wordsOf(text string) []string {
	return strings.FieldsFunc(strings.ToLower(text), func(r rune) bool { return !unicode.IsLetter(r) })
}

func containsAny(words, wanted []string) bool {
	return slices.ContainsFunc(words, func(word string) bool { return slices.Contains(wanted, word) })
}
