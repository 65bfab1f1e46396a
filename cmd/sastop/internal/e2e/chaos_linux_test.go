package e2e

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/client"
	"go.uber.org/zap"

	"github.com/sastop/sastop/cmd/sastop/internal/input"
	"github.com/sastop/sastop/internal/devserver"
	"github.com/sastop/sastop/internal/devserver/devservertest"
	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/internal/tools/temporaltest"
	"github.com/sastop/sastop/starter"
	"github.com/sastop/sastop/worker"
)

// chaos is a deployment of its own, with workers to kill, freeze and cut off.
type chaos struct {
	*user
	random    *rand.Rand
	server    *devserver.Server
	temporal  client.Client
	runs      *starter.Client
	workers   [2]*process
	measurers [2]*process           // beside the workers, or nil
	binaries  [2]string             // the workers'
	links     [2]*temporaltest.Link // from each worker to the server
	codec     *temporaltest.CodecServer
	flags     string // the workers'
	ids       []string
	trials    map[string]int // of the studies among them
	pending   []string
}

func newChaos(t *testing.T, stream uint64, flags string) *chaos {
	c := &chaos{user: newUser(t), random: rand.New(rand.NewPCG(*seed, stream)), flags: flags, trials: map[string]int{}, binaries: [2]string{"sastop", "sastop"}}
	c.write("programs.yaml", "programs: [{name: flaky, command: [sim, -sleep, 20ms, -fail, 7]}]")
	c.server = devservertest.Start(t,
		"--dynamic-config-value", "limit.historyCount.suggestContinueAsNew=30",
		"--dynamic-config-value", `history.workflowIdReuseMinimalInterval="0s"`)
	c.links = [2]*temporaltest.Link{temporaltest.NewLink(t, c.server.Address()), temporaltest.NewLink(t, c.server.Address())}
	c.codec = temporaltest.NewCodecServer(t)
	c.env = append(c.env, "TEMPORAL_CODEC_ENDPOINT="+c.codec.Endpoint)
	options := client.Options{HostPort: c.server.Address(), Logger: worker.Logger(zap.NewNop()), DataConverter: c.codec.Converter()}
	var err error
	c.temporal, err = worker.Dial(t.Context(), options)
	check(t, err)
	t.Cleanup(c.temporal.Close)
	c.runs = starter.New(c.temporal, options)
	return c
}

func (c *chaos) serve(i int, flags string) *process {
	return c.start(fmt.Sprintf("%s worker --address %s %s --config programs.yaml --program bowl -- sim -sleep 20ms -log log -tag %d", c.binaries[i], c.links[i].Address(), flags, i))
}

func (c *chaos) startWorker(i int) { c.workers[i] = c.serve(i, c.flags) }

func (c *chaos) startMeasurer(i int, flags string) {
	c.measurers[i] = c.serve(i, "--measure --task-queue far --parallel 4 "+flags)
}

// A job is a kind of work for faults to meet.
type job struct {
	name       string
	iterations int
	lines      []string
	trials     int // of a study
}

const (
	far = "measurement: {task_queue: far, heartbeat: 3s, attempts: 1}"
	// With one attempt, any fault that counts against the objective changes the result.
	skip = "on_failure: skip"
)

var jobs = []job{
	{"run", 100, []string{"problem: bowl"}, 0},
	{"remote", 30, []string{"problem: bowl", far, skip}, 0},
	{"study", 20, []string{"problem: bowl"}, 4},
	{"skipping", 100, []string{"problem: flaky", skip}, 0},
	{"remote-skipping", 30, []string{"problem: flaky", far, skip}, 0},
	{"remote-wide", 60, []string{"problem: bowl", far, "width: 8"}, 0},
}

func (c *chaos) begin(j job) {
	id := fmt.Sprint(j.name, "-", len(c.ids))
	c.write(id, bowlSpec(j.iterations, append(slices.Clip(j.lines), "seed: "+strconv.Itoa(len(c.ids)))...))
	spec, err := input.Reader{}.Spec(c.path(id))
	if check(c.T, err); j.trials > 0 {
		c.trials[id] = j.trials
		_, err = c.runs.StartStudy(c.Context(), spec, starter.StudyOptions{ID: id, Trials: j.trials, Concurrency: 2})
	} else {
		_, err = c.runs.Start(c.Context(), spec, starter.StartOptions{ID: id})
	}
	check(c.T, err)
	c.ids, c.pending = append(c.ids, id), append(c.pending, id)
}

// open counts the runs that are not known to have ended.
func (c *chaos) open() int {
	c.pending = slices.DeleteFunc(c.pending, func(id string) bool {
		run, err := c.runs.Describe(c.Context(), id)
		return err == nil && !run.Ended.IsZero()
	})
	return len(c.pending)
}

// busy returns the worker that measured last, and so is likely to hold a batch.
func (c *chaos) busy() int {
	lines := strings.Split(c.read("log"), "\n")
	return int(lines[len(lines)-2][0] - '0')
}

func (c *chaos) freeze(pid int, least, spread time.Duration) {
	check(c.T, syscall.Kill(pid, syscall.SIGSTOP))
	time.Sleep(least + within(c.random, spread))
	check(c.T, syscall.Kill(pid, syscall.SIGCONT))
}

func (c *chaos) kill(server bool, workers ...int) {
	for _, i := range workers {
		c.workers[i].kill()
	}
	if server {
		c.server.Kill()
	}
	time.Sleep(within(c.random, time.Second))
	check(c.T, c.server.Restart(c.Context()))
	for _, i := range workers {
		c.startWorker(i)
		c.workers[i].awaitSaying("Started Worker")
	}
}

// replaceMeasurer ends the busy one with a signal, and starts another.
func (c *chaos) replaceMeasurer(signal syscall.Signal) {
	i := c.busy()
	c.measurers[i].signal(signal)
	c.measurers[i].wait()
	c.startMeasurer(i, noGrace)
}

const noGrace = "--grace 1ms"

// cut fails a worker's link in one of its two ways, for a while.
func (c *chaos) cut(least time.Duration) {
	link := c.links[c.busy()]
	[]func(){link.Cut, link.Stall}[c.random.IntN(2)]()
	time.Sleep(least + within(c.random, 2*time.Second))
	link.Mend()
}

func (c *chaos) failCodec(least time.Duration) {
	c.codec.Down.Store(true)
	time.Sleep(least + within(c.random, 2*time.Second))
	c.codec.Down.Store(false)
}

type fault struct {
	name   string
	weight int
	strike func(*chaos)
}

var kinds = []fault{
	{"kill a worker", 6, func(c *chaos) { c.kill(false, c.busy()) }},
	{"kill the server", 3, func(c *chaos) { c.kill(true) }},
	{"kill the server and both workers", 1, func(c *chaos) { c.kill(true, 0, 1) }},
	{"kill a measurer", 3, func(c *chaos) { c.replaceMeasurer(syscall.SIGKILL) }},
	{"restart a measurer", 3, func(c *chaos) { c.replaceMeasurer(syscall.SIGTERM) }},
	{"freeze a worker", 4, func(c *chaos) { c.freeze(c.workers[c.busy()].cmd.Process.Pid, 0, 2*time.Second) }},
	{"freeze the server", 3, func(c *chaos) { c.freeze(c.server.PID(), 0, 2*time.Second) }},
	{"cut a link", 3, func(c *chaos) { c.cut(0) }},
	{"fail the codec", 3, func(c *chaos) { c.failCodec(500 * time.Millisecond) }},
	// When such a worker wakes, its batch is under way on the other too.
	{"freeze a worker past the heartbeat timeout", 2, func(c *chaos) {
		c.freeze(c.workers[c.busy()].cmd.Process.Pid, protocol.HeartbeatTimeout, 2*time.Second)
	}},
	{"freeze the server past the heartbeat timeout", 1, func(c *chaos) {
		c.freeze(c.server.PID(), protocol.HeartbeatTimeout, 2*time.Second)
	}},
	{"cut a link past the heartbeat timeout", 2, func(c *chaos) { c.cut(protocol.HeartbeatTimeout) }},
	{"fail the codec past the heartbeat timeout", 2, func(c *chaos) { c.failCodec(protocol.HeartbeatTimeout) }},
}

// slowKinds is how many of the last kinds only the long test has time for.
const slowKinds = 2

// deal returns one fault of each kind, or with -faults that many by their weights.
func (c *chaos) deal() []fault {
	kinds := kinds
	if *faults == 0 {
		kinds = kinds[:len(kinds)-slowKinds]
	}
	deck := slices.Clone(kinds)
	for len(deck) < *faults {
		for _, kind := range kinds {
			deck = append(deck, slices.Repeat([]fault{kind}, kind.weight)...)
		}
	}
	extra := deck[len(kinds):]
	c.random.Shuffle(len(extra), func(i, j int) { extra[i], extra[j] = extra[j], extra[i] })
	deck = deck[:max(*faults, len(kinds))]
	c.random.Shuffle(len(deck), func(i, j int) { deck[i], deck[j] = deck[j], deck[i] })
	return deck
}

// history counts a run's continue-as-new boundaries, and the batches that took
// more than one attempt.
func (c *chaos) history(id string) (boundaries, retried int) {
	for runID := ""; ; boundaries++ {
		events := c.temporal.GetWorkflowHistory(c.Context(), id, runID, false, enums.HISTORY_EVENT_FILTER_TYPE_ALL_EVENT)
		for runID = ""; events.HasNext(); {
			event, err := events.Next()
			check(c.T, err)
			runID = cmp.Or(runID, event.GetWorkflowExecutionStartedEventAttributes().GetContinuedExecutionRunId())
			if event.GetActivityTaskStartedEventAttributes().GetAttempt() > 1 {
				retried++
			}
		}
		if runID == "" {
			return boundaries, retried
		}
	}
}

// checkResults compares each with that of --in-process.
func (c *chaos) checkResults(ids ...string) {
	for _, id := range ids {
		spec, command, program := c.read(id), "run", "sim"
		if strings.Contains(spec, "flaky") {
			program += " -fail 7"
		}
		if c.trials[id] > 0 {
			command = fmt.Sprint("study --trials ", c.trials[id])
		}
		got, want := c.ok("sastop result --json --address "+c.server.Address()+" "+id), c.ok("sastop "+command+" - --json --in-process -- "+program, spec)
		got.sameAs(want)
	}
}

func TestChaos(t *testing.T) {
	const runsAtOnce = 6
	c := newChaos(t, 4, "--batch-length 300ms --max-batches 4")
	for i := range c.workers {
		c.startWorker(i)
		c.startMeasurer(i, noGrace)
	}
	deck, struck := c.deal(), map[string]int{}
	for _, fault := range deck {
		measured := c.measured()
		c.await("work for the fault to meet", func() bool {
			for range runsAtOnce - c.open() {
				c.begin(jobs[len(c.ids)%len(jobs)])
			}
			return c.measured() > measured
		})
		time.Sleep(within(c.random, 500*time.Millisecond))
		fault.strike(c)
		struck[fault.name]++
	}
	c.checkResults(c.ids...)

	var boundaries, retried int
	for _, id := range c.ids {
		b, r := c.history(id)
		if b < 3 && strings.HasPrefix(id, "run-") {
			t.Errorf("%s crossed %d continue-as-new boundaries, want several", id, b)
		}
		boundaries, retried = boundaries+b, retried+r
	}
	if retried == 0 {
		t.Error("no fault hit a batch")
	}
	for _, kind := range kinds {
		t.Logf("%3d × %s", struck[kind.name], kind.name)
	}
	t.Logf("%d faults, %d runs and studies, %d continue-as-new boundaries, %d activities retried", len(deck), len(c.ids), boundaries, retried)
}

// repeated adds up the time of the measurements that had been taken before.
func (c *chaos) repeated() (total time.Duration) {
	seen := map[string]time.Duration{}
	for line := range strings.Lines(c.read("log")) {
		var tag, request string
		var took time.Duration
		if _, err := fmt.Sscan(line, &tag, &request, &took); err == nil {
			total += seen[request]
			seen[request] = took
		}
	}
	return total
}

// TestChaosRecovery crashes a lone worker with the default settings, every other
// time with the server. Only the long test holds the figures to their targets,
// since they are times.
func TestChaosRecovery(t *testing.T) {
	const resumeTarget, lossTarget = 15 * time.Second, 10 * time.Second
	c := newChaos(t, 5, "")
	c.startWorker(0)
	c.begin(job{"run", endless, []string{"problem: bowl"}, 0})
	var resumes, losses []time.Duration
	for crash := range max(1, *faults/5) {
		c.awaitMeasurements(1 + c.random.IntN(500))
		c.workers[0].kill()
		if crash%2 == 1 {
			c.kill(true)
		}
		lost, returned := c.repeated(), time.Now()
		c.startWorker(0)
		c.awaitMeasurements(1)
		resumes = append(resumes, time.Since(returned))
		c.await("new work", func() bool {
			before := c.repeated()
			c.awaitMeasurements(5)
			return c.repeated() == before
		})
		losses = append(losses, c.repeated()-lost)
	}

	// A budget just ahead ends the run where one that was never disturbed would end.
	id, at := c.ids[0], " --address "+c.server.Address()
	c.ok("sastop pause " + id + at).says("Paused")
	budget := decode[status](c.ok("sastop status --json "+id+at)).Iterations + 50
	c.ok(fmt.Sprint("sastop adjust ", id, at, " --iterations ", budget))
	c.ok("sastop resume " + id + at)
	c.write(id, bowlSpec(int(budget), "problem: bowl"))
	c.checkResults(c.ids...)

	for _, figure := range []struct {
		name   string
		values []time.Duration
		target time.Duration
	}{{"from a worker's return until work resumes", resumes, resumeTarget}, {"computing lost in a crash", losses, lossTarget}} {
		slices.Sort(figure.values)
		median, most := figure.values[len(figure.values)/2], slices.Max(figure.values)
		t.Logf("%s, over %d crashes: median %.1f s, most %.1f s, target %v", figure.name, len(figure.values), median.Seconds(), most.Seconds(), figure.target)
		if *faults > 0 && most > figure.target {
			t.Errorf("%s: over the target", figure.name)
		}
	}
}
