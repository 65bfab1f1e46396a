package program

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"syscall"
	"time"
	"unique"

	"github.com/sastop/sastop/internal/child"
	"github.com/sastop/sastop/internal/wire"
	"github.com/sastop/sastop/sastop"
)

const (
	// tick is how often a read of standard output is interrupted. One standing
	// deadline, renewed only when it passes, spares each measurement a timer.
	tick = 100 * time.Millisecond
	// grace is how long a process may take to exit of its own accord.
	grace = 2 * time.Second
	// smallWrite fits an empty pipe on every system.
	smallWrite = 4096

	answerForms = `it should print a line with just a number such as 1.2, or {"loss": 1.2} or {"gradient": [0.1, 3]}, or under method: least-squares {"residuals": [0.1, -2]}`
)

var (
	errTick     = errors.New("tick")
	errNoAnswer = errors.New("it exited without an answer; " + answerForms)
)

// process is one running program. It belongs to one measurement at a time.
type process struct {
	*child.Process
	kind                  unique.Handle[string]
	slot                  int // for all its life
	stdin, stdout, stderr *os.File
	abort                 func() // kills it and wakes its reader, from any goroutine

	lines      lines
	transcript transcript // of this measurement
	lateTicks  int        // ticks since it exited
	lastLog    []byte     // the latest line of this measurement that was no answer
	errors     tail
	errorsRead chan struct{}

	request  []byte
	values   []float64
	answered bool // it has answered a request
	spent    bool // it can take no more requests
	audit    audit

	// These belong to the pool, under its lock.
	busy   bool
	sweeps int // since it was last used
}

func startProcess(path string, command []string, dir string, slot int) (*process, error) {
	inR, inW, err0 := os.Pipe()
	outR, outW, err1 := os.Pipe()
	errR, errW, err2 := os.Pipe()
	defer closeAll(inR, outW, errW)
	p := &process{slot: slot, stdin: inW, stdout: outR, stderr: errR, errorsRead: make(chan struct{})}
	err := errors.Join(err0, err1, err2)
	if err == nil {
		cmd := &exec.Cmd{Path: path, Args: command, Dir: dir, Stdin: inR, Stdout: outW, Stderr: errW}
		cmd.Env = append(cmd.Environ(), fmt.Sprint(slotVariable, "=", slot))
		p.Process, err = child.Start(cmd)
	}
	if err != nil {
		closeAll(inW, outR, errR)
		return nil, explainStart(err)
	}
	p.lines.source = p
	p.abort = func() {
		p.Kill()
		closeAll(p.stdin, p.stdout)
	}
	p.wakeIn(tick)
	go func() {
		_, _ = io.Copy(&p.errors, p.stderr)
		close(p.errorsRead)
	}()
	return p, nil
}

func explainStart(err error) error {
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOEXEC) {
		return fmt.Errorf("it did not start (%w): %w; a script needs a first line of #! and an interpreter that exists, ended by LF and not CRLF",
			sastop.ErrPermanent, err)
	}
	return fmt.Errorf("it did not start: %w", err)
}

// signalLead is how long the failure of a program that was told to stop is held back. The signal
// may be one that sastop has got too, as under systemd, and the failure then counts for nothing. Tuned.
const signalLead = time.Second

func wasToldToStop(err error) bool {
	const bySignal = 128 // what a shell adds to its number
	exit, ok := errors.AsType[*exec.ExitError](err)
	if !ok {
		return false
	}
	status, ok := exit.Sys().(syscall.WaitStatus)
	return ok && status.Signaled() && status.Signal() == syscall.SIGTERM || exit.ExitCode() == bySignal+int(syscall.SIGTERM)
}

func closeAll(files ...*os.File) {
	for _, f := range files {
		_ = f.Close()
	}
}

// wakeIn sets the next tick. It reports false where pipes have no deadlines.
func (p *process) wakeIn(d time.Duration) bool {
	return p.stdout.SetReadDeadline(time.Now().Add(d)) == nil
}

// Read reads standard output, or returns errTick. The output ends soon after the
// process does, even if a descendant outside its group still holds the pipe.
func (p *process) Read(b []byte) (int, error) {
	n, err := p.stdout.Read(b)
	if err == nil || !errors.Is(err, os.ErrDeadlineExceeded) {
		return n, err
	}
	p.wakeIn(tick)
	if p.Exited() {
		if p.lateTicks++; p.lateTicks > 1 && unread(p.stdout) == 0 || p.lateTicks > int(grace/tick) {
			return 0, io.EOF
		}
	}
	return 0, errTick
}

// send writes p.request. If that fails, the output will show why.
func (p *process) send() {
	p.transcript, p.lastLog = transcript{}, p.lastLog[:0]
	if len(p.request) <= smallWrite {
		_, _ = p.stdin.Write(p.request)
		return
	}
	// The program may fill its own pipe before it has read all this.
	go func(request []byte) { _, _ = p.stdin.Write(request) }(bytes.Clone(p.request))
}

// reply is a line that was meant as an answer.
type reply struct {
	values  []float64
	further []byte // the other keys of a JSON answer
	err     error
}

// deliver copies the values into out, which must have room for just those unless it is nil.
func (r reply) deliver(ctx context.Context, out *[]float64) error {
	if r.further != nil {
		sastop.Note(ctx, r.further)
	}
	if r.err != nil {
		return r.err
	}
	if *out != nil && len(r.values) != len(*out) {
		return permanent(fmt.Sprintf("its gradient has %d numbers, and the spec has %d parameters", len(r.values), len(*out)))
	}
	*out = append((*out)[:0], r.values...)
	return nil
}

// nextReply skips log lines, and parses the next reply into scratch.
func (p *process) nextReply(scratch []float64, wanted wire.Kind) (reply, error) {
	for {
		line, err := p.lines.next()
		if err != nil {
			return reply{}, err
		}
		if r, ok := p.transcript.add(line, scratch, wanted); ok {
			return r, nil
		}
		if line = bytes.TrimSpace(line); len(line) > 0 {
			p.lastLog = append(p.lastLog[:0], line[:min(len(line), 200)]...)
		}
	}
}

// readToEnd takes all the output into the transcript.
func (p *process) readToEnd(wanted wire.Kind) error {
	for {
		switch _, err := p.nextReply(nil, wanted); err {
		case nil, errTick:
		case io.EOF:
			return nil
		default:
			return err
		}
	}
}

// awaitExit reports whether the process exits within the grace.
func (p *process) awaitExit() bool {
	select {
	case <-p.Done():
		return true
	case <-time.After(grace):
		return false
	}
}

// explain adds the program's last words to an error, if there is one.
func (p *process) explain(err error) error {
	if err == nil {
		return nil
	}
	// What it wrote before failing may still be in the pipe.
	for range grace / tick {
		select {
		case <-p.errorsRead:
		case <-time.After(tick):
		}
		if unread(p.stderr) == 0 {
			break
		}
	}
	if len(p.lastLog) > 0 {
		err = fmt.Errorf("%w\nThe last line of its standard output that was not an answer:\n  %s", err, printable(string(p.lastLog)))
	}
	if end := p.errors.String(); end != "" {
		err = fmt.Errorf("%w\nThe end of its standard error:%s", err, end)
	}
	return err
}
