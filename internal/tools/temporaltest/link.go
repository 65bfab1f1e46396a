package temporaltest

import (
	"net"
	"sync"
	"testing"
)

// Link is a TCP proxy on loopback, between a worker and its server.
type Link struct {
	listener net.Listener

	mu    sync.Mutex
	moved *sync.Cond
	state linkState
	open  map[net.Conn]bool
}

type linkState int

const (
	up linkState = iota
	cut
	stalled
)

// NewLink returns a link to an address, which lasts until the test ends.
func NewLink(t testing.TB, target string) *Link {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	Check(t, err)
	l := &Link{listener: listener, open: map[net.Conn]bool{}}
	l.moved = sync.NewCond(&l.mu)
	t.Cleanup(func() {
		_ = listener.Close()
		l.Cut()
	})
	go func() {
		for front, err := listener.Accept(); err == nil; front, err = listener.Accept() {
			back, err := net.Dial("tcp", target)
			if err != nil {
				_ = front.Close()
				continue
			}
			go l.carry(front, back)
			go l.carry(back, front)
		}
	}()
	return l
}

// Address is what to dial.
func (l *Link) Address() string { return l.listener.Addr().String() }

// Cut ends the connections and refuses new ones.
func (l *Link) Cut() { l.set(cut) }

// Stall keeps the connections and carries nothing, as a network that drops packets does.
func (l *Link) Stall() { l.set(stalled) }

// Mend undoes Cut or Stall.
func (l *Link) Mend() { l.set(up) }

func (l *Link) set(state linkState) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.state = state; state == cut {
		for conn := range l.open {
			_ = conn.Close()
		}
		clear(l.open)
	}
	l.moved.Broadcast()
}

func (l *Link) carry(to, from net.Conn) {
	defer func() { _ = to.Close() }()
	for buffer := make([]byte, 32<<10); l.passes(from); {
		n, err := from.Read(buffer)
		if err != nil || !l.passes(from) {
			return
		}
		if _, err := to.Write(buffer[:n]); err != nil {
			return
		}
	}
}

// passes waits out a stall, and reports whether the link is up.
func (l *Link) passes(conn net.Conn) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	for l.open[conn] = true; l.state == stalled; {
		l.moved.Wait()
	}
	return l.state == up
}
