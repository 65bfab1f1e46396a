package workflows_test

import (
	"bytes"
	"encoding/gob"
	"fmt"
	"maps"
	"strings"
	"sync"
	"testing"
	"time"

	"go.temporal.io/api/common/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/testsuite"
	"go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"
	"go.uber.org/zap"

	"github.com/sastop/sastop/internal/tools/temporaltest"
	"github.com/sastop/sastop/sastop"
	standalone "github.com/sastop/sastop/worker"
	"github.com/sastop/sastop/workflows"
)

// gobs is a payload converter that knows nothing of JSON.
type gobs struct{}

func (gobs) Encoding() string                  { return "binary/gob" }
func (gobs) ToString(p *common.Payload) string { return fmt.Sprintf("%x", p.Data) }

func (g gobs) ToPayload(value any) (*common.Payload, error) {
	var data bytes.Buffer
	err := gob.NewEncoder(&data).Encode(value)
	return &common.Payload{Metadata: map[string][]byte{"encoding": []byte(g.Encoding())}, Data: data.Bytes()}, err
}

func (gobs) FromPayload(p *common.Payload, into any) error {
	return gob.NewDecoder(bytes.NewReader(p.Data)).Decode(into)
}

func parent(ctx workflow.Context, child string, spec sastop.Spec) (result sastop.Result, err error) {
	ctx = workflow.WithChildOptions(ctx, workflow.ChildWorkflowOptions{WorkflowID: child})
	err = workflow.ExecuteChildWorkflow(ctx, workflows.Optimize, spec).Get(ctx, &result)
	return result, err
}

func TestChildUnderTheHostsConverter(t *testing.T) {
	t.Parallel()
	for name, dc := range map[string]converter.DataConverter{
		"codec": new(temporaltest.Codec).Converter(),
		"gob":   converter.NewCompositeDataConverter(converter.NewNilPayloadConverter(), gobs{}),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := temporaltest.New(t, client.Options{HostPort: restless.Address(t), DataConverter: dc})
			g := newGate(20)
			plugin := workflows.Plugin(g.problems(), workflows.WithBatchLength(time.Nanosecond))
			w := worker.New(r.Temporal, r.Queue, worker.Options{Plugins: []worker.Plugin{plugin}, MaxHeartbeatThrottleInterval: time.Second})
			w.RegisterWorkflow(parent)
			r.Run(w)

			id := r.Queue + "-child"
			run, err := r.Temporal.ExecuteWorkflow(r.Ctx, client.StartWorkflowOptions{TaskQueue: r.Queue}, parent, id, temporaltest.Spec(11))
			temporaltest.Check(t, err)
			r.Until("a measurement is held", g.holds(1))
			temporaltest.Check(t, r.Pause(r.Ctx, id))
			r.Enter(id, workflows.Paused)
			temporaltest.Check(t, r.Adjust(r.Ctx, id, iterations(12)))
			midway := r.Fetch(id)
			g.open()
			temporaltest.Check(t, r.Resume(r.Ctx, id))

			var result sastop.Result
			temporaltest.Check(t, run.Get(r.Ctx, &result))
			want := temporaltest.InProcess(t, temporaltest.Spec(12))
			temporaltest.Same(t, result.Theta, want.Theta)
			temporaltest.Same(t, r.Finish(r.BeginFrom(temporaltest.Spec(12), midway)).Theta, want.Theta)
			for _, h := range r.Histories(id) {
				if text := h.String(); name == "codec" && strings.Contains(text, "bowl") {
					t.Errorf("history holds the spec in the clear: %.2000s", text[strings.Index(text, "bowl"):])
				}
			}
		})
	}
}

func TestVersionedWorkers(t *testing.T) {
	t.Parallel()
	pinned := workflow.VersioningBehaviorPinned
	for name, c := range map[string]struct {
		deployment worker.DeploymentOptions
		option     workflow.VersioningBehavior
		want       string
	}{
		"no default":      {worker.DeploymentOptions{UseVersioning: true}, 0, "AutoUpgrade"},
		"hosts default":   {worker.DeploymentOptions{UseVersioning: true, DefaultVersioningBehavior: pinned}, 0, "Pinned"},
		"option":          {worker.DeploymentOptions{UseVersioning: true}, pinned, "Pinned"},
		"only a build ID": {worker.DeploymentOptions{}, 0, "Unspecified"},
	} {
		t.Run(name, func(t *testing.T) {
			r := on(t, usual)
			c.deployment.Version = worker.WorkerDeploymentVersion{DeploymentName: strings.ReplaceAll(r.Queue, "/", "-"), BuildID: "1"}
			w := worker.New(r.Temporal, r.Queue, worker.Options{DeploymentOptions: c.deployment})
			workflows.Register(w, temporaltest.Slow(0), workflows.WithVersioning(c.option))
			r.Run(w)
			r.Until("the version is current", func() bool {
				if !c.deployment.UseVersioning {
					return true
				}
				deployment := r.Temporal.WorkerDeploymentClient().GetHandle(c.deployment.Version.DeploymentName)
				_, err := deployment.SetCurrentVersion(r.Ctx, client.WorkerDeploymentSetCurrentVersionOptions{BuildID: "1"})
				return err == nil
			})
			id := r.Begin(temporaltest.Spec(10))
			temporaltest.Same(t, r.Finish(id), temporaltest.InProcess(t, temporaltest.Spec(10)))
			described, err := r.Temporal.DescribeWorkflow(r.Ctx, id, "")
			temporaltest.Check(t, err)
			temporaltest.Same(t, described.RawResponse.WorkflowExecutionInfo.GetVersioningInfo().GetBehavior().String(), c.want)
		})
	}
}

func TestInTheSDKsTestEnvironment(t *testing.T) {
	t.Parallel()
	var suite testsuite.WorkflowTestSuite
	suite.SetLogger(standalone.Logger(zap.NewNop()))
	env := suite.NewTestWorkflowEnvironment()
	env.SetTestTimeout(time.Minute)
	workflows.Register(env, temporaltest.Slow(0))
	env.RegisterDelayedCallback(func() { // with no history to tell their order
		env.SignalWorkflowSkippingWorkflowTask("pause", nil)
		env.SignalWorkflow("resume", nil)
	}, 0)
	env.ExecuteWorkflow(workflows.Optimize, temporaltest.Spec(100))
	var result sastop.Result
	temporaltest.Check(t, env.GetWorkflowResult(&result))
	temporaltest.Same(t, result, temporaltest.InProcess(t, temporaltest.Spec(100)))
}

// tally is a metrics handler that keeps sastop's metrics, by name and problem.
type tally struct {
	client.MetricsHandler
	mutex   *sync.Mutex
	values  map[string]float64
	problem string
}

type metric struct {
	tally
	name string
}

func (t tally) WithTags(tags map[string]string) client.MetricsHandler {
	t.problem += tags["problem"]
	return t
}

func (t tally) Counter(name string) client.MetricsCounter { return metric{t, name} }
func (t tally) Gauge(name string) client.MetricsGauge     { return metric{t, name} }
func (m metric) Inc(n int64)                              { m.set(func(x float64) float64 { return x + float64(n) }) }
func (m metric) Update(x float64)                         { m.set(func(float64) float64 { return x }) }

func (m metric) set(change func(float64) float64) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	if key := m.name + " " + m.problem; strings.HasPrefix(key, "sastop") {
		m.values[key] = change(m.values[key])
	}
}

func TestMetricsGoToTheHostsHandler(t *testing.T) {
	t.Parallel()
	metrics := tally{MetricsHandler: client.MetricsNopHandler, mutex: new(sync.Mutex), values: map[string]float64{}}
	r := temporaltest.New(t, client.Options{HostPort: usual.Address(t), MetricsHandler: metrics})
	r.Serve(temporaltest.Slow(0))
	spec := temporaltest.Spec(0)
	spec.Stop = sastop.Stop{Rule: sastop.Improvement, Tolerance: 0.01}
	result := r.Finish(r.Begin(spec))
	if result.Bound == nil {
		t.Fatalf("no bound in %+v", result)
	}
	metrics.mutex.Lock()
	got := maps.Clone(metrics.values)
	metrics.mutex.Unlock()
	temporaltest.Same(t, got, map[string]float64{
		"sastop_iterations bowl":  float64(result.Iterations),
		"sastop_evaluations bowl": float64(result.Evaluations),
		"sastop_bound bowl":       *result.Bound,
	})
}
