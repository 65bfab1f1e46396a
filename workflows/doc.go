// Package workflows runs sastop's optimizations and studies as Temporal workflows.
//
// Register, or Plugin, adds them to a host's own worker:
//
//	w := worker.New(c, "simulations", worker.Options{})
//	workflows.Register(w, sastop.Problems{"queue": sastop.Loss(simulateQueue)})
//
// Start them with package starter, with the Temporal CLI, or by name as children
// of the host's workflows.
package workflows
