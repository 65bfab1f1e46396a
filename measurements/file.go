// Package measurements logs every measurement of a run to a CSV file, so that a
// crash and a resume leave no gap and no repeated row.
package measurements

import (
	"bufio"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/sastop/sastop/sastop"
)

// File is a log, which may hold several runs with the same parameters. It is safe for
// concurrent use, but two processes must not write to it at once.
type File struct {
	mu     sync.Mutex
	file   *os.File
	header []string
	rows   map[key]int64 // where each begins
	size   int64
	synced time.Time
}

// key is a row's run and ID, as they stand in the file.
type key struct{ run, id string }

// Open opens or makes a log. It refuses a file that holds anything else.
func Open(path string) (*File, error) { return open(path, nil) }

// OpenFor is Open for a run that is about to be logged. It also refuses a log whose columns
// are not that run's, which Open leaves to the first Add.
func OpenFor(path string, run *sastop.Run) (*File, error) {
	record := sastop.Record{Gradient: run.Spec().Method == sastop.RobbinsMonro}
	for _, p := range run.Spec().Parameters {
		record.Names = append(record.Names, p.Name)
	}
	return open(path, ownColumns(record))
}

// open wants a header that begins with the own columns, unless those are nil.
func open(path string, own []string) (*File, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o666)
	if err != nil {
		return nil, err
	}
	f := &File{file: file, rows: map[key]int64{}}
	if err := f.index(own); err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", path, err), file.Close())
	}
	return f, nil
}

// index finds the rows, and drops a last one that a crash cut short.
func (f *File) index(own []string) error {
	if info, err := f.file.Stat(); err != nil || !info.Mode().IsRegular() {
		return errors.Join(err, errors.New("a log of measurements has to be a plain file"))
	}
	for lines := bufio.NewReader(f.file); ; {
		line, err := lines.ReadString('\n')
		if err != nil && err != io.EOF {
			return err
		}
		cells := split(line)
		switch {
		case line == "":
			return nil
		case f.header == nil && (err != nil || len(cells) < len(leading) || !slices.Equal(cells[:len(leading)], leading) || !slices.Contains(cells, otherColumn)):
			return errors.New("it is not a log of measurements, and is left as it is: name another file")
		case err != nil:
			return f.file.Truncate(f.size)
		case f.header == nil:
			if err := checkColumns(cells, own); err != nil {
				return err
			}
			f.header = cells
		case len(cells) > 1:
			f.rows[key{cells[0], cells[1]}] = f.size
		}
		f.size += int64(len(line))
	}
}

func split(line string) []string {
	cells, _ := csv.NewReader(strings.NewReader(strings.TrimPrefix(line, "\uFEFF"))).Read() // a line that is no CSV has no cells
	return cells
}

func join(cells []string) string {
	var line strings.Builder
	_ = csv.NewWriter(&line).WriteAll([][]string{cells}) // a builder takes anything
	return line.String()
}

// Add writes a run's record, in the place of any earlier row with its ID. The first
// record of a file decides its columns.
func (f *File) Add(run string, record sastop.Record) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	header := f.header
	if header == nil {
		header = newHeader(record)
	}
	cells, err := row(header, run, record)
	if err != nil {
		return fmt.Errorf("%s: %w", f.file.Name(), err)
	}
	if f.header == nil {
		if err := f.append(join(header)); err != nil {
			return err
		}
		f.header = header
	}
	k, end := key{cells[0], cells[1]}, f.size
	if at, ok := f.rows[k]; ok {
		return f.replace(at, cells)
	}
	if err := f.append(join(cells)); err != nil {
		return err
	}
	f.rows[k] = end
	return f.sync()
}

func (f *File) append(line string) error {
	if _, err := f.file.WriteAt([]byte(line), f.size); err != nil {
		return errors.Join(err, f.file.Truncate(f.size))
	}
	f.size += int64(len(line))
	return nil
}

// sync keeps what a power cut could lose to the last moment's rows.
func (f *File) sync() error {
	const period = 250 * time.Millisecond // half that of the checkpoints
	if time.Since(f.synced) < period {
		return nil
	}
	f.synced = time.Now()
	return f.file.Sync()
}

// replace rewrites a row, unless only its duration differs. It takes one write, which
// never shortens the file, so that a kill leaves no remnant.
func (f *File) replace(at int64, cells []string) error {
	rest := bufio.NewReader(io.NewSectionReader(f.file, at, f.size-at))
	old, err := rest.ReadString('\n')
	if err != nil {
		return err
	}
	seconds, before := slices.Index(f.header, secondsColumn), split(old)
	if len(before) == len(cells) && slices.Equal(before[:seconds], cells[:seconds]) && slices.Equal(before[seconds+1:], cells[seconds+1:]) {
		return nil
	}
	cells[seconds] += strings.Repeat("0", max(len(old)-len(join(cells)), 0))
	after, err := io.ReadAll(rest)
	if err != nil {
		return err
	}
	line := join(cells)
	if _, err := f.file.WriteAt(append([]byte(line), after...), at); err != nil {
		return err
	}
	if growth := int64(len(line) - len(old)); growth > 0 {
		f.size += growth
		for k, start := range f.rows {
			if start > at {
				f.rows[k] = start + growth
			}
		}
	}
	return f.sync()
}

// Close writes the log through to the disk, and closes it.
func (f *File) Close() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	return errors.Join(f.file.Sync(), f.file.Close())
}
