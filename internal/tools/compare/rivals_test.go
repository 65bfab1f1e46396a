package compare

import (
	"context"
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestRivalsKeepToTheBudgetAndTheConstraints(t *testing.T) {
	const budget = 101
	eachDraw(t, Families(), 2, func(t *testing.T, p *Problem) {
		for _, solve := range []Solver{CMAES, PlainSPSA} {
			watched, count := *p, 0
			check := func(x []float64) {
				if !(floats.Distance(x, p.allowed(x), 2) <= 1e-9*(1+floats.Norm(x, 2))) {
					t.Fatalf("%s: %v is not allowed", p.Name, x)
				}
			}
			watched.Measure = func(x []float64, seed int64) float64 {
				count++
				check(x)
				return p.Measure(x, seed)
			}
			x, err := solve(t.Context(), &watched, budget, 1)
			if check(x); err != nil || count > budget || count < budget*3/4 {
				t.Errorf("%s: %d measurements, %v", p.Name, count, err)
			}
		}
	})
}

// withoutNoise poses a loss whose least value is 0, from 1 in every parameter.
func withoutNoise(p int, loss func(x []float64) float64) *Problem {
	return &Problem{Parameters: unbounded(repeated(p, 1)...), Least: new(0.0), Exact: loss, Measure: plusNoise(loss, 0)}
}

func TestCMAESLearnsTheCovariance(t *testing.T) {
	rotated, separable := drawConditioned(source(1, 1), 10, 1e6), drawConditioned(source(1, 1), 101, 1e4)
	for _, c := range []Trial{{withoutNoise(10, rotated.at), 6000, 1}, {withoutNoise(101, separable.along), 40_000, 1}} {
		if o := Run(t.Context(), CMAES, []Trial{c})[0]; !(o.Left < 1e-12) {
			t.Errorf("%d parameters: %+v", len(c.Problem.Parameters), o)
		}
	}
}

func TestRivalsMaximize(t *testing.T) {
	hill := withoutNoise(5, func(x []float64) float64 { return -floats.Dot(x, x) })
	hill.Maximize = true
	for _, solve := range []Solver{CMAES, PlainSPSA} {
		if s, err := hill.Score(t.Context(), solve, 500, 1, 3); err != nil || !(s.Gap < 1) {
			t.Errorf("%+v, %v", s, err)
		}
	}
}

func TestOutcomesCountFailuresAndDivergence(t *testing.T) {
	p := withoutNoise(1, func(x []float64) float64 { return x[0] })
	answers := []float64{0, 0.1, math.NaN()}
	outcomes := Run(t.Context(), func(_ context.Context, _ *Problem, _, seed int64) ([]float64, error) {
		if seed == 3 {
			return nil, errors.New("failed")
		}
		return []float64{answers[seed]}, nil
	}, p.Trials(10, 0, 4))
	want := math.Pow(0.01*0.1*100*1, 0.25)
	if len(outcomes.Errors()) != 1 || outcomes.Worse() != 1 || outcomes.Solved(0.1) != 2 || math.Abs(outcomes.TypicalLeft(0.01)-want) > 1e-12 {
		t.Errorf("%+v", outcomes)
	}
}
