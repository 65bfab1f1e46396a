package method

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/wild"
)

// Composite reports whether the goal is a function of the means of several outputs: residuals, or a loss with limits.
func (s *Setting) Composite() bool { return s.Residuals > 0 || s.Limits > 0 }

// Objectives is the number of an answer's values that make up its loss. The excesses follow them.
func (s *Setting) Objectives() int { return max(s.Residuals, 1) }

// Loss returns that of some outputs.
func (s *Setting) Loss(y []float64) float64 {
	if s.Residuals == 0 {
		return y[0]
	}
	return floats.Dot(y[:s.Residuals], y[:s.Residuals])
}

// Merit is the loss, plus a penalty for each unit by which a limit is broken.
func (s *Setting) Merit(y, penalties []float64) float64 {
	merit := s.Loss(y)
	for j, penalty := range penalties {
		merit += penalty * max(y[s.Objectives()+j], 0)
	}
	return merit
}

// Sizes returns the values by which answers are told to be wild, and how many each has. Outputs
// may be in any units, so of several those are the loss, or the length of the residuals.
func (s *Setting) Sizes(answers []float64) (sizes []float64, each int) {
	if !s.Composite() {
		return answers, s.Outputs()
	}
	for k := 0; k < len(answers); k += s.Outputs() {
		size := s.Loss(answers[k:])
		if s.Residuals > 0 {
			size = math.Sqrt(size)
		}
		sizes = append(sizes, size)
	}
	return sizes, 1
}

// EraseWild turns the wild ones among answers on one seed into NaN.
func (s *Setting) EraseWild(answers []float64) {
	sizes, each := s.Sizes(answers)
	wild.Erase(sizes, each)
	for i := 0; i < len(sizes) && s.Composite(); i++ {
		if math.IsNaN(sizes[i]) {
			copy(answers[i*s.Outputs():], numeric.Filled(s.Outputs(), math.NaN()))
		}
	}
}

// Limited is a Method that keeps within limits.
type Limited interface {
	// Solve returns the best point near the estimate by its model, if the limits' excesses at the estimate
	// were these. For nil it goes by its own measurements. It changes nothing.
	Solve(excesses []float64) Solution
}

// Clearance is the share of a probe by which a Solution keeps inside the limits, since a step meets them only to rounding. Tuned.
const Clearance = 1e-5

// Solution is a point, with what a model says of it.
type Solution struct {
	Point []float64
	// Cost is its loss less the estimate's, and Changes the same for each excess.
	Cost    float64
	Changes []float64
	// Prices are Lagrange's multipliers: the loss that a unit of slack in each limit would save.
	Prices []float64
}

// Staying returns the solution of a method that has no model yet.
func (s *Setting) Staying(estimate []float64) Solution {
	return Solution{Point: estimate, Changes: make([]float64, s.Limits), Prices: make([]float64, s.Limits)}
}
