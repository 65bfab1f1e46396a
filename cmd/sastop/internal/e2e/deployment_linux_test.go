package e2e

import (
	"os"
	"reflect"
	"strings"
	"syscall"
	"testing"

	"github.com/sastop/sastop/cmd/sastop/internal/input"
	"github.com/sastop/sastop/sastop"
)

// optimize runs the user's spec on the Go function.
func (u *user) optimize(name string) sastop.Result {
	u.Helper()
	spec, err := input.Reader{}.Spec(u.path(name))
	check(u.T, err)
	result, err := sastop.Optimize(u.Context(), spec, sastop.Loss(bowl))
	check(u.T, err)
	return result
}

func same(t *testing.T, what string, got, want sastop.Result) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}

func TestEveryWayInGivesTheSameResult(t *testing.T) {
	u := newClient(t)
	u.write("spec.yaml", bowlSpec(15))
	u.write("named.yaml", bowlSpec(15, "problem: bowl"))
	u.write("remote.yaml", bowlSpec(15, "measurement: {task_queue: ways-measure}"))
	u.write("programs.yaml", "programs:\n  - name: bowl\n    command: [sim, -sleep, 0]\n")
	u.start("sastop worker --task-queue ways --config programs.yaml")
	u.start("sastop worker --task-queue ways-measure --measure --parallel 4 -- sim -log log")
	u.ok("sastop start named.yaml --task-queue ways --id ways").prints("ways\n")

	want := u.optimize("spec.yaml")
	for _, line := range []string{
		"sastop run spec.yaml --json -- sim",
		"sastop run spec.yaml --json --parallel 4 -- sim -- {x} {y} {seed}",
		"sastop run remote.yaml --json",
		"sastop run remote.yaml --json --in-process -- sim",
		"sastop result ways --json",
	} {
		same(t, line, u.ok(line).result(), want)
	}
	if int64(u.measured()) != want.Evaluations {
		t.Errorf("the remote worker took %d measurements, want %d", u.measured(), want.Evaluations)
	}
	if u.has(".sastop") {
		t.Error("it made a data folder")
	}
}

func TestTheStockCLIDrivesAWorker(t *testing.T) {
	u := newClient(t)
	w := u.start("sastop worker --program bowl -- sim -sleep 5ms -log log")
	const start, on = "temporal workflow start --type sastop.Optimize --task-queue sastop", " --workflow-id stock"
	u.ok(start + ` --workflow-id stock-airline --input {"problem":"airline","budget":{"iterations":2000}}`)
	u.ok("sastop result stock-airline --json").sameAs(u.ok("sastop run - --json --in-process", "{problem: airline, budget: {iterations: 2000}}"))
	u.start("sastop run - --id stock-airline", "{problem: airline, seed: 9}").exits(2).says("differs in seed")

	u.ok(start + on + ` --input {"problem":"bowl","parameters":[{"start":3},{"start":1}],"stop":{"rule":"improvement","tolerance":1e-12}}`)
	u.awaitMeasurements(300)
	u.ok("temporal workflow signal --name pause" + on)
	u.await("the pause", func() bool { return decode[status](u.ok("sastop status stock --json")).State == "paused" })
	u.ok(`temporal workflow update execute --name adjust --input {"tolerance":1e-9}` + on)
	u.ok("temporal workflow query --name progress"+on).prints(`"paused"`, `"iterations"`, `"theta"`, "1e-9")
	u.ok("temporal workflow signal --name resume" + on)
	u.awaitMeasurements(10)
	u.ok("temporal workflow signal --name stop" + on)
	if result := u.ok("sastop result stock --json").result(); result.Reason != "stopped" || result.Tolerance != 1e-9 {
		t.Errorf("got %+v, want a stopped run with the new tolerance", result)
	}
	u.await("the list", func() bool { return strings.Contains(u.ok("sastop status").stdout.String(), "stock-airline") })

	// Whoever can start a run can name a problem, and never a command.
	u.ok(start + ` --workflow-id stock-sim --input {"problem":"sim","parameters":[{"start":3}]}`)
	u.await("the refusal", func() bool { return decode[status](u.ok("sastop status stock-sim --json")).State == "failed" })
	u.start("sastop result stock-sim").exits(1).says(`unknown problem "sim"`)
	w.signal(syscall.SIGTERM)
	w.exits(0)
}

func TestAMendedProgramCarriesOn(t *testing.T) {
	u := newClient(t)
	u.write("spec.yaml", bowlSpec(300, "measurement: {attempts: 2}"))
	const line = slowRun + " -broken broken"
	p := u.start(line)
	u.awaitMeasurements(100)
	u.write("broken", "")
	p.exits(1).says("will be tried again", "the licence has expired", "the same command carries on")
	for _, noise := range []string{"WorkerID", "Activity error"} {
		if strings.Contains(p.stderr.String(), noise) {
			t.Errorf("the SDK's %q reached the user", noise)
		}
	}
	u.remove("broken")
	result := u.ok(line).says("at which it failed").sameAs(u.ok(inProcess)).result()
	if int64(u.measured()) != result.Evaluations {
		t.Errorf("%d measurements were taken for a result that rests on %d", u.measured(), result.Evaluations)
	}
}

func TestCheckpointsCarryOnAnywhere(t *testing.T) {
	u := newClient(t)
	u.write("spec.yaml", bowlSpec(endless, "stop: {rule: improvement, tolerance: 0.01}"))
	p := u.start("sastop run spec.yaml --id carried -- sim -sleep 20ms -log log")
	u.awaitMeasurements(20)
	p.interrupt()
	checkpoint := u.ok("sastop checkpoint carried").stdout.String()
	u.write("early.json", checkpoint)

	want := u.ok(inProcess)
	u.ok("sastop run spec.yaml --json --in-process --from - -- sim", checkpoint).sameAs(want)
	u.ok("sastop run spec.yaml --json --from early.json --id carried-on -- sim").sameAs(want)

	u.write("late.json", u.ok("sastop checkpoint carried-on").stdout.String())
	u.write("tight.yaml", bowlSpec(endless, "stop: {rule: improvement, tolerance: 0.0005}"))
	loose, tight := want.result(), u.ok("sastop run tight.yaml --json --from late.json -- sim").result()
	if tight.Reason != sastop.ToleranceMet || *tight.Bound > 0.0005 || tight.Iterations <= loose.Iterations {
		t.Errorf("got %+v, want the tighter tolerance met after more than %d iterations", tight, loose.Iterations)
	}

	u.write("cut.json", checkpoint[:len(checkpoint)/2])
	u.start("sastop run spec.yaml --from cut.json -- sim").exits(2).says("cut.json", "damaged")
	u.start("sastop run spec.yaml --from early.json --seed 2 -- sim").exits(2).says("early.json", "differs in seed")
	u.start("sastop run tight.yaml --id carried -- sim").exits(2).says("differs in stop.tolerance, the command")
}

func TestAStudyIsTheSameOnADeployment(t *testing.T) {
	u := newClient(t)
	u.write("spec.yaml", bowlSpec(60))
	const line = "sastop study spec.yaml --trials 6 --json --id trials --report study.html -- sim -sleep 2ms -log log"
	p := u.start(line)
	u.awaitMeasurements(100)
	p.interrupt()
	want := u.ok("sastop study spec.yaml --trials 6 --json --in-process -- sim").prints(`"trials": 6`)
	u.ok(line).says("Resuming trials").sameAs(want)
	u.ok("sastop result trials --json").sameAs(want)
	contains(t, u.read("study.html"), "<td>Iterations</td><td>60</td>")
	u.start("sastop study spec.yaml --trials 7 --id trials -- sim -sleep 2ms -log log").exits(2).says("differs in --trials")
}

func TestProfilesNameADeployment(t *testing.T) {
	u := newUser(t)
	address := deployment.Address(t)
	u.write(".config/temporalio/temporal.toml", "[profile.default]\naddress = '"+address+"'\n[profile.other]\naddress = '"+address+"'\nnamespace = 'absent'\n")
	u.write("spec.yaml", "{problem: paper, stop: {rule: none}, budget: {iterations: 10}}")
	// With no data folder here, a worker and the other commands go to the default profile.
	w := u.start("sastop worker --task-queue profiles --json").awaitSaying(`"Address":"` + address)
	u.ok("sastop start spec.yaml --task-queue profiles --id profiles")
	u.ok("sastop result profiles").prints("The budget is spent")
	u.start("sastop run spec.yaml --profile other").exits(1).says(`no namespace "absent"`)
	u.start("sastop run spec.yaml --profile missing").exits(2).says("missing")

	// The variable names a deployment as the flag does, so a run makes no data folder.
	u.env = append(u.env, "TEMPORAL_CONFIG_FILE="+u.path(".config/temporalio/temporal.toml"))
	if u.ok("sastop run spec.yaml"); u.has(".sastop") {
		t.Error("it made a data folder")
	}
	u.remove(".config/temporalio/temporal.toml")
	u.start("sastop run spec.yaml").exits(2).says("temporal.toml")
	w.signal(os.Interrupt)
	w.exits(0)
}
