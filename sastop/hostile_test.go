package sastop_test

import (
	"bytes"
	"compress/flate"
	"crypto/sha256"
	"encoding/gob"
	"encoding/hex"
	"encoding/json"
	"errors"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/sastop/internal/checkpoint"
)

type envelope struct {
	Version int    `json:"sastop_checkpoint"`
	SHA256  string `json:"sha256"`
	State   []byte `json:"state"`
}

// sealed gives a state the right checksum.
func sealed(version int, state []byte) []byte {
	sum := sha256.Sum256(state)
	text, _ := json.Marshal(envelope{version, hex.EncodeToString(sum[:]), state})
	return text
}

func storedStates(t testing.TB) (states []envelope) {
	paths, err := filepath.Glob("testdata/checkpoints/*/*.json")
	check(t, err)
	for _, path := range paths {
		text, err := os.ReadFile(path)
		check(t, err)
		var stored struct{ Checkpoint envelope }
		check(t, json.Unmarshal(text, &stored))
		states = append(states, stored.Checkpoint)
	}
	return states
}

// exercise does with a checkpoint whatever a user could. It must be refused, or do no harm.
func exercise(t *testing.T, text []byte) {
	run, err := sastop.Resume(text)
	if err != nil {
		if !errors.Is(err, sastop.ErrCheckpoint) {
			t.Fatalf("%v is no ErrCheckpoint", err)
		}
		return
	}
	for range 4 {
		run.Progress()
		for _, q := range run.Ask(64) {
			values := []float64{bowl(q.Theta, q.Seed)}
			if run.Spec().Method == sastop.RobbinsMonro {
				values = q.Theta
			}
			_ = run.Tell(q.ID, values)
		}
		run.EvaluateStop()
	}
	run.Stop()
	run.Result(sastop.Objective{})
	run.Trace()
	run.Checkpoint()
}

func FuzzCheckpoint(f *testing.F) {
	for _, e := range storedStates(f) {
		f.Add(e.Version, e.State)
	}
	f.Fuzz(func(t *testing.T, version int, state []byte) { exercise(t, sealed(version, state)) })
}

func TestAStateChangedBehindItsChecksumDoesNoHarm(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, e := range storedStates(t) {
		for range 150 {
			state := bytes.Clone(e.State)
			state[len(state)-1-random.IntN(len(state)*3/4)] = byte(random.IntN(256)) // the first part describes the types
			exercise(t, sealed(e.Version, state))
		}
	}
}

func withSpec(t *testing.T, name, spec string) []byte {
	run, _ := start(t, parse(t, variety[name].spec), variety[name].problem)
	var e envelope
	check(t, json.Unmarshal(run.Checkpoint(), &e))
	var state checkpoint.State
	check(t, gob.NewDecoder(bytes.NewReader(e.State)).Decode(&state))
	var packed bytes.Buffer
	packer, err := flate.NewWriter(&packed, flate.BestSpeed)
	check(t, err)
	_, err = packer.Write([]byte(spec))
	check(t, errors.Join(err, packer.Close()))
	state.Spec = packed.Bytes()
	var changed bytes.Buffer
	check(t, gob.NewEncoder(&changed).Encode(state))
	return sealed(e.Version, changed.Bytes())
}

func TestACheckpointWhoseSpecDoesNotFitItIsRefusedCheaply(t *testing.T) {
	for _, name := range slices.Sorted(maps.Keys(variety)) {
		_, err := sastop.Resume(withSpec(t, name, `{`+parameters(7)+`, "method": "spsa", "replications": 1, "stop": {"rule": "none", "confidence": 0.9}}`))
		if !errors.Is(err, sastop.ErrCheckpoint) {
			t.Errorf("%s, with a spec of more parameters: %v", name, err)
		}
	}
	text := withSpec(t, "none", `{"parameters": [`+strings.Repeat(`{},`, 3_000_000)+`{}]}`)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, err := sastop.Resume(text)
	runtime.ReadMemStats(&after)
	if megabytes := (after.TotalAlloc - before.TotalAlloc) >> 20; !errors.Is(err, sastop.ErrCheckpoint) || megabytes > 100 {
		t.Errorf("millions of parameters: %v, after %d MB", err, megabytes)
	}
}
