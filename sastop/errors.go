package sastop

import (
	"errors"
	"fmt"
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
