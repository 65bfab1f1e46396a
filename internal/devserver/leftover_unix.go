//go:build unix

package devserver

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"syscall"
	"time"

	"github.com/gofrs/flock"

	"github.com/sastop/sastop/internal/child"
)

// startRecorded starts cmd, and records it for endLeftover.
//
// The server inherits a lock on the file that holds its pid. While that lock is
// held the pid is really the server's, and not one that has been reused.
func startRecorded(dir string, cmd *exec.Cmd) (*child.Process, error) {
	// A new file, so that the old pid never stands under the new lock.
	path := filepath.Join(dir, serverFile)
	_ = os.Remove(path)
	record, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return nil, err
	}
	defer func() { _ = record.Close() }()
	if err := syscall.Flock(int(record.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); err != nil {
		return nil, err
	}
	cmd.ExtraFiles = []*os.File{record}
	process, err := child.Start(cmd)
	if err != nil {
		return nil, err
	}
	if _, err := fmt.Fprint(record, process.PID()); err != nil {
		process.Kill()
		return nil, err
	}
	return process, nil
}

// endLeftover ends the server that an earlier holder left on the folder, if any.
func endLeftover(ctx context.Context, dir string) error {
	path := filepath.Join(dir, serverFile)
	lock := flock.New(path)
	defer func() { _ = lock.Unlock() }()
	if free, err := lock.TryLock(); free || err != nil {
		return err
	}
	text, _ := os.ReadFile(path)
	if pid, err := strconv.Atoi(string(text)); err == nil && pid > 1 {
		_ = syscall.Kill(-pid, syscall.SIGKILL) // which also ends a frozen one
	}
	ctx, cancel := context.WithTimeout(ctx, 30*time.Second)
	defer cancel()
	if _, err := lock.TryLockContext(ctx, pollInterval); err != nil {
		return fmt.Errorf("an earlier Temporal server has not ended (%w); end the process that has %s open", err, path)
	}
	return nil
}
