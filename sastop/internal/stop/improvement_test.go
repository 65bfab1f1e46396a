package stop

import (
	"math"
	"testing"

	"github.com/sastop/sastop/sastop/internal/space"
	"github.com/sastop/sastop/sastop/internal/surrogate"
)

// wandering is an iterate that stays in place, with a variance of 1 over a window of 20. That leaves a loss of 1/20 on average.
func wandering() *Path {
	path := &Path{Step: surrogate.Decay{Power: 0.6}, Directions: 1}
	for _, end := range []int64{1000, 1414, 2000, 2828} {
		path.Stretches = append(path.Stretches, surrogate.Stretch{End: end, Iterations: 500, Time: 10, Path: 2, Variance: 1})
	}
	return path
}

func TestNoiseThatIsSpreadOverManyDirectionsNeedsLessMargin(t *testing.T) {
	path := wandering()
	g := &Goal{Space: &space.Space{N: 40}, Tolerance: 1, Confidence: 0.99}
	for directions, quantile := range map[float64]float64{1: 6.635, 20: 37.566} { // of χ², from a table
		path.Directions = directions
		if got, want := Improvement(g, path).Bound, quantile/directions/20; math.Abs(got/want-1) > 1e-3 {
			t.Errorf("with %g directions the bound is %g, want %g", directions, got, want)
		}
	}
}

func TestEachDoubtRaisesTheImprovementsBound(t *testing.T) {
	g := goalOf(2, 1, 1)
	for name, doubt := range map[string]func(s []surrogate.Stretch){
		"the look before was higher":     func(s []surrogate.Stretch) { s[1].Variance = 100 },
		"the variance may be larger":     func(s []surrogate.Stretch) { s[3].Path = 50 },
		"the drift has been speeding up": func(s []surrogate.Stretch) { s[1].Shift, s[2].Shift = 0.25, 0.25 },
		"noise holds it off a bound":     func(s []surrogate.Stretch) { s[3].Pressed = 10 },
	} {
		path := wandering()
		for k := range path.Stretches {
			path.Stretches[k].Shift = 1
		}
		before := Improvement(&g, path).Bound
		if doubt(path.Stretches); !(Improvement(&g, path).Bound > 1.1*before) {
			t.Errorf("where %s, the bound goes from %g to %g", name, before, Improvement(&g, path).Bound)
		}
	}
}

// Over many directions the median is the mean, although that of one direction is under half of it.
func TestALowConfidenceStillCoversTheMeanNoise(t *testing.T) {
	g := goalOf(2, 1, 1)
	if g.Confidence = 0.5; !(Improvement(&g, wandering()).Bound >= 1.0/20) {
		t.Errorf("the bound is %g", Improvement(&g, wandering()).Bound)
	}
}

func TestImprovementWaitsForTheLeastSeeds(t *testing.T) {
	g := goalOf(2, 1, 1)
	if g.MinSeeds = 3000; Improvement(&g, wandering()).Cause != TooEarly {
		t.Errorf("%+v", Improvement(&g, wandering()))
	}
}
