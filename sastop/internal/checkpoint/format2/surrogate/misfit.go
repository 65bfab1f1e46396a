package surrogate

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

// Misfit says how far an axis is from quadratic, as shares of its bend.
type Misfit struct {
	// Skew is |c₃| over the second difference at z = ±1.
	Skew float64
	// Stiffening is the share by which the curvature over ±2 exceeds that over ±1.
	// It is negative where the loss levels off: −½ at a kink, −¾ on a plateau.
	Stiffening float64
}

// MisfitOf returns the misfit of a cubic and a quartic term beside this second difference.
func MisfitOf(cubic, quartic, bend float64) Misfit {
	bend = math.Abs(bend) + numeric.Tiny
	return Misfit{math.Abs(cubic) / bend, 6 * quartic / bend}
}

// The worst misfit that a stencil may keep. An exponential wall reaches the first
// two at twice its own scale, and a bell the third at its standard deviation.
const (
	worstStiffening = 1.0
	worstSkew       = 0.25
	worstSoftening  = 0.35
)

// Badness is the misfit as a multiple of the worst that is kept.
func (m Misfit) Badness() float64 {
	return max(m.Stiffening/worstStiffening, m.Levelling(), m.Skew/worstSkew)
}

// Levelling is the part of Badness that comes of a loss that levels off.
func (m Misfit) Levelling() float64 { return -m.Stiffening / worstSoftening }

// Bias bounds the error in the slope at the centre that is left by fitting c to five points
// of a loss that is no polynomial.
//
// The fit corrects the inner nodes' slope by about c₃. On a smooth loss, the next
// correction is a small share of that. At a lopsided kink it is up to eight times
// as large, and the fit shows it by being skewed and levelling off together. The
// factors below are fitted to max(ax, −x) for a from 1 to 10, and tested on those.
func (l *Line) Bias(c *Polynomial) float64 {
	const (
		smoothShare   = 0.15 // covers a third of the error where the curvature jumps threefold at the minimum
		perSkew       = 10
		perSoftening  = 7
		perStiffening = 3
		smoothKink    = 0.6 // what those come to for an exponential at half its scale
		kinkFactor    = 1.4
		worstKink     = 8
	)
	if l.Whole == 1 || len(l.Nodes) < AllNodes {
		return 0 // the curve goes through the neighbouring whole numbers themselves
	}
	a, b := l.Nodes[0], l.Nodes[1]
	if !l.TwoSided() { // the last term of the series stands in for the next
		return math.Abs(c[Quartic]*a*b*l.Nodes[2]) / 2
	}
	bend := 2 * (c[Quadratic] + c[Cubic]*(a+b) + c[Quartic]*(a*a+a*b+b*b))
	correction := a * b * (c[Cubic] + c[Quartic]*(a+b))
	m := MisfitOf(correction, c[Quartic], bend)
	kink := perSkew*m.Skew + perSoftening*max(-m.Stiffening, 0) - perStiffening*max(m.Stiffening, 0)
	share := smoothShare + min(numeric.Square(kinkFactor*max(kink-smoothKink, 0))+max(m.Stiffening, 0)/2, worstKink)
	return share * math.Abs(correction)
}

// Bias is that of axis j's line, and of any kink that the model cannot rule out. The model is one of losses.
func (m *Model) Bias(j int, c *Polynomial) float64 {
	return m.Stencil.Lines[j].Bias(c) + m.roughness(j)
}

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
	if !line.TwoSided() {
		return 0
	}
	evidence, cubic := m.weighSkew(j)
	bias := ofJump * cubic * numeric.Clamp((evidence-hinted)/(likely-hinted), 0, 1)
	if excess := math.Abs(a.Polynomial[Cubic]) - slack*m.foretold(j).Smooth; excess > score*a.Error(Cubic) {
		return max(bias, ofKink*(excess-a.Error(Cubic)))
	}
	return bias
}

// KinkEvidence returns the logarithm of how much likelier axis j's c₃ and c₄ are if it is a V, of any two slopes, than
// if it is smooth. It is −∞ where the axis's shape cannot be told, or no kink could mislead the fit.
func (m *Model) KinkEvidence(j int) float64 {
	const (
		clearBend   = 4   // standard errors
		farthestTip = 0.8 // of the way to an inner node
		tips        = 9
		betweenTips = 0.15 // the share by which a tip between two of those changes c₃ and c₄
		// A smooth axis that the search keeps has a c₃ and a c₄ of about these shares of c₂.
		smoothCubic, smoothQuartic = 0.15, 0.05
	)
	a, line := &m.Axes[j], &m.Stencil.Lines[j]
	bend, bendError := a.Inner.Polynomial[Quadratic], a.Inner.Error(Quadratic)
	if m.Freedom == 0 || !a.Checked || m.Gradient || m.Given || line.Whole != 0 || !line.TwoSided() || bend <= clearBend*bendError {
		return math.Inf(-1)
	}
	// logDensity is that of the measured coefficient k as a share of the bend, but for a constant.
	logDensity := func(k int, expected, spread float64) float64 {
		share := a.Raw.Polynomial[k] / bend
		return Belief{share, numeric.Square(a.Raw.Error(k)/bend) + numeric.Square(share*bendError/bend)}.logDensity(Belief{expected, spread * spread})
	}
	full, inner := interpolation(line.Nodes), interpolation(line.Nodes[:InnerNodes])
	ends := line.Nodes[:InnerNodes]
	densities := floats.Span(make([]float64, tips), farthestTip*ends[0], farthestTip*ends[1])
	for k, tip := range densities {
		var rises Curve
		for node, t := range line.Nodes {
			rises.Polynomial[node] = math.Abs(t-tip) - math.Abs(tip)
		}
		c, parabola := rises.mapped(&full).Polynomial, rises.mapped(&inner).Polynomial
		floats.Scale(1/parabola[Quadratic], c[:])
		spread := betweenTips * math.Hypot(c[Cubic], c[Quartic])
		densities[k] = logDensity(Cubic, c[Cubic], spread) + logDensity(Quartic, c[Quartic], spread)
	}
	return floats.LogSumExp(densities) - math.Log(tips) - logDensity(Cubic, 0, smoothCubic) - logDensity(Quartic, 0, smoothQuartic)
}
