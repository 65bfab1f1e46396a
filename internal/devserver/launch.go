package devserver

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"

	"go.temporal.io/api/common/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/api/workflowservice/v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"

	"github.com/sastop/sastop/internal/child"
	"github.com/sastop/sastop/internal/pause"
)

const (
	startTimeout = 2 * time.Minute
	pollInterval = 10 * time.Millisecond
)

// errPortTaken is a race lost: a port was free when chosen, and not when bound.
var errPortTaken = errors.New("a port was taken")

// cheapActivities about halves the cost of an activity, most of which is spent
// waiting for the server's rate-limited poll of its own task table.
var cheapActivities = []string{
	"--dynamic-config-value", "system.enableActivityEagerExecution=true",
	"--dynamic-config-value", "history.transferProcessorMaxPollRPS=1000",
	// One machine needs no partitions, between which tasks and polls would be forwarded.
	"--dynamic-config-value", "matching.numTaskqueueReadPartitions=1",
	"--dynamic-config-value", "matching.numTaskqueueWritePartitions=1",
	// With the usual 512 KiB, each start of a wide run's measurements reads its group's inputs from the database.
	"--dynamic-config-value", "history.eventsCacheMaxSizeBytes=134217728",
}

func (s *Server) command() *exec.Cmd {
	args := []string{
		"server", "start-dev", "--env-file", os.DevNull,
		// The server puts this name into a URL unescaped, so it must not hold the folder's.
		"--db-filename", filepath.Base(string(s.database)),
		"--ip", loopback, "--ui-ip", loopback,
		"--port", strconv.Itoa(s.ports.Frontend), "--ui-port", strconv.Itoa(s.ports.UI),
		"--http-port", strconv.Itoa(s.ports.HTTP), "--metrics-port", strconv.Itoa(s.ports.Metrics),
	}
	if !s.options.Stock {
		args = append(args, cheapActivities...)
	}
	cmd := exec.Command(s.binary, append(args, s.options.Args...)...)
	cmd.Dir, cmd.Env = s.options.Dir, environment()
	return cmd
}

// launch starts a server on s.ports and waits until it is ready.
func (s *Server) launch(ctx context.Context) (*child.Process, error) {
	logPath := filepath.Join(s.options.Dir, logFile)
	_ = os.Rename(logPath, logPath+".old") // which may say why the last server died
	log, err := os.Create(logPath)
	if err != nil {
		return nil, err
	}
	defer func() { _ = log.Close() }()
	if err := errors.Join(s.database.discardUnfinished(), savePorts(s.options.Dir, s.ports)); err != nil {
		return nil, err
	}
	cmd := s.command()
	cmd.Stdout, cmd.Stderr = log, log
	process, err := startRecorded(s.options.Dir, cmd)
	if err != nil {
		return nil, fmt.Errorf("cannot start the Temporal server: %w", err)
	}
	if err = s.awaitReady(ctx, process, logPath); err == nil {
		err = s.database.markReady()
	}
	if err == nil {
		return process, nil
	}
	process.Kill()
	<-process.Done()
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	return nil, s.explain(err, logPath)
}

func (s *Server) explain(err error, logPath string) error {
	end, advice := tail(logPath), ""
	switch {
	case strings.Contains(end, "bind: "):
		err = errPortTaken
	case strings.Contains(end, "not a database") || strings.Contains(end, "malformed") || strings.Contains(end, "no such table"):
		advice = fmt.Sprintf("\n%s is damaged. Move it away to start afresh, or choose another folder with --data.", s.database)
	}
	return fmt.Errorf("the Temporal server did not start: %w. The end of %s:\n%s%s", err, logPath, end, advice)
}

// awaitReady connects only after the process has announced that it listens, so
// that what answers on the port cannot be somebody else's server.
func (s *Server) awaitReady(ctx context.Context, process *child.Process, logPath string) error {
	ctx, cancel := context.WithTimeoutCause(ctx, startTimeout, fmt.Errorf("it was not ready after %v", startTimeout))
	defer cancel()
	banner := regexp.MustCompile(fmt.Sprintf(`(?i)server:\s+\S+:%d\b`, s.ports.Frontend))
	for announced := false; !process.Exited(); {
		if !announced {
			log, _ := os.ReadFile(logPath)
			announced = banner.Match(log)
		}
		if announced && takesWorkflows(ctx, s.Address()) {
			return nil
		}
		if !pause.For(ctx, pollInterval) {
			return context.Cause(ctx)
		}
	}
	if err := process.Wait(); err != nil {
		return err
	}
	return errors.New("it exited")
}

// takesWorkflows asks for a workflow that does not exist. To say so, the server
// needs its frontend, the namespace, the history service and the database.
func takesWorkflows(ctx context.Context, address string) bool {
	conn, err := grpc.NewClient("passthrough:///"+address, grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithNoProxy())
	if err != nil {
		return false
	}
	defer func() { _ = conn.Close() }()
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	_, err = workflowservice.NewWorkflowServiceClient(conn).DescribeWorkflowExecution(ctx, &workflowservice.DescribeWorkflowExecutionRequest{
		Namespace: "default",
		Execution: &common.WorkflowExecution{WorkflowId: "sastop-readiness-probe"},
	})
	var notFound *serviceerror.NotFound
	return err == nil || errors.As(serviceerror.FromStatus(status.Convert(err)), &notFound)
}
