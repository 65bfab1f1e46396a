package problems

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sastop/sastop/sastop"
)

func build(t testing.TB, name, options string) sastop.Objective {
	t.Helper()
	objective, err := All().Objective(sastop.Spec{Problem: name, Options: json.RawMessage(options)})
	if err != nil {
		t.Fatal(err)
	}
	return objective
}

func start(objective sastop.Objective) (theta []float64) {
	for _, p := range objective.Defaults.Parameters {
		theta = append(theta, p.Start)
	}
	return theta
}

// measurer returns a function that measures the loss, or the gradient's first component.
func measurer(t testing.TB, objective sastop.Objective) func([]float64, int64) float64 {
	grad := make([]float64, len(objective.Defaults.Parameters))
	return func(theta []float64, seed int64) float64 {
		var err error
		if objective.Loss != nil {
			grad[0], err = objective.Loss(context.Background(), theta, seed)
		} else {
			err = objective.Gradient(context.Background(), theta, seed, grad)
		}
		if err != nil {
			t.Error(err)
		}
		return grad[0]
	}
}

func sample(t testing.TB, objective sastop.Objective, theta []float64, n int) []float64 {
	measure, values := measurer(t, objective), make([]float64, n)
	for seed := range values {
		values[seed] = measure(theta, int64(seed))
	}
	return values
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %v, want %v ± %.2g", what, got, want, tolerance)
	}
}

func TestValuesAtTheStart(t *testing.T) {
	for name, want := range map[string]float64{
		"paper": 46.5625, "paper-loss": 46.5625, "exponential": 2 * (math.E - 1), "newsvendor": 0,
		"bounded": 19, "heavy-tails": 4, "double-well": 1, "skewed-quartic": 3.85 + 0.3025 + 0.025333,
	} {
		objective := build(t, name, "")
		near(t, name, objective.Expected(start(objective)), want, 1e-12)
	}
}

func TestNoNearbyPointBeatsAMinimum(t *testing.T) {
	for name := range All() {
		s, objective := newStream(1), build(t, name, "") // a stream for each, since a map has no order
		if objective.Expected == nil {
			continue
		}
		for _, minimum := range objective.Minima {
			for range 1000 {
				theta := slices.Clone(minimum)
				for i, p := range objective.Defaults.Parameters {
					theta[i] = max(theta[i]+1e-4*s.normal(), valueOr(p.Min, math.Inf(-1)))
				}
				if rise := objective.Expected(theta) - objective.Expected(minimum); (rise < 0) != objective.Defaults.Maximize {
					t.Fatalf("%s: %v beats %v", name, theta, minimum)
				}
			}
		}
	}
	near(t, "the best order", build(t, "newsvendor", "").Minima[0][0], 0.18779, 1e-5)
}

// The slope over the curvature is the distance to the true minimum.
func TestQueueMinimumBySimulation(t *testing.T) {
	const n, h = 100_000, 0.02
	objective := build(t, "mm1", "")
	measure, rate := measurer(t, objective), objective.Minima[0][0]
	slopes, curvature := make([]float64, n), 0.0
	for seed := range int64(n) {
		low, middle, high := measure([]float64{rate - h}, seed), measure([]float64{rate}, seed), measure([]float64{rate + h}, seed)
		slopes[seed] = (high - low) / (2 * h)
		curvature += (high - 2*middle + low) / (h * h * n)
	}
	slope, deviation := stat.MeanStdDev(slopes, nil)
	near(t, "the curvature", curvature, 2*math.Pow(rate-1.5, -3)+0.2, 0.05)
	near(t, "the distance to the minimum", slope/curvature, 0, 4*deviation/math.Sqrt(n)/curvature)
	near(t, "the cost at rate 5", stat.Mean(sample(t, objective, []float64{5}, 10_000), nil), 1/3.5+2.5, 0.002)
}

func TestEigenvalues(t *testing.T) {
	for name, want := range map[string][]float64{"quadratic": {1, 2, 3, 4, 5, 6, 7, 8, 9, 10}, "valley": {0, 1, 2}} {
		objective := build(t, name, "")
		var hessian mat.SymDense
		fd.Hessian(&hessian, objective.Expected, start(objective), &fd.Settings{Step: 1})
		var eigen mat.EigenSym
		if !eigen.Factorize(&hessian, false) || !floats.EqualApprox(eigen.Values(nil), want, 1e-9) {
			t.Errorf("%s has eigenvalues %v", name, eigen.Values(nil))
		}
		if math.Abs(hessian.At(0, 1)) < 1e-3 {
			t.Errorf("%s is not rotated", name)
		}
	}
}

func TestPaperGradientIsTheSlopeOfItsFunction(t *testing.T) {
	objective, grad := build(t, "paper", `{"noise": 0}`), make([]float64, 2)
	for _, theta := range [][]float64{{0.5, 0}, {5, -1}, {1, 1}, {0.3, 2.2}} {
		want := fd.Gradient(nil, objective.Expected, theta, &fd.Settings{Formula: fd.Central})
		if err := objective.Gradient(t.Context(), theta, 1, grad); err != nil || !floats.EqualApprox(grad, want, 1e-6) {
			t.Errorf("at %v: got %v, %v, want %v", theta, grad, err, want)
		}
	}
}

func TestNoiseHasItsSizeAndIsNewWithinAPair(t *testing.T) {
	const n = 40_000
	for name, noise := range map[string]float64{
		"paper": 10, "paper-loss": 1, "quadratic": 1, "valley": 1, "exponential": 0.1, "bounded": 1, "double-well": 0.1, "skewed-quartic": 0.01,
	} {
		objective := build(t, name, "")
		plus := ones(len(objective.Defaults.Parameters))
		minus := floats.ScaleTo(make([]float64, len(plus)), -1, plus)
		a, b := sample(t, objective, plus, n), sample(t, objective, minus, n)
		mean, deviation := stat.MeanStdDev(a, nil)
		near(t, name+": mean", mean, objective.Expected(plus), 4*noise/math.Sqrt(n)) // paper's gradient is 0 there, like its loss
		near(t, name+": deviation", deviation, noise, 4*noise/math.Sqrt(2*n))
		near(t, name+": correlation in a pair", stat.Correlation(a, b, nil), 0, 4/math.Sqrt(n))
		near(t, name+": correlation between seeds", stat.Correlation(a[1:], a[:n-1], nil), 0, 4/math.Sqrt(n))
	}
}

func TestHeavyTailsAreStudents(t *testing.T) {
	const n = 100_000
	values := sample(t, build(t, "heavy-tails", ""), []float64{0, 0}, n)
	slices.Sort(values)
	for _, x := range []float64{-10, -3, -1, 0, 0.5, 2, 10} {
		want := distuv.StudentsT{Sigma: 1, Nu: 3}.CDF(x)
		near(t, "the distribution function", stat.CDF(x, stat.Empirical, values, nil), want, 4*math.Sqrt(want*(1-want)/n))
	}
}

func TestNewsvendorMatchesItsClosedFormAndSharesDemand(t *testing.T) {
	const n = 100_000
	objective := build(t, "newsvendor", "")
	for _, order := range []float64{0.05, 0.18779, 1} {
		values := sample(t, objective, []float64{order}, n)
		mean, deviation := stat.MeanStdDev(values, nil)
		near(t, "the mean profit", mean, objective.Expected([]float64{order}), 4*deviation/math.Sqrt(n))
		near(t, "the correlation in a pair", stat.Correlation(values, sample(t, objective, []float64{order + 0.001}, n), nil), 1, 0.001)
	}
}

func TestConcurrentMeasurementsRepeat(t *testing.T) {
	for name := range All() {
		objective := build(t, name, "")
		theta := floats.ScaleTo(start(objective), 2, ones(len(start(objective))))
		want := sample(t, build(t, name, ""), theta, 300)
		var group sync.WaitGroup
		for range 4 {
			group.Go(func() {
				if !slices.Equal(sample(t, objective, theta, 300), want) {
					t.Errorf("%s gave other values for the same seeds", name)
				}
			})
		}
		group.Wait()
	}
}

func TestEveryProblemRefusesWhatItDoesNotKnow(t *testing.T) {
	for name := range All() {
		for want, spec := range map[string]sastop.Spec{
			`options: unknown key "nois"`: {Problem: name, Options: json.RawMessage(`{"nois": 1}`)},
			"the spec lists 7":            {Problem: name, Parameters: make([]sastop.Parameter, 7)},
			"noise":                       {Problem: name, Options: json.RawMessage(`{"noise": -1}`)},
		} {
			if _, err := All().Objective(spec); !errors.Is(err, sastop.ErrSpec) || !strings.Contains(err.Error(), want) {
				t.Errorf("%s: got %v, want %q", name, err, want)
			}
		}
	}
}

func TestMinimaHoldOnlyForTheProblemAsPosed(t *testing.T) {
	for text, known := range map[string]bool{
		`{"problem": "paper", "parameters": [{"start": 5}, {"start": -1}]}`:                  true,
		`{"problem": "paper", "parameters": [{"start": 5, "min": 2}, {"start": 0}]}`:         false,
		`{"problem": "paper", "parameters": [{"start": 5, "fixed": true}, {"start": 0}]}`:    false,
		`{"problem": "paper", "maximize": true}`:                                             false,
		`{"problem": "bounded", "parameters": [{"start": 5, "min": 0}, {"start": 0}]}`:       true,
		`{"problem": "bounded", "parameters": [{"start": 5}, {"start": 0}]}`:                 false,
		`{"problem": "newsvendor", "maximize": true, "parameters": [{"start": 1, "min":0}]}`: true,
		`{"problem": "valley"}`: true,
	} {
		var spec sastop.Spec
		if err := json.Unmarshal([]byte(text), &spec); err != nil {
			t.Fatal(err)
		}
		if objective, err := All().Objective(spec); err != nil || (objective.Minima != nil) != known {
			t.Errorf("%s: got minima %v, %v", text, objective.Minima, err)
		}
	}
}
