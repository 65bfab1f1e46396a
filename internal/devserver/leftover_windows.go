package devserver

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"

	"golang.org/x/sys/windows"

	"github.com/sastop/sastop/internal/child"
)

// endLeftover ends the server that an earlier holder left on the folder, if any.
// The time of its creation tells it from a process that has reused its pid.
func endLeftover(_ context.Context, dir string) error {
	text, _ := os.ReadFile(filepath.Join(dir, serverFile))
	var pid int
	var recorded int64
	if _, err := fmt.Sscan(string(text), &pid, &recorded); err == nil {
		withProcess(pid, func(handle windows.Handle, created int64) {
			if created == recorded && windows.TerminateProcess(handle, 1) == nil {
				_, _ = windows.WaitForSingleObject(handle, 30_000)
			}
		})
	}
	return nil
}

// startRecorded starts cmd, and records it for endLeftover.
func startRecorded(dir string, cmd *exec.Cmd) (*child.Process, error) {
	process, err := child.Start(cmd)
	if err != nil {
		return nil, err
	}
	withProcess(process.PID(), func(_ windows.Handle, created int64) {
		err = os.WriteFile(filepath.Join(dir, serverFile), fmt.Append(nil, process.PID(), created), 0o600)
	})
	if err != nil {
		process.Kill()
		return nil, err
	}
	return process, nil
}

// withProcess calls f if the process exists.
func withProcess(pid int, f func(handle windows.Handle, created int64)) {
	const access = windows.PROCESS_QUERY_LIMITED_INFORMATION | windows.PROCESS_TERMINATE | windows.SYNCHRONIZE
	handle, err := windows.OpenProcess(access, false, uint32(pid))
	if err != nil {
		return
	}
	defer func() { _ = windows.CloseHandle(handle) }()
	var created, exited, kernel, user windows.Filetime
	if windows.GetProcessTimes(handle, &created, &exited, &kernel, &user) == nil {
		f(handle, created.Nanoseconds())
	}
}
