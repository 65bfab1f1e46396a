package problems_test

import (
	"fmt"
	"log"

	"github.com/sastop/sastop/problems"
	"github.com/sastop/sastop/sastop"
)

func ExampleAll() {
	objective, err := problems.All().Objective(sastop.Spec{Problem: "airline"})
	if err != nil {
		log.Fatal(err)
	}
	d := objective.Defaults
	fmt.Println(len(d.Parameters), "gate holds; rule", d.Stop.Rule, "with tolerance", d.Stop.Tolerance)
	// Output: 84 gate holds; rule improvement with tolerance 30
}
