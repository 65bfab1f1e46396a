package program

import (
	"cmp"
	"fmt"
	"math"
	"math/big"
	"regexp"
	"strconv"
	"strings"
)

// field is the format of a placeholder such as {k:10.3e}. It is printf's, except
// that the width is also the most that a value may take.
type field struct {
	placeholder string // as it was typed, for messages
	layout      string // for package fmt
	width       int    // or 0 for any
	precision   int
	verb        byte // e, f, g or d
}

const (
	defaultPrecision = 6 // that of C's printf
	formatAdvice     = "write any flags, a width, a precision and one of e, f, g or d, as in 10.3e, 8.2f or 5d"
)

var (
	// printfFormat captures the flags, the width, the precision with its point, and the verb.
	printfFormat = regexp.MustCompile(`^%?([-+ #0]*)([1-9]\d{0,2})?(\.\d{0,3})?l?([eEfFgGdi])$`)
	// foreignFormat matches what can hardly be anything but a format: printf's with
	// another verb, Python's with an alignment or separators, and Fortran's.
	foreignFormat = regexp.MustCompile(`^(?:%[-+ #.,\d]*[a-zA-Z]{0,2}|.?[<>^][-+#.,\d]+[a-zA-Z]?|[-+]*[.,]*\d[-.,_\d]*[acdefgiouxEFGX]|[-+]*\d*\.\d+[a-gi-ln-rt-zA-Z]|(?:[EFGD]|ES|EN|[efgd])\d+\.\d+|I\d+)$`)
	// colour matches those of CSS, some of which read as formats.
	colour = regexp.MustCompile(`^#[[:xdigit:]]+$`)
	// formatOrData matches a format without its verb, which may also be a number, with or without a unit, in the text's own syntax.
	formatOrData = regexp.MustCompile(`^[-+]?(?:\d+\.?\d*|\.\d+)[a-zA-Z]?$`)
)

// parseField returns nil for text that is no format, such as the " d" of {k: d}.
func parseField(placeholder, format string) *field {
	parts := printfFormat.FindStringSubmatch(format)
	if parts == nil || colour.MatchString(format) {
		return nil
	}
	flags, width, precision, verb := parts[1], parts[2], parts[3], strings.Replace(parts[4], "i", "d", 1)
	if width == "" && len(precision) <= 1 && (precision != "" || strings.Trim(flags, "+#") != "") {
		return nil
	}
	if verb != "d" { // without one, Go's %g would give all the digits
		precision = cmp.Or(precision, "."+strconv.Itoa(defaultPrecision))
	}
	f := &field{placeholder: placeholder, layout: "%" + flags + width + precision + verb, verb: strings.ToLower(verb)[0]}
	f.width, _ = strconv.Atoi(width) // no digits are 0
	f.precision, _ = strconv.Atoi(strings.TrimPrefix(precision, "."))
	return f
}

// text formats x, whether or not it fits. Under d, x must be finite.
func (f *field) text(x float64) string {
	if f.verb == 'd' {
		whole, _ := big.NewFloat(x).Int(nil)
		return fmt.Sprintf(f.layout, whole)
	}
	return fmt.Sprintf(f.layout, x+0) // adding zero turns −0 into 0
}

// fit formats x. Its error is a sentence without its subject, which is the value.
func (f *field) fit(x float64) (string, error) {
	if f.verb == 'd' && (x != math.Trunc(x) || math.IsInf(x, 0)) {
		return "", fmt.Errorf("is not a whole number, as %s needs: set integer: true on the parameter, or use the format f", f.placeholder)
	}
	text := f.text(x)
	if f.width > 0 && len(text) > f.width {
		return "", fmt.Errorf("does not fit %s: %.40q takes %d columns of %d; widen the field, or set a min and a max that fit it", f.placeholder, text, len(text), f.width)
	}
	return text, nil
}

// rounded is the value that the program reads for x.
func (f *field) rounded(x float64) float64 {
	read, _ := strconv.ParseFloat(strings.TrimSpace(f.text(x)), 64) // it is a number
	return read
}

// step is the distance between neighbouring values of this size that the field can hold.
func (f *field) step(size float64) float64 {
	digits := f.precision // after the point
	switch f.verb {
	case 'd':
		return 1
	case 'f':
		return math.Pow10(-digits)
	case 'g':
		digits = max(digits-1, 0)
	}
	if size == 0 {
		return 0
	}
	return math.Pow10(int(math.Floor(math.Log10(size))) - digits)
}
