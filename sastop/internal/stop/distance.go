package stop

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sastop/sastop/sastop/internal/audit"
	"github.com/sastop/sastop/sastop/internal/numeric"
)

// Distance is the Rule that bounds the distance to a local minimum: the radius that
// holds the minima of enough plausible truths.
func Distance(g *Goal, m *audit.Model, x []float64, final bool) Finding {
	v := &view{g, m}
	f := Finding{Aim: v.distanceAim()}
	var refused bool
	if f.Verdict, refused = v.refusal(); refused {
		return f
	}
	theta, _ := v.subject(x)
	var halfWidths []float64
	bound := v.refine(1, final, func(draws int) (bound float64) {
		bound, halfWidths = v.sampler().distances(theta, draws)
		return bound
	})
	if bound += v.offFace() * v.length(v.Design.Widths()); numeric.Finite(bound) {
		f.Theta, f.Aim.Excess = theta, numeric.Square(bound/g.Tolerance)
	}
	if f.Verdict = v.conclude(bound, f.Aim); !math.IsNaN(f.Verdict.Bound) {
		f.Verdict.Uncertainty = halfWidths
	}
	return f
}

func (v *view) distanceAim() audit.Aim {
	return audit.Aim{Seeds: v.leastSeeds(), Excess: math.NaN(), Gate: v.Gate, Curved: func(j int, curvature float64) float64 {
		return v.Tolerance * curvature / v.length(v.Design.Lines[j].Axis) / v.z()
	}}
}

// distances returns the bound, which is infinite if there is none, and each coordinate's own half-width.
func (s *sampler) distances(theta []float64, draws int) (bound float64, halfWidths []float64) {
	n := len(theta)
	distances, offsets, d := make([]float64, draws), mat.NewDense(n, draws, nil), make([]float64, n)
	for k := range draws {
		found := s.draw() && s.surface.Beyond(s.minimum) == 0
		floats.SubTo(d, s.Design.Centre, theta)
		for j, z := range s.minimum {
			floats.AddScaled(d, z, s.Design.Lines[j].Axis)
		}
		for i := range d {
			if !found {
				d[i] = math.Inf(1)
			}
			offsets.Set(i, k, math.Abs(d[i]))
		}
		distances[k] = s.length(d)
	}
	for i := range n {
		halfWidths = append(halfWidths, upperQuantile(offsets.RawRowView(i), s.tail()))
	}
	return upperQuantile(distances, s.tail()), halfWidths
}
