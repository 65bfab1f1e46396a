package checkpoint

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

// Recursion holds the vectors of SPSA or Robbins-Monro. Above MaxSpare coordinates there is no room for a copy
// of the estimate, so the first layer holds these for both layers, and the estimate is Base + Weight·Pull.
type Recursion struct {
	Iterate, Base, Pull []float64
	Weight              float64
	// Leading says that the iterate is the estimate.
	Leading bool
}

// lend moves a cache's vectors to the state, until the function that it returns is called.
func (s *State) lend(c *Cache) (restore func()) {
	it := c.Search.Recursion()
	if it == nil || len(it.Theta) <= MaxSpare {
		return func() {}
	}
	a := &it.Average
	r := &Recursion{Iterate: it.Theta, Base: a.Mean, Pull: a.Sum, Leading: slices.Equal(s.Origin.Estimate, it.Theta)}
	if a.Count > 0 {
		r.Weight = a.Count / (a.Count + a.Length) / a.Count
	}
	s.Recursion, s.Origin.Estimate, it.Theta, a.Mean, a.Sum = r, nil, nil, nil, nil
	return func() { r.giveTo(c) }
}

func (r *Recursion) giveTo(c *Cache) {
	if it := c.Search.Recursion(); it != nil {
		it.Theta, it.Average.Mean, it.Average.Sum = r.Iterate, r.Base, r.Pull
	}
}

// estimate returns nil if the vectors do not fit together.
func (r *Recursion) estimate() []float64 {
	switch {
	case !numeric.HaveLength(len(r.Iterate), r.Base, r.Pull):
		return nil
	case r.Leading:
		return slices.Clone(r.Iterate)
	}
	return floats.AddScaledTo(make([]float64, len(r.Base)), r.Base, r.Weight, r.Pull)
}
