package morewild

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// The losses at the starts, to the seven digits that the benchmark's tables give.
var publishedStarts = []float64{
	72, 1125, 1.165420e7, 1.168591e9, 4.989195e6, 5.009356e8, 24.2, 1.795769e6, 2500, 10600,
	215, 1.615400e6, 400.5, 1.545754e8, 41.68170, 1306.234, 5.313172e-3, 1.693608e9, 16.43083, 2.323367e6,
	26.90417, 8.158877e6, 73.67821, 2.059384e7, 1031.154, 4171.306, 7.926693e6, 3.081064e11, 4.642817e-2, 3.377064e-2,
	3.861770e-2, 2.888298e-2, 3.376327e-2, 2.674060e-2, 273.2480, 16.17411, 2.093420, 199.6847, 904, 1356,
	1582, 1808, 56.5, 70.5625, 98.6875, 2.539084e9, 6.873795e12, 3.367961e9, 3.735127e9, 3.991072e9,
	1.130015e13, 9.385672, 3.365815e10,
}

func TestTheStartsHaveThePublishedLosses(t *testing.T) {
	problems := Problems()
	if len(problems) != len(publishedStarts) {
		t.Fatalf("%d problems", len(problems))
	}
	for i, p := range problems {
		if got := p.Loss(p.Start); math.Abs(got/publishedStarts[i]-1) > 1e-6 {
			t.Errorf("%s: %.7g, want %.7g", p.Name, got, publishedStarts[i])
		}
	}
}

func TestPolishReachesThePublishedMinima(t *testing.T) {
	// From these starts the way down leads to another local minimum, or off to infinity.
	elsewhere := map[string]bool{"mw33-chebyquad": true, "mw38-osborne2": true}
	for _, p := range Problems() {
		loss, at := p.Polish(p.Start)
		slack := 1e-6*p.Best + 1e-15
		if loss != p.Loss(at) || !elsewhere[p.Name] && math.Abs(loss-p.Best) > slack {
			t.Errorf("%s: %.10g, want %.10g", p.Name, loss, p.Best)
		}
	}
}

func TestDescendStaysInItsBasin(t *testing.T) {
	twoWells := func(x []float64) []float64 { return []float64{x[0]*x[0] - 1, 0.1 * (x[0] - 1)} }
	for _, c := range []struct{ from, want float64 }{{-3, -1}, {-0.1, -1}, {0.1, 1}, {3, 1}} {
		if _, at := Descend(twoWells, []float64{c.from}); math.Abs(at[0]-c.want) > 0.01 {
			t.Errorf("from %g to %g", c.from, at[0])
		}
	}
}

func TestDescendLeavesASaddle(t *testing.T) {
	saddle := func(x []float64) []float64 { return []float64{x[0], x[1]*x[1] - 1} }
	from := []float64{1, 0}
	if loss, at := Descend(saddle, from); loss > 1e-20 || !floats.Equal(from, []float64{1, 0}) {
		t.Errorf("%g at %v, from %v", loss, at, from)
	}
}
