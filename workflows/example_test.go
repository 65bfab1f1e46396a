package workflows_test

import (
	"fmt"
	"log"
	"log/slog"
	"time"

	"go.temporal.io/sdk/testsuite"

	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/workflows"
)

// The SDK's test environment stands in here for a worker and a server.
func ExampleRegister() {
	var suite testsuite.WorkflowTestSuite
	suite.SetLogger(slog.New(slog.DiscardHandler))
	w := suite.NewTestWorkflowEnvironment().SetTestTimeout(time.Minute)

	workflows.Register(w, sastop.Problems{
		"parabola": sastop.Loss(func(theta []float64, _ int64) float64 { return (theta[0] - 2) * (theta[0] - 2) }),
	})

	w.ExecuteWorkflow(workflows.Optimize, sastop.Spec{
		Problem:    "parabola",
		Parameters: []sastop.Parameter{{Name: "x", Start: 5}},
		Budget:     sastop.Budget{Iterations: 1000},
	})
	var result sastop.Result
	if err := w.GetWorkflowResult(&result); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s at x = %.1f\n", result.Reason, result.Theta[0])
	// Output: budget_exhausted at x = 2.0
}
