// Package devserver runs the official Temporal development server on loopback,
// with its state in a data folder that survives a kill at any moment.
package devserver

import (
	"context"
	"errors"
	"io"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/gofrs/flock"

	"github.com/sastop/sastop/internal/child"
	"github.com/sastop/sastop/internal/pause"
)

// Options say where and how a server runs.
type Options struct {
	// Dir is the data folder. It is made if need be.
	Dir string
	// Notice, if set, is told of an installation, a change of server version and,
	// from another goroutine, a supervised restart.
	Notice io.Writer
	// Stock leaves out the settings that make activities cheaper.
	Stock bool
	// Args are further arguments for `temporal server start-dev`.
	Args []string
	// Supervise restarts the server on the same ports whenever it dies. One whose database jams is always restarted.
	Supervise bool
}

// Server is a running server. Its methods are safe for concurrent use.
type Server struct {
	options      Options
	binary       string
	database     database
	ports        ports
	holder, live *flock.Flock
	life         context.Context // ends at Stop
	end          context.CancelFunc

	mu      sync.Mutex // held while the process is replaced
	process *child.Process
}

// Start locks the folder, starts a server on it, and returns once the namespace
// "default" can take workflows. The context limits only the start.
func Start(ctx context.Context, options Options) (*Server, error) {
	if options.Dir == "" {
		return nil, errors.New("the server needs a data folder")
	}
	var err error
	if options.Dir, err = filepath.Abs(options.Dir); err != nil {
		return nil, err
	}
	s := &Server{options: options, live: flock.New(filepath.Join(options.Dir, liveLock))}
	if s.holder, err = hold(ctx, options.Dir); err != nil {
		return nil, err
	}
	s.life, s.end = context.WithCancel(context.Background())
	if err := s.start(ctx); err != nil {
		s.Stop()
		return nil, err
	}
	return s, nil
}

func (s *Server) start(ctx context.Context) (err error) {
	if s.binary, err = Binary(ctx, s.options.Notice); err != nil {
		return err
	}
	version, err := serverVersion(ctx, s.binary)
	if err != nil {
		return err
	}
	s.database = databaseFor(s.options.Dir, version)
	if others := s.database.others(); len(others) > 0 && !s.database.isReady() {
		say(s.options.Notice, "Temporal server %s starts a database of its own in %s. Runs in %s are left as they are, and need the server version in that name.",
			version, s.options.Dir, strings.Join(others, ", "))
	}
	// A leftover goes first, since it holds the ports and the database.
	if err := endLeftover(ctx, s.options.Dir); err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for range 3 {
		if s.ports, err = freePorts(lastPorts(s.options.Dir)); err != nil {
			return err
		}
		if err = s.bringUp(ctx); !errors.Is(err, errPortTaken) {
			break
		}
	}
	return err
}

// bringUp launches a process and publishes it. The caller holds s.mu.
func (s *Server) bringUp(ctx context.Context) error {
	process, err := s.launch(ctx)
	if err != nil {
		return err
	}
	s.process = process
	go s.watch(process)
	_, err = s.live.TryLockContext(ctx, pollInterval)
	return err
}

// watch waits for the process to die or to jam. It replaces one that has jammed, and any if asked to supervise.
func (s *Server) watch(process *child.Process) {
	jammed := s.awaitJam(process)
	if jammed {
		process.Kill()
	}
	<-process.Done()
	s.mu.Lock()
	current := s.process == process
	if current {
		_ = s.live.Unlock()
	}
	s.mu.Unlock()
	if !current || !s.options.Supervise && !jammed || s.life.Err() != nil {
		return
	}
	say(s.options.Notice, "The Temporal server ended; starting it again.")
	for wait := time.Second; ; wait = min(2*wait, 30*time.Second) {
		err := s.Restart(s.life)
		if err == nil || s.life.Err() != nil {
			return
		}
		say(s.options.Notice, "%v\nTrying again in %v.", err, wait)
		if !pause.For(s.life, wait) {
			return
		}
	}
}

// Address is the host and port for Temporal clients.
func (s *Server) Address() string { return s.ports.address() }

// UI is the URL of the web UI.
func (s *Server) UI() string { return s.ports.ui() }

// Metrics is the URL of the server's own metrics, for Prometheus.
func (s *Server) Metrics() string { return "http://" + hostPort(s.ports.Metrics) + "/metrics" }

// PID is the id of the server's latest process. It waits for a restart under way.
func (s *Server) PID() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.process.PID()
}

// Kill ends the server's process as a crash would, and keeps the folder.
func (s *Server) Kill() {
	s.mu.Lock()
	defer s.mu.Unlock()
	_ = s.live.Unlock()
	if s.process != nil {
		s.process.Kill()
		<-s.process.Done()
	}
}

// Restart starts the server again on the same address and database, after Kill
// or a crash. It does nothing while the server's process lives.
func (s *Server) Restart(ctx context.Context) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.life.Err() != nil {
		return errors.New("the Temporal server has been stopped")
	}
	if !s.process.Exited() {
		return nil
	}
	_ = s.live.Unlock()
	if err := endLeftover(ctx, s.options.Dir); err != nil {
		return err
	}
	return s.bringUp(ctx)
}

// Stop ends the server and frees the folder. It may be called more than once.
//
// It kills the server outright. Everything that the server has acknowledged is
// in SQLite already, and a graceful exit would add seconds to every command.
func (s *Server) Stop() {
	s.end()
	s.Kill()
	_ = s.holder.Unlock()
}
