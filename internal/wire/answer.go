package wire

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/sastop/sastop/sastop"
)

var (
	// ErrNotAnswer is returned for text that does not try to be an answer, such
	// as a log line.
	ErrNotAnswer = errors.New(`not an answer: wanted a number, {"loss": 1.2} or {"gradient": [0.1, 3]}`)
	// ErrReported is wrapped where the answer is {"error": "text"}.
	ErrReported = errors.New("the objective reported an error")
	// ErrWrongKind is wrapped where one Kind of answer comes in place of
	// another. Such an error also wraps sastop.ErrPermanent.
	ErrWrongKind = errors.New("wrong kind of answer")

	errWantedLoss = fmt.Errorf("%w (%w): got a gradient where a loss is wanted; "+
		"set `method: robbins-monro` in the spec", ErrWrongKind, sastop.ErrPermanent)
	errWantedGradient = fmt.Errorf("%w (%w): got a loss where a gradient is wanted; "+
		"set `method: spsa` in the spec, or answer {\"gradient\": [...]}", ErrWrongKind, sastop.ErrPermanent)
	errWantedResiduals = fmt.Errorf("%w (%w): got no residuals, which `method: least-squares` needs; "+
		"answer {\"residuals\": [...]}, or leave the method out", ErrWrongKind, sastop.ErrPermanent)
)

// Kind is what an answer holds. Its value is the key under which an object has that.
type Kind string

// The kinds.
const (
	Loss      Kind = "loss"
	Gradient  Kind = "gradient"
	Residuals Kind = "residuals"
)

// KindFor returns the kind of answer that a method needs.
func KindFor(method sastop.Method) Kind {
	switch sastop.Method(strings.ToLower(string(method))) {
	case sastop.RobbinsMonro:
		return Gradient
	case sastop.LeastSquares:
		return Residuals
	}
	return Loss
}

// errOther is the error of an answer that is of another kind.
func (k Kind) errOther() error {
	switch k {
	case Gradient:
		return errWantedGradient
	case Residuals:
		return errWantedResiduals
	}
	return errWantedLoss
}

// ParseAnswer reads one answer, and returns its loss, gradient or residuals. The caller checks the length.
//
// A loss is a number or {"loss": number}. A gradient is {"gradient": [numbers]} or a bare array, and
// residuals are {"residuals": [numbers]} or one. Further keys are allowed. Numbers may be spelt as Python, C,
// JavaScript, R and Fortran print them, and null is NaN. {"error": "text"} is a
// failed measurement, and its text is returned as an error.
func ParseAnswer(text []byte, kind Kind) ([]float64, error) {
	return AppendAnswer(nil, text, kind)
}

// AppendAnswer is ParseAnswer into dst. It does not allocate for an answer
// without further keys.
func AppendAnswer(dst []float64, text []byte, kind Kind) ([]float64, error) {
	text = bytes.TrimSpace(bytes.TrimPrefix(text, []byte("\uFEFF")))
	if len(text) == 0 {
		return nil, ErrNotAnswer
	}
	switch text[0] {
	case '{':
		if values, ok := appendSoleKey(dst, text, kind); ok {
			return values, nil
		}
		return appendObject(dst, text, kind)
	case '[':
		// Where a loss is wanted, an array is more likely a program printing theta.
		if values, ok := appendArray(dst, text); ok && kind != Loss {
			return values, nil
		}
		return nil, ErrNotAnswer
	}
	loss, ok := parseNumber(text)
	switch {
	case !ok:
		return nil, ErrNotAnswer
	case kind != Loss:
		return nil, kind.errOther()
	}
	return append(dst, loss), nil
}

// appendSoleKey is the fast path for an object that holds just the wanted key.
func appendSoleKey(dst []float64, text []byte, kind Kind) ([]float64, bool) {
	key, value, ok := bytes.Cut(text[1:], []byte{':'})
	if !ok || string(unquote(bytes.TrimSpace(key))) != string(kind) || !bytes.Contains(key, []byte{'"'}) {
		return nil, false
	}
	if value, ok = bytes.CutSuffix(value, []byte{'}'}); !ok {
		return nil, false
	}
	return appendValue(dst, bytes.TrimSpace(value), kind)
}

// appendValue reads the value of the wanted key. It takes a number for an array
// of one and the reverse, since R and MATLAB do not tell them apart.
func appendValue(dst []float64, value []byte, kind Kind) ([]float64, bool) {
	if values, ok := appendArray(dst, value); ok {
		return values, kind != Loss || len(values) == len(dst)+1
	}
	if x, ok := parseNumber(value); ok {
		return append(dst, x), true
	}
	return nil, false
}

func appendObject(dst []float64, text []byte, kind Kind) ([]float64, error) {
	var answer object
	if json.Unmarshal(quoteWords(text), &answer) != nil || answer.isLogRecord() {
		return nil, ErrNotAnswer
	}
	wanted := map[Kind]json.RawMessage{Loss: answer.Loss, Gradient: answer.Gradient, Residuals: answer.Residuals}[kind]
	switch failure := answer.failure(); {
	case failure != "":
		return nil, fmt.Errorf("%w: %.2000q", ErrReported, failure)
	case wanted == nil && answer.Loss == nil && answer.Gradient == nil: // a solver's log may well list its residuals
		return nil, ErrNotAnswer
	case wanted == nil:
		return nil, kind.errOther()
	}
	values, ok := appendValue(dst, wanted, kind)
	if !ok {
		form := "one number"
		if kind != Loss {
			form = "an array of numbers"
		}
		return nil, fmt.Errorf("the answer's %s must be %s (%w), got %.80q", kind, form, sastop.ErrPermanent, wanted)
	}
	return values, nil
}

// Further returns the other keys of an answer that is a JSON object, or nil if it has none.
func Further(text []byte, kind Kind) json.RawMessage {
	var keys map[string]json.RawMessage
	if bytes.Count(text, []byte(":")) < 2 || json.Unmarshal(quoteWords(bytes.TrimPrefix(text, []byte("\uFEFF"))), &keys) != nil {
		return nil
	}
	maps.DeleteFunc(keys, func(key string, _ json.RawMessage) bool {
		return strings.EqualFold(key, "loss") || strings.EqualFold(key, "gradient") || strings.EqualFold(key, string(kind))
	})
	further, _ := json.Marshal(keys) // it has just been read
	return further
}

// object holds the keys that matter in an answer or a log record, in any letter case.
type object struct {
	Loss, Gradient, Residuals  json.RawMessage
	Error                      json.RawMessage
	Level, LevelName, Severity json.RawMessage
	Msg, Message, Event        json.RawMessage
}

// isLogRecord recognises structured logging, whose records may well mention a
// loss or an error, by a level beside a message.
func (o object) isLogRecord() bool {
	return (o.Level != nil || o.LevelName != nil || o.Severity != nil) &&
		(o.Msg != nil || o.Message != nil || o.Event != nil)
}

// failure returns the error that the object reports, if any. A number under
// that key is taken for an error bar.
func (o object) failure() string {
	if _, isNumber := parseNumber(o.Error); isNumber || slices.Contains([]string{"false", "[]", "{}"}, string(o.Error)) {
		return ""
	}
	var text string
	if json.Unmarshal(o.Error, &text) != nil {
		return string(o.Error)
	}
	return strings.TrimSpace(text)
}
