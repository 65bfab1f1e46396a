package program

import (
	"bytes"
	"io"
	"slices"
	"strings"
	"sync"
	"unicode"
)

// maxLine is the longest line of standard output. A gradient of 10,000
// parameters takes a quarter of it.
const maxLine = 1 << 20

const errLongLine = permanent("it printed a line longer than the limit of 1 MiB; send such output to standard error or a file")

// lines splits a stream at LF and at CR, which also ends a progress bar's line.
// Unlike bufio.Scanner, it can carry on after an error such as a deadline.
type lines struct {
	source  io.Reader
	buffer  []byte
	start   int  // where the next line begins
	scanned int  // there is no line end between start and here
	cutOff  bool // the stream ended in the middle of a line
}

// next returns the next line, which is valid until the next call.
func (l *lines) next() ([]byte, error) {
	for {
		if line, ok := l.buffered(); ok {
			return line, nil
		}
		if len(l.buffer)-l.start > maxLine {
			return nil, errLongLine
		}
		if err := l.fill(); err == io.EOF && len(l.buffer) > 0 {
			l.buffer, l.cutOff = append(l.buffer, '\n'), true
		} else if err != nil {
			return nil, err
		}
	}
}

// buffered returns the next line if it has been read already.
func (l *lines) buffered() (line []byte, ok bool) {
	for i, c := range l.buffer[l.scanned:] {
		if c == '\n' || c == '\r' {
			end := l.scanned + i
			line, l.start, l.scanned = l.buffer[l.start:end], end+1, end+1
			return line, true
		}
	}
	l.scanned = len(l.buffer)
	return nil, false
}

func (l *lines) fill() error {
	if l.start > 0 {
		l.buffer = append(l.buffer[:0], l.buffer[l.start:]...)
		l.start, l.scanned = 0, l.scanned-l.start
	}
	l.buffer = slices.Grow(l.buffer, 16<<10)
	n, err := l.source.Read(l.buffer[len(l.buffer):min(cap(l.buffer), maxLine+1)])
	if l.buffer = l.buffer[:len(l.buffer)+n]; n > 0 {
		return nil
	}
	return err
}

// tail keeps the end of what is written to it.
type tail struct {
	mu   sync.Mutex
	text []byte
}

const tailBytes, tailLines = 2048, 20

func (t *tail) Write(p []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.text = append(t.text, p[max(0, len(p)-tailBytes):]...)
	t.text = append(t.text[:0], t.text[max(0, len(t.text)-tailBytes):]...)
	return len(p), nil
}

// String returns the last lines, each indented after a newline.
func (t *tail) String() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	all := bytes.FieldsFunc(t.text, func(r rune) bool { return r == '\n' || r == '\r' })
	var out strings.Builder
	for _, line := range all[max(0, len(all)-tailLines):] {
		out.WriteString("\n  " + printable(string(line)))
	}
	return out.String()
}

// printable keeps a program's text from steering the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsGraphic(r) || r == '\t' {
			return r
		}
		return unicode.ReplacementChar
	}, text)
}
