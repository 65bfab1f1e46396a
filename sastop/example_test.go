package sastop_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"github.com/sastop/sastop/sastop"
)

// stockCost is the cost of one day with this much in stock. Its mean is least at 100.
func stockCost(theta []float64, seed int64) float64 {
	demand := 100 + 20*rand.New(rand.NewPCG(uint64(seed), 0)).NormFloat64()
	return math.Abs(theta[0] - demand)
}

func ExampleOptimize() {
	spec := sastop.Spec{
		Parameters: []sastop.Parameter{{Name: "stock", Start: 40}},
		Stop:       sastop.Stop{Tolerance: 0.5, Confidence: 0.99},
	}
	result, err := sastop.Optimize(context.Background(), spec, sastop.Loss(stockCost))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: %s is %.0f\n", result.Reason, result.Names[0], result.Theta[0])
	// Output: tolerance_met: stock is 100
}

// A caller can take the measurements itself, and keep the run as bytes in between.
func ExampleRun_Ask() {
	spec := sastop.Spec{
		Parameters: []sastop.Parameter{{Name: "stock", Start: 40}},
		Budget:     sastop.Budget{Iterations: 100},
	}
	objective, _ := sastop.Loss(stockCost)(spec)
	run, err := sastop.Start(spec, objective)
	for err == nil && run.Status() != sastop.Done {
		for _, request := range run.Ask(16) {
			if err := run.Tell(request.ID, []float64{stockCost(request.Theta, request.Seed)}); err != nil {
				log.Fatal(err)
			}
		}
		run.EvaluateStop()
		run, err = sastop.Resume(run.Checkpoint())
	}
	if err != nil {
		log.Fatal(err)
	}
	result := run.Result(objective)
	fmt.Println(result.Reason, result.Iterations)
	// Output: budget_exhausted 100
}
