//go:build linux

package program

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"
)

func shell(script string) []string { return []string{"sh", "-c", script} }

func awaitPID(t *testing.T, path string) (pid int) {
	t.Helper()
	eventually(t, "the child has started", func() bool {
		text, _ := os.ReadFile(path)
		pid, _ = strconv.Atoi(string(text))
		return pid > 0
	})
	return pid
}

func awaitDeath(t *testing.T, pid int) {
	t.Helper()
	eventually(t, "the child is dead", func() bool {
		stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
		return err != nil || strings.Contains(string(stat), ") Z ")
	})
}

func TestHangEndsWithTheContextOrClose(t *testing.T) {
	for _, args := range [][]string{{"group"}, {"session"}, {"group", "{seed}"}, {"session", "{seed}"}} {
		for _, byClose := range []bool{false, true} {
			pidFile := filepath.Join(t.TempDir(), "pid")
			// The request is too large for the pipe, and is never read.
			spec := rateSpec
			spec.Options = []byte(`{"text": "` + strings.Repeat("x", 300<<10) + `"}`)
			p, o := open(t, append(fake("hangs", pidFile), args...), spec)
			ctx, cancel := context.WithCancelCause(t.Context())
			result := make(chan error)
			go func() {
				_, err := o.Loss(ctx, []float64{1}, 0)
				result <- err
			}()
			pid, cause := awaitPID(t, pidFile), errors.New("too slow")
			if byClose {
				p.Close()
			}
			cancel(cause)
			err := <-result
			wantError(t, err, false, "stuck")
			if !byClose && !errors.Is(err, cause) {
				t.Errorf("the cause is missing from %v", err)
			}
			awaitDeath(t, pid)
		}
	}
}

func TestChildHoldingThePipe(t *testing.T) {
	for _, where := range []string{"group", "session"} {
		pidFile := filepath.Join(t.TempDir(), "pid")
		_, o := open(t, fake("leaves child", pidFile, where, "{seed}"), rateSpec)
		if loss, err := measure(t, o, 0); loss != 5 {
			t.Errorf("%s: got %v, %v", where, loss, err)
		}
		pid := awaitPID(t, pidFile)
		if where == "session" {
			must(t, syscall.Kill(pid, syscall.SIGKILL)) // a daemon is out of our reach
		}
		awaitDeath(t, pid)
	}
}

func TestGrandchildDiesWhenWeAreKilled(t *testing.T) {
	pidFile := filepath.Join(t.TempDir(), "pid")
	command := fake("host", pidFile)
	host := exec.CommandContext(t.Context(), command[0], command[1:]...)
	must(t, host.Start())
	pid := awaitPID(t, pidFile)
	must(t, host.Process.Kill())
	wantError(t, host.Wait(), false, "killed")
	awaitDeath(t, pid)
}

func TestMistakesAreDiagnosed(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		command []string
		want    []string
	}{
		"unflushed":           {fake("unflushed"), []string{"not flushed", "flush=True"}},
		"in a pipeline":       {shell("cat | cut -c11-13"), []string{"not flushed"}},
		"no newline":          {shell("while read l; do printf 1; done"), []string{"newline"}},
		"not an answer":       {shell("while read l; do echo loss: 3; done"), []string{"without answering", "loss: 3"}},
		"decimal comma":       {shell("while read l; do echo 5,2006; done"), []string{"5,2006", "decimal comma"}},
		"count, then comma":   {shell("while read l; do echo 203; echo 5,2006; done"), []string{"5,2006", "decimal comma"}},
		"count, then Fortran": {shell("while read l; do echo 203; echo 5.2D+00; done"), []string{"two answers"}},
		"two, apart":          {fake("twice, apart"), []string{"two answers"}},
		"never reads":         {fake("prints", "3\n", "0"), []string{"without reading", "{seed}"}},
		"near miss":           {shell("echo 3; sleep 600 # {rte}"), []string{"without reading", "did you mean {rate}?"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			_, o := open(t, c.command, rateSpec)
			_, err := measure(t, o, 0)
			wantError(t, err, true, c.want...)
		})
	}
}

func TestSlowProgramsAreNotMisdiagnosed(t *testing.T) {
	t.Parallel()
	for name, command := range map[string][]string{
		"computes":                     fake("computes"),
		"sleeps":                       fake("sleeps", "3s"),
		"sleeps in a shell":            shell("while read l; do sleep 3; echo 0.5; done"),
		"answers as its input closes":  fake("sleeps", "2.1s"),
		"quits when its input closes":  fake("works aside", "3s"),
		"reads through another reader": shell("cat | while read l; do sleep 3; echo 0.5; done"),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			_, o := open(t, command, rateSpec)
			wantHonest(t, o, 0)
		})
	}
}

func TestASkippedLineIsMentionedWhileTheProgramSeemsBusy(t *testing.T) {
	t.Parallel()
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	var w warnings
	warn := func(warning string) {
		w.add(warning)
		cancel()
	}
	_, o := openConfig(t, Config{Command: shell("read l; echo 'loss = 5.2'; sleep 600"), Warn: warn}, rateSpec)
	_, err := o.Loss(ctx, []float64{1}, 0)
	wantError(t, err, false, "had not answered")
	w.want(t, `"loss = 5.2" is taken for a log line`)
}

func TestOneStrayNumberIsFoundOut(t *testing.T) {
	t.Parallel()
	_, o := open(t, fake("one stray"), rateSpec)
	var err error
	for seed := int64(0); err == nil && seed < 500; seed++ {
		_, err = measure(t, o, seed)
	}
	wantError(t, err, true, "two answers")
}

func TestAProgramThatIsEndedBySignalLeavesTimeToNoticeTheSameSignal(t *testing.T) {
	for script, held := range map[string]bool{"kill -TERM $$": true, "exit 143": true, "exit 1": false, "kill -SEGV $$": false} {
		if err := exec.Command("sh", "-c", script).Run(); wasToldToStop(fmt.Errorf("it failed: %w", err)) != held {
			t.Errorf("%s ends with %v", script, err)
		}
	}
}
