package region

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/space"
)

// line draws y = 3 − 2t, with variance 0.25 from one source and 4t² from another.
func line(random *rand.Rand, count int) *regression {
	r := &regression{precision: []float64{1e-9, 1e-9}, variances: variances{1, 1, 1, 1}, mostNoise: widest}
	for range count {
		t := 2 * random.Float64() * random.Float64()
		y := 3 - 2*t + 0.5*random.NormFloat64() + 2*t*random.NormFloat64()
		r.rows = append(r.rows, row{x: []float64{1, t}, y: []float64{y}, loads: variances{white: 1, misfit: t * t}, nearness: 1, inflation: 1})
	}
	return r
}

func TestTheRegressionFindsItsVariancesAndItsErrorsHold(t *testing.T) {
	const fits = 300
	random := rand.New(rand.NewPCG(1, 2))
	var noise, unfit, squares float64
	for range fits {
		r := line(random, 300)
		if !r.fit(8) {
			t.Fatal("the fit failed")
		}
		noise, unfit = noise+r.variances[white]/fits, unfit+r.variances[misfit]/fits
		squares += sq(r.beta[0][1]+2) / r.variance([]float64{0, 1}) / fits
	}
	if math.Abs(noise/0.25-1) > 0.1 || math.Abs(unfit/4-1) > 0.1 || math.Abs(squares-1) > 4*math.Sqrt(2.0/fits) {
		t.Errorf("variances %g and %g, and the slope's error is %g times what it says", noise, unfit, math.Sqrt(squares))
	}
}

func TestOutliersDoNotSteerTheRegression(t *testing.T) {
	r := line(rand.New(rand.NewPCG(1, 2)), 300)
	for k := range 15 {
		r.rows[k].y[0] += 300
	}
	if !r.fit(8) || math.Abs(r.beta[0][0]-3) > 0.3 {
		t.Errorf("the level is %v", r.beta)
	}
}

// The model's changes are compared with the loss's own, which any error in g, H or the axes would alter.
func TestTheModelOfAQuadraticIsExact(t *testing.T) {
	for _, gradient := range []bool{false, true} {
		s, f := settingOf(1, free(3, -2, 40)), noisy(0, chain)
		if s.Gradient = gradient; gradient {
			f = chainGradient(0)
		}
		d := newDriver(t, s, f)
		d.until(60)
		m := fitModel(d.axes(), d.ledger, gradient)
		for _, z := range [][]float64{{1, 0, 0}, {-1, 2, 0.5}, {0, -1, -1}} {
			x := m.offset(z)
			floats.Add(x, m.centre)
			got, _ := m.change(make([]float64, 3), z)
			if want := chain(x) - chain(m.centre); math.Abs(m.unit*got/want-1) > 1e-3 || floats.Distance(m.coordinates(x), z, 2) > 1e-6 {
				t.Errorf("gradient %t: at %v the model changes by %g, and the loss by %g", gradient, z, m.unit*got, want)
			}
		}
	}
}

func TestTheStepIsTheMinimumWithinTheBounds(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 200 {
		parameters, want := free(0, 0), numeric.NewQuadratic(2)
		angle, m := random.Float64()*math.Pi, &model{axes: newAxes([]float64{0, 0}, []float64{1, 0, 0, 1})}
		for i := range 2 {
			u := []float64{math.Cos(angle + float64(i)*math.Pi/2), math.Sin(angle + float64(i)*math.Pi/2)}
			p := parabola{direction: u, slope: random.NormFloat64(), curvature: math.Exp(2 * random.NormFloat64())}
			m.parabolas = append(m.parabolas, p)
			floats.AddScaled(want.Slope, p.slope, u)
			floats.AddScaled(want.Hessian, p.curvature, []float64{u[0] * u[0], u[0] * u[1], u[0] * u[1], u[1] * u[1]})
			want.Low[i], want.High[i] = -random.Float64(), random.Float64()
			parameters[i].Low, parameters[i].High = want.Low[i], want.High[i]
		}
		best, s := make([]float64, 2), newStepper(m, space.New(parameters, nil))
		want.Minimize(best)
		if got := s.point(s.within(1, 10)); floats.Distance(got, best, 2) > 1e-5 {
			t.Errorf("the step is %v, and the minimum %v", got, best)
		}
		radius := floats.Norm(best, 2) / 3
		if z := s.within(1, radius); floats.Norm(z, 2) > 1.1*radius || want.Value(z) >= 0 {
			t.Errorf("within %g the step is %v, and changes the loss by %g", radius, z, want.Value(z))
		}
	}
}

func TestARivalWeighsItsRaceAgainstTheModel(t *testing.T) {
	r := Rival{Change: -4, Doubt: 1, Noise: 2}
	r.update(math.NaN(), 4)
	if r.update(0, 4); math.Abs(r.Change+2) > 1e-12 || math.Abs(r.Doubt-math.Sqrt(0.5)) > 1e-12 {
		t.Errorf("%+v", r)
	}
}

func TestTheAxesFollowAnEquality(t *testing.T) {
	sum := space.Constraint{Terms: []space.Term{{Index: 0, Factor: 1}, {Index: 1, Factor: 2}}, Limit: 3, Equal: true}
	a := newAxes([]float64{1, 1, 5}, firstAxes(space.New(free(1, 1, 5), []space.Constraint{sum}), []float64{1, 10, 100}))
	a.stretch([]float64{1, 2}, 7)
	for _, z := range [][]float64{{1, 0}, {0, 1}} {
		if d := a.offset(z); a.m != 2 || math.Abs(d[0]+2*d[1]) > 1e-12 || slices.Max(d)-slices.Min(d) == 0 {
			t.Errorf("an axis is %v", d)
		}
	}
}
