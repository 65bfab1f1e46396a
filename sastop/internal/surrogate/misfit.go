package surrogate

import (
	"math"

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

// Bias bounds the error in the slope at z that is left by fitting c to five points
// of a loss that is no polynomial.
//
// The fit corrects the inner nodes' slope by about c₃. On a smooth loss, the next
// correction is a small share of that. At a lopsided kink it is up to eight times
// as large, and the fit shows it by being skewed and levelling off together. The
// factors below are fitted to max(ax, −x) for a from 1 to 10, and tested on those.
func (l *Line) Bias(c *Polynomial, z float64) float64 {
	const (
		smoothShare    = 0.15 // covers a third of the error where the curvature jumps threefold at the minimum
		perSkew        = 10
		perSoftening   = 7
		perStiffening  = 3
		smoothKink     = 0.6 // what those come to for an exponential at half its scale
		kinkFactor     = 1.4
		worstKink      = 8
		curvatureShare = 0.3 // of the misfit, which is left in the curvature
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
	return share*math.Abs(correction) + curvatureShare*min(math.Abs(m.Stiffening), 1)*math.Abs(6*c[Quartic]*z)
}

// Bias is that of axis j's line, and of any kink that the model cannot rule out. It is 0
// where the gradient itself is measured.
func (m *Model) Bias(j int, c *Polynomial, z float64) float64 {
	if m.Gradient {
		return 0
	}
	return m.Stencil.Lines[j].Bias(c, z) + m.roughness(j)
}
