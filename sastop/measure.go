package sastop

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"
)

const (
	defaultAttempts = 8
	// An objective that has never worked is more likely broken than unreachable.
	unprovenAttempts = 5
	firstBackoff     = 250 * time.Millisecond
	longestBackoff   = time.Minute
	// grace is how long an abandoned measurement gets to clean up after itself.
	grace = 500 * time.Millisecond
)

// policy says how one measurement is taken, and how often it is tried.
type policy struct {
	objective Objective
	gradient  bool
	timeout   time.Duration
	attempts  int
	retry     func(err error, wait time.Duration)
}

func (p *policy) call(ctx context.Context, theta []float64, seed int64, answer []float64) (err error) {
	if p.gradient {
		clear(answer)
		return p.objective.Gradient(ctx, theta, seed, answer)
	}
	answer[0], err = p.objective.Loss(ctx, theta, seed)
	return err
}

// attempt measures on a goroutine of its own, so that it can leave behind an
// objective that ignores its context.
func (p *policy) attempt(ctx context.Context, q Request) ([]float64, error) {
	if p.timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, p.timeout)
		defer cancel()
	}
	answer := make([]float64, 1)
	if p.gradient {
		answer = make([]float64, len(q.Theta))
	}
	done := make(chan error, 1)
	go func() {
		err := errors.New("the objective ended its goroutine")
		defer func() { done <- err }()
		defer recoverPanic(&err, "the objective")
		err = p.call(ctx, slices.Clone(q.Theta), q.Seed, answer)
	}()
	var err error
	select {
	case err = <-done:
	case <-ctx.Done():
		select {
		case err = <-done:
		case <-time.After(grace):
		}
	}
	if ctx.Err() == nil {
		return answer, err
	}
	// What comes back after the context has ended may have been cut short.
	return nil, errors.Join(fmt.Errorf("timed out after %v", p.timeout), withoutDeadline(err))
}

// withoutDeadline drops an error that says no more than that time ran out.
func withoutDeadline(err error) error {
	if err != nil && err.Error() == context.DeadlineExceeded.Error() {
		return nil
	}
	return err
}

// persist goes on trying a measurement whose first attempt ended in err.
// Proven says that the objective has worked before.
func (p *policy) persist(ctx context.Context, q Request, proven bool, err error) ([]float64, error) {
	attempts := p.attempts
	if attempts == 0 && proven {
		attempts = defaultAttempts
	} else if attempts == 0 {
		attempts = unprovenAttempts
	}
	for made, wait := 1, firstBackoff; ctx.Err() == nil; made, wait = made+1, min(2*wait, longestBackoff) {
		if made >= attempts || errors.Is(err, ErrPermanent) {
			return nil, failure(q, made, err)
		}
		if p.retry != nil {
			p.retry(err, wait)
		}
		select {
		case <-ctx.Done():
		case <-time.After(wait):
			var answer []float64
			if answer, err = p.attempt(ctx, q); err == nil {
				return answer, nil
			}
		}
	}
	return nil, context.Cause(ctx)
}

func failure(q Request, attempts int, err error) error {
	if attempts == 1 {
		return fmt.Errorf("the measurement at %s failed: %w", q.describe(), err)
	}
	return fmt.Errorf("the measurement at %s failed %d times: %w", q.describe(), attempts, err)
}

// outcome is a finished measurement.
type outcome struct {
	index  int
	answer []float64
	took   time.Duration
	err    error
}

// measureApart takes the current round's measurements on other goroutines, up
// to d.parallel at once. After a failure it starts no more, and lets those in
// flight finish, since they are paid for.
func (d *driver) measureApart(ctx context.Context) error {
	t := d.task()
	size, _ := t.shape()
	var todo []int
	for i := range size {
		if !d.round().has(i) {
			todo = append(todo, i)
		}
	}
	outcomes := make(chan outcome, d.parallel)
	var failed error
	for flying := 0; ; flying-- {
		for ; len(todo) > 0 && flying < d.parallel && failed == nil && !d.over; todo, flying = todo[1:], flying+1 {
			go d.policy.measure(ctx, todo[0], d.request(t, todo[0]), d.measured() > 0, outcomes)
		}
		if flying == 0 {
			return failed
		}
		o := d.await(outcomes)
		if d.streak++; o.took > quick {
			d.streak = 0
		}
		if o.err == nil {
			o.err = d.record(t, o.index, o.answer)
		}
		if failed == nil {
			failed = o.err
		}
		d.tick()
	}
}

// await returns the next outcome, and saves what has come in while it waits.
func (d *driver) await(outcomes <-chan outcome) outcome {
	for d.measured() > d.saved {
		select {
		case o := <-outcomes:
			return o
		case <-time.After(savePeriod):
			d.tick()
		}
	}
	return <-outcomes
}

func (p *policy) measure(ctx context.Context, index int, q Request, proven bool, outcomes chan<- outcome) {
	begun := time.Now()
	answer, err := p.attempt(ctx, q)
	if err != nil {
		answer, err = p.persist(ctx, q, proven, err)
	}
	outcomes <- outcome{index, answer, time.Since(begun), err}
}
