package problems

import (
	"fmt"
	"math"
	"slices"

	"github.com/sastop/sastop/sastop"
)

// All returns the built-in problems in a new map, to which the caller may add.
func All() sastop.Problems {
	return sastop.Problems{
		"airline":        airline,
		"paper":          paper,
		"paper-loss":     paperLoss,
		"quadratic":      quadratic,
		"valley":         valley,
		"exponential":    exponential,
		"newsvendor":     newsvendor,
		"mm1":            mm1,
		"bounded":        bounded,
		"heavy-tails":    heavyTails,
		"double-well":    doubleWell,
		"skewed-quartic": skewedQuartic,
	}
}

// defaults returns a spec for the distance rule with unbounded parameters t1, t2, ….
func defaults(tolerance float64, start ...float64) sastop.Spec {
	spec := sastop.Spec{Method: sastop.SPSA, Stop: sastop.Stop{Rule: sastop.Distance, Tolerance: tolerance}}
	for i, x := range start {
		spec.Parameters = append(spec.Parameters, sastop.Parameter{Name: fmt.Sprintf("t%d", i+1), Start: x})
	}
	return spec
}

// fit checks the spec's own parameters, if it has any, against the objective.
// It withdraws the minima where the spec asks a question that they do not answer.
func fit(objective sastop.Objective, spec sastop.Spec) (sastop.Objective, error) {
	own, given := objective.Defaults.Parameters, spec.Parameters
	if len(given) != 0 && len(given) != len(own) {
		return sastop.Objective{}, fmt.Errorf(
			"parameters: this problem takes %d, and the spec lists %d; list them all, or leave parameters out", len(own), len(given))
	}
	if spec.Maximize && !objective.Defaults.Maximize {
		objective.Minima = nil
	}
	for i, p := range given {
		// Holding a parameter can isolate a minimum where there was none.
		if p.Integer || p.Fixed || slices.ContainsFunc(objective.Minima, func(m []float64) bool { return moves(m[i], own[i], p) }) {
			objective.Minima = nil
		}
	}
	return objective, nil
}

// moves reports whether the given bounds shut out the optimum x, or lift the
// problem's own bound that held it there.
func moves(x float64, own, given sastop.Parameter) bool {
	low, high := valueOr(given.Min, math.Inf(-1)), valueOr(given.Max, math.Inf(1))
	return x < low || x > high || own.Min != nil && x == *own.Min && x != low
}

func valueOr[T any](p *T, fallback T) T {
	if p == nil {
		return fallback
	}
	return *p
}
