package surrogate

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

// Kink is one way in which an axis may be a V, of any two slopes, in place of a smooth curve.
type Kink struct {
	Chance float64 // given that it is a V
	tip    float64
	// |z − tip| has an inner parabola with these c₁ and c₂.
	slope, bend float64
}

// Kinks returns the kinks that axis j may have, and the logarithm of how much likelier its c₃ and c₄
// are with one than with none. It returns none where the axis's shape cannot be told, or does not matter.
func (m *Model) Kinks(j int) (kinks []Kink, evidence float64) {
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
	if m.Freedom == 0 || !a.Checked || !m.MayKink(j) || bend <= clearBend*bendError {
		return nil, 0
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
		kinks = append(kinks, Kink{tip: tip, slope: parabola[Linear], bend: parabola[Quadratic]})
	}
	total := floats.LogSumExp(densities)
	for k, density := range densities {
		kinks[k].Chance = math.Exp(density - total)
	}
	return kinks, total - math.Log(tips) - logDensity(Cubic, 0, smoothCubic) - logDensity(Quartic, 0, smoothQuartic)
}

// MayKink reports whether a kink along axis j could lie between its nodes and mislead the fit.
func (m *Model) MayKink(j int) bool {
	line := &m.Stencil.Lines[j]
	return !m.Gradient && !m.Given && line.Whole == 0 && line.TwoSided()
}

// Gain returns how much lower than at z a V with this tip and this inner parabola gets between z = ±1.
func (k Kink) Gain(slope, bend, z float64) float64 {
	steepness := bend / k.bend
	value := func(t float64) float64 { return (slope-steepness*k.slope)*t + steepness*math.Abs(t-k.tip) }
	return max(value(z)-min(value(k.tip), value(-1), value(1)), 0)
}
