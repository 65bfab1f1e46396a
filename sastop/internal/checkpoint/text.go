package checkpoint

import (
	"bytes"
	"compress/flate"
	"crypto/sha256"
	"encoding/gob"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/sastop/sastop/sastop/internal/search"
)

const version = 2

// envelope is a checkpoint's outer form: text, so that it survives pipes,
// editors and any data converter.
type envelope struct {
	Version int    `json:"sastop_checkpoint"`
	SHA256  string `json:"sha256"`
	State   []byte `json:"state"`
}

// Encode returns the state as JSON text.
func Encode(s *State) []byte {
	var state bytes.Buffer
	if err := gob.NewEncoder(&state).Encode(s); err != nil {
		panic(err) // the state's types are fixed, and all encode
	}
	text, err := json.Marshal(envelope{version, digest(state.Bytes()), state.Bytes()})
	if err != nil {
		panic(err)
	}
	return text
}

func digest(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:])
}

// Decode reads a checkpoint of any format. It hands the spec's text to read, which
// returns what the spec says about the search.
func Decode(text []byte, read func(spec []byte) (*search.Setting, error)) (*State, error) {
	var e envelope
	switch err := json.Unmarshal(text, &e); {
	case !bytes.Contains(text, []byte("sastop_checkpoint")):
		return nil, errors.New("this is not a sastop checkpoint")
	case e.Version > version:
		return nil, fmt.Errorf("its format is version %d, and this sastop reads up to %d: upgrade sastop", e.Version, version)
	case err != nil || e.Version < 1:
		return nil, errors.New("it is damaged or cut short")
	case len(e.State) > maxCheckpoint:
		return nil, errors.New("it is damaged: it is larger than any run's state")
	case digest(e.State) != e.SHA256:
		return nil, errors.New("it is damaged: the checksum does not match")
	}
	decode := decodeCurrent
	if e.Version == 1 {
		decode = decodeFormat1
	}
	s, err := decode(e.State, func(packed []byte) (*search.Setting, error) {
		spec, err := io.ReadAll(io.LimitReader(flate.NewReader(bytes.NewReader(packed)), maxSpec))
		if err != nil {
			return nil, err
		}
		return read(spec)
	})
	if err != nil {
		return nil, fmt.Errorf("it is damaged: %w", err)
	}
	return s, nil
}

// specReader returns what a compressed spec says about the search.
type specReader func(packed []byte) (*search.Setting, error)

func decodeCurrent(data []byte, read specReader) (*State, error) {
	var s State
	if err := gob.NewDecoder(bytes.NewReader(data)).Decode(&s); err != nil {
		return nil, err
	}
	setting, err := read(s.Spec)
	if err != nil {
		return nil, err
	}
	return &s, s.bind(setting)
}
