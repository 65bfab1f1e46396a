package wild

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

func TestMedianIsTheLowerOneAndSkipsNaN(t *testing.T) {
	nan := math.NaN()
	for want, values := range map[float64][]float64{0: {nan}, 2: {3, nan, 9, 1, 2}, 5: slices.Repeat([]float64{9, 5, 1}, 20)} {
		first := values[0]
		if got := Median(values); got != want || math.Float64bits(values[0]) != math.Float64bits(first) {
			t.Errorf("got %g from %v, want %g", got, values, want)
		}
	}
}

func round(random *rand.Rand, level, scale float64) []float64 {
	answers := make([]float64, 12)
	for i := range answers {
		answers[i] = level + scale*distuv.StudentsT{Sigma: 1, Nu: 3, Src: random}.Rand()
	}
	return answers
}

func TestHeavyTailsAreNotWild(t *testing.T) {
	for _, scale := range []float64{1e-6, 1, 1e9} {
		var w Watch
		random := rand.New(rand.NewPCG(1, 1))
		for k := range 3000 {
			answers := round(random, 1e6, scale)
			answers[k%len(answers)] = math.NaN()
			if count, last := w.See(answers, 1); count != 0 || last != -1 {
				t.Fatalf("at the scale %g, round %d has %d wild answers: %v", scale, k, count, answers)
			}
		}
	}
}

func TestEachWildAnswerIsCountedOnceFromTheFirstRoundOn(t *testing.T) {
	for outputs, want := range map[int][2]int{1: {3, 7}, 3: {2, 2}} {
		var w Watch
		random := rand.New(rand.NewPCG(2, 2))
		for k := range 2000 {
			answers := round(random, 5, 1)
			if k%500 != 0 {
				w.See(answers, outputs)
				continue
			}
			answers[0], answers[1], answers[7] = 1e9, -1e9, math.Inf(1)
			if count, last := w.See(answers, outputs); [2]int{int(count), last} != want {
				t.Errorf("with %d outputs, round %d has %d wild answers up to %d, want %v", outputs, k, count, last, want)
			}
		}
	}
}

func TestTheWatchFollowsAnObjectiveThatHasGrown(t *testing.T) {
	var w Watch
	random := rand.New(rand.NewPCG(3, 3))
	w.See(round(random, 0, 1), 1)
	for k := range 20 {
		if count, _ := w.See(round(random, 1e9, 1e8), 1); k == 0 && count == 0 || k >= 10 && count > 0 {
			t.Errorf("round %d after the growth has %d wild answers", k, count)
		}
	}
}

func TestConstantAnswersSetNoScale(t *testing.T) {
	var w Watch
	for _, answers := range [][]float64{{math.NaN()}, {3, 3, 3}, {3, 3, 4}} {
		if count, _ := w.See(answers, 1); count != 0 {
			t.Errorf("%v has %d wild answers", answers, count)
		}
	}
}

func TestEraseTakesOutWholeAnswers(t *testing.T) {
	answers := []float64{1, 2, 3, -1e9, 2, 500, math.NaN(), math.NaN()}
	Erase(answers, 2)
	if got := fmt.Sprint(answers); got != "[1 2 NaN NaN 2 500 NaN NaN]" {
		t.Error(got)
	}
}
