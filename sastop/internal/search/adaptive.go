package search

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/surrogate"
)

// Adaptive is SPSA or Robbins-Monro that finds its own step, in O(n) time and state.
//
// A round is several iterations from one point. The first sets the step by the size
// of its gradients. After each block of the average, a race checks that the block
// has not made things worse, and shows whether a longer step would pay.
type Adaptive struct {
	Iterate Iterate
	// Gain multiplies the step. It is 0 until a gradient has been seen.
	Gain   float64
	Recent float64 // a running mean of the gradient's size, in units
	Echo   Echo
	Check  *Race // the race under way, if any
	// Narrowed is the iteration at which the perturbations were last fitted to the bounds.
	Narrowed int64

	sizes   []float64
	settled bool
}

const (
	// firstMove, over the root of n, is how many perturbations the first iterations move
	// each coordinate. That is the best step for a minimum this many perturbations away.
	firstMove = 1.5
	// firstWalk is how far noise alone carries a coordinate before the step begins to fall.
	firstWalk = 0.5
	// A gradient counts up to this many times the recent size, or as much as moves the iterate by one perturbation.
	leeway = 5
	// shortestBlock, in rounds, gives a race something to judge.
	shortestBlock = 4
)

// newAdaptive starts a search at x.
func newAdaptive(s *Setting, x []float64) *Adaptive {
	a := &Adaptive{Iterate: newIterate(x)}
	a.Iterate.Twice = !s.Gradient
	a.Bind(s)
	a.Iterate.Average.End = shortestBlock * a.iterations()
	return a
}

// Bind readies a stored search.
func (a *Adaptive) Bind(s *Setting) {
	a.Iterate.bind(s, patience(s.Space.N))
	a.fitUnits()
}

// fitUnits derives each coordinate's gains.
//
// A pair that does not fit is moved inward, and so measures the gradient away from
// the iterate. Where the average stays near a bound the pair therefore narrows, a
// little more with each block.
func (a *Adaptive) fitUnits() {
	const narrowest = 1.0 / 16
	it, sp := &a.Iterate, a.Iterate.setting.Space
	least := numeric.Clamp(math.Sqrt(2*patience(sp.N)/float64(a.Narrowed)), narrowest, 1)
	c := it.perturbation.At(a.Narrowed)
	for i, first := range it.firstUnits() {
		share := 1.0
		if it.unit[i] = min(first*it.Length, sp.Width(i)/2); !it.givenPerturbation() && !it.setting.Gradient && !sp.Integer(i) {
			share = numeric.Clamp(sp.Room(i, it.Average.Mean[i])/(it.unit[i]*c), least, 1)
		} else if sp.Integer(i) && !it.givenPerturbation() {
			it.unit[i] = max(it.unit[i], 0.5)
		}
		it.unit[i] *= share
		if it.rate[i] = numeric.Square(first * share); sp.Integer(i) {
			it.rate[i] = max(it.rate[i], 1)
		}
		it.move[i] = it.rate[i] / it.unit[i]
	}
}

// iterations is how many a round holds.
func (a *Adaptive) iterations() int64 {
	s := a.Iterate.setting
	return int64(max(s.adaptiveRound()/s.Cost(), 1))
}

// Size implements Method.
func (a *Adaptive) Size() int {
	if a.Check != nil {
		return a.Check.size()
	}
	return int(a.iterations()) * a.Iterate.setting.Cost()
}

// Point implements Method.
func (a *Adaptive) Point(i int, x []float64) int64 {
	if a.Check == nil {
		return a.Iterate.point(i, x)
	}
	c, seed, stream := a.Check.entry(a.Iterate.setting, a.Iterate.K, i)
	a.runner(c, x)
	a.Iterate.setting.Space.Project(x, a.Iterate.rate)
	a.Iterate.setting.Space.Dither(x, stream)
	return seed
}

// Estimate implements Method.
func (a *Adaptive) Estimate() []float64 { return a.Iterate.Estimate() }

// Latest implements Method.
func (a *Adaptive) Latest() Latest { return a.Iterate.Latest() }

// Steps returns each coordinate's first step, and how the steps fall, as if the gain had always been what it is.
func (a *Adaptive) Steps() ([]float64, surrogate.Decay) {
	return floats.ScaleTo(make([]float64, len(a.Iterate.rate)), a.Gain, a.Iterate.rate), a.Iterate.step
}

// Absorb implements Method.
func (a *Adaptive) Absorb(answers []float64) error {
	it, s := &a.Iterate, a.Iterate.setting
	if it.loss = math.NaN(); a.Check != nil {
		a.Check.absorb(answers)
		a.review()
		return nil
	}
	a.sizes = a.sizes[:0]
	for replicate := range int(a.iterations()) * s.Replications {
		a.sizes = append(a.sizes, it.size(answers, replicate))
	}
	if a.Recent == 0 {
		a.Recent = usualSize(a.sizes)
	}
	if a.Recent > 0 && (a.Gain == 0 || it.Twice) {
		a.setGain(answers)
	}
	step := a.Gain * it.step.At(it.K)
	a.gather(answers, step)
	it.Twice = it.Twice && !a.settled
	if it.advance(step, a.iterations()) {
		a.endBlock()
	}
	return nil
}

// Echo compares the slopes that two seeds give along the same Δ.
type Echo struct {
	Count, Products, Squares float64 // the squares are of half the differences
	Unit                     float64
}

// signal returns the share of the slopes' variance that is surely not noise.
func (e *Echo) signal() float64 {
	signal, noise := e.Products/e.Count, 2*e.Squares/e.Count
	return max(signal-winningScore*noise/math.Sqrt(e.Count), 0) / (math.Abs(signal) + noise + numeric.Tiny)
}

// setGain sets the first step by how much of the gradient is signal. That stays open,
// with each Δ measured twice, until some surely is or the step begins to fall.
func (a *Adaptive) setGain(answers []float64) {
	const clearSignal = 0.25
	it, e, n := &a.Iterate, &a.Echo, float64(a.Iterate.setting.Space.N)
	signal := 1.0
	if it.Twice {
		e.Unit = cmp.Or(e.Unit, a.Recent*2*it.c)
		for y := range slices.Chunk(answers, 4) {
			if len(y) == 4 && numeric.AllFinite(y) && math.Abs(y[0]-y[1])+math.Abs(y[2]-y[3]) < wildness*e.Unit {
				first, second := (y[0]-y[1])/e.Unit, (y[2]-y[3])/e.Unit
				e.Count, e.Products, e.Squares = e.Count+1, e.Products+first*second, e.Squares+numeric.Square((first-second)/2)
			}
		}
		if signal = 0; e.Count > 0 {
			signal = e.signal()
		}
	}
	a.Gain = (firstWalk/math.Sqrt(patience(int(n))) + signal*firstMove/math.Sqrt(n+float64(a.iterations()))) / a.Recent
	a.settled = signal > clearSignal || float64(it.K) > patience(int(n))/2
}

// Conclude implements Method.
func (a *Adaptive) Conclude(answers []float64) {
	if a.Check == nil {
		_ = a.Absorb(answers) // it has no errors
	}
}

// gather sums the round's gradients. It leaves out those that failed or are wild, and
// caps the rest so that none can throw the iterate. The cap rises as the step falls, so
// rare large outcomes come to count in full.
func (a *Adaptive) gather(answers []float64, step float64) {
	const memory = 16 // replicates
	it := &a.Iterate
	limit := max(leeway*a.Recent, 1/(step+numeric.Tiny))
	var sum, count float64
	for replicate, size := range a.sizes {
		if math.IsNaN(size) || size > wildness*limit {
			continue
		}
		it.gather(answers, replicate, min(limit/size, 1)/float64(it.setting.Replications))
		a.Recent += (min(size, limit) - a.Recent) / memory
		if !it.setting.Gradient {
			sum, count = sum+answers[2*replicate]+answers[2*replicate+1], count+2
		}
	}
	it.loss = sum / count
}
