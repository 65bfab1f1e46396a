package stop

import (
	"math"
	"testing"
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
