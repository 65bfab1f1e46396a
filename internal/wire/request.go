// Package wire holds the request and the answer that sastop exchanges with
// objectives in other languages, be they programs or remote activities.
package wire

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"strconv"
)

// Request asks for one measurement.
type Request struct {
	Theta []float64 `json:"theta"`
	Seed  int64     `json:"seed"`
	// Parameters holds Theta again, by name, where the spec gives names.
	Parameters map[string]float64 `json:"parameters,omitempty"`
}

// Format writes requests as lines of JSON, without allocating. The zero Format
// writes theta and the seed alone. It is safe for concurrent use.
type Format struct {
	keys    [][]byte // "name": for each parameter
	options []byte   // on one line
}

// NewFormat returns a Format that adds a "parameters" object if there are
// names, and an "options" key if there are options.
func NewFormat(names []string, options json.RawMessage) (Format, error) {
	var f Format
	for _, name := range names {
		key, err := json.Marshal(name)
		if err != nil {
			return Format{}, err
		}
		f.keys = append(f.keys, append(key, ':'))
	}
	if len(options) > 0 {
		var compact bytes.Buffer
		if err := json.Compact(&compact, options); err != nil {
			return Format{}, fmt.Errorf("options: %w", err)
		}
		f.options = compact.Bytes()
	}
	return f, nil
}

// AppendRequest appends one request and its newline. Theta must be finite, and
// as long as the names if there are any.
func (f Format) AppendRequest(dst []byte, theta []float64, seed int64) []byte {
	dst = append(dst, `{"theta":[`...)
	at := len(dst)
	for i, x := range theta {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = AppendNumber(dst, x)
	}
	numbers := dst[at:]
	dst = strconv.AppendInt(append(dst, `],"seed":`...), seed, 10)
	if len(f.keys) > 0 {
		dst = append(dst, `,"parameters":{`...)
		for _, key := range f.keys {
			// Copying the digits is far cheaper than finding them again.
			var number []byte
			number, numbers, _ = bytes.Cut(numbers, []byte{','})
			dst = append(append(append(dst, key...), number...), ',')
		}
		dst[len(dst)-1] = '}'
	}
	if len(f.options) > 0 {
		dst = append(append(dst, `,"options":`...), f.options...)
	}
	return append(dst, '}', '\n')
}

// AppendNumber appends the shortest text that reads back as x. A whole number
// below 1e21 has neither a point nor an exponent, so that it reads as an integer.
func AppendNumber(dst []byte, x float64) []byte {
	switch size := math.Abs(x); {
	case size == 0:
		return append(dst, '0')
	case size < 1e-6 || size >= 1e21:
		return strconv.AppendFloat(dst, x, 'e', -1, 64)
	}
	return strconv.AppendFloat(dst, x, 'f', -1, 64)
}
