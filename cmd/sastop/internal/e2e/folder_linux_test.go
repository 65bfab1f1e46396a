package e2e

import (
	"os"
	"strings"
	"testing"
)

func TestResultsOutliveTheDatabase(t *testing.T) {
	u := newUser(t)
	const id = "../Trial/1" // no folder's name
	u.write("spec.yaml", bowlSpec(200))
	want := u.ok("sastop run spec.yaml --json --report first.html --id " + id + " -- sim")
	u.remove(".sastop/temporal-*")

	u.ok("sastop result --json " + id).sameAs(want)
	u.ok("sastop status").prints(id, "completed", "200")
	u.ok("sastop report -o second.html " + id)
	if page := u.read("second.html"); page != u.read("first.html") || !strings.Contains(page, "<svg") {
		t.Error("the stored run's report is not that of the run")
	}
	u.ok("sastop run spec.yaml --in-process --report trace.csv -- sim")
	contains(t, u.read("trace.csv"), "iteration,evaluations,loss,step,bound,x,y\n")
	if trace := u.ok("sastop report --csv " + id).stdout.String(); trace != u.read("trace.csv") {
		t.Errorf("the stored run's trace is not that of the run:\n%s", trace)
	}
	u.ok("sastop run spec.yaml --json --in-process --from - -- sim", u.ok("sastop checkpoint "+id).stdout.String()).sameAs(want)
	u.ok("sastop stop " + id).says("Nothing to stop")
	u.start("sastop adjust --iterations 500 "+id).exits(1).says("has ended", "--from")
	u.start("sastop result ../Trial/2").exits(2).says(`did you mean "` + id + `"?`)
	if u.has(".sastop/temporal-*") || u.has(".sastop/Trial") {
		t.Error("a server was started, or the ID was taken for a path")
	}

	u.ok("sastop run spec.yaml --json --id " + id + " -- sim").says("has finished already").sameAs(want)
	u.start("sastop run spec.yaml --seed 5 --id "+id+" -- sim").exits(2).says("differs in seed", "another --id")
}

func TestANewDatabaseCarriesOnFromTheSavedCheckpoint(t *testing.T) {
	u := newUser(t)
	u.write("spec.yaml", bowlSpec(endless))
	line := strings.Replace(slowRun, "--json", "--json --id a", 1)
	p := u.start(line)
	u.awaitMeasurements(1)
	u.ok("sastop adjust a --iterations 1500")
	// A kill leaves only the copy that is made now and then.
	before := u.read(".sastop/runs/a/checkpoint.json")
	u.await("a saved checkpoint", func() bool { return u.read(".sastop/runs/a/checkpoint.json") != before })
	before = u.read(".sastop/runs/a/checkpoint.json")
	u.await("another", func() bool { return u.read(".sastop/runs/a/checkpoint.json") != before })
	p.kill()
	u.remove(".sastop/temporal-*")

	saved, measured := decode[status](u.ok("sastop status a --json")), u.measured()
	got := u.ok(line).says("from its saved checkpoint")
	u.write("spec.yaml", bowlSpec(1500))
	result := got.sameAs(u.ok(inProcess)).result()
	if more := int64(u.measured() - measured); saved.Evaluations == 0 || more != result.Evaluations-saved.Evaluations {
		t.Errorf("%d measurements were saved, and it took %d more to reach %d", saved.Evaluations, more, result.Evaluations)
	}
}

func TestControlsOfAnInterruptedRun(t *testing.T) {
	u := newUser(t)
	u.write("spec.yaml", bowlSpec(endless, "stop: {rule: improvement, tolerance: 1e-12}"))
	line := strings.Replace(slowRun, "--json", "--json --id a", 1)
	state := func() status { return decode[status](u.ok("sastop status a --json")) }
	p := u.start(line)
	u.awaitMeasurements(1)
	var seen status
	u.await("a heartbeat", func() bool { seen = state(); return seen.Iterations > 0 })
	p.kill()

	u.ok("sastop pause a").says("Paused")
	u.start("sastop adjust a --confidence 2").exits(2).says("confidence")
	u.ok("sastop adjust a --tolerance 1e-9")
	if got := state(); got.State != "paused" || got.Tolerance != 1e-9 || got.Iterations < seen.Iterations {
		t.Fatalf("got %+v, want it paused and adjusted, with the %d iterations of its heartbeat", got, seen.Iterations)
	}
	p = u.start(line).awaitSaying("sastop resume a")
	u.ok("sastop resume a")
	u.awaitMeasurements(10)
	p.interrupt()

	u.start("sastop result a").exits(1).says("has not ended", "sastop stop a")
	u.ok("sastop stop a")
	if result := u.ok("sastop result a --json").result(); result.Reason != "stopped" || result.Iterations < seen.Iterations {
		t.Errorf("got %+v, want a stopped run with its estimate", result)
	}
}

func TestControlsOfALiveRun(t *testing.T) {
	u := newUser(t)
	u.write("spec.yaml", bowlSpec(endless))
	p := u.start(strings.Replace(slowRun, "--json", "--json --id a", 1))
	u.awaitMeasurements(200)
	waiting := u.start("sastop result a --json").awaitSaying("Waiting")
	u.ok("sastop status").prints("running")
	u.ok("sastop stop a").says("sastop result a")
	if result := waiting.exits(0).sameAs(p.exits(0)).result(); result.Reason != "stopped" || result.Loss == nil {
		t.Errorf("got %+v, want a stopped run with its loss", result)
	}
}

func TestAWorkerOnTheFolder(t *testing.T) {
	u := newUser(t)
	u.write("spec.yaml", bowlSpec(300, "problem: bowl"))
	id := strings.TrimSpace(u.ok("sastop start spec.yaml --data d").says("sastop worker --task-queue sastop --data d").stdout.String())
	const line = "sastop worker --data d --program bowl -- sim -sleep 5ms -log log"
	w := u.start(line)
	u.awaitMeasurements(100)
	w.signal(os.Interrupt)
	w.exits(0)
	u.remove("d/temporal-*")

	w = u.start(line).awaitSaying("Started Worker").says("from its saved checkpoint")
	want := u.ok(inProcess)
	u.ok("sastop result --json --data d " + id).sameAs(want)
	w.signal(os.Interrupt)
	w.exits(0)
	u.remove("d/temporal-*")
	u.ok("sastop result --json --data d " + id).sameAs(want)
}

// The sample is a data folder as a release wrote it, less the database. Every later
// release has to read it.
func TestTheSampleFolder(t *testing.T) {
	const sample, unfinished = "testdata/folder-v1", "sastop run spec.yaml --json --id unfinished -- sim -sleep 2ms -log log"
	u := newUser(t)
	u.write("spec.yaml", bowlSpec(400, "gains: {step: 0.05, perturbation: 0.1}"))
	if *update {
		u.ok("sastop run spec.yaml --id finished -- sim")
		p := u.start(unfinished)
		u.awaitMeasurements(200)
		p.interrupt()
		check(t, os.RemoveAll(sample))
		check(t, os.CopyFS(sample+"/runs", os.DirFS(u.path(".sastop/runs"))))
		return
	}
	check(t, os.CopyFS(u.path(".sastop"), os.DirFS(sample)))
	u.ok("sastop status").prints("finished", "completed", "unfinished", "interrupted")
	stored := u.ok("sastop result finished --json")
	if stored.stdout.String() != u.read(".sastop/runs/finished/result.json") {
		t.Errorf("the result reads as %s", stored.stdout.String())
	}
	u.ok("sastop report finished").says("finished.html")

	// Another release or processor may round differently.
	got, want := u.ok(unfinished).says("from its saved checkpoint").result(), stored.result()
	if dx, dy := got.Theta[0]-want.Theta[0], got.Theta[1]-want.Theta[1]; got.Iterations != 400 || dx*dx+dy*dy > 0.01 || int64(u.measured()) >= got.Evaluations {
		t.Errorf("after %d more measurements it ended as %+v, want about %+v", u.measured(), got, want)
	}

	const record = ".sastop/runs/finished/run.json"
	newer := strings.Replace(u.read(record), `"format": 1`, `"format": 99`, 1)
	u.write(record, newer)
	u.start("sastop run spec.yaml --id finished -- sim").exits(1).says("version 99", "upgrade")
	if u.read(record) != newer {
		t.Error("a newer release's file was overwritten")
	}
	u.write(record, "{")
	u.ok("sastop status").says(record, "damaged").prints("unfinished")
}
