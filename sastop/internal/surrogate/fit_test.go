package surrogate

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/space"
)

// unitStencil has axes of length 1 at the origin, so that z is x.
func unitStencil(n int) Stencil {
	parameters := make([]space.Parameter, n)
	for i := range parameters {
		parameters[i] = space.Parameter{Low: math.Inf(-1), High: math.Inf(1), Free: true}
	}
	return NewStencil(space.New(parameters, nil), make([]float64, n), Diagonal(numeric.Filled(n, 1)), nil)
}

// seeded draws a loss for each frame.
type seeded func() func(x []float64) float64

func measure(stencil *Stencil, f Frame, draw seeded) Group {
	g, x, loss := Group{Centre: stencil.Centre}, make([]float64, len(stencil.Centre)), draw()
	for _, offset := range stencil.Offsets(nil, f) {
		stencil.Point(offset, x)
		g.Add(x)
		g.Losses = append(g.Losses, loss(x))
	}
	return g
}

func sampled(n, frames int, kinds []Kind, draw seeded) *Model {
	stencil := unitStencil(n)
	s := NewSample(stencil, numeric.Filled(n, 1), false)
	for k := range frames {
		f := Frame{Kind: kinds[k%len(kinds)], Turn: k / len(kinds)}
		s.Add(f, measure(&stencil, f, draw).Losses)
	}
	return s.Fit(Known{}, 1)
}

func tiltedBowl(x []float64) float64 {
	return 0.3*x[0] - 0.2*x[1] + x[0]*x[0] + 2*x[1]*x[1] + x[0]*x[1]
}

func within(t *testing.T, what string, got, want, margin float64) {
	t.Helper()
	if !(math.Abs(got-want) <= margin) {
		t.Errorf("%s is %g, and should be within %g of %g", what, got, margin, want)
	}
}

func TestARegressionJoinsFramesOfOtherStencils(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	draw := func() func([]float64) float64 {
		level := 100 * random.NormFloat64()
		return func(x []float64) float64 { return tiltedBowl(x) + level }
	}
	// No frame has a point off its axes, so only their different centres show the coupling.
	var journal Journal
	for range 12 {
		elsewhere := unitStencil(2)
		elsewhere.Centre = []float64{random.NormFloat64(), random.NormFloat64()}
		journal = append(journal, measure(&elsewhere, Frame{Kind: Inner}, draw))
	}
	stencil := unitStencil(2)
	fit := journal.Fit(&stencil, 0.25)
	within(t, "the coupling", fit.Coupling(0, 1)*fit.Unit, 1, 0.01)
	for _, z := range [][]float64{{1, 0}, {-0.5, 1}, {1, 1}} {
		within(t, "a rise", fit.Rise(z).Mean*fit.Unit, tiltedBowl(z), 0.01)
	}
}

func TestAWallDoesNotSpoilARegression(t *testing.T) {
	const wall = 500 // at the outer node
	stencil := unitStencil(2)
	draw := func() func([]float64) float64 {
		return func(x []float64) float64 { return tiltedBowl(x) + 2*wall*max(x[0]-1.5, 0) }
	}
	var journal Journal
	for _, kind := range []Kind{Outer, Inner, Paired, Outer, Inner, Paired} {
		journal = append(journal, measure(&stencil, Frame{Kind: kind}, draw))
	}
	fit := journal.Fit(&stencil, 0.25)
	within(t, "the rise at an inner node", fit.Rise([]float64{1, 0}).Mean*fit.Unit, 1.3, wall/1000.0)
}

func TestRepeatsShowTheNoiseThatSeedsDoNotShare(t *testing.T) {
	random, stencil := rand.New(rand.NewPCG(3, 4)), unitStencil(3)
	var journal Journal
	for range 400 {
		journal = append(journal, measure(&stencil, Frame{Kind: Inner}, func() func([]float64) float64 {
			level := 100 * random.NormFloat64()
			return func(x []float64) float64 { return 50*math.Abs(x[0]) + level + 2*random.NormFloat64() }
		}))
	}
	squares, freedom := journal.Repeats(0)
	within(t, "the noise", math.Sqrt(squares/freedom), 2, 0.15)
}

func TestASeedsOwnCurvatureIsNotTakenForNoise(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	m := sampled(1, 1000, []Kind{Full}, func() func([]float64) float64 {
		slope, bend := 3*random.NormFloat64(), 1+2*random.NormFloat64()
		return func(x []float64) float64 { return slope*x[0] + bend*x[0]*x[0] + 0.1*random.NormFloat64() }
	})
	within(t, "the noise", m.Axes[0].Noise, 0.1, 0.02)
	within(t, "the tilt", m.Axes[0].Tilt, 3, 0.2)
	within(t, "the flex", m.Axes[0].flex, 2, 0.15)
}

func TestCornersSharpenASlopeAndItsErrorStaysTrue(t *testing.T) {
	const trials, frames = 1000, 40
	random := rand.New(rand.NewPCG(7, 8))
	var errors Moments
	var claimed float64
	for range trials {
		a := sampled(2, frames, []Kind{Full, Paired}, func() func([]float64) float64 {
			tilt := random.NormFloat64()
			return func(x []float64) float64 { return tiltedBowl(x) + tilt*x[0] }
		}).Axes[0]
		errors.Add(a.Polynomial[Linear] - 0.3)
		claimed += a.Covariance[Linear][Linear] / trials
	}
	within(t, "the bias", errors.Mean, 0, 0.02)
	within(t, "the variance, in that of one seed", errors.Variance()*frames, 1, 0.2) // it is 2 without the corners
	within(t, "the variance that is claimed, over the real one", claimed/errors.Variance(), 1.1, 0.25)
}

func TestAKinkIsToldFromASmoothCurveAndItsGainIsFound(t *testing.T) {
	random := rand.New(rand.NewPCG(9, 10))
	fit := func(loss func(float64) float64) *Model {
		return sampled(1, 400, []Kind{Full}, func() func([]float64) float64 {
			return func(x []float64) float64 { return loss(x[0]) + 0.1*random.NormFloat64() }
		})
	}
	if _, evidence := fit(func(x float64) float64 { return math.Exp(x/2) - x/2 }).Kinks(0); evidence > -3 {
		t.Errorf("an exponential gives an evidence of %g for a kink", evidence)
	}
	m := fit(func(x float64) float64 { return max(3*(x-0.4), 0.4-x) })
	kinks, evidence := m.Kinks(0)
	if evidence < 1 {
		t.Errorf("a V gives an evidence of %g for a kink", evidence)
	}
	var gain float64
	for _, k := range kinks {
		gain += k.Chance * k.Gain(m.Axes[0].Inner.Polynomial[Linear], m.Axes[0].Inner.Polynomial[Quadratic], 0)
	}
	within(t, "the gain from the centre", gain, 0.4, 0.05)
}

func TestTwoLengthsTellAJumpInCurvatureFromASkew(t *testing.T) {
	random := rand.New(rand.NewPCG(11, 12))
	// Both losses have a c₃ of a third on the first stencil, and their minimum at its centre.
	halved := func(loss func(float64) float64) *Model {
		at := func(length float64) *Model {
			return sampled(1, 400, []Kind{Full}, func() func([]float64) float64 {
				return func(x []float64) float64 { return loss(length*x[0]) + 0.1*random.NormFloat64() }
			})
		}
		half := unitStencil(1)
		half.Vectors = []float64{0.5}
		m := at(0.5)
		m.Prior = at(1).Carry(&half)
		return m
	}
	if bias := halved(func(x float64) float64 { return 2*x*x + x*x*x/3 }).roughness(0); bias != 0 {
		t.Errorf("a cubic is taken to bias the slope by %g", bias)
	}
	m := halved(func(x float64) float64 { return 2*x*x + x*math.Abs(x) })
	within(t, "the bias that is allowed for, over the real one", m.roughness(0)/m.Axes[0].Raw.Polynomial[Linear], 1.1, 0.3)
}

func TestAnAxisThatABoundHoldsNeedsNoCouplings(t *testing.T) {
	random := rand.New(rand.NewPCG(13, 14))
	m := sampled(2, 40, []Kind{Full, Paired}, func() func([]float64) float64 {
		return func(x []float64) float64 { return 5*x[0] + x[1]*x[1] + random.NormFloat64() }
	})
	free := m.Tangle()
	if m.Stencil.Lines[0].Low = 0; m.Tangle() != 0 || free == 0 {
		t.Errorf("the tangle is %g with the bound, and %g without", m.Tangle(), free)
	}
}

func TestCarriedCurvatureHasTheVarianceOfItsParts(t *testing.T) {
	random := rand.New(rand.NewPCG(15, 16))
	m := sampled(2, 40, []Kind{Full, Paired}, func() func([]float64) float64 {
		return func(x []float64) float64 { return tiltedBowl(x) + random.NormFloat64() }
	})
	_, first := m.extrapolate(0, []float64{0, 0})
	_, second := m.extrapolate(1, []float64{0, 0})
	to := unitStencil(2)
	to.Vectors = Diagonal([]float64{2, 1})
	// On an axis of twice the length, c₂ is 2·H₁₁.
	within(t, "a longer axis's variance, over the closed form", m.Carry(&to).Bend[0].Variance/(4*first.Variance), 1, 1e-9)
	// On the diagonal it is (H₁₁ + H₂₂ + 2·H₁₂)/2, whose variance must not be understated.
	to.Vectors = []float64{1, 1, 1, -1}
	least := (first.Variance + second.Variance + 4*m.Entry(0, 1).Variance) / 4
	within(t, "a turned axis's variance, over the closed form", m.Carry(&to).Bend[0].Variance/least, 1.5, 0.5)
}

func TestAnEarlierFrameIsNoSurerOfWhatSeedsBendThanAPresentOne(t *testing.T) {
	random := rand.New(rand.NewPCG(17, 18))
	bent := func(spread float64) *Model {
		return sampled(2, 200, []Kind{Full, Paired}, func() func([]float64) float64 {
			entry := 1 + spread*random.NormFloat64()
			return func(x []float64) float64 { return x[0]*x[0] + x[1]*x[1] + entry*x[0]*x[1] }
		})
	}
	// The earlier frames, as many as the present ones, happened to agree.
	m, stencil := bent(1), unitStencil(2)
	alone := m.CrossError[1]
	m.Prior = bent(0.01).Carry(&stencil)
	within(t, "the error with the prior, over that without", m.Fit(Known{}, 1).CrossError[1]/alone, math.Sqrt(0.5), 0.02)
}
