package method

import (
	"testing"

	"github.com/sastop/sastop/sastop/internal/space"
)

func TestCostAndOutputs(t *testing.T) {
	for gradient, want := range map[bool][2]int{false: {6, 1}, true: {3, 7}} {
		s := Setting{Space: &space.Space{N: 7}, Gradient: gradient, Replications: 3}
		if got := [2]int{s.Cost(), s.Outputs()}; got != want {
			t.Errorf("with gradient=%t they are %v, want %v", gradient, got, want)
		}
	}
}

func TestRoundsOverlapOnlyUnderAWidth(t *testing.T) {
	if rounds, size := (&Setting{}).Overlap(); rounds != 1 || size != 0 {
		t.Errorf("with no width there are %d rounds of %d", rounds, size)
	}
	// While the oldest round waits for its slowest measurement, the others must fill the width.
	for width := 1; width <= 200; width++ {
		if rounds, size := (&Setting{Width: width}).Overlap(); (rounds-1)*size < width || rounds > Lag || size > width {
			t.Errorf("a width of %d has %d rounds of %d", width, rounds, size)
		}
	}
}
