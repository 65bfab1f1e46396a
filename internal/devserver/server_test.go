package devserver

import (
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"go.temporal.io/api/common/v1"
	"go.temporal.io/api/taskqueue/v1"
	"go.temporal.io/api/workflowservice/v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
)

func start(t *testing.T, options Options) *Server {
	t.Helper()
	s, err := Start(t.Context(), options)
	must(t, err)
	t.Cleanup(s.Stop)
	return s
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Fatalf("got %v, want an error with %q", err, part)
		}
	}
}

func eventually(t *testing.T, what string, condition func() bool) {
	t.Helper()
	for deadline := time.Now().Add(startTimeout); !condition(); time.Sleep(pollInterval) {
		if time.Now().After(deadline) {
			t.Fatal("timed out waiting until", what)
		}
	}
}

func isLive(dir string) bool {
	_, _, ok := Live(dir)
	return ok
}

// service makes no retries, unlike the SDK's client.
func service(t *testing.T, address string) workflowservice.WorkflowServiceClient {
	conn, err := grpc.NewClient(address, grpc.WithTransportCredentials(insecure.NewCredentials()))
	must(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	return workflowservice.NewWorkflowServiceClient(conn)
}

func startWorkflow(t *testing.T, address string) {
	t.Helper()
	_, err := service(t, address).StartWorkflowExecution(t.Context(), &workflowservice.StartWorkflowExecutionRequest{
		Namespace: "default", WorkflowId: "kept", RequestId: "request",
		WorkflowType: &common.WorkflowType{Name: "any"}, TaskQueue: &taskqueue.TaskQueue{Name: "any"},
	})
	must(t, err)
}

func findWorkflow(t *testing.T, address string) error {
	_, err := service(t, address).DescribeWorkflowExecution(t.Context(), &workflowservice.DescribeWorkflowExecutionRequest{
		Namespace: "default", Execution: &common.WorkflowExecution{WorkflowId: "kept"},
	})
	return err
}

func TestOneFolderThroughItsLife(t *testing.T) {
	t.Setenv("TEMPORAL_ENV", "absent")
	dir := filepath.Join(t.TempDir(), "my data? #1 100%")
	if isLive(dir) {
		t.Fatal("live before the start")
	}
	s := start(t, Options{Dir: dir})
	startWorkflow(t, s.Address())
	if address, ui, ok := Live(dir); !ok || address != s.Address() || ui != s.UI() {
		t.Errorf("Live gave %s, %s, %v", address, ui, ok)
	}
	page, err := http.Get(s.UI())
	must(t, err)
	must(t, page.Body.Close())
	if page.StatusCode != http.StatusOK {
		t.Errorf("the UI answered %s", page.Status)
	}

	_, err = Start(t.Context(), Options{Dir: dir})
	wantError(t, err, dir, fmt.Sprint("process ", os.Getpid()))
	if !errors.Is(err, ErrBusy) {
		t.Errorf("%v is not ErrBusy", err)
	}

	s.Kill()
	if isLive(dir) || findWorkflow(t, s.Address()) == nil {
		t.Error("live after a kill")
	}
	must(t, s.Restart(t.Context()))
	must(t, findWorkflow(t, s.Address()))
	s.Stop()
	wantError(t, s.Restart(t.Context()), "stopped")

	again := start(t, Options{Dir: dir, Stock: true})
	if again.ports != s.ports {
		t.Errorf("ports moved from %v to %v", s.ports, again.ports)
	}
	must(t, findWorkflow(t, again.Address()))
}

func TestAStrangerOnTheOldPortIsLeftAlone(t *testing.T) {
	dir := t.TempDir()
	s := start(t, Options{Dir: dir})
	startWorkflow(t, s.Address())
	s.Kill()
	stranger, err := net.Listen("tcp", s.Address())
	must(t, err)
	called := make(chan bool)
	go func() {
		_, err := stranger.Accept()
		called <- err == nil
	}()
	if err := s.Restart(t.Context()); !errors.Is(err, errPortTaken) {
		t.Errorf("Restart gave %v", err)
	}
	s.Stop()
	must(t, findWorkflow(t, start(t, Options{Dir: dir}).Address()))
	must(t, stranger.Close())
	if <-called {
		t.Error("the stranger was called")
	}
}

func TestSupervisedServerComesBack(t *testing.T) {
	dir := t.TempDir()
	s := start(t, Options{Dir: dir, Supervise: true})
	startWorkflow(t, s.Address())
	pid := s.PID()
	process, err := os.FindProcess(pid)
	must(t, err)
	must(t, process.Kill())
	eventually(t, "it is back", func() bool { return s.PID() != pid && isLive(dir) })
	must(t, findWorkflow(t, s.Address()))
}

func TestDatabasesAreNeverLost(t *testing.T) {
	dir := t.TempDir()
	other := databaseFor(dir, "0.1.0")
	must(t, os.WriteFile(string(other), []byte("old runs"), 0o600))
	must(t, other.markReady())
	var notice strings.Builder
	s := start(t, Options{Dir: dir, Notice: &notice})
	s.Stop()
	if got, _ := os.ReadFile(string(other)); string(got) != "old runs" || !strings.Contains(notice.String(), "temporal-0.1.0.db") {
		t.Errorf("the other version's database holds %q; the notice is %q", got, &notice)
	}

	// A stop in mid-transaction leaves a journal, which SQLite would play back.
	must(t, os.RemoveAll(string(s.database)+"-journal"))
	damaged := strings.Repeat("damaged ", 1000)
	must(t, os.WriteFile(string(s.database), []byte(damaged), 0o600))
	_, err := Start(t.Context(), Options{Dir: dir})
	wantError(t, err, string(s.database), "Move it away")
	if got, _ := os.ReadFile(string(s.database)); string(got) != damaged {
		t.Error("the damaged database was changed")
	}

	must(t, os.Remove(s.database.marker()))
	startWorkflow(t, start(t, Options{Dir: dir}).Address())
}

func TestFailureShowsTheLog(t *testing.T) {
	dir := t.TempDir()
	_, err := Start(t.Context(), Options{Dir: dir, Args: []string{"--no-such-flag"}})
	wantError(t, err, "unknown flag: --no-such-flag", logFile)
}

func TestFolderThatIsAFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "file")
	must(t, os.WriteFile(path, nil, 0o600))
	_, err := Start(t.Context(), Options{Dir: path})
	wantError(t, err, path, "--data")
}
