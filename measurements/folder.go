package measurements

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"sync"
	"time"

	"github.com/sastop/sastop/sastop"
)

// Folder keeps a log for each run that a worker serves. It is safe for concurrent use.
type Folder struct {
	dir  string
	mu   sync.Mutex
	open map[string]*entry
}

type entry struct {
	*File
	used time.Time
}

// idle is how long a log stays open without a row. Opening it again means reading it.
const idle = 10 * time.Minute

// OpenFolder makes the folder if need be.
func OpenFolder(dir string) (*Folder, error) {
	return &Folder{dir: dir, open: map[string]*entry{}}, os.MkdirAll(dir, 0o777)
}

var unsafe = regexp.MustCompile(`[^A-Za-z0-9_-]`)

// Add writes a record to the run's own file. Its name is the run's, as far as a file's can be, and a
// hash of that and the columns.
func (f *Folder) Add(run string, record sastop.Record) error {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q %q %t", run, record.Names, record.Gradient))
	name := fmt.Sprintf("%.80s-%x.csv", unsafe.ReplaceAllString(run, "_"), sum[:4])
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.open[name] == nil {
		file, err := Open(filepath.Join(f.dir, name))
		if err = errors.Join(err, f.closeUnused(idle)); err != nil {
			return err
		}
		f.open[name] = &entry{File: file}
	}
	f.open[name].used = time.Now()
	return f.open[name].Add(run, record)
}

func (f *Folder) closeUnused(limit time.Duration) (err error) {
	for name, e := range f.open {
		if time.Since(e.used) >= limit {
			err = errors.Join(err, e.Close())
			delete(f.open, name)
		}
	}
	return err
}

// Close closes the logs that are open.
func (f *Folder) Close() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.closeUnused(0)
}
