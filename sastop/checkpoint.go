package sastop

import (
	"encoding/json"
	"fmt"

	"github.com/sastop/sastop/sastop/internal/checkpoint"
	"github.com/sastop/sastop/sastop/internal/limit"
)

// Checkpoint returns the run's whole state, spec included, as JSON text.
func (r *Run) Checkpoint() []byte {
	state := *r.s
	state.Origin = r.origin()
	return checkpoint.Encode(state, r.c)
}

// Resume restores a run from its checkpoint, which may be of an earlier release.
// Its errors wrap ErrCheckpoint.
func Resume(text []byte) (*Run, error) {
	r := &Run{}
	var err error
	r.s, r.c, err = checkpoint.Decode(text, func(text []byte) (*checkpoint.Setting, error) {
		if err := json.Unmarshal(text, &specLists{}); err != nil {
			return nil, err
		}
		spec, err := readStored(text)
		if err == nil {
			err = spec.validate()
		}
		if err != nil {
			return nil, err
		}
		r.adopt(spec, newSetting(spec))
		return r.engine, nil
	})
	if err != nil {
		return nil, checkpointErrorf("%v", err)
	}
	if r.c == nil {
		r.begin()
	}
	r.method = r.c.Search.Method()
	return r, nil
}

// specLists reads a spec's lists for their lengths alone. A small checkpoint can unpack to
// millions of entries, which would take gigabytes as parameters.
type specLists struct {
	Parameters, Constraints, Limits shortList
	Stop                            struct{ Hessian, Noise shortList }
}

type shortList struct{}

// UnmarshalJSON refuses a list that is longer than any in a valid spec.
func (*shortList) UnmarshalJSON(data []byte) error {
	var entries []anyEntry
	if err := json.Unmarshal(data, &entries); err != nil {
		return err
	}
	if len(entries) > maxParameters {
		return fmt.Errorf("its spec has a list of %d entries, and the limit is %d", len(entries), maxParameters)
	}
	return nil
}

// anyEntry takes no room.
type anyEntry struct{}

// UnmarshalJSON accepts any value.
func (*anyEntry) UnmarshalJSON([]byte) error { return nil }

// storedSpec is a Spec that we wrote, which needs no strict reading.
type storedSpec Spec

func readStored(text []byte) (Spec, error) {
	var stored storedSpec
	err := json.Unmarshal(text, &stored)
	return Spec(stored), err
}

// setSpec adopts a resolved spec, unless the checkpoint could outgrow its limit.
func (r *Run) setSpec(spec Spec) error {
	text, err := json.Marshal(spec)
	if err == nil {
		// Reading it back makes a fresh run see the very spec that a resumed one sees.
		spec, err = readStored(text)
	}
	if err != nil {
		return specErrorf("the spec cannot be stored: %w", err)
	}
	setting := r.engine // a run's spec changes only in what the search does not see
	if setting == nil {
		setting = newSetting(spec)
	}
	packed, err := checkpoint.PackSpec(text, setting)
	if err != nil {
		return specError{err}
	}
	r.s.Spec = packed
	r.adopt(spec, setting)
	return nil
}

func (r *Run) adopt(spec Spec, engine *checkpoint.Setting) {
	r.spec, r.engine, r.setting, r.auditing, r.space, r.sign = spec, engine, engine.Search, engine.Audit, engine.Search.Space, 1
	r.limits, _ = limit.Parse(spec.Limits)
	r.lag, _ = r.setting.Overlap()
	r.recursive = judgesRecursion(spec, r.setting)
	if spec.Maximize {
		r.sign = -1
	}
	r.x, r.theta = make([]float64, r.space.N), make([]float64, len(spec.Parameters))
}
