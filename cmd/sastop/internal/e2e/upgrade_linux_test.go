//go:build chaos

package e2e

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"sync"
	"syscall"
	"testing"
	"time"
)

// earlierRelease is the latest one whose workers may share a task queue with this one's.
const earlierRelease = "cb04b77"

// buildEarlier builds that release from the repository's history, as sastop-earlier.
var buildEarlier = sync.OnceValue(func() error {
	const script = `mkdir "$1" && git -C ../../../.. archive "$2" | tar -x -C "$1" && go build -C "$1" -buildvcs=false -o ../sastop-earlier ./cmd/sastop`
	if out, err := exec.Command("sh", "-c", script, "sh", filepath.Join(bin, "earlier"), earlierRelease).CombinedOutput(); err != nil {
		return fmt.Errorf("cannot build %s, which needs a clone that has it: %w\n%s", earlierRelease, err, out)
	}
	return nil
})

// lasting are jobs that both releases can start, and that outlast a worker's joining.
var lasting = []job{
	{"run", 600, []string{"problem: bowl"}, 0},
	{"remote", 100, []string{"problem: bowl", "measurement: {task_queue: far, heartbeat: 10s}"}, 0},
	{"study", 200, []string{"problem: bowl"}, 4},
	{"skipping", 600, []string{"problem: flaky", skip}, 0},
	{"remote-skipping", 100, []string{"problem: flaky", "measurement: {task_queue: far, heartbeat: 10s}", skip}, 0},
}

func newUpgrade(t *testing.T, first, second string) *chaos {
	c := newChaos(t, 6, "--batch-length 1s --max-batches 8")
	check(t, buildEarlier())
	c.binaries = [2]string{first, second}
	c.join(0)
	for _, j := range lasting {
		c.begin(j)
	}
	c.awaitMeasurements(300)
	return c
}

func (c *chaos) join(i int) {
	c.startWorker(i)
	c.startMeasurer(i, "")
	c.workers[i].awaitSaying("Started Worker")
}

func (c *chaos) leave(i int) {
	for _, p := range []*process{c.workers[i], c.measurers[i]} {
		p.signal(syscall.SIGTERM)
		p.exits(0)
	}
}

// overlap starts work of every kind while both releases serve, and returns its IDs.
func (c *chaos) overlap() []string {
	c.join(1)
	before := len(c.ids)
	for _, j := range jobs {
		c.begin(j)
	}
	time.Sleep(time.Minute)
	return c.ids[before:]
}

// checkCompleted is for work that two engines may have shared, whose bits are those of neither.
func (c *chaos) checkCompleted() {
	for _, id := range c.ids {
		var err error
		if c.trials[id] > 0 {
			_, err = c.runs.WaitStudy(c.Context(), id)
		} else {
			_, err = c.runs.Wait(c.Context(), id)
		}
		if err != nil {
			c.Errorf("%s: %v", id, err)
		}
	}
}

func TestChaosOfThisReleaseJoiningTheEarlier(t *testing.T) {
	c := newUpgrade(t, "sastop-earlier", "sastop")
	fresh := c.overlap()
	c.checkCompleted()
	c.checkResults(fresh[len(fresh)-1]) // only this release can open a width
}

func TestChaosOfTheEarlierReleaseJoiningThis(t *testing.T) {
	c := newUpgrade(t, "sastop", "sastop-earlier")
	c.overlap()
	c.checkCompleted()
	c.checkResults(c.ids[:len(lasting)]...)
}

func TestChaosOfARollback(t *testing.T) {
	c := newUpgrade(t, "sastop", "sastop-earlier")
	c.leave(0)
	c.join(1)
	time.Sleep(90 * time.Second)
	if open := c.open(); open != len(lasting) {
		t.Errorf("%d of %d are still open", open, len(lasting))
	}
	c.leave(1)
	c.join(0)
	c.checkCompleted()
	c.checkResults(c.ids...)
}
