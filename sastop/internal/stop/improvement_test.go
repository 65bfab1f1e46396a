package stop

import (
	"math"
	"testing"

	"github.com/sastop/sastop/sastop/internal/space"
	"github.com/sastop/sastop/sastop/internal/surrogate"
)

// An iterate that wanders in place, with a variance of 1 over a window of 20, leaves a loss of 1/20 on average.
func TestNoiseThatIsSpreadOverManyDirectionsNeedsLessMargin(t *testing.T) {
	path := &Path{Step: surrogate.Decay{Power: 0.6}}
	for _, end := range []int64{1000, 1414, 2000, 2828} {
		path.Stretches = append(path.Stretches, surrogate.Stretch{End: end, Iterations: 500, Time: 10, Path: 2, Variance: 1})
	}
	g := &Goal{Space: &space.Space{N: 40}, Tolerance: 1, Confidence: 0.99}
	for directions, quantile := range map[float64]float64{1: 6.635, 20: 37.566} { // of χ², from a table
		path.Directions = directions
		if got, want := Improvement(g, path).Bound, quantile/directions/20; math.Abs(got/want-1) > 1e-3 {
			t.Errorf("with %g directions the bound is %g, want %g", directions, got, want)
		}
	}
}
