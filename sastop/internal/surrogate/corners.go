package surrogate

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

// addCorners lets the paired frames count toward the slopes. Their corners give the slope one node
// to the side of an axis, so the terms in z_i·z_j² bias it. Allowing for those makes the
// corners count in full while a sample is rough, and ever less as it grows precise.
func (m *Model) addCorners(caution float64) {
	// Those terms are expected to be about these shares of c₂: the more, the more any axis may be skewed.
	const leastMixed, perSkew, mostMixed = 0.01, 6, 0.04
	if m.Gradient || m.Freedom == 0 {
		return
	}
	var skew float64
	for _, a := range m.Axes {
		skew = max(skew, (math.Abs(a.Raw.Polynomial[Cubic])+a.Raw.Error(Cubic))/a.BendSize())
	}
	for j, sums := range m.Sample.Axes {
		if sums.Beside.N > 0 && sums.Slope.N > 1 {
			m.addCornersOf(j, min(leastMixed+perSkew*skew, mostMixed), caution)
		}
	}
}

func (m *Model) addCornersOf(j int, usualMixed, caution float64) {
	const (
		perCubic  = 1.2 // a skewed valley gives mixed terms of about this many times its c₃
		standsOut = 6   // a squared score that noise reaches on one axis in 70
	)
	a, sums, z := &m.Axes[j], &m.Sample.Axes[j], m.Stencil.Lines[j].levels()
	chord := Polynomial{1, z[0] + z[1], z[0]*z[0] + z[0]*z[1] + z[1]*z[1], (z[0] + z[1]) * (z[0]*z[0] + z[1]*z[1])}
	// The corners' weight comes from the other frames, since one taken from their own scatter would
	// bias the mean of skewed noise. Four corners average out half of the noise that two nodes leave.
	expected := max(a.Inner.Variance(chord)*sums.Inner.N-numeric.Square(a.Noise/(z[1]-z[0])), a.Noise*a.Noise/4)
	scatter, own := max(sums.Beside.Variance(), expected), a.Variance(chord)
	apart := sums.Beside.Mean - floats.Dot(a.Polynomial[:], chord[:])
	// The mean is over all the other axes, whose terms partly cancel.
	mixed := (numeric.Square(usualMixed*a.Inner.Polynomial[Quadratic])+numeric.Square(perCubic*a.Polynomial[Cubic]))/float64(len(m.Axes)-1) +
		max(apart*apart-standsOut*(own+scatter/sums.Beside.N), 0)
	seen := Belief{sums.Beside.Mean, expected/sums.Beside.N + caution*caution*mixed}
	a.observe(chord, seen)
	share := own / (own + seen.Variance + numeric.Tiny*numeric.Tiny)
	a.Covariance[Linear][Linear] += share * share * (scatter - expected) / sums.Beside.N
	if scatter <= 2*expected+numeric.Square(usualCubic*a.Inner.Polynomial[Quadratic]) { // their seeds hold nothing that the others' lack
		a.seeds += sums.Beside.N
	}
}
