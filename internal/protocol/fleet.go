package protocol

import (
	"bytes"
	"encoding/json"
	"slices"
)

// Fleet is what a run knows of its remote measurements that the engine does not. It travels as the first
// key of the checkpoint, which is all that the workflow of any release carries from one batch to the next.
type Fleet struct {
	// Name sets the run's groups apart from those of others that have had its workflow ID.
	Name string `json:"name"`
	// Next is the number of the next group.
	Next int `json:"next,omitempty"`
	// Flying holds, by their group, the IDs of the points whose outcomes the run has yet to take.
	Flying   map[int][]int64   `json:"flying,omitempty"`
	Setbacks map[int64]Setback `json:"setbacks,omitempty"`
	// Refusals counts those before the run's first answer.
	Refusals int `json:"refusals,omitempty"`
	// Excused is the first group that was started after the run last saw the server away.
	Excused int `json:"excused,omitempty"`
	// Landed says that the run, while paused, has taken in all the outcomes that it can.
	Landed bool `json:"landed,omitempty"`
	// Failure ends the run once the measurements in flight have landed.
	Failure *Failure `json:"failure,omitempty"`
}

// Setback counts what has happened to a request that has no answer yet.
type Setback struct {
	Failures int `json:"f,omitempty"`
	Deaths   int `json:"d,omitempty"`
	Refusals int `json:"r,omitempty"`
}

const fleetPrefix = `{"sastop_fleet":`

// Attach returns the engine's checkpoint with the fleet in it. The engine ignores that key.
func (f *Fleet) Attach(checkpoint []byte) []byte {
	text, _ := json.Marshal(f) // it holds no floats
	return slices.Concat([]byte(fleetPrefix), text, []byte(","), checkpoint[1:])
}

// ReadFleet returns the fleet in a checkpoint, or nil if it has none.
func ReadFleet(checkpoint []byte) (f *Fleet) {
	text, found := bytes.CutPrefix(checkpoint, []byte(fleetPrefix))
	if !found || json.NewDecoder(bytes.NewReader(text)).Decode(&f) != nil {
		return nil
	}
	return f
}
