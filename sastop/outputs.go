package sastop

import (
	"context"
	"encoding/json"
	"math"
	"strconv"

	"github.com/sastop/sastop/internal/notes"
	"github.com/sastop/sastop/sastop/internal/checkpoint"
	"github.com/sastop/sastop/sastop/internal/further"
)

// NoteOutputs is Note for outputs that are all numbers. It replaces any earlier note of the measurement.
func NoteOutputs(ctx context.Context, outputs map[string]float64) {
	keys := make(further.Keys, len(outputs))
	for name, v := range outputs {
		if keys[name] = strconv.AppendFloat(nil, v, 'g', -1, 64); math.IsNaN(v) || math.IsInf(v, 0) {
			keys[name] = json.RawMessage("null")
		}
	}
	object, _ := json.Marshal(keys) // numbers and null encode
	notes.Write(ctx, object)
}

// keepOutputs takes in the further keys of a sound answer. Gradients have a closing check only for the sake of those.
func (r *Run) keepOutputs(t *task, i int, noted json.RawMessage) {
	if e := r.s.Ending; t.closing && !e.Checking {
		e.Outputs.Add(further.Read(noted), ofStart(e, i))
	} else if r.setting.Gradient && !r.s.Noted && !t.round.Noted {
		var tally further.Tally
		tally.Add(further.Read(noted), false)
		t.round.Noted = tally.Keys != nil
	}
}

// reserveForOutputs keeps some of the budget for a closing check of gradients, unless the rounds that are out have been promised it.
func (r *Run) reserveForOutputs() {
	s, limit := r.s, r.spec.Budget.Evaluations
	promised := s.Evaluations + s.Unused
	for k := range s.Rounds {
		promised += int64(s.Rounds[k].Size)
	}
	if s.Noted = true; limit > 0 && promised+r.finalSize(limit) > limit {
		s.Noted = false
	}
}

// outputsOf returns the means of the closing check's further keys, at the estimate and at the start.
func (r *Run) outputsOf(e *checkpoint.Ending) (estimate, start map[string]Mean) {
	add := func(means map[string]Mean, name string, sums *further.Sums) map[string]Mean {
		if mean, stderr, known := sums.Mean(); known {
			if means == nil {
				means = map[string]Mean{}
			}
			means[name] = r.widened(Mean{mean, stderr}, float64(sums.Count-1))
		}
		return means
	}
	for _, key := range e.Outputs.Keys {
		estimate, start = add(estimate, key.Name, &key.Estimate), add(start, key.Name, &key.Start)
	}
	return estimate, start
}
