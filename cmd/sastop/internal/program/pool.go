package program

import (
	"errors"
	"io"
	"slices"
	"sync"
	"time"
	"unique"
)

// sweepEvery ends a process that has been idle for between one and two of these.
const sweepEvery = time.Minute

var errClosed = errors.New("it has been shut down")

// pool owns a program's processes from start to end.
type pool struct {
	path       string
	sweepEvery time.Duration
	running    sync.WaitGroup

	mu      sync.Mutex
	all     map[*process]struct{}
	idle    []*process // the most recently used last
	sweeper *time.Timer
	closed  bool
}

// start starts a process, in dir unless that is empty. The caller must put or discard it.
func (l *pool) start(command []string, dir string, kind unique.Handle[string], slot int) (*process, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.closed {
		return nil, errClosed
	}
	p, err := startProcess(l.path, command, dir, slot)
	if err != nil {
		return nil, err
	}
	if l.all == nil {
		l.all = map[*process]struct{}{}
	}
	p.kind, p.busy, l.all[p] = kind, true, struct{}{}
	l.running.Add(1)
	return p, nil
}

// idleSlots returns the slots of the idle processes of that kind, the most recently used first.
func (l *pool) idleSlots(kind unique.Handle[string]) (slots []int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, p := range slices.Backward(l.idle) {
		if p.kind == kind {
			slots = append(slots, p.slot)
		}
	}
	return slots
}

// take returns an idle process of that kind and slot, or nil.
func (l *pool) take(kind unique.Handle[string], slot int) *process {
	l.mu.Lock()
	defer l.mu.Unlock()
	for i, p := range slices.Backward(l.idle) {
		if p.kind == kind && p.slot == slot && !p.Exited() {
			l.idle = slices.Delete(l.idle, i, i+1)
			p.busy = true
			return p
		}
	}
	return nil
}

// put takes back a process whose measurement is over.
func (l *pool) put(p *process) {
	l.mu.Lock()
	defer l.mu.Unlock()
	p.busy = false
	if l.closed || p.spent {
		go l.retire(p)
		return
	}
	p.sweeps = 0
	l.idle = append(l.idle, p)
	if l.sweeper == nil {
		l.sweeper = time.AfterFunc(l.sweepEvery, l.sweep)
	}
}

func (l *pool) sweep() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.idle = slices.DeleteFunc(l.idle, func(p *process) bool {
		if p.sweeps++; p.sweeps < 2 {
			return false
		}
		go l.retire(p)
		return true
	})
	l.sweeper = nil
	if len(l.idle) > 0 {
		l.sweeper = time.AfterFunc(l.sweepEvery, l.sweep)
	}
}

// retire ends a process gently, so that it can tidy up.
func (l *pool) retire(p *process) {
	_ = p.stdin.Close()
	_ = p.stdout.SetReadDeadline(time.Time{})
	go func() { _, _ = io.Copy(io.Discard, p.stdout) }()
	p.awaitExit()
	l.discard(p)
}

// discard ends a process at once.
func (l *pool) discard(p *process) {
	p.abort()
	p.awaitExit() // not for ever: a process stuck in the kernel cannot be killed
	_ = p.stderr.Close()
	l.mu.Lock()
	defer l.mu.Unlock()
	delete(l.all, p)
	l.running.Done()
}

func (l *pool) close() {
	l.mu.Lock()
	l.closed = true
	if l.sweeper != nil {
		l.sweeper.Stop()
	}
	for p := range l.all {
		if p.busy {
			p.abort()
		}
	}
	for _, p := range l.idle {
		go l.retire(p)
	}
	l.idle = nil
	l.mu.Unlock()
	l.running.Wait()
}
