package sastop

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/sastop/sastop/sastop/internal/space"
)

const (
	// Each point is checked against every constraint, and a corner of many takes long to find.
	maxConstraints    = 100
	maxConstraintText = 10_000
)

// parseConstraints reads the spec's constraints. Its error quotes the one at fault.
func (s Spec) parseConstraints() ([]space.Constraint, error) {
	var all []space.Constraint
	err := s.eachConstraint(func(c space.Constraint) error {
		all = append(all, c)
		return nil
	})
	return all, err
}

func (s Spec) eachConstraint(visit func(space.Constraint) error) error {
	if len(s.Constraints) == 0 {
		return nil
	}
	names := make([]string, len(s.Parameters))
	for i, p := range s.Parameters {
		names[i] = p.Name
	}
	for i, text := range s.Constraints {
		links, err := space.Parse(text, names)
		for k := 0; k < len(links) && err == nil; k++ {
			err = visit(links[k])
		}
		if err != nil {
			return fmt.Errorf("constraints[%d] (%.100q): %w", i, text, err)
		}
	}
	return nil
}

// validateConstraints follows the check of the parameters.
func (s Spec) validateConstraints() error {
	if len(s.Constraints) > maxConstraints || slices.ContainsFunc(s.Constraints, func(text string) bool { return len(text) > maxConstraintText }) {
		return fmt.Errorf("constraints: there may be at most %d, of up to %d bytes each", maxConstraints, maxConstraintText)
	}
	var all []space.Constraint
	if err := s.eachConstraint(func(c space.Constraint) error {
		if all = append(all, c); len(all) > 2*maxConstraints {
			return fmt.Errorf("with the links of chains there are over %d constraints", 2*maxConstraints)
		}
		return s.validateTerms(c)
	}); err != nil || all == nil {
		return err
	}
	unconstrained := s.space(nil)
	start := unconstrained.Report(unconstrained.Start())
	if !slices.ContainsFunc(all, func(c space.Constraint) bool { return !c.Holds(start) }) {
		return nil
	}
	// The one to blame is the first that cannot be added to those before it, or else the first that the start breaks.
	count := 0
	if err := s.eachConstraint(func(space.Constraint) error {
		count++
		return s.satisfiable(all[:count])
	}); err != nil {
		return err
	}
	return s.eachConstraint(func(c space.Constraint) error {
		if c.Holds(start) {
			return nil
		}
		return errors.New("the start breaks it: give starts that meet every constraint")
	})
}

func (s Spec) satisfiable(constraints []space.Constraint) error {
	sp := s.space(constraints)
	x, theta := sp.Start(), make([]float64, len(s.Parameters))
	found := sp.Project(x, nil)
	if sp.Expand(theta, x, nil); !found || !constraints[len(constraints)-1].Holds(theta) {
		return errors.New("no point meets it together with the bounds and the constraints before it")
	}
	return nil
}

// validateTerms refuses what is not linear in the search's coordinates, or leaves whole numbers no step along a face.
func (s Spec) validateTerms(c space.Constraint) error {
	var whole []float64
	hasReal := false
	for _, t := range c.Terms {
		switch p := s.Parameters[t.Index]; {
		case !p.free():
		case p.Log:
			return fmt.Errorf("%.40s has log: true, and this is not linear in its logarithm: drop one or the other", p.Name)
		case p.Periodic:
			return fmt.Errorf("%.40s has periodic: true, and a value that goes round is neither above nor below another: drop one or the other", p.Name)
		case p.Integer:
			whole = append(whole, math.Abs(t.Factor))
		default:
			hasReal = true
		}
	}
	if !hasReal && slices.ContainsFunc(whole, func(factor float64) bool { return math.Abs(math.Remainder(factor/slices.Min(whole), 1)) > 1e-9 }) {
		return errors.New("among whole numbers alone, every factor must be a multiple of the smallest")
	}
	return nil
}
