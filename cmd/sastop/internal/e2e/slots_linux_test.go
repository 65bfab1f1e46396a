package e2e

import (
	"os"
	"slices"
	"strings"
	"testing"
)

// slotScript is long-lived unless it is given an argument. It holds its slot by a folder, which only one can make.
const slotScript = `PATH=/usr/bin:/bin
measure() {
	mkdir held-$SASTOP_SLOT || echo shared >> slots
	echo $SASTOP_SLOT >> slots; sleep 0.02; rmdir held-$SASTOP_SLOT; echo 1
}
if [ $# = 0 ]; then while read request; do measure; done; else measure; fi
`

func TestTwoSlotsServeEveryRunOfAProcess(t *testing.T) {
	u := newClient(t)
	u.write("sim.sh", slotScript)
	u.write("spec.yaml", bowlSpec(10))
	u.write("remote.yaml", bowlSpec(10, "measurement: {task_queue: slot-measurers}"))
	wantBoth := func(who string) {
		t.Helper()
		if got := slices.Compact(slices.Sorted(strings.FieldsSeq(u.read("slots")))); !slices.Equal(got, []string{"0", "1"}) {
			t.Errorf("%s: got the slots %q", who, got)
		}
		check(t, os.Remove(u.path("slots")))
	}
	u.ok("sastop run spec.yaml --in-process --parallel 2 -- /bin/sh sim.sh {x} {y}")
	wantBoth("a run")
	u.ok("sastop study spec.yaml --in-process --trials 3 --parallel 2 -- /bin/sh sim.sh")
	wantBoth("a study")

	u.start("sastop worker --measure --task-queue slot-measurers --parallel 2 -- /bin/sh sim.sh")
	u.ok("sastop run remote.yaml")
	wantBoth("a measurer")

	u.start("sastop worker --task-queue slots --parallel 2 --max-batches 3 -- /bin/sh sim.sh").awaitSaying("Serving")
	ids := []string{"slots-a", "slots-b", "slots-c"}
	for _, id := range ids {
		u.ok("sastop start spec.yaml --task-queue slots --id " + id)
	}
	for _, id := range ids {
		u.ok("sastop result " + id)
	}
	wantBoth("a worker")
}
