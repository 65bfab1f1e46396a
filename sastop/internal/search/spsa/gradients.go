package spsa

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

// absorbGradients is Robbins-Monro's round. For a gradient of the usual size, its step is one length long before its decay.
func (a *Adaptive) absorbGradients(r *round, answers []float64) {
	it, g, s, n := &a.Iterate, &a.Gauge, a.setting, len(a.first)
	size := func(j int) float64 {
		return floats.Norm(floats.MulTo(a.scratch, answers[j*n:][:n], it.unit), 2) / math.Sqrt(float64(n))
	}
	a.values = a.values[:0]
	for j := range r.Gradients {
		a.values = append(a.values, size(j))
	}
	g.Slope.add(a.capOutliers(a.values, g.Slope.Mean), 1, a.memory()/2)
	for j, capped := range a.values {
		if capped > 0 {
			it.gatherGradient(answers[j*n:][:n], capped/size(j)/float64(s.Replications))
		}
	}
	if g.Slope.Mean > 0 {
		a.Changed, it.gain = true, min(a.length()/g.Slope.Mean/float64(a.lag()*r.Gradients/s.Replications), numeric.Largest)
	}
	way := a.scratch[:len(a.Heading)]
	a.followHeading(kept(r.Heading, a.Heading))
	copy(way, a.centre(r))
	a.move(r)
	for i, from := range way {
		way[i] = (it.Theta[i] - from) / a.lengths[i]
	}
	longest := floats.Norm(way, math.Inf(1)) + numeric.Tiny
	for i, v := range way {
		a.Heading[i] = int8(math.Round(v / longest * math.MaxInt8))
	}
	if it.blockIsOver() {
		it.closeBlock(shortestBlock(s))
	}
}

// followHeading lengthens the step while the loss still falls along the move that led here, and shortens it where that has
// overshot: all coordinates by the cosine, and each by its own sign (compare Jacobs's delta-bar-delta rule, 1988).
func (a *Adaptive) followHeading(heading []int8) {
	z, direction, rate := &a.Sizes, a.Iterate.direction, leastMemory/a.memory()/float64(a.lag())
	clear(a.scratch)
	for i, h := range heading {
		a.scratch[i] = -float64(h)
	}
	if norms := floats.Norm(a.scratch, 2) * floats.Norm(direction, 2); norms > 0 && numeric.Finite(norms) {
		a.stretch(math.Exp(commonRate * rate * floats.Dot(a.scratch, direction) / norms))
	}
	longer := math.Exp(ownRate * rate)
	for i, factor := range z.Factors {
		if falling := a.scratch[i] * direction[i]; falling > 0 {
			z.setFactor(i, float64(factor)*longer)
		} else if falling < 0 {
			z.setFactor(i, float64(factor)/longer)
		}
	}
}
