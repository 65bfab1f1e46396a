package devserver

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"
)

// A jam cannot be brought about at will, so a frozen server with its error in the log stands for one.
func TestAJammedServerIsReplaced(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	s := start(t, Options{Dir: dir})
	first := s.PID()
	if err := syscall.Kill(first, syscall.SIGSTOP); err != nil {
		t.Fatal(err)
	}
	line := `level=ERROR error="CreateTasks failed. Failed to start transaction. Error: interrupted (9)"`
	if err := os.WriteFile(filepath.Join(dir, logFile), []byte(line), 0o600); err != nil {
		t.Fatal(err)
	}
	for deadline := time.Now().Add(2 * time.Minute); s.PID() == first || !takesWorkflows(t.Context(), s.Address()); time.Sleep(100 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("it was not replaced")
		}
	}
}
