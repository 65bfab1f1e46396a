package sastop

import (
	"errors"
	"fmt"
	"runtime/debug"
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

// recoverPanic, deferred, turns a panic in the user's code into an error.
func recoverPanic(err *error, who string) {
	if value := recover(); value != nil {
		*err = fmt.Errorf("%s panicked (%w): %v\n%s", who, ErrPermanent, value, debug.Stack())
	}
}
