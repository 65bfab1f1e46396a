package protocol

import (
	"bytes"
	"encoding/json"

	"github.com/sastop/sastop/sastop"
)

// Spec is a spec as a workflow receives it.
//
// From JSON it keeps the text unread, because an argument that cannot be decoded
// fails before the workflow can say why, and a large one is slow to decode. It
// has the fields of sastop.Spec so that any other converter can fill it from one.
type Spec sastop.Spec

// unread, as a Spec's problem, says that its options hold the whole text.
const unread = "\x00unread"

// SpecText returns the Spec that stands for a spec's JSON. Every converter
// carries it exactly.
func SpecText(text []byte) Spec {
	return Spec{Problem: unread, Options: bytes.Clone(text)}
}

// UnmarshalJSON keeps the text.
func (s *Spec) UnmarshalJSON(text []byte) error {
	*s = SpecText(text)
	return nil
}

// MarshalJSON writes the spec as its author did.
func (s Spec) MarshalJSON() ([]byte, error) {
	if s.Problem == unread {
		return s.Options, nil
	}
	return json.Marshal(sastop.Spec(s))
}

// Read decodes the spec. Its errors wrap sastop.ErrSpec.
func (s Spec) Read() (sastop.Spec, error) {
	if s.Problem != unread {
		return sastop.Spec(s), nil
	}
	var spec sastop.Spec
	err := spec.UnmarshalJSON(s.Options)
	if err == nil && spec.Problem == newerProblem {
		text := spec.Options
		spec = sastop.Spec{}
		err = spec.UnmarshalJSON(text)
	}
	return spec, AsBadSpec(err)
}

// AsBadSpec returns an error that reads as err and wraps sastop.ErrSpec, or nil for nil.
func AsBadSpec(err error) error {
	if err == nil {
		return nil
	}
	return Classed{err, sastop.ErrSpec}
}

// Classed is an error that reads as its cause alone, and also wraps its class.
type Classed struct{ Cause, Class error }

func (e Classed) Error() string   { return e.Cause.Error() }
func (e Classed) Unwrap() []error { return []error{e.Cause, e.Class} }
