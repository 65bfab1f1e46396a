package sastop

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/sastop/sastop/internal/halt"
	"github.com/sastop/sastop/internal/notes"
)

// Record is one measurement, for a log.
//
// It is logged before the run counts it, so a crash leaves no gap. A resumed run may take
// it again: the later record with the same ID is then the one that counts.
type Record struct {
	Request
	// Names are those of Theta. The log must not change them.
	Names []string
	// Answer is the loss, the gradient or the residuals as the objective gave it, or nil where Failure says why not.
	Answer    []float64
	Gradient  bool
	Residuals bool
	Failure   string
	Took      time.Duration
	// Notes is a JSON object with the objective's further outputs, or nil.
	Notes json.RawMessage
}

// Label is the ID in a form that no spreadsheet rounds: a count from 0 for the search's
// measurements, and "end-…" for those of the final loss.
func (r Record) Label() string {
	if r.ID < firstFinalID {
		return strconv.FormatInt(r.ID, 10)
	}
	return fmt.Sprintf("end-%d-%d", (r.ID-firstFinalID)>>finalIDBits, r.ID%(1<<finalIDBits))
}

// Note gives the run a JSON object with further outputs of the measurement that was handed ctx.
// The log keeps them all, the result has the mean of each that is a number, and the spec's Limits read theirs.
func Note(ctx context.Context, object json.RawMessage) { notes.Write(ctx, slices.Clone(object)) }

// Record begins the record of a request that the run is waiting for, and reports whether it is.
// It is for callers that Ask and Tell, and keep a log.
func (r *Run) Record(id int64) (Record, bool) {
	t, i, waiting := r.find(id)
	if !waiting {
		return Record{}, false
	}
	return Record{Request: Request(r.request(t, i)), Names: r.names(), Gradient: r.setting.Gradient, Residuals: r.setting.Residuals > 0}, true
}

func (r *Run) names() []string {
	names := make([]string, len(r.spec.Parameters))
	for i, p := range r.spec.Parameters {
		names[i] = p.Name
	}
	return names
}

// writeLog logs an outcome that the run is about to count.
func (d *driver) writeLog(ctx context.Context, o outcome) error {
	if d.log == nil || o.err != nil && (!d.policy.Lenient || ctx.Err() != nil || errors.Is(o.err, halt.Err)) {
		return nil
	}
	record, _ := d.Record(o.id)
	record.Answer, record.Took, record.Notes = slices.Clone(o.answer), o.took, o.notes
	if o.err != nil {
		record.Failure = o.err.Error()
	}
	if err := d.log(record); err != nil {
		return fmt.Errorf("cannot log a measurement: %w", err)
	}
	return nil
}
