package e2e

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"
)

const (
	slowRun   = "sastop run spec.yaml --json -- sim -sleep 5ms -log log"
	inProcess = "sastop run spec.yaml --json --in-process -- sim"
)

// crashes each end a run's process, its server or both.
var crashes = []func(*process){
	func(p *process) { p.signal(os.Interrupt) },
	func(p *process) { p.signal(syscall.SIGTERM) },
	func(p *process) { p.signal(syscall.SIGKILL) },
	func(p *process) {
		p.signalServer(syscall.SIGKILL)
		p.signal(syscall.SIGKILL)
	},
	func(p *process) {
		p.signalServer(syscall.SIGKILL)
		p.signal(os.Interrupt)
	},
}

func within(random *rand.Rand, d time.Duration) time.Duration {
	return time.Duration(random.Int64N(int64(d)))
}

func TestCrashesMidRunChangeNothing(t *testing.T) {
	u := newUser(t)
	random := rand.New(rand.NewPCG(*seed, 1))
	u.write("spec.yaml", bowlSpec(1000))
	for i, kind := range random.Perm(len(crashes)) {
		p := u.start(slowRun)
		u.awaitMeasurements(1 + random.IntN(350))
		crashes[kind](p)
		if code := p.wait(); code != 130 && code != -1 || p.stdout.String() != "" {
			t.Fatalf("crash %d: exit code %d, and the output %q", kind, code, p.stdout.String())
		}
		if i > 0 {
			p.says("Resuming sim-")
		}
	}
	u.ok(slowRun).says("Resuming sim-").sameAs(u.ok(inProcess))
	if runs := decode[[]status](u.ok("sastop status --json")); len(runs) != 1 || runs[0].State != "completed" {
		t.Errorf("the folder holds %+v, want one completed run", runs)
	}
}

func TestCrashesWhileTheFolderIsMadeChangeNothing(t *testing.T) {
	u := newUser(t)
	random := rand.New(rand.NewPCG(*seed, 2))
	u.write("spec.yaml", bowlSpec(30))
	want := u.ok(inProcess)
	for i, stage := range []string{"holder.lock", "server.pid", "temporal-*.db", "temporal-*.db.ready", "awaited"} {
		p := u.start(slowRun)
		u.await(stage, func() bool { return u.has(".sastop/" + stage) })
		time.Sleep(within(random, 100*time.Millisecond))
		crashes[(i+int(*seed))%len(crashes)](p)
		p.wait()
		u.ok(slowRun).sameAs(want)
		u.remove(".sastop")
	}
}

func TestARunOutlivesItsServer(t *testing.T) {
	u := newUser(t)
	random := rand.New(rand.NewPCG(*seed, 3))
	u.write("spec.yaml", bowlSpec(800))
	p := u.start(slowRun)
	for kills := 1; kills <= 2; kills++ {
		u.awaitMeasurements(1 + random.IntN(200))
		u.await("a server to kill", func() bool { return p.signalServer(syscall.SIGKILL) })
		u.await("its restart", func() bool { return strings.Count(p.stderr.String(), "starting it again") == kills })
		if kills == 1 { // the run may end before a busy machine has asked again
			u.await("its return", func() bool { return strings.Contains(u.ok("sastop status").stdout.String(), "running") })
		}
	}
	p.exits(0).sameAs(u.ok(inProcess))
}

func TestCtrlCKeepsEveryFinishedMeasurement(t *testing.T) {
	u := newUser(t)
	u.write("spec.yaml", bowlSpec(400))
	p := u.start(slowRun)
	u.awaitMeasurements(200)
	p.interrupt().says("Web UI: http://127.0.0.1:", "The same command carries on")
	runs := decode[[]status](u.ok("sastop status --json"))
	if len(runs) != 1 || runs[0].State != "interrupted" || runs[0].Iterations == 0 {
		t.Fatalf("the folder holds %+v, want one interrupted run with some iterations", runs)
	}
	// Neither flag is part of a run's identity.
	result := u.ok(strings.Replace(slowRun, "--json", "--json --parallel 2 --timeout 1m", 1)).says("Resuming " + runs[0].ID).sameAs(u.ok(inProcess)).result()
	if again := int64(u.measured()) - result.Evaluations; again > 1 {
		t.Errorf("%d measurements were taken again, want at most the one in flight", again)
	}
}

func TestASecondCtrlCDoesNotWaitForAFrozenServer(t *testing.T) {
	u := newUser(t)
	u.write("spec.yaml", bowlSpec(endless))
	p := u.start(slowRun)
	u.awaitMeasurements(1)
	if !p.signalServer(syscall.SIGSTOP) {
		t.Fatal("there is no server")
	}
	u.await("the end", func() bool {
		p.signal(os.Interrupt)
		return p.endsWithin(200 * time.Millisecond)
	})
	if strings.Contains(p.exits(130).stderr.String(), "Interrupted") {
		t.Error("it sat out the graceful stop")
	}
}

func TestCtrlCInProcessPrintsTheEstimate(t *testing.T) {
	u := newUser(t)
	u.write("spec.yaml", bowlSpec(endless))
	p := u.start("sastop run spec.yaml --json --in-process -- sim -log log")
	u.awaitMeasurements(1000)
	p.signal(os.Interrupt)
	if result := p.exits(0).result(); result.Reason != "stopped" || result.Iterations == 0 || result.Loss == nil {
		t.Errorf("got %+v, want a stopped run with its estimate", result)
	}
	if u.has(".sastop") {
		t.Error("it made a data folder")
	}
}

func TestAResultThatWasNeverPrintedIsNotRedone(t *testing.T) {
	for _, at := range []struct {
		name    string
		newUser func(*testing.T) *user
	}{{"folder", newUser}, {"deployment", newClient}} {
		t.Run(at.name, func(t *testing.T) {
			u := at.newUser(t)
			u.write("spec.yaml", bowlSpec(120, "seed: 404"))
			// The first command dies as it prints, of a pipe that nobody reads.
			reader, writer, err := os.Pipe()
			check(t, err)
			check(t, reader.Close())
			first := exec.Command(filepath.Join(bin, "sastop"), strings.Fields(slowRun)[1:]...)
			first.Dir, first.Env, first.Stdout = u.dir, u.env, writer
			if err := first.Run(); fmt.Sprint(err) != "signal: broken pipe" {
				t.Fatalf("it ended with %v", err)
			}
			check(t, writer.Close())

			want, measured := u.ok(inProcess), u.measured()
			u.ok(slowRun).says("has finished already").sameAs(want)
			if u.measured() != measured {
				t.Error("it measured again")
			}
			// Now that it has been seen, the command means a new run, which can be resumed in turn.
			p := u.start(slowRun)
			u.awaitMeasurements(1)
			p.interrupt().says("finished before", "-2.")
			u.ok(slowRun).says("-2 ").sameAs(want)
		})
	}
}

func TestASecondRunIsRefused(t *testing.T) {
	u := newUser(t)
	u.write("spec.yaml", bowlSpec(endless))
	first := u.start(slowRun)
	u.awaitMeasurements(1)
	u.start(slowRun).exits(1).says("in use", "process "+strconv.Itoa(first.cmd.Process.Pid), "--data", "--address 127.0.0.1:")
	u.awaitMeasurements(10)
	first.interrupt()
}

// On Linux a server dies with its run. This one is left as other systems leave it:
// on the folder's database and port, holding the lock on its pid.
func TestALeftoverServerIsEnded(t *testing.T) {
	u := newUser(t)
	u.write("spec.yaml", bowlSpec(150))
	p := u.start(slowRun)
	u.awaitMeasurements(50)
	p.interrupt()

	var ports struct{ Frontend int }
	check(t, json.Unmarshal([]byte(u.read(".sastop/ports.json")), &ports))
	databases, _ := filepath.Glob(u.path(".sastop/*.db"))
	record, err := os.Create(u.path(".sastop/server.pid"))
	check(t, err)
	check(t, syscall.Flock(int(record.Fd()), syscall.LOCK_EX))
	leftover := exec.CommandContext(t.Context(), filepath.Join(bin, "temporal"), "server", "start-dev", "--headless",
		"--ip", "127.0.0.1", "--port", strconv.Itoa(ports.Frontend), "--db-filename", filepath.Base(databases[0]))
	var said buffer
	leftover.Dir, leftover.Env, leftover.Stdout = u.path(".sastop"), append(u.env, "TEMPORAL_VERSION_CHECK_DISABLED=1"), &said
	leftover.ExtraFiles, leftover.SysProcAttr = []*os.File{record}, &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
	check(t, leftover.Start())
	u.write(".sastop/server.pid", strconv.Itoa(leftover.Process.Pid))
	check(t, record.Close())
	u.await("the leftover", func() bool { return strings.Contains(said.String(), "Server:") })

	u.ok(slowRun).says("Resuming").sameAs(u.ok(inProcess))
	if err := leftover.Wait(); fmt.Sprint(err) != "signal: killed" {
		t.Errorf("the leftover ended with %v", err)
	}
}
