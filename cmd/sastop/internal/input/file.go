// Package input reads the files that a user hands to the binary, as people
// really save them: specs and configuration in YAML or JSON, schedules in CSV,
// checkpoints, results and templates. The path "-" is standard input. Every error
// starts with the file's name.
package input

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strconv"
	"strings"
	"unicode"

	"github.com/sastop/sastop/sastop"
)

// The largest files that are read.
const (
	maxBytes         = 4 << 20
	maxScheduleBytes = 16 << 20 // exports have many columns that we do not need
	maxTemplateBytes = 16 << 20
)

// Reader reads files. The zero Reader keeps its warnings to itself.
type Reader struct {
	// Warn is told what had to be assumed about a file, or was left out of it.
	Warn func(string)
}

func (r Reader) warn(path, warning string) {
	if r.Warn != nil {
		r.Warn(name(path) + ": " + warning)
	}
}

// Checkpoint returns a checkpoint file's text in UTF-8. A shell's > may have
// re-encoded it, as PowerShell's does. Errors wrap sastop.ErrCheckpoint.
func Checkpoint(path string) ([]byte, error) {
	text, err := Reader{}.text(path, maxBytes) // all that counts in it is ASCII
	if err != nil {
		return nil, fileError{path, err, sastop.ErrCheckpoint}
	}
	return bytes.TrimSpace(text), nil
}

// fileError reads as the file's name and the cause, and is also of its kind.
type fileError struct {
	path        string
	cause, kind error
}

func (e fileError) Error() string { return name(e.path) + ": " + e.cause.Error() }

func (e fileError) Unwrap() []error { return []error{e.cause, e.kind} }

func name(path string) string {
	switch {
	case path == "-":
		return "standard input"
	case path == "" || strings.ContainsFunc(path, unicode.IsControl):
		return strconv.Quote(path)
	}
	return path
}

var errEmpty = errors.New("is empty")

// text returns a file as UTF-8 with LF line ends.
func (r Reader) text(path string, limit int) ([]byte, error) {
	data, err := read(path, limit)
	if err != nil {
		return nil, err
	}
	text, warning, err := decodeText(data)
	if warning != "" {
		r.warn(path, warning)
	}
	if err == nil && len(bytes.TrimSpace(text)) == 0 {
		return nil, errEmpty
	}
	return text, err
}

// read does not trust a file's stated size, which a pipe or a device lacks.
func read(path string, limit int) (data []byte, err error) {
	defer func() {
		if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
			err = pathErr.Err // the name is added later
		}
	}()
	file := os.Stdin
	if path != "-" {
		if file, err = os.Open(path); err != nil {
			return nil, err
		}
		defer func() { _ = file.Close() }()
	}
	if info, err := file.Stat(); err == nil && info.IsDir() {
		return nil, errors.New("is a folder; name a file")
	}
	data, err = io.ReadAll(io.LimitReader(file, int64(limit)+1))
	if len(data) > limit {
		return nil, fmt.Errorf("is larger than the limit of %d MiB", limit>>20)
	}
	return data, err
}
