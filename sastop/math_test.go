package sastop_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/sastop/sastop/sastop"
)

func fixed(objective sastop.Objective) sastop.Problem {
	return func(sastop.Spec) (sastop.Objective, error) { return objective, nil }
}

// On 3x²/2 both methods give x_k = x_0 Π(1 − 3a_j).
func TestGivenGainsFollowTheClosedForm(t *testing.T) {
	problem := fixed(sastop.Objective{
		Loss:     func(_ context.Context, x []float64, _ int64) (float64, error) { return 1.5 * x[0] * x[0], nil },
		Gradient: func(_ context.Context, x []float64, _ int64, g []float64) error { g[0] = 3 * x[0]; return nil },
	})
	iterates := []float64{2}
	for k := range 200 {
		iterates = append(iterates, iterates[k]*(1-3*0.02/math.Pow(float64(k)+6, 0.7)))
	}
	for _, method := range []string{"spsa", "robbins-monro"} {
		run, objective := start(t, parse(t, `{"parameters": [{"start": 2}], "method": "`+method+`", "budget": {"iterations": 200},
			"gains": {"step": 0.02, "step_offset": 5, "step_decay": 0.7, "perturbation": 0.3}}`), problem)
		estimate, points := finish(t, run, objective).Theta[0], run.Trace().Points
		for _, p := range points {
			if math.Abs(p.Theta[0]-iterates[p.Iteration]) > 1e-12 {
				t.Errorf("%s: iterate %d is %g, wanted %g", method, p.Iteration, p.Theta[0], iterates[p.Iteration])
			}
		}
		if len(points) < 50 || estimate < iterates[200] || estimate > iterates[130] {
			t.Errorf("%s: %d points, and the estimate %g is no mean of the later iterates", method, len(points), estimate)
		}
	}
}

// Without noise, the model of a quadratic is exact. This one has its minimum on a bound, at (5/6, 1/2, 1/2).
func TestAQuadraticIsSolvedExactly(t *testing.T) {
	gradient := func(x []float64) []float64 {
		return []float64{3*x[0] + x[1] - 3, x[0] + 4*x[1] + x[2], x[1] + 2*x[2] - 1.5}
	}
	problem := fixed(sastop.Objective{
		Loss: func(_ context.Context, x []float64, _ int64) (float64, error) {
			g := gradient(x)
			return (x[0]*(g[0]-3) + x[1]*g[1] + x[2]*(g[2]-1.5)) / 2, nil
		},
		Gradient: func(_ context.Context, x []float64, _ int64, g []float64) error { copy(g, gradient(x)); return nil },
	})
	for _, method := range []string{"spsa", "robbins-monro"} {
		near(t, optimize(t, `{"parameters": [{"start": 1}, {"start": 2, "min": 0.5}, {"start": 3}], "method": "`+method+`",
			"budget": {"evaluations": 400}}`, problem), 1e-4, 5.0/6, 0.5, 0.5)
	}
}

// noisyLine is the gradient of x², with noise 5.
var noisyLine = sastop.Gradient(func(_ context.Context, x []float64, seed int64, g []float64) error {
	g[0] = 2*x[0] + 5*rand.New(rand.NewPCG(uint64(seed), 0)).NormFloat64()
	return nil
})

// With H and Σ known, n gradients place the minimum within z·σ/(h√n), and the loss within h/2 times the square of that.
func TestTheCostOfAClaimIsNearItsClosedForm(t *testing.T) {
	const n = 40_000
	radius := 1.645 * 5 / 2 / math.Sqrt(n)
	for rule, tolerance := range map[string]float64{"distance": radius, "gap": radius * radius} {
		e := runEnsemble(t, parse(t, fmt.Sprintf(`{"parameters": [{"start": 1}], "budget": {"evaluations": 400000},
			"stop": {"rule": %q, "tolerance": %g, "hessian": [[2]], "noise": [[25]]}}`, rule, tolerance)), noisyLine, 10)
		e.wantClaims(t)
		for _, r := range e {
			if ratio := float64(r.Evaluations) / n; ratio < 0.9 || ratio > 2 {
				t.Errorf("%s: it takes %.2f times the closed form", rule, ratio)
			}
		}
	}
}

// Averaging the last half of n iterates leaves the loss Σ/hn, and the rule allows z² times that, with some drift.
func TestTheImprovementBoundIsNearItsClosedForm(t *testing.T) {
	r := optimize(t, `{"parameters": [{"start": 0}], "gains": {"step": 3}, "stop": {"rule": "improvement", "tolerance": 1e-12}, "budget": {"iterations": 500000}}`, noisyLine)
	if ratio := *r.Bound / (1.645 * 1.645 * 25 / 2 / 500_000); ratio < 0.85 || ratio > 8 {
		t.Errorf("the bound is %g times the noise term's closed form", ratio)
	}
}

func TestAnIterationAllocatesNothing(t *testing.T) {
	problem := sastop.Loss(func(x []float64, seed int64) float64 { return x[0] * (x[0] + float64(seed%5)) })
	for _, stop := range []sastop.Stop{{Rule: sastop.None}, {Rule: sastop.Improvement, Tolerance: 1e-12}} {
		allocations := func(iterations int64) float64 {
			return testing.AllocsPerRun(1, func() {
				_, err := sastop.Optimize(t.Context(), sastop.Spec{Parameters: make([]sastop.Parameter, 84), Stop: stop, Budget: sastop.Budget{Iterations: iterations}}, problem)
				check(t, err)
			})
		}
		if more := allocations(400_000) - allocations(200_000); more > 500 {
			t.Errorf("%s: 200,000 more iterations made %.0f more allocations", stop.Rule, more)
		}
	}
}
