package region

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sastop/sastop/sastop/internal/ledger"
	"github.com/sastop/sastop/sastop/internal/method"
	"github.com/sastop/sastop/sastop/internal/space"
)

func bounded(low, high float64, whole bool, starts ...float64) []space.Parameter {
	parameters := free(starts...)
	for i := range parameters {
		parameters[i].Low, parameters[i].High, parameters[i].Integer = low, high, whole
	}
	return parameters
}

func TestHardInputsAreSolved(t *testing.T) {
	for name, c := range map[string]struct {
		parameters []space.Parameter
		loss       func(x []float64) float64 // whose least is 0
		noise      float64
		budget     int
		left       float64 // of the start's
	}{
		"a wall":      {free(1, 1), func(x []float64) float64 { return sq(x[0]-3) + sq(math.Expm1(10*(x[1]-1))) }, 0.01, 300, 0.01},
		"skew":        {free(1.2, 1), func(x []float64) float64 { return sq(math.Exp(2*x[0])+math.Exp(2*x[1])-10) + sq(x[0]-x[1]) }, 0.01, 90, 1e-3},
		"Rosenbrock":  {free(-1.2, 1), func(x []float64) float64 { return 100*sq(x[1]-x[0]*x[0]) + sq(x[0]-1) }, 0, 300, 0.01},
		"mixed units": {free(0, 0, 0), func(x []float64) float64 { return chain([]float64{x[0] * 1e3, x[1], x[2] / 1e3}) }, 0.001, 400, 0.01},
		"far from 0":  {free(1e6+3, -2), func(x []float64) float64 { return chain([]float64{x[0] - 1e6, x[1]}) }, 0.01, 150, 1e-3},
		"wide bounds": {bounded(-1e9, 1e9, false, 0, 0), chain, 0.01, 150, 0.01},
		"a far start": {free(0), func(x []float64) float64 { return sq(x[0] - 1e5) }, 1, 200, 1e-6},
		"flags":       {bounded(0, 1, true, make([]float64, 8)...), func(x []float64) float64 { return 10 - 10*x[0] }, 1, 60, 1e-9},
		"twenty":      {free(slices.Repeat([]float64{3, -2}, MaxParameters/2)...), chain, 0.1, 400, 1e-3},
	} {
		left := typical(6, func(seed int64) float64 {
			s := settingOf(seed, c.parameters)
			return c.loss(newDriver(t, s, noisy(c.noise, c.loss)).until(c.budget)) / c.loss(s.Space.Start())
		})
		if left > c.left {
			t.Errorf("%s: %g of the gap is left", name, left)
		}
	}
}

func TestALongMoveHasToProveItself(t *testing.T) {
	for cliff, want := range map[float64]Decision{math.Inf(1): Accepted, 1.45: Refused} {
		d := newDriver(t, settingOf(1, free(1)), noisy(0, func(x []float64) float64 { return sq(x[0]-9) + 1e3*max(x[0]-cliff, 0) }))
		d.Radius = mostRadius
		if got := d.round(); got != Proposed || d.Centre[0] != 1 {
			t.Fatalf("%s at %v", got, d.Centre)
		}
		if got := d.round(); got != want || (d.Centre[0] == 1) != (want == Refused) || (d.Radius < firstRadius) != (want == Refused) {
			t.Errorf("with a cliff at %g: %s at %v, with the radius %g", cliff, got, d.Centre, d.Radius)
		}
	}
}

func TestLengthsAdaptForEachParameter(t *testing.T) {
	d := newDriver(t, settingOf(1, free(1, 1, 1)), noisy(0.01, func(x []float64) float64 { return sq(100*(x[0]-1)) + sq(x[1]-1) + sq((x[2]-1)/100) }))
	first := d.Lengths()
	d.until(400)
	l := d.Lengths()
	if l[0] > first[0]/10 || l[2] < 10*first[2] || math.Abs(math.Log(l[0]*l[2]/sq(l[1]))) > 1 || math.Abs(math.Log(l[2]/l[1]/100)) > 1 {
		t.Errorf("from %v to %v", first, l)
	}
}

// Wins and losses are often equal by chance. Probes that grew for that would end far out, where all is lost.
func TestTiesByChanceDoNotLengthenTheProbes(t *testing.T) {
	coin := func(x []float64, seed int64) []float64 {
		return []float64{max(math.Copysign(1, (sq(x[0])+sq(x[1]))/4+own(x, seed)), 0)}
	}
	length := typical(20, func(seed int64) float64 {
		d := newDriver(t, settingOf(seed, free(1, -1)), coin)
		d.until(1000)
		return slices.Max(d.Lengths())
	})
	if length > 30 {
		t.Errorf("the probes are %.3g long, and the loss is level beyond 3", length)
	}
}

// Where the loss is skewed, the gap can fall at best as the power 2/3 of the measurements, which is 21 times here.
func TestALongRunAverages(t *testing.T) {
	skewed := func(x []float64) float64 { return math.Expm1(x[0]) - x[0] + sq(x[1]-x[0]) }
	for name, c := range map[string]struct {
		f    objective
		loss func(x []float64) float64
	}{
		"own noise": {noisy(0.3, skewed), skewed},
		"gradients": {chainGradient(3), chain},
		// The median of each seed's minimum is not that of the mean.
		"skewed seeds": {func(x []float64, seed int64) []float64 {
			return []float64{sq(x[0]-rand.New(rand.NewPCG(uint64(seed), 1)).ExpFloat64()) + sq(x[1]-1)}
		}, chain},
	} {
		var early, late float64
		for seed := range int64(12) {
			s := settingOf(seed, free(2, -1))
			s.Gradient = name == "gradients"
			d := newDriver(t, s, c.f)
			early += c.loss(d.until(1000))
			sets := d.Sets
			if late += c.loss(d.until(100_000)); d.Sets-sets > 100 {
				t.Errorf("%s: %d fits", name, d.Sets-sets)
			}
		}
		if late > early/5 {
			t.Errorf("%s: a hundred times the measurements take the loss from %g to %g", name, early, late)
		}
	}
}

func TestAnAnswerInWholeNumbersHasBeenMeasured(t *testing.T) {
	seen, f := map[string]bool{}, noisy(0.3, func(x []float64) float64 { return chain([]float64{x[0] / 4, x[1] - 6.2, x[2] + 1}) })
	d := newDriver(t, settingOf(1, bounded(0, 20, true, 15, 1, 9)), func(x []float64, seed int64) []float64 {
		seen[fmt.Sprint(x)] = true
		return f(x, seed)
	})
	for d.measured < 1000 {
		if d.round(); !seen[fmt.Sprint(d.Estimate())] {
			t.Fatalf("%v has not been measured", d.Estimate())
		}
	}
	if x := d.Estimate(); x[1] != 7 || x[2] != 0 || math.Abs(x[0]-3.5) > 0.5 {
		t.Errorf("it ends at %v", x)
	}
}

func TestAMinimumOnFacesIsFound(t *testing.T) {
	terms := []space.Term{{Index: 0, Factor: 1}, {Index: 1, Factor: 1}, {Index: 2, Factor: 1}}
	for _, equal := range []bool{false, true} {
		s := settingOf(1, bounded(0, 1, false, 0.2, 0.3, 0.5), space.Constraint{Terms: terms, Limit: 1, Equal: equal})
		x := newDriver(t, s, noisy(0.001, func(x []float64) float64 { return sq(x[0]-1) + sq(x[1]-0.6) + sq(x[2]+1) })).until(200)
		if math.Abs(x[0]-0.7) > 0.02 || math.Abs(x[1]-0.3) > 0.02 || x[2] != 0 {
			t.Errorf("equal %t: %v", equal, x)
		}
	}
}

func TestFailuresAreSteppedAround(t *testing.T) {
	for name, fails := range map[string]func(x []float64, seed int64) bool{
		"at random":       func(x []float64, seed int64) bool { return own(x, seed+1) > 0.7 },
		"past the answer": func(x []float64, _ int64) bool { return x[0] < 0.9 },
		"at the start":    func(x []float64, _ int64) bool { return x[0] > 2.9 },
		"off a band":      func(x []float64, _ int64) bool { return math.Abs(x[1]-1.02) > 0.05 },
	} {
		left := typical(10, func(seed int64) float64 {
			x := newDriver(t, settingOf(seed, free(3, 1.01)), func(x []float64, seed int64) []float64 {
				if fails(x, seed) {
					return []float64{math.NaN()}
				}
				return noisy(0.01, chain)(x, seed)
			}).until(600)
			if name != "at random" && fails(x, 0) {
				t.Errorf("%s: it ends at %v", name, x)
			}
			return chain(x)
		})
		if left > 0.01 {
			t.Errorf("%s: %g is left", name, left)
		}
	}
}

func TestAStallIsNamed(t *testing.T) {
	for want, f := range map[method.Stall]func() objective{
		method.NotStalled: func() objective { return noisy(0.1, chain) },
		method.Unchanging: func() objective { return noisy(0, func([]float64) float64 { return 7 }) },
		method.Drowned:    func() objective { return noisy(1, func([]float64) float64 { return 7 }) },
	} {
		right := 0
		for seed := range int64(20) {
			d := newDriver(t, settingOf(seed, free(3, -2, 1)), f())
			if d.until(400); d.Stall() == want {
				right++
			}
		}
		if right < 16 {
			t.Errorf("stall %d is named in %d of 20 runs", want, right)
		}
	}
	d := newDriver(t, settingOf(1, free(3, -2)), nil)
	d.f = func(x []float64, _ int64) []float64 { // the probes show a slope, and every move along it fails
		if d.Rounds[0].Races && !slices.Equal(x, d.Centre) {
			return []float64{math.NaN()}
		}
		return []float64{x[0] + x[1]}
	}
	if d.until(300); d.Stall() != method.Refuted {
		t.Errorf("moves that keep failing give stall %d", d.Stall())
	}
}

func TestRoundsOverlapUnderAWidth(t *testing.T) {
	s := settingOf(1, free(3, -2, 5))
	s.Width = 64
	d := newDriver(t, s, noisy(0.1, chain))
	for d.measured < 2000 {
		answers := d.answers()
		if out := d.Out(); len(out) != method.Lag || slices.Min(out) < 32 {
			t.Fatalf("%v are out", out)
		}
		if err := d.Absorb(answers); err != nil {
			t.Fatal(err)
		}
	}
	if x := d.Estimate(); chain(x) > 1e-3 {
		t.Errorf("it ends at %v", x)
	}
}

func TestAStoredSearchCarriesOnBitForBitWithinItsLimits(t *testing.T) {
	for _, c := range []struct {
		n, width, replications, budget int
		gradient                       bool
	}{{1, 0, 1, 60_000, false}, {3, 40, 1, 3000, false}, {2, 16, 700, 30_000, false}, {4, 0, 3, 2000, true}, {MaxParameters, 0, 2, 1700, false}} {
		s, f := settingOf(1, free(slices.Repeat([]float64{3}, c.n)...)), noisy(1, chain)
		if s.Width, s.Replications, s.Gradient = c.width, c.replications, c.gradient; c.gradient {
			f = chainGradient(1)
		}
		d := newDriver(t, s, f)
		for d.measured < c.budget {
			answers := d.answers()
			const numberSize, names = 9, 1000
			if size := d.reload(); size > numberSize*Numbers(s)+names || slices.Max(d.Out()) > LargestRound(s) {
				t.Fatalf("%+v: %d bytes, with %v out", c, size, d.Out())
			}
			if err := d.Absorb(answers); err != nil {
				t.Fatal(err)
			}
			d.reload()
		}
		if want := newDriver(t, s, f).until(c.budget); !slices.Equal(d.Estimate(), want) {
			t.Errorf("%+v: %v, and without storing %v", c, d.Estimate(), want)
		}
	}
}

func TestAFreshSearchUsesTheLedger(t *testing.T) {
	left := func(keep bool) float64 {
		return typical(10, func(seed int64) float64 {
			d := newDriver(t, settingOf(seed, free(3, -2, 5, 0)), noisy(0.3, chain))
			o, l := method.Origin{Estimate: d.until(2000), Lengths: d.Lengths(), Measured: 20}, &ledger.Ledger{}
			if o.Estimate[0]++; keep {
				l = d.ledger
			}
			d.Region, d.measured = New(d.setting, o, l), 0
			return chain(d.until(1))
		})
	}
	if with, without := left(true), left(false); with > without/10 {
		t.Errorf("one round leaves %g, and without the ledger %g", with, without)
	}
}

func TestBindRefusesWhatDoesNotFit(t *testing.T) {
	for name, damage := range map[string]func(r *Region){
		"centre":    func(r *Region) { r.Centre = r.Centre[:1] },
		"no centre": func(r *Region) { r.Centre = nil },
		"sound":     func(r *Region) { r.Sound.Point = []float64{math.NaN(), 0} },
		"basis":     func(r *Region) { r.Basis = r.Basis[:3] },
		"rival":     func(r *Region) { r.Rivals[0].Point = nil },
		"rivals":    func(r *Region) { r.Rivals = r.Rivals[1:] },
		"racing":    func(r *Region) { r.Racing = false },
		"pairs":     func(r *Region) { r.Rounds[0].Design.Pairs = 9 },
		"seeds":     func(r *Region) { r.Rounds[0].Seeds = 1 << 62 },
		"stage":     func(r *Region) { r.Rounds[0].First = false },
		"left":      func(r *Region) { r.Stage.Left = -1 },
		"count":     func(r *Region) { r.Settled = -1 },
	} {
		d := newDriver(t, settingOf(1, free(3, -2)), noisy(0, chain))
		d.round()
		d.Plan()
		d.reload()
		if damage(d.Region); d.Bind(d.setting, d.ledger) {
			t.Errorf("%s is not refused", name)
		}
	}
}

func BenchmarkMeasurement(b *testing.B) {
	for _, n := range []int{2, 8, MaxParameters} {
		b.Run(fmt.Sprint("p=", n), func(b *testing.B) {
			const budget = 2000
			for b.Loop() {
				newDriver(nil, settingOf(1, free(slices.Repeat([]float64{3}, n)...)), noisy(1, chain)).until(budget)
			}
			b.ReportMetric(b.Elapsed().Seconds()*1e3/budget/float64(b.N), "ms/measurement")
		})
	}
}
