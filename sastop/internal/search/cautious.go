package search

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/surrogate"
)

// cautious returns the surface to steer by. Slopes are drawn toward zero, as James
// and Stein draw them, since the centre was the best guess before. Curvatures that
// may be noise are taken to be positive, and entries of H that may be are left out.
func cautious(m *surrogate.Model) *surrogate.Surface {
	s, n, errors := surrogate.NewSurface(&m.Stencil), len(m.Axes), slopeErrors(m)
	common := commonSignal(m, errors)
	if m.Gradient { // the window already holds what the centre knew
		common += sureScore
	}
	for j := range m.Axes {
		a := &m.Axes[j]
		c := a.Polynomial
		if walled(m, j) {
			c = a.Inner.Polynomial
		}
		bend, deviation := c[surrogate.Quadratic], a.Error(surrogate.Quadratic)
		signal := min(common+ownSignal(a, bend-deviation, errors[j]), numeric.Largest)
		c[surrogate.Linear] *= signal / (1 + signal) * trustInParabola(m, j)
		c[surrogate.Quadratic] = firmBend(bend, deviation, sure(m))
		s.Axes[j] = c
		for i := range j {
			entry := m.Entry(i, j).Mean
			s.Cross[i*n+j], s.Cross[j*n+i] = entry, entry
		}
	}
	untangle(s, m)
	return s
}

// firmBend returns a c₂ to steer by, which is positive unless it is this many errors below zero.
func firmBend(bend, deviation, score float64) float64 {
	const least = 0.45 // standard errors, for an axis that shows none
	if bend <= -score*deviation {
		return bend
	}
	return max(bend, 0) + least*deviation*deviation/(max(bend, 0)+deviation+numeric.Tiny)
}

// slopeErrors returns each slope's error, from noise and from misfit.
func slopeErrors(m *surrogate.Model) []float64 {
	const usualBias = 0.5 // of its bound
	errors := make([]float64, len(m.Axes))
	for j := range m.Axes {
		a := &m.Axes[j]
		// A slope that is steep beside the misfit points the right way in spite of it.
		steep := a.Polynomial
		steep[surrogate.Quadratic] = relief(a) / 2
		if errors[j] = a.Error(surrogate.Linear) + numeric.Tiny; !m.Gradient {
			errors[j] = math.Hypot(errors[j], usualBias*m.Stencil.Lines[j].Bias(&steep, 0))
		}
	}
	return errors
}

// commonSignal returns the variance of a true slope over that of its error, as far as all axes share it.
//
// A young sample gets credit beyond what it shows, since the search is then still on its
// way. Where seeds tilt the loss, each seed's own minimum is a fair guess, so it gets more.
func commonSignal(m *surrogate.Model, errors []float64) float64 {
	const (
		least                = 0.03
		credit, tiltedCredit = 3, 15
		youth                = 20 // seeds, which halve the credit
	)
	n := float64(len(m.Axes))
	var meanScore, tilt, all float64
	for j := range m.Axes {
		a := &m.Axes[j]
		meanScore += min(numeric.Square(a.Polynomial[surrogate.Linear]/errors[j]), sureScore*sureScore) / n
		tilt, all = tilt+a.Tilt*a.Tilt, all+a.Tilt*a.Tilt+a.Noise*a.Noise
	}
	return least + max(meanScore-1-math.Sqrt(2/n), 0) + (credit+tiltedCredit*tilt/(all+numeric.Tiny))/(1+m.Seeds/youth)
}

// ownSignal returns the rest of that ratio for one axis: a minimum half an axis away would
// give a slope as large as the bend, and a score far beyond chance speaks for itself.
func ownSignal(a *surrogate.Axis, leastBend, slopeError float64) float64 {
	const chance = 6 // a squared score that noise reaches on one axis in 70
	return numeric.Square(max(leastBend, 0)/slopeError) + max(numeric.Square(a.Polynomial[surrogate.Linear]/slopeError)-chance, 0)
}

// trustInParabola is a factor on a slope. Where the inner nodes bracket a minimum, a parabola places it
// only if the loss is near one. Until a stencil has stood the test of time, the centre is as good a guess.
func trustInParabola(m *surrogate.Model, j int) float64 {
	const (
		testOfTime = 8   // full frames
		glimpse    = 0.7 // standard errors
		halving    = 0.3 // the badness that halves the trust
	)
	a := &m.Axes[j]
	inner := &a.Inner.Polynomial
	if m.Gradient || a.Noise == 0 || m.Sample.Axes[j].Full.N >= testOfTime || inner[surrogate.Quadratic] <= math.Abs(inner[surrogate.Linear]) {
		return 1
	}
	return 1 / (1 + numeric.Square(seenMisfit(a, glimpse, 0).Badness()/halving))
}

// untangle shrinks H's other entries where their noise may be what makes some direction
// nearly flat, since a step would run far along it.
func untangle(s *surrogate.Surface, m *surrogate.Model) {
	const mostlyDiagonal = 0.5            // the least eigenvalue is never raised beyond this share
	n, noise := len(s.Axes), 2*m.Tangle() // the edge of a random matrix's spectrum
	values, _ := numeric.Eigen(numeric.Symmetric(n, func(i, j int) float64 {
		if i == j {
			return 1
		}
		a, b := s.Axes[i][surrogate.Quadratic], s.Axes[j][surrogate.Quadratic]
		if a <= 0 || b <= 0 {
			return 0
		}
		return s.Cross[i*n+j] / (2 * math.Sqrt(a*b))
	}))
	if least := min(noise, mostlyDiagonal); values[0] < least && values[0] > -2*sureScore*noise {
		floats.Scale((1-least)/(1-values[0]), s.Cross)
	}
}

// walled reports whether the outer nodes of an axis lie so far off its inner parabola
// that the curve through them has dips of its own.
func walled(m *surrogate.Model, j int) bool {
	a := &m.Axes[j]
	return seenMisfit(a, 1, 0).Badness() > 2
}
