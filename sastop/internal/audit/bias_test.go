package audit

import (
	"fmt"
	"math"
	"testing"

	"github.com/sastop/sastop/sastop/internal/space"
)

// curve is a loss of one variable, with its first two derivatives.
type curve struct{ value, slope, curvature func(t float64) float64 }

var smoothCurves = map[string]curve{
	"exp(t) − t": {func(t float64) float64 { return math.Exp(t) - t }, math.Expm1, math.Exp},
	"√(1 + t²)": {
		func(t float64) float64 { return math.Hypot(1, t) },
		func(t float64) float64 { return t / math.Hypot(1, t) },
		func(t float64) float64 { return math.Pow(1+t*t, -1.5) },
	},
	"a logistic loss": {
		func(t float64) float64 { return math.Log1p(math.Exp(t-1)) - t/(1+math.E) },
		func(t float64) float64 { return 1/(1+math.Exp(1-t)) - 1/(1+math.E) },
		func(t float64) float64 { return 1 / (2 + 2*math.Cosh(t-1)) },
	},
	"a queue's t + 9/(t + 3)": {
		func(t float64) float64 { return t + 9/(t+3) },
		func(t float64) float64 { return 1 - 9/(t+3)/(t+3) },
		func(t float64) float64 { return 18 / (t + 3) / (t + 3) / (t + 3) },
	},
}

func (c curve) objective(gradient bool) objective {
	if gradient {
		return lossOf(func(x []float64, _ int64) float64 { return c.slope(x[0]) })
	}
	return lossOf(func(x []float64, _ int64) float64 { return c.value(x[0]) })
}

// At the inner nodes alone, the slope would be off by 0.3, the curvature by 0.4 and the entry by 0.5.
func TestTwoLengthsRemoveTheBiasOfAQuartic(t *testing.T) {
	loss := lossOf(func(x []float64, _ int64) float64 {
		a, b := x[0], x[1]
		return 0.1*a + a*a + b*b + 0.3*a*a*a + 0.2*a*a*a*a + 0.25*a*b + 0.5*a*a*a*b
	})
	gradient := func(x []float64, _ int64, answer []float64) {
		a, b := x[0], x[1]
		answer[0], answer[1] = 0.1+2*a+0.9*a*a+0.8*a*a*a+0.25*b+1.5*a*a*b, 2*b+0.25*a+0.5*a*a*a
	}
	for isGradient, f := range map[bool]objective{false: loss, true: gradient} {
		m := fitted(settingOf(unbounded(2), 1, isGradient), hintAt(1, 0, 0), f, 4, 0)
		near(t, "the slope", slopeOf(m, 0).Mean, 0.1, 1e-9)
		near(t, "the curvature", entryOf(m, 0, 0).Mean, 2, 1e-9)
		near(t, "the entry", entryOf(m, 0, 1).Mean, 0.25, 1e-6)
	}
}

func TestTwoLengthsRemoveTheBiasOfACubicAtABound(t *testing.T) {
	f := lossOf(func(x []float64, _ int64) float64 { return x[0] * (0.1 + x[0]*(1+0.3*x[0])) })
	m := fitted(settingOf(space.New([]space.Parameter{between(0, 100)}, nil), 1, false), hintAt(1, 0), f, 4, 0)
	axis := m.Design.Lines[0].Axis[0]
	near(t, "the slope", slopeOf(m, 0).Mean/axis, 0.1, 1e-9)
	near(t, "the curvature", entryOf(m, 0, 0).Mean/axis/axis, 2, 1e-9)
}

// What counts is the slope where the model puts its minimum, and that the curvature is not overrated.
func TestTheBiasBoundCoversASmoothLoss(t *testing.T) {
	for name, c := range smoothCurves {
		for _, gradient := range []bool{false, true} {
			for _, length := range []float64{0.03, 0.1, 0.3, 0.6, 1} {
				for _, off := range []float64{-0.6, -0.2, 0, 0.2, 0.6} {
					centre := off * length
					m := fitted(settingOf(unbounded(1), 1, gradient), hintAt(length, centre), c.objective(gradient), 8, 0)
					g, h, z := slopeOf(m, 0), entryOf(m, 0, 0), m.Step[0]
					where := fmt.Sprintf("%s at %g, length %g, gradient=%t", name, centre, length, gradient)
					there := Estimate{g.Mean + h.Mean*z, g.Error + h.Error*math.Abs(z), g.Bias + h.Bias*math.Abs(z)}
					if truth := length * c.slope(centre+length*z); !there.covers(truth, testScore) {
						t.Errorf("%s: the slope at the step is %g, and the model has %+v", where, truth, there)
					}
					if truth := length * length * c.curvature(centre); h.Sure(testScore) > truth {
						t.Errorf("%s: the curvature is %g, and the model has %+v", where, truth, h)
					}
					if length <= 0.1 && (g.Bias > 0.1*h.Mean || h.Bias > 0.1*h.Mean) {
						t.Errorf("%s: the bounds %g and %g are of no use beside a curvature of %g", where, g.Bias, h.Bias, h.Mean)
					}
				}
			}
		}
	}
}

func TestTheBiasBoundCoversHWhereTheLossLevelsOff(t *testing.T) {
	f := lossOf(func(x []float64, _ int64) float64 { return math.Hypot(1, x[0]+x[1]) })
	for _, length := range []float64{0.05, 0.1, 0.2} {
		m := fitted(settingOf(unbounded(2), 1, false), hintAt(length, 0, 0), f, 20, 0)
		for i := range 2 {
			if e := entryOf(m, 0, i); !e.covers(length*length, testScore) {
				t.Errorf("at length %g, entry %d is %g, and the model has %+v", length, i, length*length, e)
			}
		}
	}
}

// kink has its minimum at 0, between these slopes.
func kink(down, up, noise float64) objective {
	return lossOf(func(x []float64, seed int64) float64 {
		return max(-down*x[0], up*x[0]) + noise*generator(seed, x...).NormFloat64()
	})
}

// allowsZero reports whether a model of one axis has a plausible minimum at x = 0, or speaks for none.
func allowsZero(m *Model) bool {
	return !m.Axes[0].Curved || m.Axes[0].Falling || m.slopeAt(0, m.Design.Locate([]float64{0})).covers(0, testScore)
}

func TestTheBiasBoundCoversAKink(t *testing.T) {
	for _, up := range []float64{1, 2, 4} {
		for centre := -0.8; centre < 0.85; centre += 0.1 {
			if m := fitted(settingOf(unbounded(1), 1, false), hintAt(1, centre), kink(1, up, 0), 8, 0); !allowsZero(m) {
				t.Errorf("slopes −1 and %g, from %.1f: the slope is %+v and the curvature %+v", up, centre, slopeOf(m, 0), entryOf(m, 0, 0))
			}
		}
	}
}

// The centre is where the smoothed loss has its minimum, and the noise is about as large as the kink's misfit.
func TestAKinkCannotHideInNoise(t *testing.T) {
	const trials = 500
	misses := 0
	for seed := range int64(trials) {
		if !allowsZero(fitted(settingOf(unbounded(1), seed, false), hintAt(1, -0.6), kink(1, 9, 3), 10, 1000)) {
			misses++
		}
	}
	if misses > byChance(trials, 0.1) {
		t.Errorf("%d misses in %d", misses, trials)
	}
}

// Along the floor y = x² the loss is level. Below it, the x axis curves only because it climbs the wall.
func TestTheWallOfABendingValleyIsNoCurvature(t *testing.T) {
	f := lossOf(func(x []float64, _ int64) float64 { return (x[1] - x[0]*x[0]) * (x[1] - x[0]*x[0]) })
	for _, below := range []float64{0.001, 0.01, 0.05} {
		if m := fitted(settingOf(unbounded(2), 1, false), hintAt(0.1, 0, -below), f, 8, 0); m.Axes[0].Curved || !m.Axes[1].Curved {
			t.Errorf("%g below the floor, the curvatures are %+v and %+v", below, entryOf(m, 0, 0), entryOf(m, 1, 1))
		}
	}
}

// The answers' last digits are 1e-4 apart, and whole nodes are the same in every frame, so no noise shows it.
func TestTheBiasBoundCoversRounding(t *testing.T) {
	whole := between(-100, 100)
	whole.Integer = true
	f := lossOf(func(x []float64, _ int64) float64 { return 1e12 + x[0]*(0.1+x[0]/3) })
	m := fitted(settingOf(space.New([]space.Parameter{whole}, nil), 1, false), hintAt(1, 0), f, 4, 0)
	if g, h := slopeOf(m, 0), entryOf(m, 0, 0); !g.covers(0.1*m.Design.Lines[0].Axis[0], testScore) || !h.covers(2.0/3, testScore) {
		t.Errorf("the slope is %+v and the curvature %+v", g, h)
	}
}

func TestRoughnessThatIgnoresTheSeedShowsAsNoise(t *testing.T) {
	const trials = 200
	misses := 0
	for seed := range int64(trials) {
		f := lossOf(func(x []float64, _ int64) float64 { return x[0]*x[0] + 0.1*generator(seed, x...).NormFloat64() })
		if !slopeOf(fitted(settingOf(unbounded(1), seed, false), hintAt(1, 0), f, 20, 0), 0).covers(0, testScore) {
			misses++
		}
	}
	if misses > byChance(trials, missRate) {
		t.Errorf("%d misses in %d", misses, trials)
	}
}

// The parabola at 1 gives exp(x) no slope at 0, where it has 1.
func TestTheBiasBoundCoversTheSlopeAtAFace(t *testing.T) {
	const length = 0.3
	f := lossOf(func(x []float64, _ int64) float64 { return math.Exp(x[0]) })
	m := fitted(settingOf(space.New([]space.Parameter{between(0, 100)}, nil), 1, false), hintAt(length, 1), f, 4, 0)
	if e := inLoss(m, m.pressure(0)); !e.covers(length, testScore) {
		t.Errorf("the slope is %g, and the model has %+v", length, e)
	}
}
