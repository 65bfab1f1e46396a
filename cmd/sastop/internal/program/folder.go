package program

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
)

// maxKept bounds the disk space of a long run whose program often fails.
const maxKept = 100

// folders gives measurements their {dir}, in the system's temporary folder.
type folders struct {
	inUse sync.WaitGroup

	mu     sync.Mutex
	kept   []folder // of failed measurements, the oldest first
	closed bool
}

// folder belongs to one attempt at a time.
type folder struct {
	path string
	// measurement is the same for all attempts at one measurement.
	measurement string
}

// open returns an empty folder, which the caller must release. Another attempt at
// a measurement takes over the path of the last, so that every error which has
// named it stays true and only one folder is kept for them all.
func (f *folders) open(measurement string) (folder, error) {
	f.mu.Lock()
	if f.closed {
		f.mu.Unlock()
		return folder{}, errClosed
	}
	f.inUse.Add(1)
	dir := folder{measurement: measurement}
	if i := slices.IndexFunc(f.kept, func(k folder) bool { return k.measurement == measurement }); i >= 0 {
		dir = f.kept[i]
		f.kept = slices.Delete(f.kept, i, i+1)
	}
	f.mu.Unlock()

	if dir.path != "" && os.RemoveAll(dir.path) == nil && os.Mkdir(dir.path, 0o700) == nil {
		return dir, nil
	}
	parent, err := filepath.Abs(os.TempDir())
	if err == nil {
		dir.path, err = os.MkdirTemp(parent, "sastop-measurement-")
	}
	if err != nil {
		f.inUse.Done()
		return folder{}, fmt.Errorf("cannot make its folder: %w; set TMPDIR to a folder with room", err)
	}
	return dir, nil
}

// release removes a folder, or keeps it and removes the oldest that is one too many.
func (f *folders) release(dir folder, keep bool) error {
	defer f.inUse.Done()
	if !keep {
		return os.RemoveAll(dir.path)
	}
	f.mu.Lock()
	f.kept = append(f.kept, dir)
	excess := max(0, len(f.kept)-maxKept)
	old := slices.Clone(f.kept[:excess])
	f.kept = slices.Delete(f.kept, 0, excess)
	f.mu.Unlock()
	var err error
	for _, dir := range old {
		err = errors.Join(err, os.RemoveAll(dir.path))
	}
	return err
}

// refuse lets no more folders be opened.
func (f *folders) refuse() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.closed = true
}

func (f *folders) refusing() bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.closed
}
