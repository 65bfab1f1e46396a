package job

import (
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop"
)

func write(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func starts(spec sastop.Spec) (values []float64) {
	for _, p := range spec.Parameters {
		values = append(values, p.Start)
	}
	return values
}

func TestStartsAreTakenByName(t *testing.T) {
	old := write(t, "old.json", "\ufeff"+`{"reason": "stopped",
		"names": ["gone", "narrowed", "kept", "whole", "held", "theta7"], "theta": [1, 9.5, 0.1234567890123, 2.6, 5, -4]}`+"\r\n")
	var said string
	j := load(t, `
problem: remote
parameters:
  - {name: kept, start: 7}
  - {name: added, start: 3}
  - {name: narrowed, start: 50, min: 0, max: 8}
  - {name: whole, start: 0, max: 2.9, integer: true}
  - {name: held, start: 6, fixed: true}
  - {name: pinned, start: 1, min: 1, max: 1}
  - {start: 0}
measurement: {task_queue: simulators}`, Request{StartFrom: old, Say: func(note string) { said += note }})
	if got, want := starts(j.Engine.Spec()), []float64{0.1234567890123, 3, 8, 2, 6, 1, -4}; !slices.Equal(got, want) {
		t.Errorf("got the starts %v, want %v", got, want)
	}
	want := "Starts from " + old + `:
  Taken: kept = 0.123457, theta7 = -4
  Taken, and moved to the nearest value allowed: narrowed = 8 (was 9.5), whole = 2 (was 2.6)
  Not in the file, so as in the spec: added = 3, pinned = 1
  Fixed, so as in the spec: held = 6
  Not in the spec, so dropped: gone`
	if said != want {
		t.Errorf("it said\n%s\nwant\n%s", said, want)
	}
}

func TestAResultAndItsCheckpointGiveTheSameNewRun(t *testing.T) {
	const spec = "{problem: airline, options: {flights: 30}, budget: {iterations: 20}}"
	first := load(t, spec, Request{})
	result, err := first.RunHere(t.Context(), func(sastop.Progress) {}, nil)
	if err != nil || slices.Equal(result.Theta, starts(first.Engine.Spec())) {
		t.Fatalf("the first run ended at %v, %v", result.Theta, err)
	}
	text, err := json.Marshal(result)
	if err != nil {
		t.Fatal(err)
	}
	for _, file := range [][]byte{text, first.Engine.Checkpoint()} {
		j := load(t, spec, Request{StartFrom: write(t, "old", string(file)), Say: func(string) {}})
		// A worker gets j.Spec, and must begin the same run from it.
		if !slices.Equal(starts(j.Spec), result.Theta) || !slices.Equal(starts(j.Engine.Spec()), result.Theta) || j.Engine.Progress().Evaluations != 0 {
			t.Errorf("got the starts %v, want %v", starts(j.Spec), result.Theta)
		}
		if got := first.Fingerprint().Differences(j.Fingerprint()); !slices.Equal(got, []string{"parameters"}) {
			t.Errorf("the runs differ in %q", got)
		}
	}
}

func TestFilesThatGiveNoStarts(t *testing.T) {
	spec := write(t, "spec.yaml", "{problem: remote, parameters: [{name: x, start: 1}]}")
	for text, want := range map[string]string{
		"Tolerance met.":                         "--json",
		`{"names": ["x"], "theta": [1`:           "is damaged",
		`{"trials": 3}`:                          `has no "names" and "theta"`,
		`{"names": ["x"], "theta": [1, 2]}`:      "1 names for the 2 values",
		`{"names": ["x", "x"], "theta": [1, 2]}`: `names "x" twice`,
		`{"names": ["x"], "theta": [null]}`:      `no value for "x"`,
		`{"names": ["X"], "theta": [1]}`:         "it names X, and the spec names x",
		`{"sastop_checkpoint": 1, "sha256": ""}`: "checksum",
	} {
		path := write(t, "old.json", text)
		_, err := Load(Request{Spec: spec, StartFrom: path, Foreign: true})
		if !errors.Is(err, sastop.ErrSpec) || !strings.HasPrefix(err.Error(), path+": ") || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func TestStartsAreMovedOntoTheConstraints(t *testing.T) {
	old := write(t, "old.json", `{"names": ["a", "b", "c"], "theta": [6, 8, 0.3]}`)
	const rest = ", {name: c, start: 1, log: true}]\nmeasurement: {task_queue: simulators}\nconstraints: "
	for _, c := range []struct {
		parameters, constraints string
		want                    []float64
		said                    string
	}{
		{"{name: a, start: 0}, {name: b, start: 0}", "[a + b <= 10]", []float64{4, 6, 0.3}, "meets the constraints: a = 4 (was 6), b = 6 (was 8)"},
		{"{name: a, start: 0}, {name: b, start: 0}", "[a + b <= 20]", []float64{6, 8, 0.3}, "Taken: a = 6, b = 8, c = 0.3"},
		{"{name: a, start: 5, min: 5}, {name: b, start: 0}", "[a + b <= 10]", []float64{5, 5, 0.3}, "a = 5 (was 6), b = 5 (was 8)"},
		{"{name: a, start: 0, max: 5}, {name: b, start: 0}", "[a + b <= 10]", []float64{4, 6, 0.3}, "a = 4 (was 6), b = 6 (was 8)"},
		{"{name: a, start: 1, fixed: true}, {name: b, start: 0}", "[a + b <= 4]", []float64{1, 3, 0.3}, "constraints: b = 3 (was 8)"},
		{"{name: a, start: 0}, {name: new, start: 0}", "[a = new]", []float64{3, 3, 0.3}, "a = 3 (was 6), new = 3 (was 0)"},
		{"{name: a, start: 0, integer: true}, {name: b, start: 0, integer: true}", "[a + b <= 10, a >= b]", []float64{5, 5, 0.3}, "a = 5 (was 6)"},
	} {
		var said string
		j := load(t, "problem: remote\nparameters: ["+c.parameters+rest+c.constraints, Request{StartFrom: old, Say: func(note string) { said += note }})
		if got := starts(j.Engine.Spec()); !floats.EqualApprox(got, c.want, 1e-9) || got[2] != 0.3 || !strings.Contains(said, c.said) {
			t.Errorf("%s with %s: got %v, want %v; it said\n%s", c.parameters, c.constraints, got, c.want, said)
		}
	}
	spec := write(t, "spec.yaml", "problem: remote\nparameters: [{name: a, start: 0, max: 1}, {name: b, start: 0, max: 1}"+rest+"[a + b >= 3]")
	if _, err := Load(Request{Spec: spec, StartFrom: old, Say: func(string) {}}); !errors.Is(err, sastop.ErrSpec) || !strings.Contains(err.Error(), "no point meets it") {
		t.Errorf("constraints that no point meets: got %v", err)
	}
}

func TestAPeriodicStartGoesRound(t *testing.T) {
	if got := nearestAllowed(sastop.Parameter{Min: new(0.0), Max: new(5.0), Periodic: true, Integer: true}, 4.6); got != 0 {
		t.Errorf("4.6 becomes %v", got)
	}
	if got := nearestAllowed(sastop.Parameter{Min: new(-180.0), Max: new(180.0), Periodic: true}, 350); got != -10 {
		t.Errorf("350° becomes %v°", got)
	}
}
