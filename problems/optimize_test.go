package problems

import (
	"encoding/json"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/sastop/sastop/sastop"
)

func TestOptimizedHoldsBeatRationBySchedule(t *testing.T) {
	const days = 2000
	n := testNetwork(t, generate(usualFlights), "")
	spacing, _ := n.bestRationing(days)
	rationed := n.ration(n.scheduledArrivals(), spacing)
	for seed := range int64(3) {
		result, err := sastop.Optimize(t.Context(), sastop.Spec{Problem: "airline", Seed: seed}, airline)
		if err != nil {
			t.Fatal(err)
		}
		savings := make([]float64, days)
		for i := range int64(days) {
			theirs, _ := n.simulate(rationed, firstFreshSeed+i)
			ours, _ := n.simulate(result.Theta, firstFreshSeed+i)
			savings[i] = theirs.weighted() - ours.weighted()
		}
		mean, deviation := stat.MeanStdDev(savings, nil)
		t.Logf("seed %d: %s after %d iterations, saving %.1f ± %.1f", seed, result.Reason, result.Iterations, mean, deviation/math.Sqrt(days))
		if mean < 4*deviation/math.Sqrt(days) {
			t.Errorf("seed %d: wanted a clear saving", seed)
		}
	}
}

func TestEveryProblemRunsFromItsNameAlone(t *testing.T) {
	for name, problem := range All() {
		var spec sastop.Spec
		if err := json.Unmarshal([]byte(`{"problem": "`+name+`", "budget": {"iterations": 2000}}`), &spec); err != nil {
			t.Fatal(err)
		}
		result, err := sastop.Optimize(t.Context(), spec, problem)
		if err != nil || floats.Equal(result.Theta, start(build(t, name, ""))) {
			t.Errorf("%s: got %v, %v", name, result.Theta, err)
		}
	}
}
