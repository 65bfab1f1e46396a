package spsa

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/method"
	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/space"
)

const n = 30 // parameters

func TestASweepOfSignsSeesEveryDirectionEqually(t *testing.T) {
	const rows = 32
	s, other := newSigns(1, n), newSigns(1, n)
	var products [n][n]float64
	for number := range int64(rows) {
		delta := s.at(rows + number)
		if other.at(7 * number); !slices.Equal(other.at(rows+number), delta) {
			t.Fatalf("Δ %d depends on the one before", rows+number)
		}
		for i := range n {
			floats.AddScaled(products[i][:], delta[i], delta)
		}
	}
	for i, row := range products {
		if row[i] != rows || floats.Norm(row[:], 1) != rows {
			t.Errorf("row %d of ΣΔΔᵀ is %v", i, row)
		}
	}
}

func TestNoTwoCoordinatesMoveAlikeInPartOfASweep(t *testing.T) {
	const coordinates, rows, part = 200, 256, 64
	s := newSigns(1, coordinates)
	var products [coordinates][coordinates]float64
	for number := range int64(rows) {
		for i, sign := range s.at(number) {
			floats.AddScaled(products[i][:i], sign, s.at(number)[:i])
		}
		for i := 0; i < coordinates && (number+1 == part || number+1 == rows); i++ {
			if alike := floats.Norm(products[i][:], math.Inf(1)); alike > part/2 || number+1 == rows && alike > 0 {
				t.Fatalf("after %d rows, coordinate %d has a product of %v with another", number+1, i, alike)
			}
		}
	}
}

func TestTheGaugeFindsHalfTheTrace(t *testing.T) {
	s := setting(1, many(n, free(5)))
	s.Gains.Perturbation = 0.5
	search := begin(t, s, noisy(bowl, 0))
	search.run(500)
	if got, want := search.adaptive().Gauge.Curvature.Mean, 2*n*0.5*0.5; math.Abs(got/want-1) > 0.02 {
		t.Errorf("the rise at c = 1 is %g, want %g", got, want)
	}
	k := float64(search.adaptive().Iterate.K)
	if got, want := search.Lengths()[0], 0.5/math.Pow(k+1, 0.101); math.Abs(got-want) > 1e-9 {
		t.Errorf("the given perturbation is %g, want %g", got, want)
	}
}

func TestAdaptiveSolvesABowl(t *testing.T) {
	for name, change := range map[string]func(*method.Setting){
		"as it is":           func(*method.Setting) {},
		"without one seed":   func(s *method.Setting) { s.Common = false },
		"with replications":  func(s *method.Setting) { s.Replications = 4 },
		"with a given probe": func(s *method.Setting) { s.Gains.Perturbation = 0.5 },
		"under a width":      func(s *method.Setting) { s.Width = 64 },
	} {
		t.Run(name, func(t *testing.T) {
			for seed := range int64(seeds) {
				s := setting(seed, many(n, free(5)))
				change(s)
				begin(t, s, noisy(bowl, 1)).leaves(0.001, bowl, 3000)
			}
		})
	}
}

func TestAdaptiveFollowsGradients(t *testing.T) {
	for _, start := range []float64{0, 5, 1e4} {
		for _, width := range []int{0, 32} {
			s := setting(1, many(n, free(start)))
			s.Gradient, s.Width = true, width
			if x := begin(t, s, bowlGradient(1)).run(8000 + 250*width); bowl(x) > 0.1 {
				t.Errorf("from %g at width %d: the loss is %g", start, width, bowl(x))
			}
		}
	}
}

func TestGradientStepsAdaptToEachCoordinate(t *testing.T) {
	unit := func(i int) float64 { return math.Pow(10, float64(i%4-2)) }
	s := setting(1, many(n, free(0)))
	s.Gradient = true
	x := begin(t, s, func(x []float64, seed int64) (g []float64) {
		noise := chance(x, seed)
		for i, v := range x {
			g = append(g, (v/unit(i)-1+0.1*noise.NormFloat64())/unit(i))
		}
		return g
	}).run(5000)
	for i, v := range x {
		if math.Abs(v/unit(i)-1) > 0.1 {
			t.Errorf("x[%d] = %g, want %g", i, v, unit(i))
		}
	}
}

func TestARaceAcceptsGoodMovesAndTakesBackBadOnes(t *testing.T) {
	search := begin(t, setting(1, many(n, free(5))), noisy(bowl, 0))
	a := search.adaptive()
	untilRace := func() {
		for search.plan(); !a.Rounds[0].isRace(); search.plan() {
			if search.round(); a.Decision != Moved {
				t.Fatalf("a round of pairs has %s", a.Decision)
			}
		}
	}
	untilRace()
	if search.round(); a.Decision != Accepted || !a.Leading || a.Trust <= 1 {
		t.Fatalf("the first race has %s, with Leading %t and Trust %g", a.Decision, a.Leading, a.Trust)
	}
	untilRace()
	proven, length := slices.Clone(a.Iterate.Average.Mean), a.Lengths()[0]
	search.measure = noisy(func(x []float64) float64 { return -bowl(x) }, 0)
	if search.round(); a.Decision != Refused {
		t.Fatalf("a lost race has %s", a.Decision)
	}
	if !slices.Equal(a.Estimate(), proven) || !slices.Equal(a.Latest().Point, proven) {
		t.Error("the search has not gone back to the last closed block")
	}
	if a.Lengths()[0] >= length || a.Trust >= 1 {
		t.Errorf("the length went from %g to %g, and Trust is %g", length, a.Lengths()[0], a.Trust)
	}
}

func TestAMoveOverACliffIsTakenBack(t *testing.T) {
	for _, beyond := range []float64{1e40, math.NaN()} {
		s := setting(1, many(n, free(5)))
		search := begin(t, s, noisy(bowl, 0))
		search.round()
		search.measure = noisy(func(x []float64) float64 {
			if slices.Equal(x, s.Space.Start()) {
				return bowl(x)
			}
			return beyond
		}, 0)
		if x := search.run(300); !slices.Equal(x, s.Space.Start()) {
			t.Errorf("the estimate is where the loss is %g", beyond)
		}
	}
}

func TestLengthsGrowAndShrink(t *testing.T) {
	for _, start := range []float64{1e-4, 1e5} {
		shifted := func(x []float64) float64 {
			x = slices.Clone(x)
			floats.AddConst(5-start, x)
			return bowl(x)
		}
		for seed := range int64(seeds) {
			search := begin(t, setting(seed, many(n, free(start))), noisy(shifted, 1))
			search.leaves(0.01, shifted, 4000)
			if length := numeric.Median(search.Lengths()); length < 0.05 || length > 5 {
				t.Errorf("a length of %g became %g, where the unit is 1", start/10, length)
			}
		}
	}
}

func TestLengthsFindMixedUnits(t *testing.T) {
	unit := func(i int) float64 { return math.Pow(10, float64(i%5-3)) }
	mixed := func(x []float64) (sum float64) {
		for i, v := range x {
			sum += numeric.Square(v/unit(i) - 3)
		}
		return sum
	}
	for seed := range int64(seeds) {
		search := begin(t, setting(seed, many(n, free(0))), noisy(mixed, 0.1))
		search.leaves(0.01, mixed, 4000)
		lengths := search.Lengths()
		for i := range lengths {
			lengths[i] /= unit(i)
		}
		if spread := slices.Max(lengths) / slices.Min(lengths); spread > 30 {
			t.Errorf("seed %d: in units the lengths differ by a factor of %g, and at first by 10,000", seed, spread)
		}
	}
}

func TestAdaptiveFindsAMinimumAtItsBounds(t *testing.T) {
	parameters := append(many(n/2, within(5, 2, 100)), many(n/2, within(5, -100, 100))...)
	least := bowl(append(numeric.Filled(n/2, 2), numeric.Filled(n/2, 1)...))
	for seed := range int64(seeds) {
		begin(t, setting(seed, parameters), noisy(bowl, 1)).leaves(0.005, func(x []float64) float64 { return bowl(x) - least }, 4000)
	}
}

// The nearest point to (1, …, 1) whose sum is at most 0 is the origin.
func TestAdaptiveFindsAMinimumOnAConstraint(t *testing.T) {
	sphere := func(x []float64) float64 { return floats.Dot(x, x) - 2*floats.Sum(x) }
	for seed := range int64(seeds) {
		begin(t, setting(seed, many(n, within(-4, -50, 50)), sumAtMost(n, 0)), noisy(sphere, 0.1)).leaves(0.005, sphere, 4000)
	}
}

func TestAnAnswerInWholeNumbersHasBeenMeasured(t *testing.T) {
	for name, parameters := range map[string][]space.Parameter{
		"whole": many(n, whole(6, 0, 20)),
		"flags": many(n, whole(0, 0, 1)),
		"mixed": append(many(n/2, whole(6, 0, 20)), many(n/2, free(6))...),
	} {
		t.Run(name, func(t *testing.T) {
			s := setting(1, parameters)
			measured := map[string]bool{}
			search := begin(t, s, func(x []float64, seed int64) []float64 {
				measured[fmt.Sprint(x)] = true
				return noisy(bowl, 0.3)(x, seed)
			})
			for search.measured < 3000 {
				if search.round(); !measured[fmt.Sprint(search.Estimate())] && !slices.Equal(search.Estimate(), s.Space.Start()) {
					t.Fatalf("the estimate after %d measurements is not among them", search.measured)
				}
			}
			search.leaves(0.001, bowl, 6000)
		})
	}
}

// spoiled replaces one answer in ten.
func spoiled(by func(u float64) float64) objective {
	return func(x []float64, seed int64) []float64 {
		if noise := chance(x, seed+1); noise.IntN(10) == 0 {
			return []float64{bowl(x) + by(noise.Float64())}
		}
		return noisy(bowl, 1)(x, seed)
	}
}

func TestFailuresAndOutliersDoNotSteer(t *testing.T) {
	for name, by := range map[string]func(float64) float64{
		"failed":  func(float64) float64 { return math.NaN() },
		"crashed": func(float64) float64 { return 1e12 },
		"Cauchy":  func(u float64) float64 { return 10 * math.Tan(math.Pi*(u-0.5)) },
	} {
		t.Run(name, func(t *testing.T) {
			for seed := range int64(seeds) {
				begin(t, setting(seed, many(n, free(5))), spoiled(by)).leaves(0.01, bowl, 4000)
			}
		})
	}
}

func TestAdaptiveSolvesASphereUnderLognormalNoise(t *testing.T) {
	sphere := func(x []float64) float64 { return floats.Dot(x, x) }
	for seed := range int64(seeds) {
		begin(t, setting(seed, many(n, free(5))), func(x []float64, seed int64) []float64 {
			return []float64{sphere(x) * math.Exp(chance(x, seed).NormFloat64())}
		}).leaves(0.01, sphere, 20_000)
	}
}

func TestConcludeUsesPartOfARound(t *testing.T) {
	s := setting(1, many(n, free(5)))
	search := begin(t, s, noisy(bowl, 0))
	answers := search.answers()
	copy(answers[len(answers)/2:], numeric.Filled(len(answers), math.NaN()))
	if search.Conclude(answers); !(bowl(search.Estimate()) < bowl(s.Space.Start())) {
		t.Errorf("the loss is %g, and was %g", bowl(search.Estimate()), bowl(s.Space.Start()))
	}
}

func TestStalls(t *testing.T) {
	constant := func(v float64) func([]float64) float64 { return func([]float64) float64 { return v } }
	for name, c := range map[string]struct {
		measure objective
		want    method.Stall
	}{
		"a bowl":     {noisy(bowl, 1), method.NotStalled},
		"a constant": {noisy(constant(7), 0), method.Unchanging},
		"failures":   {noisy(constant(math.NaN()), 0), method.Unchanging},
		"noise":      {noisy(constant(7), 1), method.Drowned},
	} {
		s := setting(1, many(n, within(5, -10, 10)))
		search := begin(t, s, c.measure)
		if x := search.run(2000); search.Stall() != c.want {
			t.Errorf("%s: the stall is %d, want %d", name, search.Stall(), c.want)
		} else if c.want == method.Unchanging && (search.adaptive().Decision == Moved || !slices.Equal(x, s.Space.Start())) {
			t.Errorf("%s: the search has moved to %v", name, x)
		}
	}
}

func TestRacesThatKeepRefusingAreAStall(t *testing.T) {
	s := setting(1, many(n, free(5)))
	search := begin(t, s, nil)
	search.measure = noisy(func(x []float64) float64 {
		if search.adaptive().Rounds[0].isRace() {
			return -bowl(x)
		}
		return bowl(x)
	}, 0)
	if search.run(500); search.Stall() != method.Refuted {
		t.Errorf("the stall is %d, want Refuted", search.Stall())
	}
}

func TestRoundsOverlapUnderAWidth(t *testing.T) {
	s := setting(1, many(n, whole(5, -20, 20)))
	s.Width = 64
	search := begin(t, s, noisy(bowl, 1))
	points := func(place int) (all []float64) {
		x := make([]float64, n)
		for i := range search.Out()[place] {
			all = append(append(all, float64(search.Point(place, i, x))), x...)
		}
		return all
	}
	for search.measured < 3000 {
		search.plan()
		if out := search.Out(); len(out) != method.Lag || slices.Min(out) < s.Width/2 {
			t.Fatalf("the rounds that are out have the sizes %v", out)
		}
		before := points(1)
		if search.round(); !slices.Equal(points(0), before) {
			t.Fatalf("a round has changed while it was out, after %d measurements", search.measured)
		}
	}
}

func TestAWiderSearchGetsFartherInTheSameTime(t *testing.T) {
	const turns = 100 // measurements one after another
	for seed := range int64(seeds) {
		loss := func(width int) float64 {
			s := setting(seed, many(100, free(5)))
			s.Width = width
			return bowl(begin(t, s, noisy(bowl, 10)).run(turns * width))
		}
		if narrow, wide := loss(16), loss(64); wide >= narrow {
			t.Errorf("seed %d: the loss is %g at width 64, and %g at 16", seed, wide, narrow)
		}
	}
}

func TestAdaptiveCarriesOnFromAnOrigin(t *testing.T) {
	s := setting(1, many(n, free(5)))
	search := begin(t, s, noisy(bowl, 1))
	origin := method.Origin{Estimate: search.run(1000), Lengths: search.Lengths(), Measured: int64(search.measured)}
	search.stored = NewAdaptive(s, origin)
	if !slices.Equal(search.Estimate(), origin.Estimate) || !floats.EqualApprox(search.Lengths(), origin.Lengths, 1e-6) {
		t.Error("the estimate or the lengths are not the origin's")
	}
	search.leaves(0.001, bowl, 4000)
}
