package surrogate

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

// A kink beside a steeper bowl hides its signs, and so does a jump in curvature. One stencil cannot
// tell those from a smooth skew. Two of different lengths can: a smooth loss's c₃ goes with
// the cube of the length, a jump's with the square, and a kink's with the length itself.

// Skew is what stencils of other lengths tell of the size of an axis's c₃. It is zero if none has shown any.
type Skew struct {
	Smooth, Error float64 // the size if the loss is smooth, and the error of that
	Rough         float64 // the size if its curvature jumps
	Evidence      float64 // the logarithm of how much likelier those stencils were with a jump
}

// foretold returns axis j's Skew in the sample's Unit.
func (m *Model) foretold(j int) Skew {
	if m.Prior == nil {
		return Skew{}
	}
	s, ratio := m.Prior.Skews[j], m.Prior.Unit/m.unit()
	return Skew{s.Smooth * ratio, s.Error * ratio, s.Rough * ratio, s.Evidence}
}

// weighSkew returns the evidence for a jump along axis j, with the sample's own, and the size of c₃ if there is one.
func (m *Model) weighSkew(j int) (evidence, cubic float64) {
	// The shares by which a forecast is off beyond its error. A jump's c₃ also depends on how near the centre it lies.
	const smoothSpread, roughSpread = 0.15, 0.25
	a, s := &m.Axes[j].Raw, m.foretold(j)
	if s.Rough <= s.Smooth || !m.Axes[j].Checked { // on a longer axis, a forecast that luck made too high would pass for a jump
		return s.Evidence, s.Rough
	}
	// A c₃ above both forecasts shows that they were poor, and is no further evidence for either.
	seen := Belief{min(math.Abs(a.Polynomial[Cubic]), s.Rough), a.Covariance[Cubic][Cubic]}
	expected := func(size, spread float64) Belief {
		return Belief{size, size * size * (numeric.Square(s.Error/s.Smooth) + spread*spread)}
	}
	smooth, rough := expected(s.Smooth, smoothSpread), expected(s.Rough, roughSpread)
	return s.Evidence + seen.logDensity(rough) - seen.logDensity(smooth), fuse(seen, rough).Mean
}

// roughness is the bias of axis j's slope that comes of a jump as far as that is likely,
// or of a kink that accounts for whatever part of c₃ is surely more than was foretold.
func (m *Model) roughness(j int) float64 {
	const (
		ofJump = 2 // a jump at the centre biases the slope by twice its c₃
		ofKink = 6 // and a kink between the inner nodes by 4 to 8 times
		// A jump begins to count at odds of about 2 to 1, and counts in full from about 4 to 1.
		hinted, likely = 0.6, 1.3
		slack          = 1.2 // the next term of a smooth series may add that much
		score          = 2.5
	)
	a, line := &m.Axes[j].Raw, &m.Stencil.Lines[j]
	if line.Whole == 1 || !line.TwoSided() || m.Freedom == 0 || m.Gradient {
		return 0
	}
	evidence, cubic := m.weighSkew(j)
	bias := ofJump * cubic * numeric.Clamp((evidence-hinted)/(likely-hinted), 0, 1)
	if excess := math.Abs(a.Polynomial[Cubic]) - slack*m.foretold(j).Smooth; excess > score*a.Error(Cubic) {
		return max(bias, ofKink*(excess-a.Error(Cubic)))
	}
	return bias
}

// foretell returns the Skew of a new axis, which is mix times the old ones and has its centre at z.
func (m *Model) foretell(mix, z []float64) Skew {
	const (
		mixedTerms = 2 // times as much again may come of those, on an axis that mixes several
		// Evidence fades, since an axis that it has shortened can no longer refute it. None passes to a real mixture.
		fading, mixture = 0.7, 0.5
	)
	var s Skew
	length, purity := floats.Norm(mix, 2), 0.0
	for i, share := range mix {
		own := m.knownSkew(i, length, z)
		share = numeric.Square(share / length)
		s = Skew{s.Smooth + share*own.Smooth, s.Error + share*own.Error, s.Rough + share*own.Rough, s.Evidence + share*own.Evidence}
		purity = max(purity, share)
	}
	mixed, cube := mixedTerms*math.Sqrt(1-min(purity, 1)), length*length*length
	return Skew{
		Smooth: cube * s.Smooth * (1 + mixed), Error: cube * math.Hypot(s.Error, mixed*s.Smooth),
		Rough: length * length * s.Rough * (1 + mixed), Evidence: fading * s.Evidence * max(1-mixed/mixture, 0),
	}
}

// knownSkew is what axis j tells a stencil at z whose axis is this many times as long.
// One of about the same length is no test of it, and only inherits the old forecast, as far as the sample allows that.
func (m *Model) knownSkew(j int, length float64, z []float64) Skew {
	const (
		differs   = 1.3
		refuted   = 3 // standard errors, beyond which a forecast would only excuse a later kink
		strongest = 3 // evidence that is passed on
	)
	a := &m.Axes[j].Raw
	if max(length, 1/length) < differs || a.Sure(Cubic, 2) == 0 {
		s := m.foretold(j)
		if most := math.Abs(a.Polynomial[Cubic]) + refuted*a.Error(Cubic); m.Axes[j].Checked && s.Smooth > most {
			share := most / s.Smooth
			return Skew{most, share * s.Error, share * s.Rough, s.Evidence}
		}
		return s
	}
	size := math.Abs(a.Polynomial[Cubic]) + math.Abs(4*a.Sure(Quartic, 2)*z[j])
	s := Skew{Smooth: size, Error: math.Hypot(a.Error(Cubic), 4*a.Polynomial[Quartic]*z[j]), Rough: size}
	if floats.Norm(z, math.Inf(1)) <= 1 { // or else it was about another place
		evidence, _ := m.weighSkew(j)
		s.Evidence = numeric.Clamp(evidence, -strongest, strongest)
	}
	return s
}
