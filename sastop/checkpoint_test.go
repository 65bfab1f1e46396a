package sastop_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"flag"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sastop/sastop/sastop"
)

var record = flag.String("record", "", "write sample checkpoints to testdata/checkpoints/NAME")

func TestADamagedCheckpointIsRefusedByName(t *testing.T) {
	run, _ := start(t, parse(t, variety["distance"].spec), sastop.Loss(bowl))
	good := run.Checkpoint()
	flipped := bytes.Clone(good)
	if i := len(good) / 2; flipped[i] == 'A' {
		flipped[i] = 'B'
	} else {
		flipped[i] = 'A'
	}
	for want, text := range map[string][]byte{
		"not a sastop checkpoint": []byte(`{"theta": [1]}`),
		"cut short":               good[:len(good)/2],
		"checksum":                flipped,
		"upgrade sastop":          bytes.Replace(good, []byte(`"sastop_checkpoint":3`), []byte(`"sastop_checkpoint":4`), 1),
	} {
		_, err := sastop.Resume(text)
		if fails(t, err, want); !errors.Is(err, sastop.ErrCheckpoint) {
			t.Errorf("%v is no ErrCheckpoint", err)
		}
	}
}

func TestAMismatchedSpecIsRefusedByName(t *testing.T) {
	run, objective := start(t, parse(t, `{`+plane+`, "options": {"a": 1, "b": 2}}`), sastop.Loss(bowl))
	check(t, run.Continue(parse(t, `{`+plane+`, "options": {"b": 2.0, "a": 1}, "budget": {"time": "1h"}}`), objective))
	for key, text := range map[string]string{
		"options":    `{` + plane + `, "options": {"a": 1}}`,
		"seed":       `{` + plane + `, "options": {"a": 1, "b": 2}, "seed": 1}`,
		"parameters": `{` + parameters(2) + `, "options": {"a": 1, "b": 2}}`,
		"stop.rule":  `{` + plane + `, "options": {"a": 1, "b": 2}, "stop": {"tolerance": 1}}`,
	} {
		err := run.Continue(parse(t, text), objective)
		if fails(t, err, "differs in "+key); !errors.Is(err, sastop.ErrCheckpoint) {
			t.Errorf("%v is no ErrCheckpoint", err)
		}
	}
}

func TestTheLargestRunsFitAPayload(t *testing.T) {
	for name, c := range map[string]struct {
		spec    string
		problem sastop.Problem
	}{
		"improvement": {parameters(10_000) + `, "stop": {"rule": "improvement", "tolerance": 1e-9}, "budget": {"iterations": 3000}`, sastop.Loss(bowl)},
		"distance":    {parameters(100) + `, "stop": {"tolerance": 1e-9}, "budget": {"iterations": 150000}`, sastop.Loss(bowl)},
		"gradient":    {parameters(100) + `, "stop": {"tolerance": 1e-9}, "budget": {"iterations": 8000}`, sastop.Gradient(bowlGradient)},
	} {
		run, objective := start(t, parse(t, `{`+c.spec+`}`), c.problem)
		largest := 0
		for run.Status() != sastop.Done {
			check(t, run.Advance(t.Context(), objective, sastop.Batch{Duration: 50e6}))
			run.EvaluateStop()
			largest = max(largest, len(run.Checkpoint()))
		}
		if largest > 450<<10 {
			t.Errorf("%s: %d KiB", name, largest>>10)
		}
	}
	_, err := sastop.Optimize(t.Context(), parse(t, `{`+parameters(5000)+`, "replications": 100}`), sastop.Gradient(bowlGradient))
	fails(t, err, "could reach", "replications")
}

func TestTheTraceIsBounded(t *testing.T) {
	run, objective := start(t, parse(t, `{"parameters": [{"start": 3}], "budget": {"iterations": 8e6}}`),
		sastop.Loss(func(theta []float64, seed int64) float64 { return theta[0] * (theta[0] + float64(seed%3)) }))
	finish(t, run, objective)
	points := run.Trace().Points
	if len(points) < 100 || len(points) > 220 || points[0].Iteration > 8 || points[len(points)-1].Iteration < 7e6 {
		t.Errorf("%d points, from %d to %d", len(points), points[0].Iteration, points[len(points)-1].Iteration)
	}
}

// sample is a stored checkpoint, with where its run stood.
type sample struct {
	Progress   sastop.Progress `json:"progress"`
	Checkpoint json.RawMessage `json:"checkpoint"`
	// From format 3 on, Ended is the same run's last checkpoint, and Result what that gave.
	Ended  json.RawMessage `json:"ended,omitempty"`
	Result sastop.Result   `json:"result"`
}

func recordSamples(t *testing.T, folder string) {
	check(t, os.MkdirAll(folder, 0o755))
	for name, c := range variety {
		run, objective := start(t, parse(t, c.spec), c.problem)
		for range optimize(t, c.spec, c.problem).Evaluations*3/4 | 1 {
			run.EvaluateStop()
			answer(t, run, objective, run.Ask(1)[0])
		}
		stored := sample{Progress: run.Progress(), Checkpoint: run.Checkpoint()}
		stored.Result = finish(t, run, objective)
		stored.Ended = run.Checkpoint()
		text, err := json.Marshal(stored)
		check(t, err)
		check(t, os.WriteFile(filepath.Join(folder, strings.ReplaceAll(name, " ", "-")+".json"), text, 0o644))
	}
}

// Each release's samples stay here for good.
func TestStoredCheckpointsOpenAndCarryOn(t *testing.T) {
	if *record != "" {
		recordSamples(t, filepath.Join("testdata", "checkpoints", *record))
	}
	paths, err := filepath.Glob("testdata/checkpoints/*/*.json")
	if err != nil || len(paths) == 0 {
		t.Fatalf("no samples: %v", err)
	}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		check(t, err)
		var stored sample
		check(t, json.Unmarshal(text, &stored))
		run, err := sastop.Resume(stored.Checkpoint)
		check(t, err)
		got, _ := json.Marshal(run.Progress())
		if want, _ := json.Marshal(stored.Progress); !bytes.Equal(got, want) {
			t.Errorf("%s stands at\n%s, and stood at\n%s", path, got, want)
		}
		c := variety[strings.ReplaceAll(strings.TrimSuffix(filepath.Base(path), ".json"), "-", " ")]
		objective, _ := c.problem(run.Spec())
		fresh, result := optimize(t, c.spec, c.problem), finish(t, run, objective)
		if near(t, result, 0.3, fresh.Theta...); result.Reason != fresh.Reason {
			t.Errorf("%s ended as %s", path, result.Reason)
		}
		if stored.Ended != nil {
			ended, err := sastop.Resume(stored.Ended)
			check(t, err)
			result = ended.Result(objective)
			result.Claim, result.Warnings = stored.Result.Claim, stored.Result.Warnings // their wording may change
			same(t, result, stored.Result)
		}
	}
}
