package audit

import (
	"math"
	"testing"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

// Three whole numbers and a real one act together. Every point of the lattice is tried.
func TestDescendFindsTheBestWholeNumbers(t *testing.T) {
	const n, draws, reach = 4, 300, 3
	model := &Model{Design: &Design{Lines: []Line{{Steps: 1}, {Steps: 1}, {Steps: 1}, {}}}, Axes: make([]Axis, n)}
	for j := range n {
		model.Design.Lines[j].Low, model.Design.Lines[j].High = -reach, reach
	}
	var missed int
	for seed := range int64(draws) {
		random, s := generator(seed), Surface{numeric.NewQuadratic(n), model}
		box := func() {
			copy(s.Low, numeric.Filled(n, -reach))
			copy(s.High, numeric.Filled(n, reach))
		}
		for range n + 2 {
			row, target := []float64{random.NormFloat64(), random.NormFloat64(), random.NormFloat64(), random.NormFloat64()}, random.NormFloat64()
			for k := range s.Hessian {
				s.Hessian[k] += row[k/n] * row[k%n]
			}
			for j := range s.Slope {
				s.Slope[j] -= target * row[j]
			}
		}
		best, z := math.Inf(1), make([]float64, n)
		box()
		for k := range 7 * 7 * 7 {
			for j, at := range [...]int{k % 7, k / 7 % 7, k / 49} {
				s.Low[j], s.High[j] = float64(at-reach), float64(at-reach)
			}
			s.Minimize(z)
			best = min(best, s.Value(z))
		}
		if box(); !s.Descend(z) || s.Value(z) > best+1e-9 {
			missed++
		}
	}
	if missed > draws/30 {
		t.Errorf("%d of %d end above the best", missed, draws)
	}
}
