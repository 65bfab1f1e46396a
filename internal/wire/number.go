package wire

import (
	"bytes"
	"errors"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// parseNumber reads a number, in quotes or not. One beyond the range of float64
// is an infinity.
func parseNumber(text []byte) (float64, bool) {
	text = unquote(text)
	x, err := strconv.ParseFloat(string(text), 64)
	if err == nil || errors.Is(err, strconv.ErrRange) {
		return x, true
	}
	const longest = 64
	if len(text) > longest {
		return 0, false
	}
	if parts := otherExponent.FindSubmatch(text); parts != nil {
		return parseNumber(slices.Concat(parts[1], parts[4], []byte("e"), parts[2], parts[3], parts[5]))
	}
	// What ParseFloat lacks: JSON.stringify's null, R's NA, glibc's signed NaN,
	// and the spellings of Microsoft's C libraries.
	switch word := strings.ToLower(string(text)); strings.TrimRight(word, "0") {
	case "1.#inf":
		return math.Inf(1), true
	case "-1.#inf":
		return math.Inf(-1), true
	case "1.#qnan", "-1.#qnan", "1.#ind", "-1.#ind":
		return math.NaN(), true
	default:
		return math.NaN(), string(text) == "NA" || slices.Contains(nanWords, word)
	}
}

var (
	nanWords = []string{"null", "-nan", "+nan", "nan(ind)", "-nan(ind)", "nan(snan)", "-nan(snan)"}
	// otherExponent matches Fortran's 5.2D+00 and 5.2Q+00, its 0.52-100 with no room
	// for the letter, and Julia's 5.2f0. It wants a point or a sign, which a hash
	// such as 52d0 lacks.
	otherExponent = regexp.MustCompile(`^(?:([-+]?(?:\d+\.\d*|\.\d+))(?:[dDqQf]([-+]?\d+)|([-+]\d{3}))|([-+]?\d+)[dDqQ]([-+]\d+))$`)
)

func unquote(text []byte) []byte {
	if n := len(text); n >= 2 && text[0] == '"' && text[n-1] == '"' {
		return text[1 : n-1]
	}
	return text
}

// appendArray reads a flat array of at least one number.
func appendArray(dst []float64, text []byte) ([]float64, bool) {
	if len(text) < 2 || text[0] != '[' || text[len(text)-1] != ']' {
		return nil, false
	}
	for rest, more := text[1:len(text)-1], true; more; {
		var item []byte
		item, rest, more = bytes.Cut(rest, []byte{','})
		x, ok := parseNumber(bytes.TrimSpace(item))
		if !ok {
			return nil, false
		}
		dst = append(dst, x)
	}
	return dst, true
}

// quoteWords puts quotes around the numbers that JSON lacks, such as NaN,
// -inf and 5.2D+00, wherever they stand outside a string.
func quoteWords(text []byte) []byte {
	out := make([]byte, 0, len(text)+16)
	for len(text) > 0 {
		token := text[:tokenLength(text)]
		text = text[len(token):]
		if isWordNumber(token) {
			out = append(append(append(out, '"'), token...), '"')
		} else {
			out = append(out, token...)
		}
	}
	return out
}

func isWordNumber(token []byte) bool {
	if token[0] == '"' || !bytes.ContainsAny(token, "nNdDqQ") || string(token) == "null" {
		return false
	}
	_, ok := parseNumber(token)
	return ok
}

// tokenLength is the length of the string, bare word or delimiter that starts text.
func tokenLength(text []byte) int {
	if text[0] == '"' {
		for i := 1; i < len(text); i++ {
			switch text[i] {
			case '\\':
				i++
			case '"':
				return i + 1
			}
		}
	} else if end := bytes.IndexAny(text, "{}[]:,\" \t\r\n"); end >= 0 {
		return max(end, 1)
	}
	return len(text)
}
