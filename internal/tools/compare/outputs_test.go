package compare

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop"
)

func TestNoPointNearTheBestOfADrawnFitOrLimitIsBetter(t *testing.T) {
	for _, f := range slices.Concat(Fits(), Limited()) {
		for seed := range int64(5) {
			p, random := f.Draw(seed), source(seed, 9)
			for range 200 {
				x := floats.AddScaledTo(make([]float64, len(p.Best)), p.Best, 0.01*p.Units[0], direction(random, len(p.Best)))
				if !p.Breaks(x) && p.Exact(x) < p.Exact(p.Best)-1e-9 {
					t.Fatalf("%s: %g at %v, and %g at its best", p.Name, p.Exact(x), x, p.Exact(p.Best))
				}
			}
		}
	}
}

func TestALimitsMeasurementsHaveItsExactMean(t *testing.T) {
	const seeds = 4000
	problems := []Problem{CallCentre(true, 8, 18, 28, 22, 15, 7)}
	for _, f := range Limited() {
		problems = append(problems, f.Draw(1))
	}
	for _, p := range problems {
		l, x := p.Limits[0], p.Best
		var sum, squares float64
		for seed := range int64(seeds) {
			d := l.Measure(x, seed) - l.Exact(x)
			sum, squares = sum+d, squares+d*d
		}
		if math.Abs(sum) > 4*math.Sqrt(squares) {
			t.Errorf("%s: the mean is off by %g", p.Name, sum/seeds)
		}
	}
}

// Fresh seeds give 0.73 points, 0.018 and 19 of 20.
func TestResidualsAndLimitsKeepTheirFigures(t *testing.T) {
	fit, choice, centre := Sastop(sastop.Spec{Method: sastop.LeastSquares}), Choice(), CallCentre(true, callLoads...)
	if off := Run(t.Context(), fit, choice.Trials(40, 1, 20)).MeanValue(); off > 1 {
		t.Errorf("the choice model's worst share is %.2f points off after 40 runs", off)
	}
	if miss := Run(t.Context(), fit, new(Large()[0].Draw(1)).Trials(1000, 1, 1)).MeanValue(); miss > 0.04 {
		t.Errorf("the flows miss by %.3f after 1,000 runs", miss)
	}
	good := 0
	for seed := range int64(20) {
		spec := centre.Spec()
		spec.Seed, spec.Budget.Evaluations = seed, 1500
		if result, err := sastop.Optimize(t.Context(), spec, centre.Objective); err == nil && !centre.Breaks(result.Theta) && floats.Sum(result.Theta) <= 100 {
			good++
		}
	}
	if centre.BestValue() != 98 || good < 14 {
		t.Errorf("%d of 20 rosters meet the level within two agents of 98, and the best has %g", good, centre.BestValue())
	}
}
