package audit

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/space"
)

func TestAQuadraticWithoutNoiseIsFittedExactly(t *testing.T) {
	whole := between(-20, 20)
	whole.Integer = true
	b, wide := bowl{hessian: skewHessian}, between(-50, 50)
	for name, c := range map[string]struct {
		space   *space.Space
		minimum []float64
	}{
		"free":           {unbounded(3), []float64{0, 0, 0}},
		"on a bound":     {space.New([]space.Parameter{between(0.1, 50), wide, wide}, nil), []float64{0.1, -1.0 / 23, 1.4 / 23}},
		"a whole number": {space.New([]space.Parameter{wide, whole, wide}, nil), []float64{0, 0, 0}},
	} {
		for _, gradient := range []bool{false, true} {
			t.Run(fmt.Sprint(name, "/gradient=", gradient), func(t *testing.T) {
				m := fitted(settingOf(c.space, 1, gradient), skewHint, b.objective(gradient), 4, 3)
				if !m.Complete || m.Noisy || m.Saddle || m.Drifting {
					t.Fatalf("the model is %+v", m)
				}
				for j := range m.Axes {
					near(t, "a slope", slopeOf(m, j).Mean, b.slope(m.Design, j), 1e-9)
					for i := range m.Axes {
						near(t, "an entry of H", entryOf(m, i, j).Mean, b.entry(m.Design, i, j), 1e-5)
					}
				}
				near(t, "the minimum's error", floats.Distance(m.Design.At(m.Step), c.minimum, 2), 0, 1e-5)
			})
		}
	}
}

func TestEveryEntryOfHIsMeasuredInAnyDimension(t *testing.T) {
	for n := 1; n <= 9; n++ {
		b := bowl{hessian: numeric.Symmetric(n, func(i, j int) float64 { return 1 / float64(1+i+2*j) })}
		for _, gradient := range []bool{false, true} {
			m := fitted(settingOf(unbounded(n), 1, gradient), hintAt(1, make([]float64, n)...), b.objective(gradient), 4, 0)
			for k := range m.Hessian {
				near(t, fmt.Sprintf("entry %d of %d²", k, n), entryOf(m, k/n, k%n).Mean, b.hessian.At(k/n, k%n), 1e-6)
			}
		}
	}
}

// Along the axes A, one seed's slopes have the covariance AΣAᵀ.
func TestSharedNoiseGivesItsCovariance(t *testing.T) {
	b := bowl{hessian: skewHessian, root: noiseRoot}
	for _, gradient := range []bool{false, true} {
		m := fitted(settingOf(unbounded(3), 2, gradient), skewHint, b.objective(gradient), 200, 5000)
		want := numeric.Sandwich(m.Design.basis(), numeric.Sandwich(noiseRoot, isotropic(3)))
		for j := range m.Axes {
			for i := range j + 1 {
				got := m.Seeds * slopeOf(m, i).Error * slopeOf(m, j).Error * m.Correlation().At(i, j)
				deviation := math.Sqrt((want.At(i, i)*want.At(j, j) + numeric.Square(want.At(i, j))) / m.Seeds)
				near(t, fmt.Sprintf("with gradient=%t, Σ[%d][%d]", gradient, i, j), got, want.At(i, j), 4*deviation)
				near(t, "an entry of H, which the noise does not reach,", entryOf(m, i, j).Mean, b.entry(m.Design, i, j), 1e-5)
			}
		}
	}
}

// With unit noise, a slope at ±1 has the variance 1/2, its change 5/72, and their covariance is −1/6. The
// curvature from losses has 6, 35/72 and −5/3. An entry from corners has 1/4 at the inner ones and 1/64 at the outer.
func TestOwnNoiseGivesTheErrorsOfTheDifferences(t *testing.T) {
	const k, n = 2000.0, 12000.0 // frames at both lengths, and in all
	b, hint := bowl{hessian: isotropic(2), own: 1}, hintAt(1, 0, 0)
	losses := fitted(settingOf(unbounded(2), 3, false), hint, b.objective(false), k, n-k)
	gradients := fitted(settingOf(unbounded(2), 3, true), hint, b.objective(true), k, n-2*k)
	for name, c := range map[string]struct {
		Estimate
		variance float64
	}{
		"a slope from losses":        {slopeOf(losses, 0), (1.0/2+2.0/6)/n + 5.0/72/k},
		"a curvature from losses":    {entryOf(losses, 1, 1), (6+2*5.0/3)/n + 35.0/72/k},
		"an entry from losses":       {entryOf(losses, 0, 1), (16.0/4 + 1.0/64) / 9 / k},
		"a slope from gradients":     {slopeOf(gradients, 0), 1 / n},
		"a curvature from gradients": {entryOf(gradients, 1, 1), 65.0 / 72 / k},
		"an entry from gradients":    {entryOf(gradients, 0, 1), 65.0 / 72 / k / 2},
	} {
		near(t, "the error of "+name+" over its closed form", c.Error/math.Sqrt(c.variance), 1, 0.08)
	}
}

func TestTheUsersMatricesReplaceTheMeasuredOnes(t *testing.T) {
	b, s := bowl{skewHessian, noiseRoot, 0.5}, settingOf(unbounded(3), 4, true)
	s.Hessian, s.Noise = skewHessian, numeric.Sandwich(noiseRoot, isotropic(3))
	m := fitted(s, skewHint, b.objective(true), 4, 20)
	for j, l := range m.Design.Lines {
		near(t, "a slope's error", slopeOf(m, j).Error, math.Sqrt(inner(l.Axis, s.Noise, l.Axis)/m.Seeds), 1e-12)
		for i := range m.Axes {
			near(t, "an entry", entryOf(m, i, j).Mean, b.entry(m.Design, i, j), 1e-12)
			near(t, "its error", entryOf(m, i, j).Error, 0, 0)
		}
	}
}

// The errors alone must cover, since a quadratic has no bias. Those of a large sample must not be too wide either.
func TestTheErrorsCoverAtTheirNominalRate(t *testing.T) {
	const trials = 1000
	for _, c := range []struct {
		name            string
		b               bowl
		common          bool
		sweeps, further int64
	}{
		{"few frames", bowl{skewHessian, noiseRoot, 1}, true, 4, 0},
		{"few frames at both lengths", bowl{skewHessian, nil, 1}, true, 4, 60},
		{"many frames", bowl{skewHessian, noiseRoot, 1}, true, 25, 25},
		{"seeds that are not shared", bowl{skewHessian, noiseRoot, 0.1}, false, 25, 25},
	} {
		for _, gradient := range []bool{false, true} {
			t.Run(fmt.Sprint(c.name, "/gradient=", gradient), func(t *testing.T) {
				scores, f := map[string][]float64{}, c.b.objective(gradient)
				for seed := range int64(trials) {
					s := settingOf(unbounded(3), seed, gradient)
					s.Common = c.common
					m, j := fitted(s, skewHint, f, c.sweeps, c.further), int(seed%3)
					note := func(what string, e Estimate, truth float64) {
						scores[what] = append(scores[what], (e.Mean-truth)/e.Error)
					}
					note("g", slopeOf(m, j), c.b.slope(m.Design, j))
					note("H's diagonal", entryOf(m, j, j), c.b.entry(m.Design, j, j))
					if c.sweeps > 4 { // from fewer, an entry's error counts only with the rest of its row
						note("H's other entries", entryOf(m, j, (j+1)%3), c.b.entry(m.Design, j, (j+1)%3))
					}
				}
				for what, z := range scores {
					misses := floats.Count(func(v float64) bool { return !(math.Abs(v) <= testScore) }, z)
					mean, deviation := stat.MeanStdDev(z, nil)
					if misses > byChance(trials, missRate) || math.Abs(mean) > 4*deviation/math.Sqrt(trials) || c.sweeps > 4 && deviation < 0.75 {
						t.Errorf("%s: %d misses in %d, and the standard scores are %.2f ± %.2f", what, misses, trials, mean, deviation)
					}
				}
			})
		}
	}
}

// missesOfASlope counts the intervals that miss a slope of 0, among samples of so many seeds.
func missesOfASlope(trials int, seeds int64, noise func(seed int64) float64) (misses int) {
	f := func(x []float64, seed int64, answer []float64) { answer[0] = x[0] + noise(seed) }
	for seed := range int64(trials) {
		if !slopeOf(fitted(settingOf(unbounded(1), seed, true), hintAt(1, 0), f, 4, seeds-4), 0).covers(0, testScore) {
			misses++
		}
	}
	return misses
}

// A normal interval from five numbers misses 12% of the time.
func TestFewSeedsWidenAnInterval(t *testing.T) {
	const trials = 3000
	if misses := missesOfASlope(trials, 5, func(seed int64) float64 { return generator(seed).NormFloat64() }); misses > byChance(trials, missRate) {
		t.Errorf("%d misses in %d", misses, trials)
	}
}

// Student's interval from 40 squares of normal numbers misses 8% of the time.
func TestSkewedNoiseWidensAnInterval(t *testing.T) {
	const trials = 3000
	if misses := missesOfASlope(trials, 40, func(seed int64) float64 { return numeric.Square(generator(seed).NormFloat64()) - 1 }); misses > byChance(trials, missRate) {
		t.Errorf("%d misses in %d", misses, trials)
	}
}

// Two outliers among a hundred numbers leave the variance about four degrees of freedom, whose quantile is 2.87.
func TestHeavyTailsWidenAnInterval(t *testing.T) {
	var m Moments
	for _, v := range slices.Concat(make([]float64, 98), []float64{-1, 1}) {
		m.add(v)
	}
	near(t, "the quantile", testScore*m.widening(testScore, 0), 2.87, 0.15)
}

// A normal interval from four sweeps misses 14% of the time.
func TestFewSweepsWidenTheErrorOfAnEntry(t *testing.T) {
	const trials, sweeps = 2000, 4
	b, misses := bowl{hessian: isotropic(2), own: 1}, 0
	for seed := range int64(trials) {
		if e := entryOf(fitted(settingOf(unbounded(2), seed, false), hintAt(1, 0, 0), b.objective(false), sweeps, 0), 0, 1); math.Abs(e.Mean) > testScore*e.Error {
			misses++
		}
	}
	if misses > byChance(trials, missRate) {
		t.Errorf("%d misses in %d", misses, trials)
	}
}

// Among many seeds, most of a slope's error is that of its correction, which rests on four.
func TestFewFramesAtBothLengthsWidenAnInterval(t *testing.T) {
	const trials = 1000
	f, misses := bowl{hessian: isotropic(1), own: 1}.objective(false), 0
	for seed := range int64(trials) {
		if g := slopeOf(fitted(settingOf(unbounded(1), seed, false), hintAt(1, 0), f, 4, 200), 0); math.Abs(g.Mean) > testScore*g.Error {
			misses++
		}
	}
	if misses > byChance(trials, missRate) {
		t.Errorf("%d misses in %d", misses, trials)
	}
}

func TestFullFramesThatMissedTheNoiseLeaveTheirChangeInDoubt(t *testing.T) {
	var u Measure
	for range 6 {
		u.All.add(0)
		u.addLengths(0, 0)
	}
	for k := range 100 {
		u.All.add(float64(k % 2))
	}
	if got, want := u.changeVariance(), u.All.Spread.variance()/9; math.Abs(got-want) > 1e-12 {
		t.Errorf("the variance is %g, want %g", got, want)
	}
}

// The diagonal's entries all have the centre's noise, so their errors do not average out along a direction.
func TestTheErrorAlongADirectionCovers(t *testing.T) {
	const trials, n = 400, 6
	b, v, misses := bowl{hessian: isotropic(n), own: 1}, numeric.Filled(n, 1), 0
	for seed := range int64(trials) {
		s := settingOf(unbounded(n), seed, false)
		s.Round = 1000
		m := fitted(s, hintAt(1, make([]float64, n)...), b.objective(false), 6, 0)
		if c := inLoss(m, m.Along(v)); math.Abs(c.Mean-n) > testScore*c.Error {
			misses++
		}
	}
	if misses > byChance(trials, missRate) {
		t.Errorf("%d misses in %d", misses, trials)
	}
}

func TestMomentsMatchTheirDefinitions(t *testing.T) {
	var m Moments
	var places, values []float64
	for i, random := 0.0, generator(5); i < 200; i++ {
		places, values = append(places, i), append(values, 1e3+random.ExpFloat64()+i/300)
		m.add(values[len(values)-1])
		m.add(math.NaN())
	}
	near(t, "the mean", m.Spread.Mean, stat.Mean(values, nil), 1e-9)
	near(t, "the variance", m.Spread.variance(), stat.Variance(values, nil), 1e-9)
	near(t, "the third moment", m.Cubes/200, stat.Moment(3, values, nil), 1e-9)
	near(t, "the kurtosis", m.kurtosis(), stat.Moment(4, values, nil)/numeric.Square(stat.Moment(2, values, nil)), 1e-9)
	r := stat.Correlation(places, values, nil)
	near(t, "the trend's score", m.trendScore(), math.Abs(r)*math.Sqrt(198/(1-r*r)), 1e-9)
}

// A measurement's place within its seed changes its answer, as a cache that warms up does.
func TestAnEffectOfTheOrderGivesNoBias(t *testing.T) {
	b := bowl{hessian: skewHessian}
	for name, effect := range map[string]func(place int) float64{
		"the first is slow": func(place int) float64 { return float64(1 - min(place, 1)) },
		"each is slower":    func(place int) float64 { return float64(place) / 4 },
		"they alternate":    func(place int) float64 { return float64(place % 2) },
	} {
		for _, gradient := range []bool{false, true} {
			exact, places := b.objective(gradient), map[int64]int{}
			m := fitted(settingOf(unbounded(3), 6, gradient), skewHint, func(x []float64, seed int64, answer []float64) {
				exact(x, seed, answer)
				floats.AddConst(effect(places[seed]), answer)
				places[seed]++
			}, 1500, 0)
			for j := range m.Axes {
				if g := slopeOf(m, j); !gradient { // the effect is part of a gradient's own mean
					near(t, name+": a slope", g.Mean, b.slope(m.Design, j), 4*g.Error)
				}
				for i := range j + 1 {
					e := entryOf(m, i, j)
					near(t, name+": an entry of H", e.Mean, b.entry(m.Design, i, j), 4*e.Error+1e-5)
				}
			}
		}
	}
}

func TestOnlyASureCurvatureCounts(t *testing.T) {
	const trials = 300
	for name, c := range map[string]struct {
		hessian []float64
		level   int
		saddle  bool
	}{
		"a bowl":         {[]float64{20, 5, 5, 20}, 0, false},
		"an idle axis":   {[]float64{20, 0, 0, 0}, 1, false},
		"a flat valley":  {[]float64{20, 20, 20, 20}, 1, false},
		"a plain":        {[]float64{0, 0, 0, 0}, 2, false},
		"an askew ridge": {[]float64{20, 40, 40, 20}, 1, true},
	} {
		f, wrong := bowl{hessian: mat.NewSymDense(2, c.hessian), own: 1}.objective(false), 0
		for seed := range int64(trials) {
			m := fitted(settingOf(unbounded(2), seed, false), hintAt(1, 0, 0), f, 20, 0)
			if level := slices.DeleteFunc(slices.Clone(m.Axes), func(x Axis) bool { return !x.Level() }); len(level) != c.level || m.Saddle != c.saddle {
				wrong++
			}
		}
		if wrong > byChance(trials, 0.01) {
			t.Errorf("%s: wrong in %d of %d samples", name, wrong, trials)
		}
	}
}

func TestOnlyASureSlopeHoldsAnAxisAtItsBound(t *testing.T) {
	const trials = 300
	sp := space.New([]space.Parameter{between(0, 100)}, nil)
	for slope, want := range map[float64]bool{2: true, 0: false} {
		wrong := 0
		for seed := range int64(trials) {
			m := fitted(settingOf(sp, seed, false), hintAt(1, 0), lossOf(func(x []float64, seed int64) float64 {
				return x[0] * (x[0] + slope + generator(seed).NormFloat64())
			}), 10, 30)
			if m.Axes[0].Held != want {
				wrong++
			}
		}
		if wrong > byChance(trials, 0.01) {
			t.Errorf("with a slope of %g, wrong in %d of %d samples", slope, wrong, trials)
		}
	}
}

func TestAModelSpeaksOnlyForWhereItMeasured(t *testing.T) {
	f := bowl{hessian: isotropic(1)}.objective(false)
	m := fitted(settingOf(unbounded(1), 1, false), hintAt(0.1, 5), f, 4, 0)
	if x := m.Design.At(m.Step)[0]; !m.Axes[0].Falling || x < 5-m.Design.Widths()[0] {
		t.Errorf("far from the minimum, the step ends at %g, and Falling is %t", x, m.Axes[0].Falling)
	} else if left := m.Unit * m.Surface().Beyond(m.Step); left < x*x/2 {
		t.Errorf("%g is left to gain, and the bound is %g", x*x/2, left)
	}
	// A loss may turn up steeply just before a face, so one that is some way off holds nothing.
	m = fitted(settingOf(space.New([]space.Parameter{between(4.95, 100)}, nil), 1, false), hintAt(0.1, 5), f, 4, 0)
	if x := m.Axes[0]; x.Held || !x.Falling {
		t.Errorf("half an axis from a bound, Held is %t and Falling is %t", x.Held, x.Falling)
	}
}
