package workflows_test

import (
	"fmt"
	"math/rand/v2"
	"sync"
	"testing"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/interceptor"
	"go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/sastop/sastop/internal/tools/temporaltest"
	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/workflows"
)

// atBoundary calls act once, after the workflow has chosen to continue as new and
// before the server hears of it.
type atBoundary struct {
	interceptor.WorkerInterceptorBase
	act  func(id string)
	once sync.Once
}

type boundaryInbound struct {
	interceptor.WorkflowInboundInterceptorBase
	root *atBoundary
}

func (b *atBoundary) InterceptWorkflow(_ workflow.Context, next interceptor.WorkflowInboundInterceptor) interceptor.WorkflowInboundInterceptor {
	return &boundaryInbound{interceptor.WorkflowInboundInterceptorBase{Next: next}, b}
}

//workflowcheck:ignore
func (b *boundaryInbound) ExecuteWorkflow(ctx workflow.Context, in *interceptor.ExecuteWorkflowInput) (any, error) {
	result, err := b.Next.ExecuteWorkflow(ctx, in)
	if workflow.IsContinueAsNewError(err) {
		b.root.once.Do(func() { b.root.act(workflow.GetInfo(ctx).WorkflowExecution.ID) })
	}
	return result, err
}

func TestControlAtContinueAsNewTakesEffect(t *testing.T) {
	t.Parallel()
	for _, control := range []string{"pause", "stop", "cancel", "adjust"} {
		t.Run(control, func(t *testing.T) {
			r := on(t, restless)
			sent := make(chan error, 1)
			boundary := &atBoundary{act: func(id string) {
				switch control {
				case "cancel":
					sent <- r.Temporal.CancelWorkflow(r.Ctx, id, "")
				case "adjust":
					go func() { sent <- r.Adjust(r.Ctx, id, iterations(1)) }()
					time.Sleep(300 * time.Millisecond) // for the server to admit it
				default:
					sent <- r.Temporal.SignalWorkflow(r.Ctx, id, "", control, nil)
				}
			}}
			w := worker.New(r.Temporal, r.Queue, worker.Options{
				Interceptors: []interceptor.WorkerInterceptor{boundary}, DeadlockDetectionTimeout: time.Minute,
			})
			workflows.Register(w, temporaltest.Slow(time.Millisecond), workflows.WithBatchLength(5*time.Millisecond))
			r.Run(w)
			id := r.Begin(temporaltest.Spec(temporaltest.Endless))
			temporaltest.Check(t, <-sent)

			want := sastop.Stopped
			switch control {
			case "adjust":
				want = sastop.BudgetExhausted
			case "pause":
				r.Until("the run has continued as new", func() bool { return len(r.Histories(id)) > 1 })
				temporaltest.Same(t, query(r, id), r.Enter(id, workflows.Paused))
				histories := r.Histories(id)
				temporaltest.Same(t, scheduled(histories[len(histories)-1:]), nil)
				temporaltest.Check(t, r.Stop(r.Ctx, id))
			}
			temporaltest.Same(t, r.Finish(id).Reason, want)
		})
	}
}

// A hail of controls that leave the goal as it is changes no bit, and replays.
func TestRandomControlsChangeNothing(t *testing.T) {
	t.Parallel()
	for _, mode := range []string{"local", "remote"} {
		t.Run(mode, func(t *testing.T) {
			r := on(t, restless)
			g := newGate(40) // so that the run outlasts the hail
			r.Serve(g.problems(), workflows.WithBatchLength(time.Nanosecond))
			spec := temporaltest.Spec(24)
			if mode == "remote" {
				serveRemote(r, g.problems())
				spec = remote(r, spec, 1)
			}
			id := r.Begin(spec)
			var operators sync.WaitGroup
			for operator := range uint64(3) {
				operators.Go(func() {
					random := rand.New(rand.NewPCG(operator, 0))
					for range 12 {
						time.Sleep(time.Duration(random.IntN(60)) * time.Millisecond)
						var err error
						switch random.IntN(4) {
						case 0:
							err = r.Pause(r.Ctx, id)
						case 1:
							err = r.Adjust(r.Ctx, id, iterations(24))
						default:
							err = r.Resume(r.Ctx, id)
						}
						if err != nil {
							t.Error(err)
						}
					}
				})
			}
			operators.Wait()
			temporaltest.Check(t, r.Resume(r.Ctx, id))
			g.open()
			temporaltest.Same(t, r.Finish(id), temporaltest.InProcess(t, spec))
			for i, h := range r.Histories(id) {
				for _, event := range h.Events {
					if a := event.GetWorkflowTaskFailedEventAttributes(); a != nil && a.Cause != enums.WORKFLOW_TASK_FAILED_CAUSE_UNHANDLED_COMMAND {
						t.Errorf("a workflow task failed: %v", a)
					}
				}
				replay(t, fmt.Sprint("execution ", i), h)
			}
		})
	}
}
