package ledger

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestAFrameHoldsTheMeansOfAllSeedsAndOfEverySecond(t *testing.T) {
	var f Frame
	random, all, half := rand.New(rand.NewPCG(1, 2)), make([]float64, 6), make([]float64, 6)
	for seed := range 7 {
		answers := make([]float64, 6)
		for i := range answers {
			answers[i] = random.NormFloat64()
		}
		if floats.AddScaled(all, 1.0/7, answers); seed%2 == 1 {
			floats.AddScaled(half, 1.0/3, answers)
		}
		f.Add(answers, 2)
	}
	if !floats.EqualApprox(f.All.Means, all, 1e-12) || !floats.EqualApprox(f.Half.Outputs(2), half[4:], 1e-12) || f.Half.Seeds != 3 || f.All.Counts[1] != 7 {
		t.Errorf("%+v, want %v and %v", f, all, half)
	}
}

func TestASeedThatAPointMissesDoesNotShiftIt(t *testing.T) {
	var f Frame
	for seed, level := range []float64{100, -5000, 30, 7e4} {
		answers := []float64{level, level + 1, level + 3}
		answers[seed%3] = math.NaN()
		f.Add(answers, 1)
	}
	if m := f.All.Means; math.Abs(m[1]-m[0]-1) > 1e-9 || math.Abs(m[2]-m[0]-3) > 1e-9 || f.All.Counts[0] != 2 {
		t.Errorf("%+v", f.All)
	}
}

func filled(frames, room int) *Ledger {
	var l Ledger
	for seed := range int64(frames) {
		l.Open(Design{Points: make([]float64, 6), Pairs: 1}, seed, 2, room)
		l.Last().Add([]float64{1, 2, 3}, 1)
	}
	return &l
}

func TestTheOldestFramesMakeRoom(t *testing.T) {
	for room, want := range map[int]int{1: 1, 9: 3, 11: 3, 100: 10} {
		if l := filled(10, room); len(l.Frames) != want || l.Frames[0].Seed != int64(10-want) {
			t.Errorf("with room for %d points: %+v", room, l.Frames)
		}
	}
}

func TestFits(t *testing.T) {
	if l := filled(2, 100); !l.Fits(2, 1) || l.Fits(3, 1) || l.Fits(2, 2) {
		t.Error("it does not go by the sizes")
	}
	for name, damage := range map[string]func(f *Frame){
		"pairs":  func(f *Frame) { f.Design.Pairs = 2 },
		"point":  func(f *Frame) { f.Design.Points[0] = math.NaN() },
		"counts": func(f *Frame) { f.All.Counts = nil },
		"half":   func(f *Frame) { f.Half = f.All },
		"empty":  func(f *Frame) { f.All = Tally{} },
	} {
		l := filled(2, 100)
		if damage(l.Last()); l.Fits(2, 1) {
			t.Errorf("%s is not refused", name)
		}
	}
}
