package workflows_test

import (
	"context"
	"errors"
	"io"
	"log"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/client"
	"go.uber.org/zap"

	"github.com/sastop/sastop/internal/tools/temporaltest"
	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/worker"
	"github.com/sastop/sastop/workflows"
)

// These make the test binary a worker that the problem "fatal" kills.
const (
	doomedAddress = "SASTOP_TEST_DOOMED_ADDRESS"
	doomedQueue   = "SASTOP_TEST_DOOMED_QUEUE"
	fatalExit     = 86
)

func serveUntilKilled(address string) {
	c, err := worker.Dial(context.Background(), client.Options{HostPort: address, Logger: worker.Logger(zap.NewNop())})
	if err != nil {
		log.Fatal(err)
	}
	problems := temporaltest.Slow(10 * time.Millisecond)
	problems["fatal"] = sastop.Loss(func([]float64, int64) float64 {
		time.Sleep(300 * time.Millisecond) // for the other runs to set out, and too short for them to save
		os.Exit(fatalExit)
		return 0
	})
	if err := worker.New(c, os.Getenv(doomedQueue), problems, workflows.WithMaxBatches(2)).Start(); err != nil {
		log.Fatal(err)
	}
	_, err = io.Copy(io.Discard, os.Stdin)
	log.Fatal("the test has gone: ", err)
}

// supervise restarts a doomed worker until ctx ends, and counts its deaths. It
// ends a dead worker's attempts itself, to save waiting for their timeouts.
func supervise(ctx context.Context, r *temporaltest.Fixture, address string, ids func() []string) (deaths int) {
	for ; ; deaths++ {
		command := exec.CommandContext(ctx, os.Args[0])
		command.Env = append(os.Environ(), doomedAddress+"="+address, doomedQueue+"="+r.Queue)
		_, err := command.StdinPipe()
		temporaltest.Check(r.T, err)
		if err := command.Run(); ctx.Err() != nil {
			return deaths
		} else if command.ProcessState.ExitCode() != fatalExit {
			r.T.Fatal("the worker ended otherwise: ", err)
		}
		for _, id := range ids() {
			for _, pending := range r.Pending(id) {
				if pending.State == enums.PENDING_ACTIVITY_STATE_STARTED {
					temporaltest.Check(r.T, r.Temporal.CompleteActivityByID(r.Ctx, client.DefaultNamespace, id, "", pending.ActivityId, nil, errors.New("died")))
				}
			}
		}
	}
}

func TestAnObjectiveThatKillsItsWorkerEndsItsRunAlone(t *testing.T) {
	t.Parallel()
	fatal := temporaltest.Spec(10)
	fatal.Problem = "fatal"
	for _, kind := range []string{"run", "study"} {
		t.Run(kind, func(t *testing.T) {
			r := on(t, usual)
			bystander, id := r.Begin(temporaltest.Spec(temporaltest.Endless)), ""
			wait := func() error { _, err := r.Wait(r.Ctx, id); return err }
			if kind == "run" {
				id = r.Begin(fatal)
			} else {
				id, wait = beginStudy(r, fatal, 1, 1), func() error { _, err := r.WaitStudy(r.Ctx, id); return err }
			}
			ctx, end := context.WithCancelCause(r.Ctx)
			go func() { end(wait()) }()
			deaths := supervise(ctx, r, usual.Address(t), func() []string { return append(children(r, id), id, bystander) })

			// The first attempt and five retries, or five if the first had to wait for a slot.
			if err := context.Cause(ctx); !strings.Contains(err.Error(), "died on 5 retries") || deaths < 5 || deaths > 6 {
				t.Errorf("got %v after %d deaths", err, deaths)
			}
			r.Serve(temporaltest.Slow(time.Millisecond))
			r.Reach(bystander, r.Enter(bystander, workflows.Running).Iterations+1)
			if kind == "run" {
				r.Queue += "-mended"
				r.Serve(sastop.Problems{"fatal": sastop.Loss(temporaltest.Bowl)})
				temporaltest.Same(t, r.Finish(r.BeginFrom(fatal, r.Fetch(id))), temporaltest.InProcess(t, fatal))
			}
		})
	}
}

// children lists the IDs of a workflow's children.
func children(r *temporaltest.Fixture, id string) (ids []string) {
	for _, event := range r.Histories(id)[0].Events {
		if child := event.GetChildWorkflowExecutionStartedEventAttributes(); child != nil {
			ids = append(ids, child.WorkflowExecution.WorkflowId)
		}
	}
	return ids
}
