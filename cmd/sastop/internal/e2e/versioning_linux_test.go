package e2e

import (
	"strings"
	"testing"
)

func TestARunStaysOnTheBuildThatBeganIt(t *testing.T) {
	u := newClient(t)
	u.write("spec.yaml", bowlSpec(endless))
	u.start("sastop worker --measure --task-queue builds-measure -- sim -log remote")
	promote := func(build string) *process {
		worker := u.start("sastop worker --task-queue builds --batch-length 100ms --deployment fleet --build-id " + build + " -- sim -sleep 5ms -log log -tag " + build).awaitSaying("Started Worker")
		u.await("the server knows the build", func() bool {
			return u.start("temporal worker deployment set-current-version --yes --deployment-name fleet --build-id "+build).wait() == 0
		})
		return worker
	}
	promote("old")
	u.ok("sastop start spec.yaml --task-queue builds --id pinned")
	u.ok("sastop start - --task-queue builds --id pinned-remote", bowlSpec(endless, "measurement: {task_queue: builds-measure, heartbeat: 10s}"))
	u.await("both measure", func() bool { return u.has("log") && u.has("remote") })
	newer := promote("new")
	u.awaitMeasurements(200)
	u.ok("sastop stop pinned")
	if strings.Contains(u.read("log"), "new") {
		t.Error("the run moved to the new build")
	}
	u.ok("sastop start - --task-queue builds --id unpinned", bowlSpec(3))
	u.await("a new run is on the new build", func() bool { return strings.Contains(u.read("log"), "new") })
	newer.kill()
	before := strings.Count(u.read("remote"), "\n")
	u.await("remote measurements need no worker of the new build", func() bool { return strings.Count(u.read("remote"), "\n") > before+20 })
	u.ok("sastop stop pinned-remote")

	u.start("sastop worker --deployment fleet").exits(2).says("--build-id")
	u.start("sastop worker --deployment a.b --build-id 1").exits(2).says("no dot")
}
