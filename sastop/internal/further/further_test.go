package further

import (
	"bytes"
	"encoding/gob"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"
)

func TestOnlyNumbersAreRead(t *testing.T) {
	keys := Read([]byte(`{"a": 1.5, "b": [ -2e3 ], "c": null, "d": "NaN", "e": "7", "f": true, "g": [1, 2], "h": {}, "i": []}`))
	for name, want := range map[string]float64{"a": 1.5, "b": -2000, "c": math.NaN(), "d": math.NaN()} {
		if got, ok := keys.Number(name); !ok || fmt.Sprint(got) != fmt.Sprint(want) {
			t.Errorf("%s is %v (%t), want %v", name, got, ok, want)
		}
	}
	for _, name := range []string{"e", "f", "g", "h", "i", "absent"} {
		if got, ok := keys.Number(name); ok {
			t.Errorf("%s is read as %v", name, got)
		}
	}
}

func TestATallyIsExactInAnyOrderAndThroughStorage(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var values []float64
	for range 200 {
		values = append(values, 1e9+random.NormFloat64())
	}
	tally := func() Tally {
		var tally Tally
		for _, i := range random.Perm(len(values)) {
			tally.Add(Read(fmt.Appendf(nil, `{"far": %v, "still": 0.1, "zero": 0, "own %03d": 1}`, values[i], i)), false)
			var stored bytes.Buffer
			if err := gob.NewEncoder(&stored).Encode(tally); err != nil {
				t.Fatal(err)
			}
			if tally = (Tally{}); gob.NewDecoder(&stored).Decode(&tally) != nil || !tally.Fits() {
				t.Fatal("a stored tally does not open")
			}
		}
		return tally
	}
	a, b := tally(), tally()
	if len(a.Keys) != MaxKeys || a.Keys[MaxKeys-1].Name != "own 098" || b.Keys[MaxKeys-1].Name != "own 098" {
		t.Errorf("of %d keys the last is %q, want the first %d by name", len(a.Keys), a.Keys[len(a.Keys)-1].Name, MaxKeys)
	}
	mean, stderr, _ := a.Keys[0].Estimate.Mean()
	if other, otherError, _ := b.Keys[0].Estimate.Mean(); other != mean || otherError != stderr {
		t.Errorf("the order matters: %v ± %v and %v ± %v", mean, stderr, other, otherError)
	}
	want, deviation := stat.MeanStdDev(values, nil)
	if math.Abs(mean-want) > 1e-5 || math.Abs(stderr*math.Sqrt(200)/deviation-1) > 1e-6 {
		t.Errorf("got %v ± %v, want %v ± %v", mean, stderr, want, deviation/math.Sqrt(200))
	}
}
