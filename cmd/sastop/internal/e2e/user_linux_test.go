package e2e

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/sastop/sastop/sastop"
)

// deadline is for anything that should happen, on a busy machine.
const deadline = 10 * time.Minute

// user has a home folder of their own, and types commands in it.
type user struct {
	*testing.T
	dir string
	env []string
}

func newUser(t *testing.T) *user {
	t.Helper()
	t.Parallel()
	check(t, build())
	u := &user{T: t, dir: t.TempDir()}
	u.env = []string{"PATH=" + bin, "HOME=" + u.dir, "TMPDIR=" + u.dir}
	return u
}

// newClient is a user whose TEMPORAL_ADDRESS names the shared deployment.
func newClient(t *testing.T) *user {
	t.Helper()
	u := newUser(t)
	u.env = append(u.env, "TEMPORAL_ADDRESS="+deployment.Address(t))
	return u
}

func (u *user) path(name string) string { return filepath.Join(u.dir, name) }

func (u *user) write(name, text string) {
	u.Helper()
	check(u.T, os.MkdirAll(filepath.Dir(u.path(name)), 0o700))
	check(u.T, os.WriteFile(u.path(name), []byte(text), 0o600))
}

// read returns nothing for a file that is not there.
func (u *user) read(name string) string {
	text, _ := os.ReadFile(u.path(name))
	return string(text)
}

func (u *user) has(pattern string) bool {
	found, _ := filepath.Glob(u.path(pattern))
	return len(found) > 0
}

func (u *user) remove(pattern string) {
	u.Helper()
	found, _ := filepath.Glob(u.path(pattern))
	if len(found) == 0 {
		u.Fatalf("there is no %s to remove", pattern)
	}
	for _, path := range found {
		check(u.T, os.RemoveAll(path))
	}
}

func (u *user) await(what string, met func() bool) {
	u.Helper()
	for end := time.Now().Add(deadline); !met(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(end) {
			u.Fatalf("waited in vain for %s", what)
		}
	}
}

// measured counts the lines of sim's log.
func (u *user) measured() int { return strings.Count(u.read("log"), "\n") }

func (u *user) awaitMeasurements(more int) {
	u.Helper()
	want := u.measured() + more
	u.await("measurements", func() bool { return u.measured() >= want })
}

// process is a command under way, or one that has ended.
type process struct {
	*user
	line           string
	cmd            *exec.Cmd
	stdout, stderr buffer
	done           chan struct{}
}

type buffer struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (b *buffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}

func (b *buffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}

// start runs a line, split at its spaces, with any text as standard input.
func (u *user) start(line string, stdin ...string) *process {
	u.Helper()
	words := strings.Fields(line)
	p := &process{user: u, line: line, cmd: exec.Command(filepath.Join(bin, words[0]), words[1:]...), done: make(chan struct{})}
	p.cmd.Dir, p.cmd.Env = u.dir, u.env
	p.cmd.Stdin, p.cmd.Stdout, p.cmd.Stderr = strings.NewReader(strings.Join(stdin, "")), &p.stdout, &p.stderr
	p.cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	check(u.T, p.cmd.Start())
	go func() {
		_ = p.cmd.Wait() // the exit code tells
		close(p.done)
	}()
	u.Cleanup(func() {
		p.kill()
		if text := p.stderr.String(); u.Failed() {
			u.Logf("%s\n%s", line, text[max(0, len(text)-1500):])
		}
	})
	return p
}

// ok runs a line that must succeed.
func (u *user) ok(line string, stdin ...string) *process {
	u.Helper()
	return u.start(line, stdin...).exits(0)
}

func (p *process) signal(signal os.Signal) { _ = p.cmd.Process.Signal(signal) }

func (p *process) kill() {
	p.signal(syscall.SIGKILL)
	<-p.done
}

// endsWithin reports whether the process has ended by then.
func (p *process) endsWithin(d time.Duration) bool {
	select {
	case <-p.done:
		return true
	case <-time.After(d):
		return false
	}
}

// wait returns the exit code, or -1 for death by a signal.
func (p *process) wait() int {
	p.Helper()
	if !p.endsWithin(deadline) {
		p.Fatalf("%s: it has not ended", p.line)
	}
	return p.cmd.ProcessState.ExitCode()
}

func (p *process) exits(want int) *process {
	p.Helper()
	if got := p.wait(); got != want {
		p.Fatalf("%s: exit code %d, want %d", p.line, got, want)
	}
	return p
}

func (p *process) interrupt() *process {
	p.Helper()
	p.signal(os.Interrupt)
	return p.exits(130)
}

// says checks standard error.
func (p *process) says(phrases ...string) *process {
	p.Helper()
	contains(p.T, p.stderr.String(), phrases...)
	return p
}

// prints checks standard output.
func (p *process) prints(phrases ...string) *process {
	p.Helper()
	contains(p.T, p.stdout.String(), phrases...)
	return p
}

func (p *process) awaitSaying(phrase string) *process {
	p.Helper()
	p.await(p.line+" to say "+phrase, func() bool { return strings.Contains(p.stderr.String(), phrase) })
	return p
}

// sameAs checks that two commands printed the same, bit for bit.
func (p *process) sameAs(other *process) *process {
	p.Helper()
	if got, want := p.stdout.String(), other.stdout.String(); got != want || got == "" {
		p.Fatalf("%s printed\n%s\nand %s printed\n%s", p.line, got, other.line, want)
	}
	return p
}

func (p *process) result() sastop.Result {
	p.Helper()
	return decode[sastop.Result](p)
}

// status is a part of what `sastop status --json` prints.
type status struct {
	ID, State               string
	Iterations, Evaluations int64
	Tolerance               float64
}

func decode[T any](p *process) (value T) {
	p.Helper()
	if err := json.Unmarshal([]byte(p.stdout.String()), &value); err != nil {
		p.Fatalf("%s: %v in\n%s", p.line, err, p.stdout.String())
	}
	return value
}

func contains(t *testing.T, text string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(text, phrase) {
			t.Fatalf("want %q in\n%.3000s", phrase, text)
		}
	}
}

// signalServer signals the server that the process runs on .sastop, if it has one yet.
func (p *process) signalServer(signal syscall.Signal) bool {
	pid, _ := strconv.Atoi(p.read(".sastop/server.pid"))
	// The file may still name an earlier run's server.
	state, _ := os.ReadFile("/proc/" + strconv.Itoa(pid) + "/status")
	return strings.Contains(string(state), "\nPPid:\t"+strconv.Itoa(p.cmd.Process.Pid)+"\n") && syscall.Kill(pid, signal) == nil
}
