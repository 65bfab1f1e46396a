package main

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/sastop/sastop/problems"
	"github.com/sastop/sastop/sastop"
)

func loaded(t *testing.T, trials int) experiments {
	t.Helper()
	e, err := load("../../../../examples", trials)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func wantMatrix(t *testing.T, name string, got, want matrix, within float64) {
	t.Helper()
	if d := got.plus(-1, want); !(math.Sqrt(d.times(d.transposed()).trace()) <= within) {
		t.Errorf("%s is %v, want %v", name, got, want)
	}
}

func TestPrintsEveryTable(t *testing.T) {
	e := loaded(t, pathGroups)
	e.airline.Budget.Iterations = 2000
	var out strings.Builder
	if err := e.print(t.Context(), &out, ""); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{
		"H and Σ supplied | 3,534 | 3,534 |", "made a false claim", "Empirical stopping time",
		"by regression", "| P at η = 0 |", "| Weighted |", "Ration by schedule", "not SIMMOD", "The spectral rule, after 2,000 iterations",
	} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("%q is missing from:\n%s", want, &out)
		}
	}
	if strings.Contains(out.String(), "NaN") {
		t.Errorf("a figure is not a number:\n%s", &out)
	}
}

func TestBadArgumentsAreNamed(t *testing.T) {
	_, few := load("../../../../examples", 1)
	_, missing := load(t.TempDir(), 100)
	unknown := loaded(t, 100).print(t.Context(), &strings.Builder{}, "rule")
	for want, err := range map[string]error{"-trials": few, "-examples": missing, "-only": unknown} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error that names %s", err, want)
		}
	}
}

func TestTruthsAgreeWithTheProblemAndTheExample(t *testing.T) {
	objective, err := problems.All().Objective(sastop.Spec{Problem: "paper", Options: []byte(`{"noise": 0}`)})
	if err != nil {
		t.Fatal(err)
	}
	at := func(f gradientFunc, theta vector) vector {
		g := make([]float64, 2)
		if err := f(t.Context(), []float64{theta.x, theta.y}, 7, g); err != nil {
			t.Fatal(err)
		}
		return vector{g[0], g[1]}
	}
	const d = 1e-7
	theta := vector{0.3, 1.9}
	g := at(objective.Gradient, theta)
	x, y := at(objective.Gradient, theta.plus(d, vector{1, 0})).plus(-1, g), at(objective.Gradient, theta.plus(d, vector{0, 1})).plus(-1, g)
	wantMatrix(t, "H", hessian(theta), matrix{x.x, y.x, x.y, y.y}.scaled(1/d), 1e-3)

	// The gradient at the minimum is the noise alone.
	for eta, want := range map[float64]vector{1: g, 0: {4*-0.7 + 4*0.9, 4*-0.7 + 10*0.9}} {
		if got := at(scaledRemainder(eta), theta).plus(-1, at(scaledRemainder(1), minimum)); got.plus(-1, want).length() > 1e-9 {
			t.Errorf("η = %g: the gradient is %v, want %v", eta, got, want)
		}
	}

	e, of := loaded(t, 100), func(m [][]float64) matrix { return matrix{m[0][0], m[0][1], m[1][0], m[1][1]} }
	for _, stop := range []sastop.Stop{e.paper.Stop, e.trap.Stop} {
		wantMatrix(t, "the example's H", of(stop.Hessian), hessian(minimum), 0)
		wantMatrix(t, "the example's Σ", of(stop.Noise), noise, 0)
	}
}

func TestLyapunov(t *testing.T) {
	h, sigma := matrix{3, 1, 1, 2}, matrix{1, -1, -1, 5}
	p, ok := lyapunov(h, sigma)
	wantMatrix(t, "HP + PH", h.times(p).plus(1, p.times(h)), sigma, 1e-12)
	if _, saddle := lyapunov(matrix{3, 0, 0, -1}, sigma); !ok || saddle {
		t.Errorf("solved for a minimum: %v, for a saddle: %v", ok, saddle)
	}
}

func TestRegressionRecoversSlopeAndNoise(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var r regression
	var h, residual matrix
	for range 20_000 {
		x, y := 5+random.NormFloat64(), 2*random.NormFloat64()
		h, residual, _ = r.add(visit{vector{x, y}, vector{7 + 3*x + y + random.NormFloat64(), x + 2*y + 2*random.NormFloat64()}})
	}
	wantMatrix(t, "H", h, matrix{3, 1, 1, 2}, 0.05)
	wantMatrix(t, "Σ", residual, matrix{1, 0, 0, 4}, 0.2)
}

func TestPassageTimes(t *testing.T) {
	g := goal{Tolerance: 1, Confidence: 0.9}
	// Two paths at ±r have a variance of 2r², so the ellipse passes below r = 0.33.
	for _, c := range []struct {
		radii         []float64
		ellipse, ball int
	}{
		{[]float64{0, 0.1, 2, 0.9, 1.1, 0.34, 0.32, 0.4}, 6, 5},
		{[]float64{0, 3, 2}, -1, -1},
		{[]float64{0, 0.2, 0.1}, -1, 0},
	} {
		clouds := make([]cloud, len(c.radii))
		for k, r := range c.radii {
			clouds[k].add(minimum.plus(r, vector{0.6, 0.8}), g.Tolerance)
			clouds[k].add(minimum.plus(-r, vector{0.6, 0.8}), g.Tolerance)
		}
		if ellipse, ball := g.ellipsePassage(clouds), g.ballPassage(clouds); ellipse != c.ellipse || ball != c.ball {
			t.Errorf("radii %v: the times are %d and %d, want %d and %d", c.radii, ellipse, ball, c.ellipse, c.ball)
		}
	}
}

func TestPathsAreThoseOfTheEngine(t *testing.T) {
	spec := loaded(t, 100).paper
	w, err := newWalker(spec, 30)
	if err != nil {
		t.Fatal(err)
	}
	path, err := w.path(t.Context(), 4, nil)
	if err != nil {
		t.Fatal(err)
	}
	spec.Seed, spec.Budget.Iterations = spec.Seed+4, 30
	result, err := sastop.Optimize(t.Context(), spec, problems.All().Objective)
	if err != nil {
		t.Fatal(err)
	}
	if len(path) != 31 || path[30].theta != (vector{result.Theta[0], result.Theta[1]}) {
		t.Fatalf("the path is %v, and the run ends at %v", path, result.Theta)
	}
	if next := path[29].theta.plus(-w.steps()[29], path[29].gradient); next.plus(-1, path[30].theta).length() > 1e-12 {
		t.Errorf("the last step leads to %v, want %v", next, path[30].theta)
	}
}

func TestTheGapShrinksWithTheRemainder(t *testing.T) {
	g, err := loaded(t, 600).gaps(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	for j, k := range horizons[:2] {
		whole, stderr := g.differences[0][j].estimate()
		slight := g.differences[len(remainders)-2][j].mean()
		if math.Abs(whole) < 3*stderr || math.Abs(slight) > math.Abs(whole)/10 {
			t.Errorf("k = %d: the gap is %.3f ± %.3f with the whole remainder, and %.3f with the least", k, whole, stderr, slight)
		}
	}
}
