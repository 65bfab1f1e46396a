package e2e

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"
)

const (
	// width is more than a round without one holds, and than any default of parallel.
	width    = 20
	wideSpec = "parameters: [{name: x, start: 3}, {name: y, start: 1}]\nwidth: 20\nbudget: {evaluations: 200}\n"
	// crowded answers only once the whole width is in flight.
	crowded = " -- sim -crowd 20"
)

func TestAWidthIsInFlightAndTheResultIsThatOfAnyParallel(t *testing.T) {
	const remote = "measurement: {task_queue: wide-measurements}"
	for name, c := range map[string]struct {
		more, flags, arguments string
	}{
		"in process, long-lived":     {flags: " --in-process"},
		"in process, for each":       {flags: " --in-process", arguments: " -- {x} {y} {seed}"},
		"durable, long-lived":        {flags: " --id wide-long-lived"},
		"durable, for each":          {flags: " --id wide-for-each", arguments: " -- {x} {y} {seed}"},
		"remote":                     {flags: " --id wide-remote", more: remote},
		"remote, brought in process": {flags: " --in-process", more: remote},
	} {
		t.Run(name, func(t *testing.T) {
			u := newClient(t)
			u.write("spec.yaml", wideSpec+c.more)
			wide := u.ok("sastop run spec.yaml --json" + c.flags + crowded + c.arguments)
			if pool, _ := filepath.Glob(u.path("crowd/*")); c.arguments == "" && len(pool) != width {
				t.Errorf("%d processes served a width of %d", len(pool), width)
			}
			if strings.Contains(wide.stderr.String(), "set width") {
				t.Error("it gave a hint")
			}
			wide.sameAs(u.ok("sastop run spec.yaml --json --in-process --parallel 1 -- sim"))
		})
	}
}

func TestAWideRunThatMeetsItsToleranceDoesNotDependOnParallel(t *testing.T) {
	u := newClient(t)
	u.write("spec.yaml", "parameters: [{name: x, start: 3}, {name: y, start: 1}]\nwidth: 20\nstop: {tolerance: 0.3, min_seeds: 20}")
	one := u.ok("sastop run spec.yaml --json --in-process --parallel 1 -- sim").prints("tolerance_met")
	for _, parallel := range []int{3, width, 64} {
		u.ok(fmt.Sprintf("sastop run spec.yaml --json --in-process --parallel %d -- sim -sleep 1ms", parallel)).sameAs(one)
	}
	u.ok("sastop run spec.yaml --json --parallel 7 --id wide-tolerant -- sim -sleep 1ms").sameAs(one)
}

func TestAWorkerFollowsTheWidthOfARunAndOfAStudy(t *testing.T) {
	u := newClient(t)
	u.write("spec.yaml", wideSpec)
	u.start("sastop worker --task-queue wide" + crowded).awaitSaying("Serving.")
	u.ok("sastop start spec.yaml --task-queue wide --id wide-on-a-worker")
	u.ok("sastop result wide-on-a-worker --json").sameAs(u.ok("sastop run spec.yaml --json --in-process --parallel 1 -- sim"))

	const study = "problem: newsvendor\nstop: {tolerance: 1}\n"
	u.write("study.yaml", study+"width: 20")
	wide := u.ok("sastop study study.yaml --trials 3 --json --task-queue wide").sameAs(u.ok("sastop study study.yaml --trials 3 --json --in-process"))
	if narrow := u.ok("sastop study - --trials 3 --json --in-process", study); narrow.stdout.String() == wide.stdout.String() {
		t.Error("the study ignored its width")
	}
}

func TestAParallelThatCannotBeUsedGetsOneLine(t *testing.T) {
	u := newClient(t)
	u.write("spec.yaml", bowlSpec(3))
	for line, want := range map[string]int{
		"run spec.yaml --in-process --parallel 64 -- sim":              1,
		"run spec.yaml --id hinted --parallel 64 -- sim":               1,
		"start spec.yaml --task-queue unserved --parallel 64":          1,
		"run spec.yaml --in-process --parallel 4 -- sim":               0,
		"study spec.yaml --in-process --trials 2 --parallel 64 -- sim": 0,
	} {
		p := u.ok("sastop " + line)
		if got := strings.Count(p.stderr.String(), "set width: "); got != want || strings.Contains(p.stdout.String(), "set width") {
			t.Errorf("%s gave %d hints, want %d", line, got, want)
		}
	}
}
