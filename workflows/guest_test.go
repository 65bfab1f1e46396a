package workflows_test

import (
	"context"
	"errors"
	"os/exec"
	"reflect"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/log"
	"go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"
	"go.uber.org/zap"

	"github.com/sastop/sastop/activities"
	"github.com/sastop/sastop/internal/tools/temporaltest"
	"github.com/sastop/sastop/sastop"
	standalone "github.com/sastop/sastop/worker"
	"github.com/sastop/sastop/workflows"
)

// These are the host's own, under names that sastop has inside.
func prepare(context.Context) (string, error)   { return "prepared ", nil }
func summarize(context.Context) (string, error) { return "summarized ", nil }

var literal = func(context.Context) (string, error) { return "literally", nil }

func optimize(ctx workflow.Context) (all string, err error) {
	ctx = workflow.WithActivityOptions(ctx, workflow.ActivityOptions{StartToCloseTimeout: time.Minute})
	for _, own := range []any{"prepare", summarize, literal} {
		var said string
		err = errors.Join(err, workflow.ExecuteActivity(ctx, own).Get(ctx, &said))
		all += said
	}
	return all, err
}

func runOwn(r *temporaltest.Fixture) {
	r.T.Helper()
	run, err := r.Temporal.ExecuteWorkflow(r.Ctx, client.StartWorkflowOptions{TaskQueue: r.Queue}, "optimize")
	temporaltest.Check(r.T, err)
	var said string
	temporaltest.Check(r.T, run.Get(r.Ctx, &said))
	temporaltest.Same(r.T, said, "prepared summarized literally")
}

func newHost(r *temporaltest.Fixture, options worker.Options) worker.Worker {
	w := worker.New(r.Temporal, r.Queue, options)
	w.RegisterWorkflow(optimize)
	w.RegisterActivity(prepare)
	w.RegisterActivity(summarize)
	w.RegisterActivityWithOptions(literal, activity.RegisterOptions{Name: "literal"})
	return w
}

// aliases is a registry that notes the Go names which the SDK would take.
type aliases struct {
	workflows.Registry
	taken map[string]bool
}

func (a aliases) note(f any) {
	a.taken[runtime.FuncForPC(reflect.ValueOf(f).Pointer()).Name()] = true
}

func (a aliases) RegisterWorkflowWithOptions(f any, options workflow.RegisterOptions) {
	a.note(f)
	a.Registry.RegisterWorkflowWithOptions(f, options)
}

func (a aliases) RegisterActivityWithOptions(f any, options activity.RegisterOptions) {
	a.note(f)
	a.Registry.RegisterActivityWithOptions(f, options)
}

func TestNoNameOfTheHostsIsShadowed(t *testing.T) {
	r := on(t, usual)
	w := newHost(r, worker.Options{})
	registry := aliases{w, map[string]bool{}}
	workflows.Register(registry, temporaltest.Slow(0))
	activities.RegisterMeasure(registry, temporaltest.Slow(0))
	temporaltest.Same(t, registry.taken, map[string]bool{"reflect.makeFuncStub": true})
	r.Run(w)
	runOwn(r)
	temporaltest.Same(t, r.Finish(r.Begin(temporaltest.Spec(5))), temporaltest.InProcess(t, temporaltest.Spec(5)))
}

func TestWaitingBatchesLeaveTheHostItsSlots(t *testing.T) {
	r := on(t, usual)
	g := newGate(0)
	w := newHost(r, worker.Options{MaxConcurrentActivityExecutionSize: 2})
	workflows.Register(w, g.problems(), workflows.WithMaxBatches(1), workflows.WithHeartbeat(time.Second))
	r.Run(w)
	ids := []string{r.Begin(temporaltest.Spec(5))}
	r.Until("the slot is taken", g.holds(1))
	ids = append(ids, r.Begin(temporaltest.Spec(5)), r.Begin(temporaltest.Spec(5)))
	for _, id := range ids[1:] {
		r.Retried(id, 2)
	}
	runOwn(r)
	temporaltest.Same(t, g.calls.Load(), 1)
	g.open()
	for _, id := range ids {
		temporaltest.Same(t, r.Finish(id), temporaltest.InProcess(t, temporaltest.Spec(5)))
	}
}

// The server has eager activities on, so the worker's option decides.
func TestAnAddedWorkerTakesItsShare(t *testing.T) {
	t.Parallel()
	for name, options := range map[string]worker.Options{"eager": {}, "not eager": {DisableEagerActivities: true}} {
		t.Run(name+", of a batch that waits", func(t *testing.T) {
			r := on(t, usual)
			first, added := newGate(0), newGate(0)
			r.Host(options, first.problems(), workflows.WithMaxBatches(1))
			r.Begin(temporaltest.Spec(5))
			r.Until("the slot is taken", first.holds(1))
			query(r, r.Begin(temporaltest.Spec(5))) // so the first worker has its workflow
			r.Host(options, added.problems(), workflows.WithMaxBatches(1))
			r.Until("the added worker measures", added.holds(1))
		})
		t.Run(name+", of a run that has a slot", func(t *testing.T) {
			r := on(t, usual)
			short, added := workflows.WithBatchLength(200*time.Millisecond), newGate(0)
			r.Host(options, temporaltest.Slow(10*time.Millisecond), short)
			r.Reach(r.Begin(temporaltest.Spec(temporaltest.Endless)), 1)
			r.Compute(added.problems(), 0) // so the first worker schedules every batch
			r.Until("the added worker measures", added.holds(1))
		})
	}
}

func TestALongBatchGivesWayToARunThatWaits(t *testing.T) {
	r := on(t, usual)
	problems := temporaltest.Slow(50 * time.Millisecond)
	problems["quick"] = sastop.Loss(temporaltest.Bowl)
	r.Serve(problems, endlessBatch, workflows.WithMaxBatches(1))
	r.Reach(r.Begin(temporaltest.Spec(temporaltest.Endless)), 1)
	spec := temporaltest.Spec(5)
	spec.Problem = "quick"
	r.Reach(r.Begin(spec), 5)
}

// touchy is a host's logger that panics when it is warned of a retry.
type touchy struct{ log.Logger }

func (touchy) Warn(message string, _ ...any) {
	if strings.Contains(message, "tried again") {
		panic("the log is full")
	}
}

func TestAPanicInTheHostsLoggerEndsNothing(t *testing.T) {
	t.Parallel()
	r := temporaltest.New(t, client.Options{HostPort: usual.Address(t), Logger: touchy{standalone.Logger(zap.NewNop())}})
	var calls atomic.Int64
	r.Serve(temporaltest.Hooked(func(context.Context) error {
		if calls.Add(1) == 1 {
			return errors.New("no licence")
		}
		return nil
	}))
	temporaltest.Same(t, r.Finish(r.Begin(temporaltest.Spec(5))), temporaltest.InProcess(t, temporaltest.Spec(5)))
}

func TestAHostCompilesNoMetricsLibrary(t *testing.T) {
	t.Parallel()
	imports, err := exec.Command("go", "list", "-deps", ".", "../worker", "../starter").Output()
	temporaltest.Check(t, err)
	if text := string(imports); !strings.Contains(text, "go.temporal.io/sdk") || strings.Contains(text, "prometheus") || strings.Contains(text, "opentelemetry") {
		t.Errorf("a host compiles:\n%s", text)
	}
}
