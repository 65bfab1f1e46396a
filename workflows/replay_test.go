package workflows_test

import (
	"compress/gzip"
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"go.temporal.io/api/history/v1"
	"go.temporal.io/api/temporalproto"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/worker"
	"go.uber.org/zap"

	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/internal/tools/temporaltest"
	"github.com/sastop/sastop/sastop"
	standalone "github.com/sastop/sastop/worker"
	"github.com/sastop/sastop/workflows"
)

var record = flag.String("record", "", "record the replay scenarios in this new folder of testdata")

// scenarios each run a workflow to its end, and return the IDs to record.
var scenarios = map[string]func(r *temporaltest.Fixture) []string{
	"local": func(r *temporaltest.Fixture) []string {
		r.Serve(temporaltest.Slow(0))
		id := r.Begin(temporaltest.Spec(100))
		r.Finish(id)
		return []string{id}
	},
	"controls": func(r *temporaltest.Fixture) []string {
		id := r.Begin(temporaltest.Spec(temporaltest.Endless))
		temporaltest.Check(r.T, r.Pause(r.Ctx, id))
		temporaltest.Check(r.T, r.Resume(r.Ctx, id))
		r.Serve(temporaltest.Slow(time.Millisecond), workflows.WithBatchLength(100*time.Millisecond))
		r.Reach(id, 100)
		temporaltest.Check(r.T, r.Adjust(r.Ctx, id, iterations(1e6)))
		temporaltest.Check(r.T, r.Pause(r.Ctx, id))
		paused := r.Enter(id, workflows.Paused)
		temporaltest.Check(r.T, r.Adjust(r.Ctx, id, iterations(2e6)))
		temporaltest.Check(r.T, r.Resume(r.Ctx, id))
		r.Reach(id, paused.Iterations+1)
		temporaltest.Check(r.T, r.Temporal.CancelWorkflow(r.Ctx, id, ""))
		r.Finish(id)
		return []string{id}
	},
	"remote": func(r *temporaltest.Fixture) []string {
		g := newGate(7)
		defer g.open()
		r.Serve(nil)
		serveRemote(r, g.problems())
		id := r.Begin(remote(r, temporaltest.Spec(10), 2))
		r.Until("one measurement is left in flight", func() bool { return g.held.Load() == 1 && g.finished.Load() == 7 })
		temporaltest.Check(r.T, r.Adjust(r.Ctx, id, iterations(20)))
		temporaltest.Check(r.T, r.Pause(r.Ctx, id))
		r.Enter(id, workflows.Paused)
		temporaltest.Check(r.T, r.Stop(r.Ctx, id))
		r.Finish(id)
		return append([]string{id}, groups(r, id)[0])
	},
	"faults": func(r *temporaltest.Fixture) []string {
		// The worker refuses the run once, and so does the measurer, for a whole round.
		refusing := func(from, to int64) sastop.Problems {
			problems, _ := failing(temporaltest.Slow(0), func(call int64) error {
				if call >= from && call <= to {
					return errors.New("the database is restarting")
				}
				return nil
			})
			return problems
		}
		r.Serve(refusing(1, 1))
		serveRemote(r, refusing(3, 4))
		id := r.Begin(remote(r, temporaltest.Spec(2), 1))
		r.Finish(id)
		return append([]string{id}, groups(r, id)[1])
	},
	"lost": func(r *temporaltest.Fixture) []string {
		// The measurer outlives an attempt that the test ends.
		g, spec := newGate(0), remote(r, temporaltest.Spec(1), 1)
		spec.Measurement.Heartbeat = sastop.Duration(2 * time.Second)
		r.Serve(nil)
		serveRemote(r, g.problems())
		id := r.Begin(spec)
		r.Until("a pair is in flight", g.holds(2))
		group := awaitGroups(r, id)[0]
		temporaltest.Check(r.T, r.Temporal.SignalWorkflow(r.Ctx, group, "", protocol.AliveSignal("0"), nil))
		temporaltest.Check(r.T, r.Temporal.CompleteActivityByID(r.Ctx, client.DefaultNamespace, group, "", "0", nil, errors.New(context.Canceled.Error())))
		g.open()
		r.Finish(id)
		return []string{group}
	},
	"study": func(r *temporaltest.Fixture) []string {
		r.Serve(temporaltest.Slow(time.Millisecond), workflows.WithBatchLength(3*time.Millisecond))
		ids := []string{beginStudy(r, temporaltest.Spec(3), 3, 2)}
		_, err := r.WaitStudy(r.Ctx, ids[0])
		temporaltest.Check(r.T, err)
		return append(ids, children(r, ids[0])[0])
	},
}

func replay(t *testing.T, name string, h *history.History) {
	t.Helper()
	replayer, err := worker.NewWorkflowReplayerWithOptions(worker.WorkflowReplayerOptions{Plugins: []worker.Plugin{workflows.Plugin(nil)}})
	temporaltest.Check(t, err)
	if err := replayer.ReplayWorkflowHistory(standalone.Logger(zap.NewNop()), h); err != nil {
		t.Errorf("%s: %v", name, err)
	}
}

// TestReplayOfFreshHistories also records them, for a release:
//
//	go test ./workflows -run TestReplayOfFreshHistories -record v2
func TestReplayOfFreshHistories(t *testing.T) {
	t.Parallel()
	for name, scenario := range scenarios {
		t.Run(name, func(t *testing.T) {
			r := on(t, restless)
			r.Queue = "replay-" + name
			var histories []*history.History
			for _, id := range scenario(r) {
				histories = append(histories, r.Histories(id)...)
			}
			for i, h := range histories {
				if *record != "" {
					save(t, filepath.Join("testdata", *record, fmt.Sprintf("%s-%d.json.gz", name, i)), h)
				}
				replay(t, fmt.Sprint(name, i), h) // last, since it changes the history
			}
		})
	}
}

func save(t *testing.T, path string, h *history.History) {
	t.Helper()
	for _, event := range h.Events {
		// A sticky queue is named after the machine.
		if queue := event.GetWorkflowTaskScheduledEventAttributes().GetTaskQueue(); queue.GetNormalName() != "" {
			queue.Name = "sticky"
		}
	}
	text, err := temporalproto.CustomJSONMarshalOptions{Indent: " "}.Marshal(h)
	temporaltest.Check(t, err)
	temporaltest.Check(t, os.MkdirAll(filepath.Dir(path), 0o755))
	file, err := os.Create(path)
	temporaltest.Check(t, err)
	zipped := gzip.NewWriter(file)
	_, err = zipped.Write(text)
	temporaltest.Check(t, err)
	temporaltest.Check(t, zipped.Close())
	temporaltest.Check(t, file.Close())
}

// A failure here means that the change would wedge runs in flight. Guard it with
// workflow.GetVersion, and leave the histories as they are.
func TestReplayOfRecordedHistories(t *testing.T) {
	for name := range scenarios {
		paths, err := filepath.Glob(filepath.Join("testdata", "*", name+"-*.json.gz"))
		if err != nil || len(paths) == 0 {
			t.Fatalf("no history of %s is recorded: %v", name, err)
		}
		for _, path := range paths {
			file, err := os.Open(path)
			temporaltest.Check(t, err)
			text, err := gzip.NewReader(file)
			temporaltest.Check(t, err)
			h, err := client.HistoryFromJSON(text, client.HistoryJSONOptions{})
			temporaltest.Check(t, err)
			temporaltest.Check(t, file.Close())
			replay(t, path, h)
		}
	}
}
