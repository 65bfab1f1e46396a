package activities_test

import (
	"fmt"
	"log"
	"log/slog"

	"go.temporal.io/sdk/testsuite"

	"github.com/sastop/sastop/activities"
	"github.com/sastop/sastop/sastop"
)

// The SDK's test environment stands in here for a worker and a server.
func ExampleRegisterMeasure() {
	var suite testsuite.WorkflowTestSuite
	suite.SetLogger(slog.New(slog.DiscardHandler))
	w := suite.NewTestActivityEnvironment()

	activities.RegisterMeasure(w, sastop.Problems{
		"square": sastop.Loss(func(theta []float64, _ int64) float64 { return theta[0] * theta[0] }),
	})

	answer, err := w.ExecuteActivity("measure", map[string]any{"problem": "square", "theta": []float64{1.5}, "seed": 7})
	if err != nil {
		log.Fatal(err)
	}
	var loss float64
	if err := answer.Get(&loss); err != nil {
		log.Fatal(err)
	}
	fmt.Println(loss)
	// Output: 2.25
}
