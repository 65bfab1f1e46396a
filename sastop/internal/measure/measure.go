// Package measure takes one measurement: with a timeout, with further attempts, and
// without letting the objective's panic out.
package measure

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"slices"
	"strings"
	"time"
)

// ErrPermanent marks a measurement's error that trying again cannot mend.
var ErrPermanent = errors.New("not retried")

const (
	defaultAttempts = 8
	// An objective that has never worked is more likely broken than unreachable.
	unprovenAttempts = 5
	// A measurement that will be left out gets one more attempt, at once, to tell an accident from a crash.
	lenientAttempts = 2
	firstBackoff    = 250 * time.Millisecond
	longestBackoff  = time.Minute
	// grace is how long an abandoned measurement gets to clean up after itself.
	grace = 500 * time.Millisecond
)

// Request asks for one measurement.
type Request struct {
	ID    int64
	Theta []float64
	Seed  int64
}

// String names the measurement, so that the user can repeat it.
func (q Request) String() string {
	const shown = 20
	text := fmt.Sprint(q.Theta[:min(len(q.Theta), shown)])
	if len(q.Theta) > shown {
		text = fmt.Sprintf("%s and %d more]", strings.TrimSuffix(text, "]"), len(q.Theta)-shown)
	}
	return fmt.Sprintf("theta = %s with seed %d", text, q.Seed)
}

// Policy says how a measurement is taken, and how often it is tried. It has one of Loss, Gradient and Residuals.
type Policy struct {
	Loss      func(ctx context.Context, theta []float64, seed int64) (float64, error)
	Gradient  func(ctx context.Context, theta []float64, seed int64, grad []float64) error
	Residuals func(ctx context.Context, theta []float64, seed int64) ([]float64, error)
	Timeout   time.Duration
	Attempts  int
	// Lenient says that a measurement which fails for good will be left out, so it is not worth a long wait.
	Lenient bool
	Retry   func(err error, wait time.Duration)
}

// Call makes one attempt on the caller's goroutine, with no timeout and no guard against a panic.
// The answer is in room, which is as long as a loss or a gradient.
func (p *Policy) Call(ctx context.Context, theta []float64, seed int64, room []float64) (answer []float64, err error) {
	switch {
	case p.Residuals != nil:
		answer, err = p.Residuals(ctx, theta, seed)
		return slices.Clone(answer), err // the objective may use its slice again
	case p.Gradient != nil:
		clear(room)
		return room, p.Gradient(ctx, theta, seed, room)
	}
	room[0], err = p.Loss(ctx, theta, seed)
	return room, err
}

// Take makes as many attempts as it needs and may. Proven says that the objective has worked before.
func (p *Policy) Take(ctx context.Context, q Request, proven bool) ([]float64, error) {
	answer, err := p.attempt(ctx, q)
	if err != nil {
		return p.Persist(ctx, q, proven, err)
	}
	return answer, nil
}

// attempt measures on a goroutine of its own, so that it can leave behind an
// objective that ignores its context.
func (p *Policy) attempt(ctx context.Context, q Request) ([]float64, error) {
	if p.Timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, p.Timeout)
		defer cancel()
	}
	answer := make([]float64, 1)
	if p.Gradient != nil {
		answer = make([]float64, len(q.Theta))
	}
	done := make(chan error, 1)
	go func() {
		err := errors.New("the objective ended its goroutine")
		defer func() { done <- err }()
		defer Recover(&err, "the objective")
		answer, err = p.Call(ctx, slices.Clone(q.Theta), q.Seed, answer)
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
	return nil, errors.Join(fmt.Errorf("timed out after %v", p.Timeout), withoutDeadline(err))
}

// withoutDeadline drops an error that says no more than that time ran out.
func withoutDeadline(err error) error {
	if err != nil && err.Error() == context.DeadlineExceeded.Error() {
		return nil
	}
	return err
}

// Persist goes on trying a measurement whose first attempt ended in err.
// Proven says that the objective has worked before.
func (p *Policy) Persist(ctx context.Context, q Request, proven bool, err error) ([]float64, error) {
	attempts := p.Attempts
	if attempts == 0 && p.Lenient {
		attempts = lenientAttempts
	} else if attempts == 0 && proven {
		attempts = defaultAttempts
	} else if attempts == 0 {
		attempts = unprovenAttempts
	}
	for made, wait := 1, firstBackoff; ctx.Err() == nil; made, wait = made+1, min(2*wait, longestBackoff) {
		if made >= attempts || errors.Is(err, ErrPermanent) {
			return nil, Failure(q, made, err)
		}
		pause := wait
		if p.Lenient && p.Attempts == 0 {
			pause = 0
		}
		if p.Retry != nil {
			p.Retry(err, pause)
		}
		select {
		case <-ctx.Done():
		case <-time.After(pause):
			var answer []float64
			if answer, err = p.attempt(ctx, q); err == nil {
				return answer, nil
			}
		}
	}
	return nil, context.Cause(ctx)
}

// Failure is the error of a measurement that has had its attempts.
func Failure(q Request, attempts int, err error) error {
	if attempts == 1 {
		return fmt.Errorf("the measurement at %s failed: %w", q, err)
	}
	return fmt.Errorf("the measurement at %s failed %d times: %w", q, attempts, err)
}

// Recover, deferred, turns a panic in the user's code into an error.
func Recover(err *error, who string) {
	if value := recover(); value != nil {
		*err = Panicked(who, fmt.Sprint(value))
	}
}

// Panicked is the error of a panic that is being recovered.
func Panicked(who, value string) error {
	return fmt.Errorf("%s panicked (%w): %s\n%s", who, ErrPermanent, value, debug.Stack())
}
