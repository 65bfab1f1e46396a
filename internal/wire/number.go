package wire

import (
	"bytes"
	"errors"
	"math"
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
	if len(text) > len("-nan(snan)") {
		return 0, false
	}
	// What ParseFloat lacks: JSON.stringify's null, glibc's signed NaN, and the
	// spellings of Microsoft's C library.
	switch strings.ToLower(string(text)) {
	case "null", "-nan", "+nan", "nan(ind)", "-nan(ind)", "nan(snan)", "-nan(snan)":
		return math.NaN(), true
	}
	return 0, false
}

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

// quoteWords puts quotes around the numbers that JSON lacks, such as NaN and
// -inf, wherever they stand outside a string.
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
	if token[0] == '"' || !bytes.ContainsAny(token, "nN") || string(token) == "null" {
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
