package devserver

import (
	"path/filepath"
	"strings"
	"time"

	"github.com/sastop/sastop/internal/child"
)

// An overloaded server gives up on queries. Its SQLite driver can then leave the one connection
// interrupted for good, so that every later query fails with this. Seen on server 1.29.1.
const jammed = "interrupted (9)"

// jamCheck is the time between looks at the end of the log. Tuned.
const jamCheck = 2 * time.Second

// endIfJammed kills a process whose database has jammed, for the supervisor to replace.
func (s *Server) endIfJammed(process *child.Process) {
	for sleep(s.life, jamCheck) == nil && !process.Exited() {
		if strings.Contains(tail(filepath.Join(s.options.Dir, logFile)), jammed) && !takesWorkflows(s.life, s.Address()) && s.life.Err() == nil {
			process.Kill()
		}
	}
}
