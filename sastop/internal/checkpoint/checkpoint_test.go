package checkpoint

import (
	"bytes"
	"encoding/gob"
	"encoding/json"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/sastop/sastop/sastop/internal/method"
	"github.com/sastop/sastop/sastop/internal/search"
	"github.com/sastop/sastop/sastop/internal/space"
)

// running returns the two layers of a search on a sphere, with a round out.
func running(t *testing.T, n, rounds int) (*Setting, State, *Cache) {
	parameters := slices.Repeat([]space.Parameter{{Start: 3, Low: math.Inf(-1), High: math.Inf(1), Free: true}}, n)
	setting := &Setting{Search: &method.Setting{Space: space.New(parameters, nil), Common: true, Replications: 1}}
	spec, err := PackSpec([]byte(strings.Repeat("{}", n)), setting)
	if err != nil {
		t.Fatal(err)
	}
	s := &State{Spec: spec, Origin: method.Origin{Estimate: setting.Search.Space.Start()}}
	c := &Cache{Search: search.New(setting.Search, s.Origin, &s.Ledger)}
	m, x := c.Search.Method(), make([]float64, n)
	for range rounds {
		answers := make([]float64, m.Plan())
		for i := range answers {
			m.Point(0, i, x)
			for _, v := range x {
				answers[i] += v * v
			}
		}
		if err := m.Absorb(answers); err != nil {
			t.Fatal(err)
		}
	}
	s.Rounds, s.Origin.Estimate = []Round{{Size: m.Plan()}}, m.Estimate()
	return setting, *s, c
}

func decodeFor(setting *Setting, text []byte) (*State, *Cache, error) {
	return Decode(text, func([]byte) (*Setting, error) { return setting, nil })
}

// edited changes the first layer of a checkpoint, and mends its checksum.
func edited(t *testing.T, text []byte, edit func(s *State)) []byte {
	var e envelope
	var s State
	var state bytes.Buffer
	if json.Unmarshal(text, &e) != nil || gob.NewDecoder(bytes.NewReader(e.State)).Decode(&s) != nil {
		t.Fatal("it cannot be read")
	}
	if edit(&s); gob.NewEncoder(&state).Encode(s) != nil {
		t.Fatal("it cannot be written")
	}
	text, err := json.Marshal(envelope{e.Version, digest(state.Bytes()), state.Bytes()})
	if err != nil {
		t.Fatal(err)
	}
	return text
}

func TestTheFirstLayerHoldsTheEstimateWhateverTheCache(t *testing.T) {
	for _, n := range []int{3, 50, MaxSpare + 1} {
		setting, s, c := running(t, n, 30)
		text, want := Encode(s, c), c.Search.Method().Estimate()
		if _, cache, err := decodeFor(setting, text); err != nil || !slices.Equal(cache.Search.Method().Estimate(), want) {
			t.Errorf("n = %d: with its own cache: %v", n, err)
		}
		foreign := edited(t, text, func(s *State) { s.CacheVersion, s.Cache = cacheVersion+1, []byte("another engine's") })
		state, cache, err := decodeFor(setting, foreign)
		if err != nil || cache != nil || len(state.Ledger.Frames) != len(s.Ledger.Frames) {
			t.Fatalf("n = %d: with another's cache: %v", n, err)
		}
		for i, v := range state.Origin.Estimate {
			if math.Abs(v-want[i]) > 1e-12 || want[i] == 3 {
				t.Fatalf("n = %d: coordinate %d is %g, and was %g", n, i, v, want[i])
			}
		}
	}
}

func TestAStateThatDoesNotFitIsRefused(t *testing.T) {
	setting, s, c := running(t, 3, 10)
	text := Encode(s, c)
	for name, edit := range map[string]func(s *State){
		"a count":      func(s *State) { s.Evaluations = -1 },
		"the estimate": func(s *State) { s.Origin.Estimate[0] = math.NaN() },
		"the ledger":   func(s *State) { s.Ledger.Frames[0].All.Means = nil },
		"a round":      func(s *State) { s.Rounds[0].Size++ },
		"its answers":  func(s *State) { s.Rounds[0].Count = 1 },
		"a look":       func(s *State) { s.Look.Verdict.Along = []int{3} },
		"the trace":    func(s *State) { s.Trail.Points = []TracePoint{{}} },
		"the cache":    func(s *State) { s.Cache = s.Cache[:len(s.Cache)/2] },
	} {
		if _, _, err := decodeFor(setting, edited(t, text, edit)); err == nil || !strings.Contains(err.Error(), "damaged") {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestARunThatCouldOutgrowACheckpointIsRefusedAtItsStart(t *testing.T) {
	setting, _, _ := running(t, 20, 0)
	setting.Search.Width, setting.Search.Gradient = 1000, true
	if _, err := PackSpec(nil, setting); err == nil || !strings.Contains(err.Error(), "a smaller width") {
		t.Error(err)
	}
}
