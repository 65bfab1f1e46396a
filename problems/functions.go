package problems

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/internal/strict"
	"github.com/sastop/sastop/sastop"
)

// function is a loss in closed form, measured with additive noise.
type function struct {
	defaults sastop.Spec
	value    func(theta []float64) float64
	minima   [][]float64
	noise    float64
	// student makes the noise Student's t with 3 degrees of freedom, not normal.
	student bool
}

func (f function) objective(spec sastop.Spec) (sastop.Objective, error) {
	noise, err := noiseOption(spec, f.noise)
	if err != nil {
		return sastop.Objective{}, err
	}
	loss := func(_ context.Context, theta []float64, seed int64) (float64, error) {
		s := streamAt(seed, theta)
		if f.student {
			return f.value(theta) + noise*s.student3(), nil
		}
		return f.value(theta) + noise*s.normal(), nil
	}
	return fit(sastop.Objective{Loss: loss, Defaults: f.defaults, Minima: f.minima, Expected: f.value}, spec)
}

func noiseOption(spec sastop.Spec, usual float64) (float64, error) {
	options := struct {
		Noise float64 `json:"noise"`
	}{usual}
	if err := strict.Decode(spec.Options, "options", &options); err != nil {
		return 0, err
	}
	if options.Noise < 0 {
		return 0, fmt.Errorf("options.noise: wanted 0 or more, got %g", options.Noise)
	}
	return options.Noise, nil
}

// variablyDimensioned is function 25 of Moré, Garbow and Hillstrom in two dimensions.
func variablyDimensioned(t []float64) float64 {
	a, b := t[0]-1, t[1]-1
	u := a + 2*b
	return a*a + b*b + u*u*(1+u*u)
}

func paper(spec sastop.Spec) (sastop.Objective, error) {
	noise, err := noiseOption(spec, 10)
	if err != nil {
		return sastop.Objective{}, err
	}
	gradient := func(_ context.Context, t []float64, seed int64, grad []float64) error {
		s := streamAt(seed, t)
		a, b := t[0]-1, t[1]-1
		u := a + 2*b
		slope := 2*u + 4*u*u*u
		grad[0] = 2*a + slope + noise*s.normal()
		grad[1] = 2*b + 2*slope + noise*s.normal()
		return nil
	}
	d := defaults(0.25, 0.5, 0)
	d.Method = sastop.RobbinsMonro
	return fit(sastop.Objective{Gradient: gradient, Defaults: d, Minima: [][]float64{{1, 1}}, Expected: variablyDimensioned}, spec)
}

func paperLoss(spec sastop.Spec) (sastop.Objective, error) {
	return function{defaults: defaults(0.1, 0.5, 0), value: variablyDimensioned, minima: [][]float64{{1, 1}}, noise: 1}.objective(spec)
}

func quadratic(spec sastop.Spec) (sastop.Objective, error) {
	value := rotated(1, 2, 3, 4, 5, 6, 7, 8, 9, 10)
	return function{defaults: defaults(0.2, ones(10)...), value: value, minima: origin(10), noise: 1}.objective(spec)
}

// valley has a whole line of minima. Its list of isolated ones is empty, which
// is not the same as unknown: every claim to have found one is false.
func valley(spec sastop.Spec) (sastop.Objective, error) {
	return function{defaults: defaults(0.2, ones(3)...), value: rotated(0, 1, 2), minima: [][]float64{}, noise: 1}.objective(spec)
}

// rotated returns ½θᵀAθ = ½ Σ λᵢ (qᵢ·θ)². The axes qᵢ are fixed random
// directions, made orthonormal by Gram and Schmidt's process.
func rotated(eigenvalues ...float64) func([]float64) float64 {
	s := newStream(0)
	axes := make([][]float64, len(eigenvalues))
	for i := range axes {
		q := make([]float64, len(axes))
		for j := range q {
			q[j] = s.normal()
		}
		for _, earlier := range axes[:i] {
			floats.AddScaled(q, -floats.Dot(q, earlier), earlier)
		}
		floats.Scale(1/floats.Norm(q, 2), q)
		axes[i] = q
	}
	return func(theta []float64) (sum float64) {
		for i, q := range axes {
			z := floats.Dot(q, theta)
			sum += eigenvalues[i] * z * z
		}
		return sum / 2
	}
}

func exponential(spec sastop.Spec) (sastop.Objective, error) {
	value := func(t []float64) float64 { return math.Exp(t[0]) - t[0] + math.Exp(t[1]) - t[1] }
	return function{defaults: defaults(0.02, 1, 1), value: value, minima: origin(2), noise: 0.1}.objective(spec)
}

func bounded(spec sastop.Spec) (sastop.Objective, error) {
	value := func(t []float64) float64 { return (t[0]+1)*(t[0]+1) + (t[1]-1)*(t[1]-1) + t[0]*t[1] }
	d := defaults(0.1, 2, 3)
	d.Parameters[0].Min = new(0.0)
	return function{defaults: d, value: value, minima: [][]float64{{0, 1}}, noise: 1}.objective(spec)
}

func heavyTails(spec sastop.Spec) (sastop.Objective, error) {
	value := func(t []float64) float64 { return t[0]*t[0] + 3*t[1]*t[1] }
	return function{defaults: defaults(0.1, 1, 1), value: value, minima: origin(2), noise: 1, student: true}.objective(spec)
}

func doubleWell(spec sastop.Spec) (sastop.Objective, error) {
	value := func(t []float64) float64 { return (t[0]*t[0] - 1) * (t[0]*t[0] - 1) }
	return function{defaults: defaults(0.05, 0), value: value, minima: [][]float64{{-1}, {1}}, noise: 0.1}.objective(spec)
}

// skewedQuartic is Σ(z² + 0.1z³ + 0.01z⁴) for z = Bθ, where pB is the upper
// triangle of ones.
func skewedQuartic(spec sastop.Spec) (sastop.Objective, error) {
	const p = 10
	value := func(theta []float64) (sum float64) {
		z := 0.0
		for _, t := range slices.Backward(theta) {
			z += t * (1.0 / p)
			sum += z * z * (1 + z*(0.1+0.01*z))
		}
		return sum
	}
	return function{defaults: defaults(0.5, ones(p)...), value: value, minima: origin(p), noise: 0.01}.objective(spec)
}

func ones(p int) []float64 { return slices.Repeat([]float64{1}, p) }

func origin(p int) [][]float64 { return [][]float64{make([]float64, p)} }
