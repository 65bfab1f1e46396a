package stop

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/surrogate"
)

// Distance bounds the distance from the estimate to a local minimum: the radius that
// holds the minima of enough plausible truths.
func Distance(g *Goal, l *Local) Verdict {
	v := newView(g, l)
	if cause := v.obstacle(); cause != NoCause {
		return v.refuse(cause)
	}
	if v.axesWhere(func(j int) bool { return !v.curved(j) }) != nil {
		return v.refuse(Flat)
	}
	var halfWidths []float64
	bound := v.refine(1, func(draws int) (bound float64) {
		bound, halfWidths = v.sampler().distances(draws)
		return bound
	})
	verdict := v.conclude(bound, 2, v.leastSeeds())
	if !math.IsNaN(verdict.Bound) {
		verdict.Uncertainty = halfWidths
	}
	return verdict
}

// curved reports whether the loss surely curves along axis j. It takes more where the axis
// surely follows a valley that bends, since a ring of minima looks just so.
func (v *view) curved(j int) bool {
	const further = 1 // standard error
	if v.bracketed(j) {
		return true
	}
	if v.winds(j) {
		return v.score(j) >= v.gate()+further
	}
	return v.score(j) >= v.gate()
}

// winds reports whether axis j surely follows a valley whose bending could account for a notable part of its curvature.
func (v *view) winds(j int) bool {
	const notable = 0.1
	for i := range v.z {
		if v.model.SureMixed(i, j) != 0 {
			return v.valley(j) > notable*v.model.Axes[j].Polynomial[surrogate.Quadratic]
		}
	}
	return false
}

// distances returns the bound, which is infinite if there is none, and each coordinate's own half-width.
func (s *sampler) distances(draws int) (bound float64, halfWidths []float64) {
	n := len(s.z)
	// A bound that does not surely hold the estimate must not cut the draws short. A run
	// would then stop soonest when chance had put its estimate near that bound.
	for j, line := range s.Sample.Stencil.Lines {
		if !s.held[j] && line.Whole == 0 {
			s.surface.Low[j], s.surface.High[j] = min(s.surface.Low[j], s.z[j]-1), max(s.surface.High[j], s.z[j]+1)
		}
	}
	// Along a vague axis, all that is known is that a minimum lies among the nodes.
	bracketed, vague := make([]bool, n), make([]bool, n)
	for j := range n {
		bracketed[j] = s.bracketed(j)
		vague[j] = bracketed[j] && (s.levelsOff(j) || s.score(j) < s.gate())
	}
	distances, offsets, d := make([]float64, draws), mat.NewDense(n, draws, nil), make([]float64, n)
	for k := range draws {
		found := s.draw()
		clear(d)
		for j, z := range s.minimum {
			if found = found && (!s.open(j) || bracketed[j]); vague[j] {
				z = math.Copysign(max(math.Abs(z), 1), z)
			}
			floats.AddScaled(d, z-s.z[j], s.Sample.Stencil.Axis(j))
		}
		if !found {
			copy(d, numeric.Filled(n, math.Inf(1)))
		}
		distances[k] = s.length(d)
		for i, v := range d {
			offsets.Set(i, k, math.Abs(v))
		}
	}
	for i := range n {
		halfWidths = append(halfWidths, upperQuantile(offsets.RawRowView(i), s.tail()))
	}
	return upperQuantile(distances, s.tail()), halfWidths
}
