package spsa

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/method"
	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/space"
)

// eachKind runs a test for each kind of stored search, with p parameters.
func eachKind(t *testing.T, p int, test func(*trial)) {
	for name, change := range map[string]func(*method.Setting){
		"adaptive":            func(*method.Setting) {},
		"given perturbation":  func(s *method.Setting) { s.Gains.Perturbation = 0.3 },
		"replications":        func(s *method.Setting) { s.Replications, s.Common = 11, false },
		"width":               func(s *method.Setting) { s.Width = 37 },
		"whole":               func(s *method.Setting) { s.Space = space.New(many(p, whole(5, 0, 20)), nil) },
		"whole under a width": func(s *method.Setting) { s.Space, s.Width = space.New(many(p, whole(5, 0, 20)), nil), 1 },
		"constrained":         func(s *method.Setting) { s.Space = space.New(many(p, free(-5)), []space.Constraint{sumAtMost(2, 0)}) },
		"gradients":           func(s *method.Setting) { s.Gradient, s.Dispersed = true, true },
		"gradients, width":    func(s *method.Setting) { s.Gradient, s.Width, s.Replications = true, 16, 3 },
		"textbook":            func(s *method.Setting) { s.Gains.Step, s.Replications, s.Dispersed = 1e-3, 4, true },
	} {
		t.Run(name, func(t *testing.T) {
			s, f := setting(1, many(p, within(5, -100, 100))), spoiled(func(float64) float64 { return math.NaN() })
			if change(s); s.Gradient {
				f = bowlGradient(1)
			}
			test(begin(t, s, f))
		})
	}
}

func TestAStoredSearchResumesBitForBit(t *testing.T) {
	eachKind(t, 8, func(straight *trial) {
		resumed := begin(straight.T, straight.setting, straight.measure)
		resume := func() {
			if resumed.stored = resumed.decoded(); !resumed.Bind(resumed.setting) {
				resumed.Fatalf("Bind refuses the search after %d measurements", resumed.measured)
			}
		}
		for straight.measured < 1200 {
			resume()
			resumed.plan()
			resume()
			straight.round()
			if resumed.round(); !bytes.Equal(resumed.encode(), straight.encode()) {
				resumed.Fatalf("the states differ after %d measurements", resumed.measured)
			}
		}
	})
}

func TestNumbersAndLargestRoundAreBounds(t *testing.T) {
	const numberSize = 9 // the most bytes that gob takes
	eachKind(t, 150, func(search *trial) {
		var types int // the bytes that describe them
		if _, ok := search.stored.(*Textbook); ok {
			types = len((&trial{T: search.T, stored: new(Textbook)}).encode())
		} else {
			types = len((&trial{T: search.T, stored: new(Adaptive)}).encode())
		}
		for search.measured < 4000 {
			search.plan()
			if size, most := len(search.encode())-types, numberSize*Numbers(search.setting); size > most {
				search.Fatalf("the state takes %d bytes, and should take at most %d", size, most)
			}
			if size, most := slices.Max(search.Out()), LargestRound(search.setting); size > most {
				search.Fatalf("a round has %d measurements, and should have at most %d", size, most)
			}
			search.round()
		}
	})
}

func TestNoSearchStoresMuchMoreThanThreeVectorsOfTenThousand(t *testing.T) {
	for _, p := range []int{mostAdapted, mostAdapted + 1, 10_000} {
		s := setting(1, many(p, whole(5, 0, 20)))
		for _, f := range []objective{noisy(bowl, 0), bowlGradient(0)} {
			if numbers := Numbers(s); numbers > 30_200 {
				t.Errorf("%d whole numbers take %d numbers", p, numbers)
			}
			if x := begin(t, s, f).run(200); bowl(x) >= bowl(s.Space.Start()) {
				t.Errorf("%d whole numbers have not improved", p)
			}
			s.Gradient = true
		}
	}
}

func TestBindRefusesAnotherSpace(t *testing.T) {
	eachKind(t, 8, func(search *trial) {
		search.run(100)
		other := *search.setting
		if other.Space = space.New(many(9, free(5)), nil); search.decoded().Bind(&other) {
			search.Error("Bind accepts a search of 8 parameters for 9")
		}
	})
}

func TestBindRefusesDamage(t *testing.T) {
	s := setting(1, many(8, whole(5, 0, 20)))
	s.Width = 16
	search := begin(t, s, noisy(bowl, 1))
	search.plan()
	for name, damage := range map[string]func(*Adaptive){
		"nothing stored":       func(a *Adaptive) { *a = Adaptive{} },
		"a short average":      func(a *Adaptive) { a.Iterate.Average.Sum = a.Iterate.Average.Sum[1:] },
		"a NaN iterate":        func(a *Adaptive) { a.Iterate.Theta[0] = math.NaN() },
		"a negative count":     func(a *Adaptive) { a.Pairs = -1 },
		"unasked products":     func(a *Adaptive) { a.Iterate.Noise = new(products) },
		"no champion":          func(a *Adaptive) { a.Champion = nil },
		"a heading":            func(a *Adaptive) { a.Heading = []int8{1} },
		"short factors":        func(a *Adaptive) { a.Sizes.Factors = a.Sizes.Factors[1:] },
		"a factor of 0":        func(a *Adaptive) { a.Sizes.Factors[0] = 0 },
		"a NaN length":         func(a *Adaptive) { a.Sizes.Length = math.NaN() },
		"a negative single":    func(a *Adaptive) { a.Sizes.Next = -1 },
		"too many rounds":      func(a *Adaptive) { a.Rounds = append(a.Rounds, a.Rounds[0]) },
		"a huge round":         func(a *Adaptive) { a.Rounds[0].Gradients = 1 << 40 },
		"an empty round":       func(a *Adaptive) { a.Rounds[0].Gradients = 0 },
		"singles with no room": func(a *Adaptive) { a.Rounds[0].Singles += 3 },
		"no centre":            func(a *Adaptive) { a.Rounds[0].Centre = nil },
		"a race with no mean":  func(a *Adaptive) { a.Rounds[0].Laps = 4 },
	} {
		a := search.decoded().(*Adaptive)
		if damage(a); a.Bind(s) {
			t.Errorf("Bind accepts %s", name)
		}
	}
}

func TestExtremeAnswersLeaveAStateThatCanBeStored(t *testing.T) {
	for name, loss := range map[string]func(x []float64, u float64) float64{
		"no minimum":  func(x []float64, _ float64) float64 { return x[0] },
		"huge":        func(x []float64, u float64) float64 { return 1e140 * (bowl(x) + u) },
		"tiny":        func(x []float64, u float64) float64 { return 1e-300 * (bowl(x) + u) },
		"a cusp at 0": func(x []float64, _ float64) float64 { return math.Sqrt(floats.Norm(x, 1)) },
		"any size":    func(_ []float64, u float64) float64 { return math.Pow(10, 300*u-150) },
	} {
		for _, gradient := range []bool{false, true} {
			t.Run(fmt.Sprint(name, "/", gradient), func(t *testing.T) {
				s := setting(1, many(2, free(5)))
				s.Gradient = gradient
				search := begin(t, s, func(x []float64, seed int64) []float64 {
					if v := loss(x, chance(x, seed).Float64()); numeric.Finite(v) {
						return numeric.Filled(s.Outputs(), v)
					}
					return numeric.Filled(s.Outputs(), math.NaN())
				})
				if search.run(100_000); !search.decoded().Bind(s) {
					t.Errorf("Bind refuses %+v", search.stored)
				}
			})
		}
	}
}
