package sastop_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/sastop/sastop/sastop"
)

// Each run ends on four seeds. Their plain standard errors would cover 86% of normal losses, and 77% of the outbreak's.
func TestTheErrorOfTheFinalLossAllowsForItsFewSeeds(t *testing.T) {
	t.Parallel()
	const runs = 300
	cost := func(x float64) float64 { return 10 * (x - 1) * (x - 1) }
	for name, c := range map[string]struct {
		outcome func(*rand.Rand) float64 // whose mean is 50
		least   float64
	}{
		"normal": {func(r *rand.Rand) float64 { return 50 + 10*r.NormFloat64() }, 0.92},
		"outbreak": {func(r *rand.Rand) float64 {
			if r.IntN(2) == 0 { // it dies out
				return 4 * r.Float64()
			}
			return 98 + 10*r.NormFloat64()
		}, 0.9},
	} {
		var covered float64
		for seed := range int64(runs) {
			result := optimize(t, fmt.Sprintf(`{"parameters": [{"start": 3}], "seed": %d, "budget": {"evaluations": 150}}`, *firstSeed+seed),
				sastop.Loss(func(theta []float64, seed int64) float64 {
					return cost(theta[0]) + noise(theta, seed) + c.outcome(rand.New(rand.NewPCG(uint64(seed), 1)))
				}))
			if math.Abs(result.Loss.Mean-50-cost(result.Theta[0])) <= 2*result.Loss.Stderr {
				covered++
			}
		}
		if t.Logf("%s: two standard errors cover %.0f%%", name, 100*covered/runs); covered < c.least*runs || covered > 0.995*runs {
			t.Fail()
		}
	}
}
