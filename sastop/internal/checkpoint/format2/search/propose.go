package search

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/checkpoint/format2/surrogate"
	"github.com/sastop/sastop/sastop/internal/numeric"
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
	p.z, p.damping = within(p.surface)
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
	offCentre := added > worthMoving*centred || p.score > lasting && added > ifLasting*centred
	p.long = p.long || p.tangled && (offCentre || m.Shared()) && p.score > promising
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

// within returns the surface's minimum within reach along every axis. If
// that lies beyond, all curvatures are raised alike until it does not (Levenberg),
// which keeps the step in proportion to the slopes.
func within(s *surrogate.Surface) (z []float64, damping float64) {
	const bisections, widestRatio = 10, 1e6
	fits := func(z []float64) bool { return floats.Norm(z, math.Inf(1)) < reach }
	if z = damped(s, 0); fits(z) {
		return z, 0
	}
	for _, c := range s.Axes {
		damping = max(damping, math.Abs(c[surrogate.Linear])/reach+math.Abs(c[surrogate.Quadratic]))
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
			errors[j] = math.Hypot(errors[j], usualBias*m.Stencil.Lines[j].Bias(&steep))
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
