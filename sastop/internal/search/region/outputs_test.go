package region

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func composite(t *testing.T, seed int64, residuals, limits int, f objective, start ...float64) *driver {
	s := settingOf(seed, free(start...))
	s.Residuals, s.Limits = residuals, limits
	return newDriver(t, s, f)
}

// The residuals (x + y − 1, 2x − y) have the slope 2Jᵀr and the curvature 2JᵀJ, so their squares are their own model.
func TestTheModelOfResidualsIsTheirSumOfSquares(t *testing.T) {
	f := func(x []float64, _ int64) []float64 { return []float64{x[0] + x[1] - 1, 2*x[0] - x[1]} }
	d := composite(t, 1, 2, 0, f, 30, 20)
	d.until(12)
	m, x := d.fitted(d.axes()), []float64{-4, 9}
	want := sq(floats.Norm(f(x, 0), 2)) - sq(floats.Norm(f(d.Centre, 0), 2))
	if got := m.rival(x).Change; math.Abs(got/want-1) > 0.02 || floats.Distance(m.outputs.levels, f(d.Centre, 0), 2) > 0.01 {
		t.Errorf("the change is %g, want %g; the levels are %v, want %v", got, want, m.outputs.levels, f(d.Centre, 0))
	}
}

func TestResidualsFollowACurvedValley(t *testing.T) {
	d := composite(t, 1, 2, 0, func(x []float64, _ int64) []float64 { return []float64{10 * (x[1] - sq(x[0])), 1 - x[0]} }, -1.2, 1)
	if x := d.until(200); floats.Distance(x, []float64{1, 1}, 2) > 1e-3 {
		t.Errorf("it ends at %v", x)
	}
}

// Probes alone would see 2000/21 seeds, which leave an error of 0.1 in each coordinate.
func TestLevelsGetSeedsOfTheirOwnWhereTheNoiseIsTheSeeds(t *testing.T) {
	const n = 10
	off := typical(5, func(seed int64) float64 {
		d := composite(t, seed, n, 0, func(x []float64, seed int64) (r []float64) {
			random := rand.New(rand.NewPCG(uint64(seed), 1))
			for _, v := range x {
				r = append(r, v+random.NormFloat64())
			}
			return r
		}, slices.Repeat([]float64{5}, n)...)
		return floats.Norm(d.until(2000), 2) / math.Sqrt(n)
	})
	if off > 0.06 {
		t.Errorf("a coordinate is typically off by %.3f", off)
	}
}

// x + y on the disc of radius √2 is least at (−1, −1), at a price of ½. With a square of the radius that is less by e, it is √(1 − e/2) as far out.
func TestALimitHasItsPriceAndCanBeShifted(t *testing.T) {
	for _, start := range [][]float64{{0.5, 0.1}, {4, -3}} {
		d := composite(t, 1, 0, 2, func(x []float64, _ int64) []float64 { return []float64{x[0] + x[1], sq(x[0]) + sq(x[1]) - 2, x[0] - 5} }, start...)
		x := d.until(300)
		d.reload()
		if s := d.Solve(nil); floats.Distance(x, []float64{-1, -1}, 2) > 1e-4 || math.Abs(s.Prices[0]-0.5) > 1e-3 || s.Prices[1] != 0 {
			t.Errorf("from %v it ends at %v, with the prices %v", start, x, s.Prices)
		}
		s, want := d.Solve([]float64{0.02, -6}), -math.Sqrt(0.99)
		if floats.Distance(s.Point, []float64{want, want}, 2) > 1e-3 || math.Abs(s.Changes[0]+0.02) > 1e-3 || math.Abs(s.Cost-0.01) > 1e-3 {
			t.Errorf("from %v the shifted solution is %+v, want it at %g", start, s, want)
		}
	}
}
