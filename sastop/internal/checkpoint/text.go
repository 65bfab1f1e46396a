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

	"github.com/sastop/sastop/sastop/internal/checkpoint/format2"
)

const version = 3

// envelope is a checkpoint's outer form: text, so that it survives pipes,
// editors and any data converter.
type envelope struct {
	Version int    `json:"sastop_checkpoint"`
	SHA256  string `json:"sha256"`
	State   []byte `json:"state"`
}

// Encode returns both layers as JSON text.
func Encode(s State, c *Cache) []byte {
	var cache, state bytes.Buffer
	defer s.lend(c)()
	err := gob.NewEncoder(&cache).Encode(c)
	s.CacheVersion, s.Cache = cacheVersion, cache.Bytes()
	if err := errors.Join(err, gob.NewEncoder(&state).Encode(s)); err != nil {
		panic(err) // the types are fixed, and all encode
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

// Decode reads a checkpoint of any format. It hands the spec's text to read.
// The cache is nil if another version of the engine wrote it.
func Decode(text []byte, read func(spec []byte) (*Setting, error)) (*State, *Cache, error) {
	var e envelope
	switch err := json.Unmarshal(text, &e); {
	case !bytes.Contains(text, []byte("sastop_checkpoint")):
		return nil, nil, errors.New("this is not a sastop checkpoint")
	case e.Version > version:
		return nil, nil, fmt.Errorf("its format is version %d, and this sastop reads up to %d: upgrade sastop", e.Version, version)
	case err != nil || e.Version < 1:
		return nil, nil, errors.New("it is damaged or cut short")
	case len(e.State) > maxCheckpoint:
		return nil, nil, errors.New("it is damaged: it is larger than any run's state")
	case digest(e.State) != e.SHA256:
		return nil, nil, errors.New("it is damaged: the checksum does not match")
	}
	s, c, err := decode(e, func(packed []byte) (*Setting, error) {
		spec, err := io.ReadAll(io.LimitReader(flate.NewReader(bytes.NewReader(packed)), maxSpec))
		if err != nil {
			return nil, err
		}
		return read(spec)
	})
	if err != nil {
		return nil, nil, fmt.Errorf("it is damaged: %w", err)
	}
	return s, c, nil
}

func decode(e envelope, read func(packed []byte) (*Setting, error)) (s *State, c *Cache, err error) {
	var setting *Setting
	if e.Version < version {
		var old *format2.State
		if old, err = format2.Read(e.Version, e.State, func(packed []byte) (spec format2.Spec, err error) {
			if setting, err = read(packed); err == nil {
				spec = setting.Earlier
			}
			return spec, err
		}); err == nil {
			s = fromFormat2(old)
		}
	} else if err = gob.NewDecoder(bytes.NewReader(e.State)).Decode(&s); err == nil {
		setting, err = read(s.Spec)
	}
	if err != nil {
		return nil, nil, err
	}
	if s.Residuals != 0 && (setting.Search.Residuals == 0 || setting.SetResiduals(s.Residuals, s.Spec) != nil) {
		return nil, nil, errShape
	}
	lent := s.Recursion
	if s.Recursion = nil; lent != nil {
		s.Origin.Estimate, s.Origin.Iterate = lent.estimate(), lent.Iterate
	}
	if !s.fits(setting) {
		return nil, nil, errShape
	}
	stored := s.Cache
	if s.Cache = nil; s.CacheVersion != cacheVersion {
		return s, nil, nil
	}
	if err := gob.NewDecoder(bytes.NewReader(stored)).Decode(&c); err != nil {
		return nil, nil, err
	}
	if lent != nil {
		lent.giveTo(c)
	}
	if !c.bind(s, setting) {
		return nil, nil, errShape
	}
	return s, c, nil
}
