package sastop

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/sastop/sastop/sastop/internal/checkpoint"
	"github.com/sastop/sastop/sastop/internal/measure"
	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/random"
)

// A run is a series of rounds. A round is a set of measurements that the state asks for, none of
// which depends on another. Several may be out at once. Their answers are taken in round by round,
// and a new round is planned only then, so the order in which they come changes nothing.

// task is a round that is out.
type task struct {
	round   *checkpoint.Round
	closing bool  // it is the ending's
	place   int   // among the search's rounds, or the audit's
	firstID int64 // that of its first request
	allowed int   // how many of its measurements the budget has room for
}

// The closing check has IDs of its own, so that a run which is carried on gives none to another point.
const firstFinalID, finalIDBits = 1 << 52, 10

// tasks returns the rounds that are out, the oldest first. They are valid until the next call. The ending
// has its own, so that a stopped run can be carried on from the middle of the others.
func (r *Run) tasks() []task {
	s := r.s
	if e := s.Ending; e != nil {
		r.out = append(r.out[:0], task{&e.Round, true, 0, firstFinalID + (r.evaluations()-int64(e.Round.Count))<<finalIDBits, e.Round.Size})
		return r.out
	}
	var before, counted int64
	var searches, audits int
	r.out = r.out[:0]
	for k := range s.Rounds {
		round, place := &s.Rounds[k], &searches
		if round.Audit {
			place = &audits
		}
		r.out = append(r.out, task{round, false, *place, s.FirstID + before, r.affordable(round, before, counted)})
		if *place, before = *place+1, before+int64(round.Size); r.counts(round) {
			counted += int64(round.Size)
		}
	}
	return r.out
}

// unanswered is the number of measurements that the budget allows, less those that have an answer.
func (r *Run) unanswered() (count int) {
	for _, t := range r.tasks() {
		count += t.allowed - t.round.Count
	}
	return count
}

// next returns the first request from an ID on that the run is waiting for, and whether there is one.
func (r *Run) next(from int64) (t task, i int, found bool) {
	for _, t := range r.tasks() {
		for i := max(from-t.firstID, 0); i < int64(t.allowed); i++ {
			if !t.round.Has(int(i)) {
				return t, int(i), true
			}
		}
	}
	return t, 0, false
}

// find returns a request's round and its place there, and whether the run is waiting for it.
func (r *Run) find(id int64) (t task, i int, waiting bool) {
	t, i, found := r.next(id)
	return t, i, found && t.firstID+int64(i) == id && r.Status() != Done
}

// coordinates leaves those of measurement i in r.x, and returns its seed.
func (r *Run) coordinates(t *task, i int) int64 {
	switch {
	case t.closing:
		return r.finalPoint(i, r.x)
	case t.round.Audit:
		return r.auditPoint(t.place, i, r.x)
	case r.isCounting():
		return r.countingPoint(r.x)
	}
	return r.method.Point(t.place, i, r.x)
}

// point returns measurement i's parameters, which are valid until the next call, and its seed.
func (r *Run) point(t *task, i int) (theta []float64, seed int64) {
	if seed = r.coordinates(t, i); r.space.Direct {
		return r.x, seed
	}
	var stream *random.Stream
	if !t.closing && r.space.Logs != nil { // the final loss is of the point that is reported
		stream = new(random.Stream(seed))
	}
	r.space.Expand(r.theta, r.x, stream)
	return r.theta, seed
}

// Request asks for one measurement.
type Request struct {
	ID    int64
	Theta []float64
	Seed  int64
}

// Ask returns up to limit measurements that the run is waiting for. They can
// be taken at the same time, and answered in any order with Tell. It returns
// none unless the run is Measuring.
func (r *Run) Ask(limit int) (requests []Request) {
	if e := r.s.Ending; e != nil && e.Hurried {
		e.Done = true
	}
	if r.Status() != Measuring {
		return nil
	}
	var from int64
	for range min(limit, r.unanswered()) {
		t, i, _ := r.next(from)
		requests, from = append(requests, Request(r.request(t, i))), t.firstID+int64(i)+1
	}
	return requests
}

func (r *Run) request(t task, i int) measure.Request {
	theta, seed := r.point(&t, i)
	return measure.Request{ID: t.firstID + int64(i), Theta: slices.Clone(theta), Seed: seed}
}

// Tell gives the run the answer to a request: one loss, a gradient or residuals. An
// answer that the run is not waiting for is ignored.
func (r *Run) Tell(id int64, answer []float64) error { return r.TellNoted(id, answer, nil) }

// TellNoted is Tell for an answer with further outputs, which are a JSON object as in Note.
func (r *Run) TellNoted(id int64, answer []float64, noted json.RawMessage) error {
	t, i, waiting := r.find(id)
	if !waiting {
		return nil
	}
	if r.setting.Residuals == 0 && len(answer) != r.answerSize() {
		return fmt.Errorf("the answer at %s has %d numbers, and should have %d (%w)", r.request(t, i), len(answer), r.answerSize(), ErrPermanent)
	}
	return r.record(&t, i, answer, noted)
}

// Skip tells the run that a request has failed for good, and is to be left out as an
// answer of NaN is. It is for callers that honour OnFailure themselves.
func (r *Run) Skip(id int64, cause error) error {
	if t, i, waiting := r.find(id); waiting {
		return r.skip(&t, i, cause)
	}
	return nil
}

func (r *Run) skip(t *task, i int, cause error) error {
	const longest = 1000 // bytes of the cause that a checkpoint keeps
	t.round.Skipped++
	t.round.Cause = strings.ToValidUTF8(fmt.Sprintf("%.*s", longest, cause), "?")
	return r.record(t, i, numeric.Filled(r.answerSize(), math.NaN()), nil)
}

// record stores measurement i's answer, and takes in every round that is then complete.
func (r *Run) record(t *task, i int, answer []float64, noted json.RawMessage) error {
	if r.isCounting() {
		return r.count(t, answer, noted)
	}
	o, outputs := t.round, r.setting.Outputs()
	if t.closing {
		outputs = r.engine.ClosingOutputs()
	}
	if o.Count == 0 {
		o.Have = slices.Grow(o.Have[:0], o.Size)[:o.Size]
		o.Answers = slices.Grow(o.Answers[:0], o.Size*outputs)[:o.Size*outputs]
		clear(o.Have)
		clear(o.Answers)
	}
	kept := o.Answers[i*outputs:][:outputs]
	if err := r.keep(t, i, answer, noted, kept); err != nil {
		if o.Count == 0 {
			o.Have, o.Answers = o.Have[:0], o.Answers[:0]
		}
		return err
	}
	if noted != nil && !math.IsNaN(kept[0]) {
		r.keepOutputs(t, i, noted)
	}
	o.Have[i] = true
	cause := o.Cause
	if o.Count++; t.closing {
		if o.Count == o.Size {
			r.close()
		}
		return nil
	}
	for s := r.s; len(s.Rounds) > 0 && s.Rounds[0].Count == s.Rounds[0].Size; {
		if err := r.complete(); err != nil {
			return err
		}
	}
	return r.nothingToShow(cause)
}
