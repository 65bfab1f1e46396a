// Package backend is where the binary's runs live: a Temporal deployment, or a data
// folder with a server that runs only while a command needs it.
package backend

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/url"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/client"

	"github.com/sastop/sastop/cmd/sastop/internal/folder"
	"github.com/sastop/sastop/internal/devserver"
	"github.com/sastop/sastop/starter"
	"github.com/sastop/sastop/worker"
)

// patience is how long a folder in use is waited for, in case its holder is on the way out.
const patience = 2 * time.Second

// Backend is a deployment or a data folder. Close it after use.
type Backend struct {
	// Client and Runs are nil on a data folder until it has a server.
	Client client.Client
	Runs   *starter.Client
	// Marks notes the runs whose result is yet to be printed.
	Marks folder.Marks

	options client.Options
	notice  io.Writer
	folder  folder.Folder     // empty on a deployment
	server  *devserver.Server // if this process holds the folder
	ui      string
}

// Deployment connects to a server. What the user should know goes to notice.
func Deployment(ctx context.Context, options client.Options, notice io.Writer) (*Backend, error) {
	options.HostPort = cmp.Or(options.HostPort, client.DefaultHostPort)
	s := &Backend{options: options, notice: notice, Marks: folder.MarksOf(options.HostPort, options.Namespace)}
	return s, s.dial(ctx, options.HostPort)
}

// Folder opens a data folder's files, and neither makes it nor starts a server.
func Folder(dir string, options client.Options, notice io.Writer) *Backend {
	f := folder.Folder(dir)
	return &Backend{options: options, notice: notice, folder: f, Marks: f.Marks()}
}

func (s *Backend) dial(ctx context.Context, address string) (err error) {
	s.options.HostPort = address
	if s.Client, err = worker.Dial(ctx, s.options); err == nil {
		s.Runs = starter.New(s.Client, s.options)
	}
	return err
}

// Hold starts the folder's server, and keeps it running until Close.
func (s *Backend) Hold(ctx context.Context) error {
	for deadline := time.Now().Add(patience); ; {
		err := s.hold(ctx)
		if !errors.Is(err, devserver.ErrBusy) {
			return err
		}
		if time.Now().Before(deadline) {
			continue
		}
		if address, _, ok := devserver.Live(string(s.folder)); ok {
			err = fmt.Errorf("%w, or share its server with --address %s", err, address)
		}
		return err
	}
}

func (s *Backend) hold(ctx context.Context) (err error) {
	if s.server, err = devserver.Start(ctx, devserver.Options{Dir: string(s.folder), Notice: s.notice, Supervise: true}); err != nil {
		return err
	}
	s.ui = s.server.UI()
	return s.dial(ctx, s.server.Address())
}

// Join connects to the folder's server if another process runs it, and reports
// whether there now is a server.
func (s *Backend) Join(ctx context.Context) bool {
	if s.Client == nil {
		if address, ui, ok := devserver.Live(string(s.folder)); ok && s.dial(ctx, address) == nil {
			s.ui = ui
		}
	}
	return s.Client != nil
}

// Connect makes sure of a server: another process's, or else one of its own.
func (s *Backend) Connect(ctx context.Context) error {
	// A holder whose server is starting can be joined in a moment.
	for deadline := time.Now().Add(10 * patience); !s.Join(ctx); {
		if err := s.hold(ctx); !errors.Is(err, devserver.ErrBusy) || time.Now().After(deadline) {
			return err
		}
	}
	return nil
}

// Close disconnects, and ends the server if this process started it.
func (s *Backend) Close() {
	if s.Client != nil {
		s.Client.Close()
	}
	if s.server != nil {
		s.server.Stop()
	}
}

// Local reports whether the backend is a data folder.
func (s *Backend) Local() bool { return s.folder != "" }

// Heartbeat is the interval that suits a worker here, or 0 for the default. Nobody
// pays for a local server's actions, so its runs show their progress every second.
func (s *Backend) Heartbeat() time.Duration {
	if s.Local() {
		return watchEvery
	}
	return 0
}

// Address is the server's.
func (s *Backend) Address() string { return s.options.HostPort }

// Page is a run's page in a local server's web UI, or the UI's own for no ID.
func (s *Backend) Page(id string) string {
	if s.ui == "" || id == "" {
		return s.ui
	}
	return s.ui + "/namespaces/default/workflows/" + url.PathEscape(id)
}

func (s *Backend) String() string {
	if s.Local() {
		return "in " + string(s.folder)
	}
	return fmt.Sprintf("in namespace %q at %s", s.options.Namespace, s.options.HostPort)
}

// guest reports whether the server is another process's, and may go at any moment.
func (s *Backend) guest() bool { return s.Local() && s.server == nil }

// reachable reports whether there is a server to ask.
func (s *Backend) reachable() bool {
	if s.Client == nil || !s.guest() {
		return s.Client != nil
	}
	_, _, live := devserver.Live(string(s.folder))
	return live
}

// Served reports whether a task queue has a worker. A local server is young enough
// to know. A deployment remembers dead workers, so it is not asked.
func (s *Backend) Served(ctx context.Context, queue string) bool {
	if !s.Local() || !s.reachable() {
		return !s.Local()
	}
	ctx, cancel := context.WithTimeout(ctx, briefly)
	defer cancel()
	described, err := s.Client.DescribeTaskQueue(ctx, queue, enums.TASK_QUEUE_TYPE_WORKFLOW)
	return err == nil && len(described.Pollers) > 0
}

func (s *Backend) say(format string, args ...any) { _, _ = fmt.Fprintf(s.notice, format+"\n", args...) }
