package effect_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/sastop/sastop/sastop/internal/effect"
)

func TestACurveThroughTwoChangesHasTheirErrors(t *testing.T) {
	// With a covariance of 1 between the half difference and the mean, the changes have the variances 4 + 9 ± 2.
	c := effect.Through(2, 7, -1, 4, 9, 15)
	for offset, want := range map[float64][2]float64{2: {7, 15}, -2: {-1, 11}, 0: {0, 0}} {
		if change, stderr := c.At(offset); math.Abs(change-want[0]) > 1e-12 || math.Abs(stderr*stderr-want[1]) > 1e-12 {
			t.Errorf("at %v it is %v ± %v, and should be %v ± √%v", offset, change, stderr, want[0], want[1])
		}
	}
}

// The centre follows the noise, as a search's does, and the noise jumps a hundredfold and back.
func TestATallyFindsParabolasAndLeavesIdleCoordinatesAlone(t *testing.T) {
	const n, active, pairs, length = 300, 3, 3000, 0.5
	random, tally := rand.New(rand.NewPCG(1, 2)), effect.NewTally(n, 1)
	centre, a, b := make([]float64, n), make([]float64, n), make([]float64, n)
	loss := func(x []float64, noise float64) (sum float64) {
		for i, v := range x[:active] {
			sum += float64(i+1) * (v - 2) * (v - 2)
		}
		return sum + noise*random.NormFloat64()
	}
	for k := range pairs {
		for i, x := range centre {
			offset := length * float64(1-2*random.IntN(2))
			a[i], b[i] = x+offset, x-offset
		}
		noise := math.Pow(100, float64(k/500%2)) / 10
		lossA, lossB := loss(a, noise), loss(b, noise)
		tally.Compare(a, b, lossA, lossB, false)
		for i := range centre {
			centre[i] -= 0.002 * (lossA - lossB) / (a[i] - b[i])
		}
	}
	var idleShown int
	for i, c := range tally.Curves(centre, make([]float64, n)) {
		want := 2 * float64(i+1)
		if i < active && (!c.Shows() || math.Abs(c.Curvature-want) > 0.1*want) {
			t.Errorf("coordinate %d has %+v, and a curvature of %v", i, c, want)
		} else if i >= active && c.Shows() {
			idleShown++
		}
	}
	if idleShown > n/100 {
		t.Errorf("%d idle coordinates show an effect", idleShown)
	}
}

func TestALongRunIsSampledEverMoreThinly(t *testing.T) {
	const size = 16
	tally, taken := effect.NewTally(10, 1), 0
	for measured := int64(0); measured < 10_000_000; measured += size {
		if tally.Wants(measured, size) {
			taken += size
		} else if measured < 4000 {
			t.Fatalf("the round after %d measurements is left out", measured)
		}
	}
	if taken < 6000 || taken > 12_000 {
		t.Errorf("%d measurements are taken in", taken)
	}
}
