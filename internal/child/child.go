// Package child starts processes that do not outlive their use.
//
// Each leads a process group of its own, so that Ctrl-C in the terminal does
// not reach it and its descendants can be ended with it. On Linux the group also
// dies with this process, even by SIGKILL.
package child

import (
	"os/exec"
	"runtime"
)

// Process is a started process. Its methods are safe for concurrent use.
type Process struct {
	cmd  *exec.Cmd
	done chan struct{}
	err  error
}

// Start starts cmd. When it exits, whatever remains of its group is killed.
//
// The command's streams should be files or nil. With anything else, a
// descendant that keeps a stream open also keeps the process from being done.
func Start(cmd *exec.Cmd) (*Process, error) {
	p := &Process{cmd: cmd, done: make(chan struct{})}
	cmd.SysProcAttr = attributes()
	started := make(chan error)
	go p.run(started)
	if err := <-started; err != nil {
		return nil, err
	}
	return p, nil
}

func (p *Process) run(started chan<- error) {
	// Linux sends the parent-death signal when the thread that forked ends, and
	// Go ends a thread if some other goroutine locks it and returns.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if err := p.cmd.Start(); err != nil {
		started <- err
		return
	}
	endGroup := tether(p.PID())
	started <- nil
	p.err = p.cmd.Wait()
	endGroup()
	close(p.done)
}

// PID is the id of the process and of its group.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// Done is closed when the process has exited.
func (p *Process) Done() <-chan struct{} { return p.done }

// Exited reports whether Done is closed.
func (p *Process) Exited() bool {
	select {
	case <-p.done:
		return true
	default:
		return false
	}
}

// Wait waits for the process, and returns what exec.Cmd.Wait does.
func (p *Process) Wait() error {
	<-p.done
	return p.err
}

// Kill kills the process and its group, and does not wait.
func (p *Process) Kill() {
	if !p.Exited() {
		killTree(p.PID())
		_ = p.cmd.Process.Kill()
	}
}
