package sastop

import (
	"context"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func mustStart(t *testing.T, spec Spec, objective Objective) *Run {
	t.Helper()
	r, err := Start(spec, objective)
	if err == nil {
		err = r.Advance(t.Context(), objective, Batch{})
	}
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestDecayFollowsItsFormula(t *testing.T) {
	d := decay{offset: 850, power: 0.602}
	for k := int64(0); k < 1e12; k += k/50 + 1 {
		if want := math.Pow(851/(float64(k)+851), 0.602); math.Abs(d.at(k)/want-1) > 1e-11 {
			t.Fatalf("at %d: %g, wanted %g", k, d.at(k), want)
		}
	}
}

// On 3x²/2 both methods give x_k = x_0 Π(1 − 3a_j), and the estimate averages the last of those.
func TestGivenGainsFollowTheClosedForm(t *testing.T) {
	objective := Objective{
		Loss:     func(_ context.Context, x []float64, _ int64) (float64, error) { return 1.5 * x[0] * x[0], nil },
		Gradient: func(_ context.Context, x []float64, _ int64, g []float64) error { g[0] = 3 * x[0]; return nil },
	}
	gains := Gains{Step: 0.02, StepOffset: new(5.0), StepDecay: new(0.7), Perturbation: 0.3}
	for _, method := range []Method{SPSA, RobbinsMonro} {
		r := mustStart(t, Spec{Parameters: []Parameter{{Start: 2}}, Method: method, Gains: gains, Budget: Budget{Iterations: 200}}, objective)
		x, sum, from := 2.0, 0.0, r.s.Average.From-int64(r.s.Average.Length)
		for k := range int64(200) {
			if x *= 1 - 3*0.02/math.Pow(float64(k)+6, 0.7); k >= from {
				sum += x
			}
		}
		if mean := sum / float64(200-from); math.Abs(r.s.Theta[0]-x) > 1e-12 || math.Abs(r.estimate()[0]-mean) > 1e-12 || from < 90 {
			t.Errorf("%s: iterate %g and estimate %g, wanted %g and %g from %d", method, r.s.Theta[0], r.estimate()[0], x, mean, from)
		}
	}
}

// The plain central difference of exp at 0 with c = 1/2 is 1.042.
func TestTwoSizesCancelTheSmoothing(t *testing.T) {
	objective := Objective{Loss: func(_ context.Context, x []float64, _ int64) (float64, error) { return math.Exp(x[0]), nil }}
	gains := Gains{Step: 1e-15, Perturbation: 0.5, PerturbationDecay: new(0.0)}
	r := mustStart(t, Spec{Parameters: []Parameter{{}}, Gains: gains, Stop: Stop{Tolerance: 1}, Budget: Budget{Iterations: 40}}, objective)
	want := (4*math.Sinh(0.5)/0.5 - math.Sinh(1)) / 3
	if got := r.windows()[0].Gradient[0]; math.Abs(got-want) > 1e-9 || math.Abs(got-1) > 0.003 {
		t.Errorf("the gradient is %g, wanted %g", got, want)
	}
}

func TestProbesRecoverTheHessian(t *testing.T) {
	h := mat.NewSymDense(3, []float64{4, 1, -0.5, 1, 3, 0.2, -0.5, 0.2, 0.7})
	objective := Objective{
		Loss: func(_ context.Context, x []float64, _ int64) (float64, error) {
			v := mat.NewVecDense(3, x)
			return mat.Inner(v, h, v) / 2, nil
		},
		Gradient: func(_ context.Context, x []float64, _ int64, g []float64) error { copy(g, times(h, x)); return nil },
	}
	for _, method := range []Method{SPSA, RobbinsMonro} {
		parameters := []Parameter{{Start: 1}, {Start: 2, Min: new(0.5)}, {Start: 3}}
		c := mustStart(t, Spec{Parameters: parameters, Method: method, Stop: Stop{Tolerance: 0.01}}, objective).curvature()
		var got mat.Dense
		got.Product(c.inverse.T(), c.a, c.inverse)
		if got.Scale(c.norm, &got); !mat.EqualApprox(&got, h, 1e-4) {
			t.Errorf("%s:\n%.5f", method, mat.Formatted(&got))
		}
	}
}

func TestBoxQuadraticMeetsTheOptimalityConditions(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for trial := range 500 {
		n := 1 + trial%7
		q, root := newBoxQuadratic(n), mat.NewDense(n, n+1, nil)
		root.Apply(func(int, int, float64) float64 { return random.NormFloat64() }, root)
		mat.NewDense(n, n, q.a).Mul(root, root.T())
		for i := range n {
			q.g[i], q.low[i] = 3*random.NormFloat64(), random.NormFloat64()
			q.high[i] = q.low[i] + []float64{0, 1, math.Inf(1)}[random.IntN(3)]
		}
		if !q.solve() {
			t.Fatalf("trial %d has no solution", trial)
		}
		for i, z := range q.z {
			if slope := q.slope(i); z < q.low[i] || z > q.high[i] || slope > 1e-8 && z > q.low[i] || slope < -1e-8 && z < q.high[i] {
				t.Fatalf("trial %d: z = %g in [%g, %g] has slope %g", trial, z, q.low[i], q.high[i], slope)
			}
		}
	}
	q := newBoxQuadratic(2)
	copy(q.a, []float64{1, 2, 2, 1})
	copy(q.high, []float64{1, 1})
	if q.solve() {
		t.Error("a saddle was solved")
	}
}

// With H and Σ known, the bound is a normal quantile times σ/(h√n), a little widened.
func TestTheDistanceBoundMatchesItsClosedForm(t *testing.T) {
	objective := Objective{Gradient: func(_ context.Context, x []float64, seed int64, g []float64) error {
		g[0] = 2*x[0] + 5*rand.New(rand.NewPCG(uint64(seed), 0)).NormFloat64()
		return nil
	}}
	stop := Stop{Tolerance: 0.03, Hessian: [][]float64{{2}}, Noise: [][]float64{{25}}}
	r := mustStart(t, Spec{Parameters: []Parameter{{}}, Gains: Gains{Step: 1e-9}, Stop: stop}, objective)
	if ratio := r.s.Verdict.Bound / (1.645 * 5 / 2 / math.Sqrt(r.survey().window.N)); ratio < 0.95 || ratio > 1.15 {
		t.Errorf("the bound is %g times the closed form", ratio)
	}
}

// The iterate's variance over the window's time estimates Σ/2λn, the loss that averaging leaves.
func TestTheImprovementNoiseMatchesItsClosedForm(t *testing.T) {
	objective := Objective{Gradient: func(_ context.Context, x []float64, seed int64, g []float64) error {
		g[0] = 2*x[0] + 5*rand.New(rand.NewPCG(uint64(seed), 0)).NormFloat64()
		return nil
	}}
	spec := Spec{Parameters: []Parameter{{}}, Gains: Gains{Step: 3}, Stop: Stop{Rule: Improvement, Tolerance: 1e-12}, Budget: Budget{Iterations: 500_000}}
	r := mustStart(t, spec, objective)
	if ratio := r.s.Outlook.Noise[0] / (25 / (2 * 2 * float64(r.s.Average.From) / 2)); ratio < 0.85 || ratio > 1.45 {
		t.Errorf("the noise term is %g times the closed form", ratio)
	}
}

func TestAnIterationAllocatesNothing(t *testing.T) {
	objective := Objective{Loss: func(_ context.Context, x []float64, seed int64) (float64, error) {
		return x[0] * (x[0] + float64(seed%5)), nil
	}}
	for _, stop := range []Stop{{Rule: None}, {Rule: Improvement, Tolerance: 1e-12}} {
		allocations := func(iterations int64) float64 {
			return testing.AllocsPerRun(1, func() {
				mustStart(t, Spec{Parameters: make([]Parameter, 84), Stop: stop, Budget: Budget{Iterations: iterations}}, objective)
			})
		}
		if more := allocations(400_000) - allocations(200_000); more > 500 {
			t.Errorf("%s: 200,000 more iterations made %.0f more allocations", stop.Rule, more)
		}
	}
}
