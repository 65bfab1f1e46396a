package compare

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// allowed returns the nearest point that the parameters and the constraints allow.
func (p *Problem) allowed(x []float64) []float64 { return p.rounded(p.feasible(x)) }

// rounded returns a copy of x in which the whole numbers are whole.
func (p *Problem) rounded(x []float64) []float64 {
	x = slices.Clone(x)
	for i, q := range p.Parameters {
		if q.Integer {
			x[i] = math.Round(x[i])
		}
	}
	return x
}

// feasible returns the nearest point within the bounds and the constraints, whole or not.
// It is Dykstra's method: project on each set in turn, after undoing that set's last correction.
func (p *Problem) feasible(x []float64) []float64 {
	const mostSweeps, precision = 10_000, 1e-13
	x = slices.Clone(x)
	if len(p.faces) == 0 {
		p.clip(x)
		return x
	}
	var projections []func([]float64)
	for _, f := range p.faces {
		projections = append(projections, f.project)
	}
	projections = append(projections, p.clip)
	n := len(x)
	corrections, before := make([]float64, n*len(projections)), make([]float64, n)
	for range mostSweeps {
		var moved float64
		for k, project := range projections {
			correction := corrections[k*n : (k+1)*n]
			copy(before, x)
			floats.Add(x, correction)
			copy(correction, x)
			project(x)
			floats.Sub(correction, x)
			moved += floats.Distance(x, before, 1)
		}
		if moved <= precision*(1+floats.Norm(x, 1)) {
			break
		}
	}
	return x
}

// clip moves x into the bounds.
func (p *Problem) clip(x []float64) {
	for i, q := range p.Parameters {
		if q.Min != nil {
			x[i] = max(x[i], *q.Min)
		}
		if q.Max != nil {
			x[i] = min(x[i], *q.Max)
		}
	}
}
