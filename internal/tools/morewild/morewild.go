// Package morewild holds the 53 least-squares problems of Moré and Wild, "Benchmarking
// Derivative-Free Optimization Algorithms" (SIAM J. Optim. 20, 2009), without noise.
package morewild

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Problem is a sum of squares with a start. Its methods are safe for concurrent use.
type Problem struct {
	// Name is the place in the published list and the function, such as "mw43-cube".
	Name  string
	Start []float64
	// Best is the least loss known, as tabulated by Cartis, Fiala, Marteau and Roberts
	// (ACM TOMS 45, 2019). For Freudenstein and Roth's function it is a local minimum's.
	Best float64
	// M is the number of residuals.
	M int

	function function
}

// Residuals returns the M residuals at x, in a new slice.
func (p Problem) Residuals(x []float64) []float64 {
	r := make([]float64, p.M)
	p.function(r, x)
	return r
}

// Loss returns the sum of the squared residuals.
func (p Problem) Loss(x []float64) float64 {
	r := p.Residuals(x)
	return floats.Dot(r, r)
}

// Polish returns the local minimum that lies downhill of x, and its loss.
func (p Problem) Polish(x []float64) (loss float64, at []float64) { return Descend(p.Residuals, x) }

// Problems returns the 53 problems in their published order.
func Problems() (problems []Problem) {
	const farFactor = 10
	for _, c := range cases() {
		add := func(start []float64) {
			name := fmt.Sprintf("mw%02d-%s", len(problems)+1, c.name)
			problems = append(problems, Problem{Name: name, Start: start, Best: c.best, M: c.m, function: c.function})
		}
		add(c.start)
		if c.starts == nearAndFar {
			add(floats.ScaleTo(make([]float64, len(c.start)), farFactor, c.start))
		}
	}
	return problems
}

// starts says whether a case is posed a second time, from ten times its start.
type starts int

const (
	near starts = iota
	nearAndFar
)

// A testCase is a function at one size, with its standard start.
type testCase struct {
	name     string
	function function
	m        int
	start    []float64
	starts   starts
	best     float64
}

func cases() []testCase {
	ones := func(n int) []float64 { return slices.Repeat([]float64{1}, n) }
	halves := func(n int) []float64 { return slices.Repeat([]float64{0.5}, n) }
	return []testCase{
		{"linear-full", linearFullRank, 45, ones(9), nearAndFar, 36},
		{"linear-rank1", linearRankOne, 35, ones(7), nearAndFar, 595.0 / 71},
		{"linear-zeros", linearWithZeros, 35, ones(7), nearAndFar, 662.0 / 67},
		{"rosenbrock", rosenbrock, 2, []float64{-1.2, 1}, nearAndFar, 0},
		{"helical", helicalValley, 3, []float64{-1, 0, 0}, nearAndFar, 0},
		{"powell", powellSingular, 4, []float64{3, -1, 0, 1}, nearAndFar, 0},
		{"freudenstein", freudensteinRoth, 2, []float64{0.5, -2}, nearAndFar, 48.98425368},
		{"bard", bard, 15, ones(3), nearAndFar, 8.214877307e-3},
		{"kowalik", kowalikOsborne, 11, []float64{0.25, 0.39, 0.415, 0.39}, near, 3.075056038e-4},
		{"meyer", meyer, 16, []float64{0.02, 4000, 250}, near, 87.94585517},
		{"watson", watson, 31, halves(6), nearAndFar, 2.287670054e-3},
		{"watson", watson, 31, halves(9), nearAndFar, 1.399760e-6},
		{"watson", watson, 31, halves(12), nearAndFar, 4.722381e-10},
		{"box3d", box, 10, []float64{0, 10, 20}, near, 0},
		{"jennrich", jennrichSampson, 10, []float64{0.3, 0.4}, near, 124.3621824},
		{"brown-dennis", brownDennis, 20, []float64{25, 5, -5, -1}, nearAndFar, 85822.20163},
		{"chebyquad", chebyquad, 6, chebyquadStart(6), near, 0},
		{"chebyquad", chebyquad, 7, chebyquadStart(7), near, 0},
		{"chebyquad", chebyquad, 8, chebyquadStart(8), near, 3.516873726e-3},
		{"chebyquad", chebyquad, 9, chebyquadStart(9), near, 0},
		{"chebyquad", chebyquad, 10, chebyquadStart(10), near, 4.772713696e-3},
		{"chebyquad", chebyquad, 11, chebyquadStart(11), near, 2.799761552e-3},
		{"brown-linear", brownAlmostLinear, 10, halves(10), near, 0},
		{"osborne1", osborne1, 33, []float64{0.5, 1.5, 1, 0.01, 0.02}, near, 5.464894697e-5},
		{"osborne2", osborne2, 65, []float64{1.3, 0.65, 0.65, 0.7, 0.6, 3, 5, 7, 2, 4.5, 5.5}, nearAndFar, 4.013773629e-2},
		{"bdqrtic", bdqrtic, 8, ones(8), near, 10.23897342},
		{"bdqrtic", bdqrtic, 12, ones(10), near, 18.28116175},
		{"bdqrtic", bdqrtic, 14, ones(11), near, 22.26059173},
		{"bdqrtic", bdqrtic, 16, ones(12), near, 26.27276640},
		{"cube", cube, 5, halves(5), near, 0},
		{"cube", cube, 6, halves(6), near, 0},
		{"cube", cube, 8, halves(8), near, 0},
		{"mancino", mancino, 5, mancinoStart(5), nearAndFar, 0},
		{"mancino", mancino, 8, mancinoStart(8), near, 0},
		{"mancino", mancino, 10, mancinoStart(10), near, 0},
		{"mancino", mancino, 12, mancinoStart(12), nearAndFar, 0},
		{"heart8", heart, 8, []float64{-0.3, -0.39, 0.3, -0.344, -1.2, 2.69, 1.59, -1.5}, nearAndFar, 0},
	}
}
