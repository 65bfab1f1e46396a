package compare

import (
	"context"

	"github.com/sastop/sastop/problems"
	"github.com/sastop/sastop/sastop"
)

// Airline returns the built-in airline. Its best holds are not known, so its scores are read by their Value.
func Airline() (Problem, error) {
	objective, err := problems.All().Objective(sastop.Spec{Problem: "airline"})
	parameters := objective.Defaults.Parameters
	return Problem{
		Name: "airline", Parameters: parameters, Seeds: 2000, Best: repeated(len(parameters), 1),
		Measure: func(holds []float64, seed int64) float64 {
			delay, _ := objective.Loss(context.Background(), holds, seed) // it fails only outside the bounds
			return delay
		},
	}, err
}
