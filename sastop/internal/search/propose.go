package search

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/surrogate"
)

// proposal is where a model says to go.
type proposal struct {
	z []float64 // within the stencil
	// surface is the model less what may be noise.
	surface *surrogate.Surface
	// damping is what was added to the curvatures to keep z within the stencil.
	damping float64
	// score is the evidence that z gains anything, in standard errors.
	score float64
	// long says that z is too far from the centre for the model to be taken at its word.
	long bool
	// offCentre says that a stencil at z would place the minimum much better.
	offCentre bool
	// tangled says that H is too uncertain to tell how long the step should be.
	tangled bool
	// rival, unless nil, is a node that is surely lower than the model's minimum.
	rival []float64
}

const (
	// sureScore is the number of standard errors from which something is acted on.
	// Each stage tests anew, so it is well above the usual 2.
	sureScore = 3
	// visibleScore is the number from which a term counts as seen, in judging an axis's length.
	visibleScore = 2.5
	// reach is how far the outer nodes are, and so the trust region's half-width.
	reach = 2
	// longStep, in axes, is the farthest that the estimate goes on a model's word alone.
	longStep = 0.45
)

// sure returns the score at which an estimate is acted on, given what the model knows of its noise.
func sure(m *surrogate.Model) float64 {
	return numeric.Student(sureScore, max(m.Freedom/math.Sqrt(float64(len(m.Axes))), 2))
}

func propose(m *surrogate.Model, memory []AxisMemory) proposal {
	p := proposal{surface: cautious(m)}
	for j := range memory {
		const much = 10                                           // times its length
		if memory[j].Grown > math.Log(much) && flat(&m.Axes[j]) { // or the estimate would wander ever farther along it
			p.surface.Low[j], p.surface.High[j] = 0, 0
		}
		if failed := failing(m, j); failed[0] > 0 { // the loss may be undefined anywhere short of a node that fails
			p.surface.Low[j] = 0
		} else if failed[1] > 0 {
			p.surface.High[j] = 0
		}
	}
	p.z, p.damping = within(p.surface, reach)
	var descent, descentVariance, centred, added float64
	for j, z := range p.z {
		a := &m.Axes[j]
		own := numeric.Square(a.ValueError(z))
		descent -= a.Polynomial[surrogate.Linear] * z
		for i, t := range p.z {
			descentVariance += m.Correlation(i, j) * a.Error(surrogate.Linear) * z * m.Axes[i].Error(surrogate.Linear) * t
		}
		if farAlong(&m.Stencil.Lines[j], z) {
			p.long = true
			p.score = max(p.score, -a.Value(z)/(math.Sqrt(own)+numeric.Tiny)-math.Sqrt(2*math.Log(float64(len(p.z)))))
		}
		variance := m.SlopeAt(j, p.z).Variance
		if here := numeric.Square(a.SlopeError(0)); here > 0 && z > p.surface.Low[j] && z < p.surface.High[j] {
			centred, added = centred+1, added+variance/here
		}
	}
	// The step is fitted to the noise, so noise alone makes its slope seem about the root of n errors.
	gain := -p.surface.Value(p.z)
	p.score = max(p.score, descent/(math.Sqrt(max(descentVariance, 0))+numeric.Tiny)-math.Sqrt(float64(len(p.z))-0.5)) * sureScore / sure(m)
	if m.Freedom == 0 {
		p.score = smoothness(m)
	}
	// A new sample pays for itself soon if the errors at z are this many times those at the centre, in
	// variance. Less will do from this score on, since z then stays where it is as the sample grows.
	const worthMoving, ifLasting, lasting = 1.7, 1.15, 4
	// From this Tangle on, a step with this score has its length tested by a race.
	const tangled, promising = 0.3, 1.5
	p.tangled = len(p.z) > 1 && (m.Freedom == 0 || m.Tangle() > tangled)
	p.offCentre = added > worthMoving*centred || p.score > lasting && added > ifLasting*centred
	p.long = p.long || p.tangled && (p.offCentre || m.Shared()) && p.score > promising
	if z, rise, deviation := lowestNode(m); m.Freedom > 0 && rise+(sure(m)+math.Log(float64(len(p.z)))/2)*deviation < -2*gain {
		p.rival = z
	}
	return p
}

// flat reports whether an axis shows no slope and no bend that could not be luck.
func flat(a *surrogate.Axis) bool {
	return a.Measured && a.Sure(surrogate.Linear, sureScore+1) == 0 && a.Sure(surrogate.Quadratic, sureScore+1) == 0
}

// farAlong reports whether a step is too long to take on a model's word, or ends on a bound, where losses often blow up.
func farAlong(line *surrogate.Line, z float64) bool {
	const rounding = 1e-9
	return math.Abs(z) > longStep || math.Abs(z) > rounding && (z < line.Low+rounding || z > line.High-rounding)
}

// far reports whether it is so along any axis.
func far(stencil *surrogate.Stencil, z []float64) bool {
	for j, t := range z {
		if farAlong(&stencil.Lines[j], t) {
			return true
		}
	}
	return false
}

// smoothness stands in for a score where one frame is all there is. Noise that seeds do
// not share would make its second differences twelve times the slopes, in variance.
func smoothness(m *surrogate.Model) float64 {
	const likely = 1.8 // most steps down one seed's slope gain, while the minimum is far
	var slopes, bends float64
	for _, a := range m.Axes {
		slopes, bends = slopes+numeric.Square(a.Polynomial[surrogate.Linear]), bends+numeric.Square(2*a.Polynomial[surrogate.Quadratic])
	}
	if slopes > bends {
		return likely
	}
	return 0
}

// within returns the surface's minimum within this distance along every axis. If
// that lies beyond, all curvatures are raised alike until it does not (Levenberg),
// which keeps the step in proportion to the slopes.
func within(s *surrogate.Surface, radius float64) (z []float64, damping float64) {
	const bisections, widestRatio = 10, 1e6
	fits := func(z []float64) bool { return floats.Norm(z, math.Inf(1)) < radius }
	if z = damped(s, 0); fits(z) {
		return z, 0
	}
	for _, c := range s.Axes {
		damping = max(damping, math.Abs(c[surrogate.Linear])/radius+math.Abs(c[surrogate.Quadratic]))
	}
	least := damping / widestRatio
	z = damped(s, damping)
	for range bisections {
		middle := math.Sqrt(least) * math.Sqrt(damping)
		if tried := damped(s, middle); fits(tried) {
			z, damping = tried, middle
		} else {
			least = middle
		}
	}
	return z, damping
}

// damped returns the minimum of the surface plus damping·|z|².
func damped(s *surrogate.Surface, damping float64) []float64 {
	raised, z := *s, make([]float64, len(s.Axes))
	raised.Axes = slices.Clone(s.Axes)
	for j := range raised.Axes {
		raised.Axes[j][surrogate.Quadratic] += damping
	}
	raised.Descend(z)
	return z
}

// lowestNode returns the node with the lowest loss that is not likely to be luck, how
// much it lies above the centre, and the standard error of that.
func lowestNode(m *surrogate.Model) (z []float64, rise, deviation float64) {
	for j := range m.Axes {
		a, nodes := &m.Axes[j], m.Stencil.Lines[j].Nodes
		if m.Gradient || !a.Measured {
			continue
		}
		if !a.Checked {
			nodes = nodes[:surrogate.InnerNodes]
		}
		for _, t := range nodes {
			v, e := a.Raw.Value(t), a.Raw.ValueError(t)
			if v+e < rise+deviation {
				z, rise, deviation = make([]float64, len(m.Axes)), v, e
				z[j] = t
			}
		}
	}
	return z, rise, deviation
}
