package stop

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sastop/sastop/sastop/internal/surrogate"
)

func TestCubeHolding(t *testing.T) {
	const single, ofTwo = 1.6448536, 1.9488219 // normal quantiles at (1 + 0.9)/2 and (1 + √0.9)/2
	for _, c := range []struct {
		deviations []float64
		want       float64
	}{
		{[]float64{2}, 2 * single},
		{[]float64{3, 3}, 3 * ofTwo},
		{[]float64{1, 0.01, 0}, single},
		{[]float64{0, 0}, 0},
	} {
		if got := cubeHolding(c.deviations, 0.9); !(math.Abs(got-c.want) < 1e-5) {
			t.Errorf("deviations %v: got %g, want %g", c.deviations, got, c.want)
		}
	}
}

// With H = Σ = 1 and a constant step a, the variance grows from 0 to a/(2 − a).
func TestADispersionThatStillGrowsIsNoClaim(t *testing.T) {
	const step = 0.01
	g, one := goalOf(1, 1, 1), mat.NewSymDense(1, []float64{1})
	r := &Recursion{K: 10, Cost: 1, Rate: []float64{step}, Step: surrogate.Decay{}, Hessian: one, Noise: one}
	if v := Dispersion(&g, r, nil); v.Cause != Growing || !math.IsNaN(v.Bound) {
		t.Errorf("after 10 iterations: %+v", v)
	}
	r.K = 10_000
	near(t, "the bound in the end", Dispersion(&g, r, nil).Bound, g.z()*math.Sqrt(step/(2-step)), 1e-6)
}

func TestALevelAxisHasNoDispersion(t *testing.T) {
	r := &trial{goal: goalOf(2, 1, 1), hint: hintAt(1, 0, 0), loss: plus(0.01, func(x []float64) float64 { return x[0] * x[0] })}
	if v := LocalDispersion(&r.goal, r.sample(UsualSeeds(0.9)), nil, true).Verdict; v.Cause != Flat || !math.IsNaN(v.Bound) {
		t.Errorf("%+v", v)
	}
}
