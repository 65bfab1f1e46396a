//go:build unix

package devserver

import (
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"syscall"
	"testing"
	"time"

	"github.com/gofrs/flock"
)

const holdVariable = "SASTOP_TEST_HOLD"

// TestMain turns the test binary into a holder of a folder, for tests to kill.
func TestMain(m *testing.M) {
	if dir := os.Getenv(holdVariable); dir != "" {
		s, err := Start(context.Background(), Options{Dir: dir})
		if err != nil {
			panic(err)
		}
		time.Sleep(10 * time.Minute)
		s.Stop()
		return
	}
	// An installation must not count against any test's deadline.
	if _, err := Binary(context.Background(), os.Stderr); err != nil {
		panic(err)
	}
	m.Run()
}

func startHolder(t *testing.T, dir string) (kill func()) {
	cmd := exec.Command(os.Args[0])
	cmd.Env, cmd.Stderr = append(os.Environ(), holdVariable+"="+dir), os.Stderr
	must(t, cmd.Start())
	kill = func() { _, _ = cmd.Process.Kill(), cmd.Wait() }
	t.Cleanup(kill)
	return kill
}

func TestKillsDuringTheFirstStart(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 3 {
		dir := t.TempDir()
		// Kills follow each other, from the making of each file on.
		for _, stage := range []string{holderLock, serverFile, "*.db", "*.db"} {
			kill := startHolder(t, dir)
			eventually(t, "there is a "+stage, func() bool {
				found, _ := filepath.Glob(filepath.Join(dir, stage))
				return len(found) > 0
			})
			time.Sleep(time.Duration(random.ExpFloat64() * float64(100*time.Millisecond)))
			kill()
		}
		s := start(t, Options{Dir: dir})
		startWorkflow(t, s.Address())
		s.Stop()
	}
}

func TestKilledHolder(t *testing.T) {
	dir := t.TempDir()
	kill := startHolder(t, dir)
	eventually(t, "the server is live", func() bool { return isLive(dir) })
	address, _, _ := Live(dir)
	startWorkflow(t, address)
	kill()
	if isLive(dir) {
		t.Error("live without a holder")
	}
	if runtime.GOOS == "linux" {
		lock := flock.New(filepath.Join(dir, serverFile))
		eventually(t, "the server dies with its holder", func() bool {
			free, _ := lock.TryLock()
			return free
		})
		must(t, lock.Unlock())
	}
	must(t, findWorkflow(t, start(t, Options{Dir: dir}).Address()))
}

func TestFrozenLeftoverIsEnded(t *testing.T) {
	dir := t.TempDir()
	left := start(t, Options{Dir: dir})
	startWorkflow(t, left.Address())
	must(t, syscall.Kill(left.PID(), syscall.SIGSTOP))
	// This is what a killed holder leaves where the server does not die with it.
	must(t, left.live.Unlock())
	must(t, left.holder.Unlock())

	s := start(t, Options{Dir: dir})
	eventually(t, "the leftover has ended", left.process.Exited)
	must(t, findWorkflow(t, s.Address()))
}

func TestReusedPIDIsLeftAlone(t *testing.T) {
	bystander := exec.Command("sleep", "600")
	bystander.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	must(t, bystander.Start())
	dir := t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, serverFile), fmt.Append(nil, bystander.Process.Pid), 0o600))
	must(t, endLeftover(t.Context(), dir))
	must(t, bystander.Process.Signal(syscall.SIGTERM))
	wantError(t, bystander.Wait(), "terminated")
}
