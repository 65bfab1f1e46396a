package circle_test

import (
	"math"
	"testing"

	"github.com/sastop/sastop/internal/circle"
)

func TestWrap(t *testing.T) {
	for _, c := range [][4]float64{{0.1, 0, 90, 0.1}, {90, 0, 90, 0}, {-90, 0, 90, 0}, {-15, 0, 90, 75}, {905, 0, 90, 5}, {190, -180, 180, -170}, {-1e-20, 0, 90, 0}} {
		if got := circle.Wrap(c[0], c[1], c[2]); math.Float64bits(got) != math.Float64bits(c[3]) {
			t.Errorf("%v in [%v, %v) is %v, and should be %v", c[0], c[1], c[2], got, c[3])
		}
	}
}
