// Package spsa searches by stochastic approximation, in O(n) time and state: by SPSA (Spall, 1992) where an
// answer is a loss, and by Robbins and Monro's recursion (1951) where it is a gradient.
//
// Textbook takes its gains from the user, and Adaptive finds its own. Their exported fields are their stored form.
package spsa

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/method"
	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/surrogate"
)

// Iterate is the recursion θ ← θ − a_k ĝ within the bounds, and its average.
// Coordinate i has the step a_k = gain · rate_i · step(k).
type Iterate struct {
	K       int64 // iterations done
	Theta   []float64
	Average Average
	// Stretches sums up the latest blocks of the average, the oldest first. Closed counts all blocks.
	Stretches []surrogate.Stretch
	Closed    int64
	// Noise, unless nil, sums the products of ĝ's components.
	Noise *products

	setting            *method.Setting
	step, perturbation surrogate.Decay
	gain               float64
	unit, rate, move   []float64 // move is rate / unit
	direction          []float64 // ĝ, times the units
	loss               float64
}

const keptStretches = 4 // derived: the rule compares three pairs of neighbours

// The decays for finite runs. Cited: Spall (1998).
const defaultStepDecay, defaultPerturbationDecay = 0.602, 0.101

// newIterate starts the recursion at the origin. The estimate there stands for the last third of the iterations so far.
func newIterate(s *method.Setting, o method.Origin, shortestBlock int64) Iterate {
	it := Iterate{K: o.Measured / int64(s.Cost()), Theta: slices.Clone(o.Estimate)}
	copy(it.Theta, o.Iterate)
	it.Average = Average{Mean: slices.Clone(o.Estimate), Sum: make([]float64, s.Space.N), Length: float64(it.K) * (1 - 1/math.Sqrt2)}
	it.Average.close(it.K, shortestBlock, nil)
	if s.Dispersed {
		it.Noise = &products{Sums: make(numeric.Compact, numeric.Pairs(s.Space.N+1))}
	}
	return it
}

func (it *Iterate) bind(s *method.Setting, usualOffset float64) {
	n, g := s.Space.N, s.Gains
	it.setting, it.gain, it.loss = s, 1, math.NaN()
	it.step = surrogate.Decay{Offset: valueOr(g.StepOffset, usualOffset), Power: valueOr(g.StepDecay, defaultStepDecay)}
	it.perturbation = surrogate.Decay{Power: valueOr(g.PerturbationDecay, defaultPerturbationDecay)}
	it.unit, it.rate, it.move, it.direction = make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
}

func valueOr(p *float64, otherwise float64) float64 {
	if p == nil {
		return otherwise
	}
	return *p
}

// patience is how many iterations a gain that was not given holds its size. SPSA
// needs some multiple of n to see every direction.
func patience(n int) float64 {
	const sweeps = 10 // tuned
	return float64(sweeps * (n + 1))
}

func givenPerturbation(s *method.Setting) bool { return s.Gains.Perturbation != 0 && !s.Gradient }

// Blocks changes whenever a block of the average has closed.
func (it *Iterate) Blocks() int64 { return it.Closed }

// Steps returns each coordinate's first step, and how the steps fall, as if the gain had always been what it is.
func (it *Iterate) Steps() ([]float64, surrogate.Decay) {
	return floats.ScaleTo(make([]float64, len(it.rate)), it.gain, it.rate), it.step
}

// Directions returns a number such that no direction takes more than that part of the path. SPSA's
// signs spread its noise over all the coordinates, and the gradient's own direction gets up to twice its share.
func (it *Iterate) Directions() float64 {
	var sum, largest float64
	for i, move := range it.move {
		sum, largest = sum+move*move/it.rate[i], max(largest, move*move/it.rate[i])
	}
	if directions := sum / largest / 2; directions > 1 && !it.setting.Gradient {
		return directions
	}
	return 1
}

// gatherGradient adds a multiple of a measured gradient to the direction.
func (it *Iterate) gatherGradient(gradient []float64, factor float64) {
	for i, g := range gradient {
		it.direction[i] += factor * g * it.unit[i]
	}
}

// advance steps by a against the direction, which sums the gradients of this many
// iterations, and clears it.
func (it *Iterate) advance(a float64, iterations int64) {
	theta, sp, average := it.Theta, it.setting.Space, &it.Average
	n := len(theta)
	move, rate, direction := it.move[:n], it.rate[:n], it.direction[:n]
	if it.Noise != nil {
		it.Noise.add(direction, it.K, iterations)
	}
	sampled := average.samples(it.K, iterations)
	if sampled > 0 {
		var path float64
		for i, d := range direction {
			path += numeric.Square(a*move[i]*d) / rate[i]
		}
		average.Path += path * sampled / float64(iterations)
	}
	if low, high := sp.Low[:n], sp.High[:n]; sp.Bounded && sp.Constraints == nil {
		for i, x := range theta {
			if x -= a * move[i] * direction[i]; x < low[i] || x > high[i] {
				bound := numeric.Clamp(x, low[i], high[i])
				average.Pressed += math.Abs((x - bound) * (average.Mean[i] - bound) / rate[i])
				x = bound
			}
			theta[i] = x
		}
	} else {
		for i, x := range theta {
			theta[i] = x - a*move[i]*direction[i]
		}
	}
	if sp.Constraints != nil {
		sp.Project(theta, rate)
	}
	clear(direction)
	it.K += iterations
	if average.Time += a * float64(iterations); sampled > 0 {
		average.add(theta, rate, sampled)
	}
}

func (it *Iterate) latest() method.Latest { return method.Latest{Point: it.Theta, Loss: it.loss} }

func (it *Iterate) blockIsOver() bool { return it.K >= it.Average.End }

// closeBlock ends the average's open block, and notes it for the improvement rule.
func (it *Iterate) closeBlock(shortest int64) {
	it.Closed++
	if stretch, ok := it.Average.close(it.K, shortest, it.rate); ok {
		it.Stretches = append(it.Stretches[max(len(it.Stretches)+1-keptStretches, 0):], stretch)
	}
	if it.Noise != nil {
		it.Noise.forget()
	}
}
