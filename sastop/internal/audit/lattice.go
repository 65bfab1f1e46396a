package audit

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Where whole numbers act together, the rounded minimum is often not the best of its neighbours.

// walk moves one or two whole numbers by a step at a time, for as long as that lowers the surface. They are fixed
// at z in the surface's box, and may lie between low and high. The real numbers follow.
func (s Surface) walk(z, low, high []float64) {
	const sweeps = 4 // tuned: few whole numbers move more than once
	h, before := s.reduced(z), make([]float64, len(z))
	for range sweeps * len(z) {
		moves, value := s.bestSteps(z, h, low, high), s.Value(z)
		copy(before, z)
		for _, m := range moves {
			s.Low[m.axis], s.High[m.axis] = z[m.axis]+m.by, z[m.axis]+m.by
		}
		if moves == nil || !s.Minimize(z) || s.Value(z) >= value { // a real number may have met its face
			copy(z, before)
			return
		}
	}
}

// A step is one of a whole number, with what it changes the surface by.
type step struct {
	axis       int
	by, change float64
}

// bestSteps returns the step or the two that gain most under the curvature h, or nil if none gains.
func (s Surface) bestSteps(z, h, low, high []float64) (best []step) {
	n, least := len(z), 0.0
	var steps []step
	for j, l := range s.model.Design.Lines {
		for _, sign := range [...]float64{-1, 1} {
			if by := sign / l.Steps; l.Steps > 0 && z[j]+by >= low[j]-roundingSteps && z[j]+by <= high[j]+roundingSteps {
				steps = append(steps, step{j, by, by * (s.SlopeAt(j, z) + by*h[j*n+j]/2)})
			}
		}
	}
	for k, a := range steps {
		if a.change < least {
			best, least = append(best[:0], a), a.change
		}
		for _, b := range steps[:k] {
			if change := a.change + b.change + a.by*b.by*h[a.axis*n+b.axis]; change < least && a.axis != b.axis {
				best, least = append(best[:0], a, b), change
			}
		}
	}
	return best
}

// reduced returns the curvature with the free real numbers at their best: its Schur complement.
func (s Surface) reduced(z []float64) []float64 {
	n, h := len(z), slices.Clone(s.Hessian)
	for j, at := range z {
		for i := 0; i < n && s.Low[j] < at && at < s.High[j] && h[j*n+j] > 0; i++ {
			if i != j {
				floats.AddScaled(h[i*n:][:n], -h[i*n+j]/h[j*n+j], h[j*n:][:n])
			}
		}
	}
	return h
}
