package devserver

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/gofrs/flock"
)

// The files in the data folder, beside the databases. The locks are the
// system's, so they go with their process however it ends.
const (
	holderLock = "holder.lock" // locked by the process that uses the folder
	holderFile = "holder.pid"  // that process
	liveLock   = "live.lock"   // locked by it while its server is ready
	serverFile = "server.pid"  // the server, for ending a leftover
	portsFile  = "ports.json"
	logFile    = "server.log"
)

// ErrBusy is wrapped by the error of a Start on a folder that is in use.
var ErrBusy = errors.New("the data folder is in use")

// hold makes the folder and locks it.
func hold(ctx context.Context, dir string) (*flock.Flock, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, fmt.Errorf("cannot make the data folder: %w; choose another with --data", err)
	}
	// A holder that has just been killed takes a moment to let go.
	brief, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	lock := flock.New(filepath.Join(dir, holderLock))
	_, err := lock.TryLockContext(brief, pollInterval)
	switch {
	case err == nil:
		err = os.WriteFile(filepath.Join(dir, holderFile), fmt.Append(nil, os.Getpid()), 0o600)
	case ctx.Err() != nil:
		return nil, context.Cause(ctx)
	case errors.Is(err, context.DeadlineExceeded):
		pid, _ := os.ReadFile(filepath.Join(dir, holderFile))
		return nil, fmt.Errorf("%w: process %.20s holds %s; wait for it to end, or choose another folder with --data", ErrBusy, pid, dir)
	}
	if err != nil {
		_ = lock.Unlock()
		return nil, fmt.Errorf("cannot lock the data folder: %w; choose another with --data", err)
	}
	return lock, nil
}

// Live returns the addresses of the server that a live process runs on the
// folder. It reports false while that server is starting or stopping, when Start
// would still return ErrBusy. It changes nothing in the folder.
func Live(dir string) (address, ui string, ok bool) {
	lock := flock.New(filepath.Join(dir, liveLock), flock.SetFlag(os.O_RDONLY))
	if free, err := lock.TryRLock(); free || err != nil {
		_ = lock.Unlock()
		return "", "", false
	}
	p := lastPorts(dir)
	return p.address(), p.ui(), p.Frontend != 0
}

// lastPorts returns the ports that the folder used last, or zeros.
func lastPorts(dir string) ports {
	var p ports
	data, err := os.ReadFile(filepath.Join(dir, portsFile))
	if err != nil || json.Unmarshal(data, &p) != nil {
		return ports{}
	}
	return p
}

func savePorts(dir string, p ports) error {
	data, err := json.Marshal(p)
	if err != nil {
		return err
	}
	path := filepath.Join(dir, portsFile)
	if err := os.WriteFile(path+".new", data, 0o600); err != nil {
		return err
	}
	return os.Rename(path+".new", path)
}

// database is the path of a SQLite file. The server never migrates one, so each
// server version has its own.
type database string

func databaseFor(dir, version string) database {
	return database(filepath.Join(dir, "temporal-"+version+".db"))
}

func (d database) marker() string { return string(d) + ".ready" }

func (d database) isReady() bool { return exists(d.marker()) && exists(string(d)) }

// discardUnfinished removes a database that never became ready. The server
// writes its schema only into a file that does not exist, so it could never
// finish one that a kill had interrupted.
func (d database) discardUnfinished() error {
	if d.isReady() {
		return nil
	}
	for _, path := range []string{d.marker(), string(d) + "-journal", string(d) + "-wal", string(d) + "-shm", string(d)} {
		if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

// markReady syncs the marker, since losing it to a power cut would lose the runs.
func (d database) markReady() error {
	if d.isReady() {
		return nil
	}
	f, err := os.Create(d.marker())
	if err != nil {
		return err
	}
	_, err = f.WriteString("Keep this file with its database, which is made anew without it.\n")
	return errors.Join(err, f.Sync(), f.Close())
}

// others lists the ready databases of other server versions.
func (d database) others() []string {
	entries, _ := os.ReadDir(filepath.Dir(string(d)))
	var names []string
	for _, entry := range entries {
		if name, ok := strings.CutSuffix(entry.Name(), ".db.ready"); ok && name+".db" != filepath.Base(string(d)) {
			names = append(names, name+".db")
		}
	}
	return names
}

// tail returns the last lines of a log.
func tail(path string) string {
	const maxBytes, maxLines = 4096, 20
	f, err := os.Open(path)
	if err != nil {
		return ""
	}
	defer func() { _ = f.Close() }()
	var offset int64
	if info, err := f.Stat(); err == nil {
		offset = max(0, info.Size()-maxBytes)
	}
	end := make([]byte, maxBytes)
	n, _ := f.ReadAt(end, offset)
	lines := strings.Split(strings.TrimSpace(string(end[:n])), "\n")
	return "  " + strings.Join(lines[max(0, len(lines)-maxLines):], "\n  ")
}
