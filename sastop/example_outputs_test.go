package sastop_test

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"

	"github.com/sastop/sastop/sastop"
)

// A line is fitted to three noisy observations, but its mean at 10 has to stay under 15.
func ExampleResiduals() {
	observed := []float64{1, 3, 5}
	line := sastop.Residuals(func(ctx context.Context, theta []float64, seed int64) (misses []float64, err error) {
		noise := rand.New(rand.NewPCG(uint64(seed), 0))
		for x, y := range observed {
			misses = append(misses, theta[0]+theta[1]*float64(x)+0.1*noise.NormFloat64()-y)
		}
		sastop.NoteOutputs(ctx, map[string]float64{"forecast": theta[0] + theta[1]*10 + 0.1*noise.NormFloat64()})
		return misses, nil
	})
	result, err := sastop.Optimize(context.Background(), sastop.Spec{
		Parameters: []sastop.Parameter{{Name: "intercept"}, {Name: "slope"}},
		Limits:     []string{"forecast <= 15"},
		Budget:     sastop.Budget{Evaluations: 2000},
	}, line)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f, with a forecast of %.0f\n", result.Theta, result.Outputs["forecast"].Mean)
	fmt.Println(*result.LimitsMet, result.Limits[0].Binding)
	// Output:
	// [1.6 1.3], with a forecast of 15
	// true true
}
