package studies_test

import (
	"encoding/json"
	"fmt"
	"log"

	"github.com/sastop/sastop/studies"
)

func ExampleSummary() {
	printed := `{"trials": 4, "iterations": {"histogram": [3, 1], "edges": [10, 55, 100]}}`
	var summary studies.Summary
	if err := json.Unmarshal([]byte(printed), &summary); err != nil {
		log.Fatal(err)
	}
	stops := summary.Iterations
	for i, count := range stops.Histogram {
		fmt.Printf("%d of %d stopped after %v to %v iterations\n", count, summary.Trials, stops.Edges[i], stops.Edges[i+1])
	}
	// Output:
	// 3 of 4 stopped after 10 to 55 iterations
	// 1 of 4 stopped after 55 to 100 iterations
}
