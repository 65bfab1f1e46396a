package sastop

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/sastop/sastop/sastop/internal/space"
)

// NearestStart returns the parameters' starts if they meet the constraints, and else the point nearest to
// theta that meets those and the bounds. Distance counts in each parameter's Scale. Whole numbers are
// found by steps from that point, so with those it is only a near one. Fixed parameters and those with Log keep their starts.
//
// It returns nil if it finds no such point, or if the parameters or constraints are not valid. Start then says why.
func (s Spec) NearestStart(theta []float64) []float64 {
	s.Parameters = slices.Clone(s.Parameters)
	starts := make([]float64, len(s.Parameters))
	for i := range s.Parameters {
		p := &s.Parameters[i]
		p.Name, starts[i] = cmp.Or(p.Name, fmt.Sprintf("theta%d", i+1)), p.Start
	}
	if len(theta) != len(starts) || s.validateParameters() != nil || len(s.Constraints) > maxConstraints {
		return nil
	}
	if s.validateConstraints() == nil {
		return starts
	}
	var constraints []space.Constraint
	err := s.eachConstraint(func(c space.Constraint) error {
		constraints = append(constraints, c)
		return s.validateTerms(c)
	})
	if err != nil || len(constraints) > 2*maxConstraints {
		return nil
	}
	sp := s.space(constraints)
	x := sp.Start()
	for i, index := range sp.Free {
		if !sp.Log(i) { // no constraint holds a logarithm
			x[i] = theta[index]
		}
	}
	nearest := sp.Report(x)
	for i, x := range nearest {
		s.Parameters[i].Start = x
	}
	if s.validateConstraints() != nil {
		return nil
	}
	return nearest
}
