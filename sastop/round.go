package sastop

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/sastop/sastop/sastop/internal/checkpoint"
	"github.com/sastop/sastop/sastop/internal/measure"
	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/random"
	"github.com/sastop/sastop/sastop/internal/search"
)

// A run is a series of rounds. A round is a set of measurements that the state
// asks for, none of which depends on another. Their answers are taken in only
// when all are there, so the order in which they come changes nothing.

// task is the round under way.
type task struct {
	method  search.Method // nil for the final loss
	round   *checkpoint.Round
	size    int
	allowed int // how many of them the budget has room for
}

// task returns the current round. The ending has its own, so that a stopped
// run can be carried on from the middle of the other.
func (r *Run) task() task {
	if e := r.s.Ending; e != nil {
		return task{round: &e.Round, size: e.Size, allowed: e.Size}
	}
	method := r.s.Search.Current()
	size := method.Size()
	return task{method, &r.s.Round, size, r.affordable(size)}
}

// wanted returns up to limit measurements that are allowed and have no answer.
func (t *task) wanted(limit int) (indices []int) {
	limit = min(limit, t.allowed-t.round.Count)
	for i := 0; i < t.allowed && len(indices) < limit; i++ {
		if !t.round.Has(i) {
			indices = append(indices, i)
		}
	}
	return indices
}

// point returns measurement i's parameters, which are valid until the next call, and its seed.
func (r *Run) point(t *task, i int) (theta []float64, seed int64) {
	if t.method == nil {
		seed = r.finalPoint(i, r.x)
	} else {
		seed = t.method.Point(i, r.x)
	}
	if r.space.Direct {
		return r.x, seed
	}
	var stream *random.Stream
	if t.method != nil && r.space.Logs != nil { // the final loss is of the point that is reported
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

// The final loss has IDs of its own, so that a run which is carried on gives none to another point.
const firstFinalID, finalIDBits = 1 << 52, 10

// firstID is the ID of the current round's first measurement.
func (r *Run) firstID() int64 {
	if e := r.s.Ending; e != nil {
		return firstFinalID + (r.s.Evaluations+int64(r.s.Round.Count))<<finalIDBits
	}
	return r.s.Evaluations + r.s.Retired
}

// Ask returns up to limit measurements that the run is waiting for. They can
// be taken at the same time, and answered in any order with Tell. It returns
// none unless the run is Measuring.
func (r *Run) Ask(limit int) []Request {
	if e := r.s.Ending; e != nil && e.Hurried {
		e.Done = true
	}
	if r.Status() != Measuring {
		return nil
	}
	var requests []Request
	t := r.task()
	for _, i := range t.wanted(limit) {
		requests = append(requests, Request(r.request(t, i)))
	}
	return requests
}

func (r *Run) request(t task, i int) measure.Request {
	theta, seed := r.point(&t, i)
	return measure.Request{ID: r.firstID() + int64(i), Theta: slices.Clone(theta), Seed: seed}
}

// Tell gives the run the answer to a request: one loss, or a gradient. An
// answer that the run is not waiting for is ignored.
func (r *Run) Tell(id int64, answer []float64) error {
	t := r.task()
	i, waiting := r.index(&t, id)
	if !waiting {
		return nil
	}
	if len(answer) != r.answerSize() {
		return fmt.Errorf("the answer at %s has %d numbers, and should have %d (%w)", r.request(t, i), len(answer), r.answerSize(), ErrPermanent)
	}
	return r.record(&t, i, answer)
}

// Skip tells the run that a request has failed for good, and is to be left out as an
// answer of NaN is. It is for callers that honour OnFailure themselves.
func (r *Run) Skip(id int64, cause error) error {
	t := r.task()
	if i, waiting := r.index(&t, id); waiting {
		return r.skip(&t, i, cause)
	}
	return nil
}

// index returns the place of a request in the round, and whether the run is waiting for it.
func (r *Run) index(t *task, id int64) (i int, waiting bool) {
	place := id - r.firstID()
	return int(place), r.Status() != Done && place >= 0 && place < int64(t.allowed) && !t.round.Has(int(place))
}

func (r *Run) skip(t *task, i int, cause error) error {
	const longest = 1000 // bytes of the cause that a checkpoint keeps
	t.round.Skipped++
	t.round.Cause = strings.ToValidUTF8(fmt.Sprintf("%.*s", longest, cause), "?")
	return r.record(t, i, numeric.Filled(r.answerSize(), math.NaN()))
}

func (r *Run) answerSize() int {
	if r.setting.Gradient {
		return len(r.spec.Parameters)
	}
	return 1
}

// record stores measurement i's answer, and completes the round if it was the last.
func (r *Run) record(t *task, i int, answer []float64) error {
	o, width := t.round, r.setting.Width()
	if o.Count == 0 {
		o.Have = slices.Grow(o.Have[:0], t.size)[:t.size]
		o.Answers = slices.Grow(o.Answers[:0], t.size*width)[:t.size*width]
		clear(o.Have)
		clear(o.Answers)
	}
	if kept := o.Answers[i*width:][:width]; r.setting.Gradient {
		r.keepGradient(t, i, answer, kept)
	} else if kept[0] = r.sign * answer[0]; !numeric.Finite(kept[0]) {
		kept[0] = math.NaN()
	}
	o.Have[i] = true
	if o.Count++; o.Count < t.size {
		return r.nothingToShow(o.Cause)
	}
	if t.method == nil {
		r.s.Ending.Done = true
		return nil
	}
	done := *o
	*o = checkpoint.Round{Have: o.Have[:0], Answers: o.Answers[:0]}
	if err := r.complete(t, &done); err != nil {
		return err
	}
	return r.nothingToShow(done.Cause)
}

// nothingToShow returns an error if the budget is spent, and no measurement has given a number.
func (r *Run) nothingToShow(cause string) error {
	if r.s.Ending != nil || r.s.Failures.NotFinite+r.s.Failures.Skipped < r.s.Evaluations || !r.exhausted() {
		return nil
	}
	if notFinite, skipped := r.failures(); notFinite+skipped < r.evaluations() {
		return nil
	}
	return fmt.Errorf("the budget is spent, and every measurement has failed, last with: %s (%w)", cmp.Or(cause, "NaN or infinity"), ErrPermanent)
}

func (r *Run) keepGradient(t *task, i int, gradient, kept []float64) {
	for j, index := range r.space.Free {
		kept[j] = r.sign * gradient[index]
	}
	if r.space.Logs != nil {
		t.method.Point(i, r.x)
		for _, j := range r.space.Logs {
			kept[j] *= r.space.Value(j, r.x[j])
		}
	}
	if !numeric.AllFinite(kept) {
		copy(kept, numeric.Filled(len(kept), math.NaN()))
	}
}

// complete hands a round's answers to the search, and looks at the rule if that is due.
// After an error the round is left to be measured again.
func (r *Run) complete(t *task, round *checkpoint.Round) error {
	s := r.s
	if err := r.countFailures(t, round); err != nil {
		return err
	}
	counted, traced := !s.Search.Surveying, r.traceIsDue(t.size)
	news, err := s.Search.Absorb(round.Answers)
	if errors.Is(err, search.ErrDiverged) {
		return fmt.Errorf("the run diverged by iteration %d: lower gains.step from %g, or leave it out to have it found (%w)",
			r.iterations()+1, r.spec.Gains.Step, ErrPermanent)
	}
	s.Evaluations, s.Unused = s.Evaluations+s.Unused+int64(t.size), 0
	if counted {
		s.Counted += int64(t.size)
		r.extendTrail(traced)
	}
	if next := s.Look.Verdict.NextLook; r.spec.Stop.Rule != None && (news || next > 0 && s.Search.Iterate().K >= next) {
		r.look()
	}
	return nil
}

// countFailures counts the answers that are not finite, and gives up if most have been for a while.
func (r *Run) countFailures(t *task, round *checkpoint.Round) error {
	f, answers := &r.s.Failures, round.Answers
	if f.Strikes == 0 && numeric.AllFinite(answers) {
		return nil
	}
	strikes, failed, last := f.Strikes, 0, 0
	for i := range t.size {
		if math.IsNaN(answers[i*r.setting.Width()]) {
			strikes, failed, last = strikes+1, failed+1, i
		} else {
			strikes = max(strikes-1, 0)
		}
	}
	// A search reaches far on purpose, and needs a few rounds to retreat from where the loss is not defined.
	const patience, roundsOfPatience = 40, 8
	if failed == t.size && strikes > patience || failed > 0 && strikes > patience+roundsOfPatience*t.size {
		if f.Strikes = 0; 2*round.Skipped > failed {
			return fmt.Errorf("too many measurements fail for them to be left out, last with: %s (%w)", round.Cause, ErrPermanent)
		}
		return fmt.Errorf("the objective keeps returning NaN or infinity, last at %s: mend it, or set min and max to where it is defined (%w)",
			r.request(*t, last), ErrPermanent)
	}
	f.Strikes, f.NotFinite, f.Skipped = strikes, f.NotFinite+int64(failed-round.Skipped), f.Skipped+int64(round.Skipped)
	return nil
}
