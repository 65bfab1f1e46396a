package sastop

import (
	"errors"
	"fmt"
	"runtime/debug"
	"strings"
)

var (
	// ErrSpec is wrapped by every error that a spec or an adjustment causes.
	ErrSpec = errors.New("bad spec")
	// ErrCheckpoint is wrapped by every error that a checkpoint causes.
	ErrCheckpoint = errors.New("bad checkpoint")
)

// specError is an ErrSpec that reads as its cause alone.
type specError struct{ error }

func (e specError) Unwrap() []error { return []error{e.error, ErrSpec} }

func specErrorf(format string, args ...any) error {
	return specError{fmt.Errorf(format, args...)}
}

func checkpointErrorf(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrCheckpoint, fmt.Sprintf(format, args...))
}

// recoverPanic, deferred, turns a panic in the user's code into an error.
func recoverPanic(err *error, who string) {
	if value := recover(); value != nil {
		*err = panicError(who, fmt.Sprint(value))
	}
}

func panicError(who, value string) error {
	return fmt.Errorf("%s panicked (%w): %s\n%s", who, ErrPermanent, value, debug.Stack())
}

// describe names a measurement, so that the user can repeat it.
func (q Request) describe() string {
	const shown = 20
	text := fmt.Sprint(q.Theta[:min(len(q.Theta), shown)])
	if len(q.Theta) > shown {
		text = fmt.Sprintf("%s and %d more]", strings.TrimSuffix(text, "]"), len(q.Theta)-shown)
	}
	return fmt.Sprintf("theta = %s with seed %d", text, q.Seed)
}
