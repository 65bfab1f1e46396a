package devserver

import (
	"path/filepath"
	"strings"
	"time"

	"github.com/sastop/sastop/internal/child"
)

// An overloaded server gives up on queries. Its SQLite driver can then leave the one connection
// interrupted for good, so that every later query fails with this. Seen on server 1.29.1.
const jamText = "interrupted (9)"

// jamCheck is the time between looks at the end of the log. Tuned.
const jamCheck = 2 * time.Second

// awaitJam waits until the process ends or its database jams, and reports whether it has jammed.
func (s *Server) awaitJam(process *child.Process) bool {
	for {
		select {
		case <-process.Done():
			return false
		case <-time.After(jamCheck):
		}
		if strings.Contains(tail(filepath.Join(s.options.Dir, logFile)), jamText) && !takesWorkflows(s.life, s.Address()) {
			return true
		}
	}
}
