// Package further reads the numbers among an answer's further keys, and averages them.
package further

import (
	"bytes"
	"encoding/json"
	"math"
	"strconv"
)

// Keys are an answer's further keys, with their values as JSON.
type Keys map[string]json.RawMessage

// Read returns the keys of a JSON object, or none for any other text.
func Read(object []byte) (keys Keys) {
	if len(object) == 0 || json.Unmarshal(object, &keys) != nil {
		return nil
	}
	return keys
}

// Number returns a key's value, and whether it has one that is a number. R and MATLAB may print that as an
// array of one. JSON lacks NaN and infinity, so they come as null or as text, and all are NaN here.
func (k Keys) Number(key string) (float64, bool) {
	text := []byte(k[key])
	if n := len(text); n > 2 && text[0] == '[' {
		text = bytes.TrimSpace(text[1 : n-1])
	}
	if string(text) == "null" {
		return math.NaN(), true
	}
	unquoted := bytes.Trim(text, `"`)
	v, err := strconv.ParseFloat(string(unquoted), 64)
	if math.IsNaN(v) || math.IsInf(v, 0) {
		return math.NaN(), true
	}
	return v, err == nil && len(unquoted) == len(text)
}
