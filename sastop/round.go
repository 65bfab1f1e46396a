package sastop

import (
	"fmt"
	"slices"
)

// A run is a series of rounds. A round is a set of measurements that the state
// asks for, none of which depends on another. Their answers are taken in only
// when all are there, so the order in which they come changes nothing.

// round holds the answers that have come so far.
type round struct {
	Have    []bool
	Answers []float64 // a fixed number for each measurement, with the sign of a loss
	Count   int
}

// task is one kind of round.
type task interface {
	// shape returns the number of measurements, and of values kept of each.
	shape() (size, width int)
	// point writes measurement i's parameters into theta, and returns its seed.
	point(i int, theta []float64) int64
	// keep writes what is kept of the gradient that measurement i returned.
	keep(i int, gradient, kept []float64)
	// absorb takes in all the answers.
	absorb(answers []float64) error
}

func (r *Run) task() task {
	switch s := &r.s; {
	case s.Ending != nil:
		return finalLoss{r}
	case s.Calibration.Open != nil:
		return calibrationPass{r}
	case s.Local != nil && s.Local.Probes.Owed > 0:
		return probeRound{r}
	}
	return iteration{r}
}

// round returns the current round. The ending has its own, so that a stopped
// run can be carried on from the middle of the other.
func (r *Run) round() *round {
	if e := r.s.Ending; e != nil {
		return &e.Round
	}
	return &r.s.Round
}

func (o *round) has(i int) bool { return o.Count > 0 && o.Have[i] }

// Request asks for one measurement.
type Request struct {
	ID    int64
	Theta []float64
	Seed  int64
}

// firstID is the ID of the current round's first measurement.
func (r *Run) firstID() int64 {
	if r.s.Ending != nil {
		return 1<<52 + r.s.Evaluations<<10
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
	size, _ := t.shape()
	for i := 0; i < size && len(requests) < limit; i++ {
		if !r.round().has(i) {
			requests = append(requests, r.request(t, i))
		}
	}
	return requests
}

func (r *Run) request(t task, i int) Request {
	theta := make([]float64, len(r.spec.Parameters))
	return Request{ID: r.firstID() + int64(i), Theta: theta, Seed: t.point(i, theta)}
}

// Tell gives the run the answer to a request: one loss, or a gradient. An
// answer that the run is not waiting for is ignored.
func (r *Run) Tell(id int64, answer []float64) error {
	t := r.task()
	size, _ := t.shape()
	i := id - r.firstID()
	if r.Status() == Done || i < 0 || i >= int64(size) || r.round().has(int(i)) {
		return nil
	}
	if len(answer) != r.answerSize() {
		return fmt.Errorf("the answer at %s has %d numbers, and should have %d (%w)",
			r.request(t, int(i)).describe(), len(answer), r.answerSize(), ErrPermanent)
	}
	return r.record(t, int(i), answer)
}

func (r *Run) answerSize() int {
	if r.spec.Method == RobbinsMonro {
		return len(r.spec.Parameters)
	}
	return 1
}

// record stores measurement i's answer, and completes the round if it was the last.
func (r *Run) record(t task, i int, answer []float64) error {
	o := r.round()
	size, width := t.shape()
	if o.Count == 0 {
		o.Have = slices.Grow(o.Have[:0], size)[:size]
		o.Answers = slices.Grow(o.Answers[:0], size*width)[:size*width]
		clear(o.Have)
		clear(o.Answers)
	}
	kept := o.Answers[i*width : (i+1)*width]
	if r.spec.Method == SPSA {
		kept[0] = r.sign * answer[0]
	} else {
		for j, index := range r.space.free {
			r.scratch.gradient[j] = r.sign * answer[index]
		}
		t.keep(i, r.scratch.gradient, kept)
	}
	o.Have[i] = true
	if o.Count++; o.Count < size {
		return nil
	}
	if r.s.Ending != nil {
		return t.absorb(o.Answers)
	}
	answers := o.Answers
	*o = round{Have: o.Have[:0], Answers: answers[:0]}
	if err := r.screen(t, answers); err != nil {
		return err
	}
	r.s.Evaluations += int64(size)
	return t.absorb(answers)
}

// groupSeed returns the seed of one member of a group of compared
// measurements. It leaves the stream the same for every member.
func (r *Run) groupSeed(random *stream, member int) int64 {
	own := stream(random.Uint64())
	if !r.common {
		own = stream(own.Uint64() + uint64(member))
	}
	return own.seed()
}
