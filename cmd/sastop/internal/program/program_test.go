//go:build unix

package program

import (
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/sastop/sastop/sastop"
)

var rateSpec = sastop.Spec{Parameters: []sastop.Parameter{{Name: "rate"}}}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t testing.TB, command []string, spec sastop.Spec) (*Program, sastop.Objective) {
	t.Helper()
	return openConfig(t, Config{Command: command}, spec)
}

// warnings collects what a program warns of.
type warnings struct {
	mu  sync.Mutex
	all []string
}

func (w *warnings) add(warning string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.all = append(w.all, warning)
}

// want checks for one warning that holds the text, or for none if that is empty.
func (w *warnings) want(t *testing.T, text string) {
	t.Helper()
	w.mu.Lock()
	defer w.mu.Unlock()
	if len(w.all) != min(len(text), 1) || text != "" && !strings.Contains(w.all[0], text) {
		t.Errorf("got the warnings %q, want %q", w.all, text)
	}
}

func openConfig(t testing.TB, config Config, spec sastop.Spec) (*Program, sastop.Objective) {
	t.Helper()
	p, err := New(config)
	must(t, err)
	t.Cleanup(p.Close)
	objective, err := p.Problem(spec)
	must(t, err)
	return p, objective
}

// measure takes the loss at 0.5, with a deadline that only a hang would reach.
func measure(t *testing.T, o sastop.Objective, seed int64) (float64, error) {
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	return o.Loss(ctx, []float64{0.5}, seed)
}

func wantHonest(t *testing.T, o sastop.Objective, seeds ...int64) {
	t.Helper()
	for _, seed := range seeds {
		if loss, err := measure(t, o, seed); err != nil || loss != 0.5+float64(seed) {
			t.Fatalf("seed %d: got %v, %v", seed, loss, err)
		}
	}
}

func wantError(t *testing.T, err error, permanent bool, parts ...string) {
	t.Helper()
	if err == nil || errors.Is(err, sastop.ErrPermanent) != permanent {
		t.Fatalf("got %v, want an error with permanent = %v", err, permanent)
	}
	for _, part := range parts {
		if !strings.Contains(err.Error(), part) {
			t.Errorf("%q is missing from: %v", part, err)
		}
	}
}

func eventually(t *testing.T, what string, condition func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !condition(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("timed out waiting until", what)
		}
	}
}

func reaped(pid float64) bool { return syscall.Kill(int(pid), 0) != nil }

func TestLongLivedPrograms(t *testing.T) {
	for _, name := range []string{"honest", "chatty", "serves two"} {
		t.Run(name, func(t *testing.T) {
			_, o := open(t, fake(name), rateSpec)
			wantHonest(t, o, 1, 2, 3, 4, 5)
		})
	}
}

func TestConcurrentMeasurementsKeepTheirAnswers(t *testing.T) {
	p, o := open(t, fake("honest"), rateSpec)
	var group errgroup.Group
	group.SetLimit(4)
	for seed := range int64(2000) {
		group.Go(func() error {
			loss, err := measure(t, o, seed)
			if loss != 0.5+float64(seed) {
				t.Errorf("seed %d: got %v", seed, loss)
			}
			return err
		})
	}
	must(t, group.Wait())
	if n := len(p.pool.all); n > 4 {
		t.Errorf("%d processes for 4 measurements at once", n)
	}
}

func TestProcessLivesAcrossBatchesUntilClose(t *testing.T) {
	p, o := open(t, fake("fails on seed 1"), rateSpec)
	first, err := measure(t, o, 0)
	must(t, err)
	_, err = measure(t, o, 1)
	wantError(t, err, false, "no licence")

	o, _ = p.Problem(rateSpec)
	if pid, err := measure(t, o, 0); pid != first {
		t.Errorf("process %v answered after %v: %v", pid, first, err)
	}
	other, _ := p.Problem(sastop.Spec{Parameters: rateSpec.Parameters, Options: []byte(`{"offset": 1}`)})
	if pid, err := measure(t, other, 0); pid == first || err != nil {
		t.Errorf("process %v served other options: %v", pid, err)
	}
	p.Close()
	if !reaped(first) {
		t.Error("a process outlived Close")
	}
	_, err = measure(t, o, 0)
	wantError(t, err, false, "shut down")
}

func TestIdleProcessIsEnded(t *testing.T) {
	p, o := open(t, fake("pid"), rateSpec)
	p.pool.sweepEvery = time.Millisecond
	for range 2 {
		pid, err := measure(t, o, 0)
		must(t, err)
		eventually(t, "it has ended", func() bool { return reaped(pid) })
	}
}

func TestNamesAndOptionsReachTheProgram(t *testing.T) {
	_, o := open(t, fake("named"), sastop.Spec{Parameters: []sastop.Parameter{{Name: "rate"}, {}}, Options: []byte("{\n\"offset\": 100}")})
	if loss, err := o.Loss(t.Context(), []float64{1, 20}, 0); loss != 121 {
		t.Errorf("got %v, %v", loss, err)
	}
}

func TestLargeRequestToAProgramThatTalksFirst(t *testing.T) {
	options := `{"text": "` + strings.Repeat("x", 300<<10) + `"}`
	_, o := open(t, fake("talks first"), sastop.Spec{Parameters: rateSpec.Parameters, Options: []byte(options)})
	wantHonest(t, o, 1, 2)
}

func TestGradient(t *testing.T) {
	spec := sastop.Spec{Parameters: make([]sastop.Parameter, 2), Method: sastop.RobbinsMonro}
	_, o := open(t, fake("gradient"), spec)
	grad := make([]float64, 2)
	must(t, o.Gradient(t.Context(), []float64{1, 2}, 3, grad))
	if grad[0] != 4 || !math.IsNaN(grad[1]) || o.Loss != nil {
		t.Errorf("got %v", grad)
	}
	spec.Parameters = spec.Parameters[:1]
	_, o = open(t, fake("gradient"), spec)
	wantError(t, o.Gradient(t.Context(), []float64{1}, 3, grad[:1]), true, "2 numbers", "1 parameters")
}

func TestCrashShowsStandardErrorAndTheNextStartWorks(t *testing.T) {
	_, o := open(t, fake("crashes on seed 1"), rateSpec)
	wantHonest(t, o, 0)
	_, err := measure(t, o, 1)
	wantError(t, err, false, "exit status 3", "division by zero")
	if text := err.Error(); len(text) > 3000 || strings.Contains(text, "\x1b") {
		t.Errorf("the error is long or steers the terminal: %q", text)
	}
	wantHonest(t, o, 2)
}

func TestFaultyPrograms(t *testing.T) {
	for _, c := range []struct {
		command   []string
		permanent bool
		want      []string
	}{
		{fake("gradient"), true, []string{"method: robbins-monro"}},
		{fake("twice"), true, []string{"two answers"}},
		{fake("floods"), true, []string{"1 MiB"}},
		{fake("floods", "{seed}"), true, []string{"1 MiB"}},
		{fake("prints", "loss: 3\n", "0"), false, []string{"without an answer", "loss: 3"}},
		{fake("prints", "delay: 3\n", "0", "{seed}"), false, []string{"without an answer", "delay: 3"}},
		{fake("prints", "3\n", "4", "--rate={rate}", "a {seed}"), false, []string{"exit status 4", "--rate=0.5|a 7"}},
		{fake("prints", "12", "1"), false, []string{"exit status 1"}},
		{fake("prints", "", "1", "sim {rte}"), false, []string{"did you mean {rate}?"}},
	} {
		_, o := open(t, c.command, rateSpec)
		_, err := measure(t, o, 7)
		wantError(t, err, c.permanent, c.want...)
	}
}

func TestOneStartPerMeasurement(t *testing.T) {
	_, o := open(t, fake("prints", "\uFEFF9\r\nlog\r\n{seed}.5\r\ndone\r\n\r\n", "0"), rateSpec)
	wantHonest(t, o, 1, 2)
}

func TestCommandsThatCannotRun(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.WriteFile("sim.py", nil, 0o600))
	for name, want := range map[string]string{
		"": "empty", "no-such-program": "PATH", "./sim.py": "chmod", "sim.py": "./", "sh -c true": "no shell", "/": "folder",
	} {
		_, err := New(Config{Command: []string{name}})
		wantError(t, err, false, want)
	}
	for _, script := range []string{"echo 1\n", "#!/bin/sh\r\necho 1\r\n"} {
		path := filepath.Join(t.TempDir(), "sim")
		must(t, os.WriteFile(path, []byte(script), 0o700))
		_, o := open(t, []string{path}, rateSpec)
		_, err := measure(t, o, 0)
		wantError(t, err, true, "#!")
	}
}
