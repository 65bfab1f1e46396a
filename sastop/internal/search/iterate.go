package search

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/random"
	"github.com/sastop/sastop/sastop/internal/surrogate"
)

// Iterate is the recursion θ ← θ − a_k ĝ within the bounds, which Textbook and Adaptive share.
//
// Robbins-Monro measures ĝ. SPSA (Spall, 1992) draws signs Δ and estimates
// ĝ_i = (y(θ + cΔ) − y(θ − cΔ)) / (2 c_i Δ_i). Each coordinate has its own terms:
//
//	perturbation  c_k = unit_i · perturbation(k)
//	step          a_k = rate_i · step(k)
type Iterate struct {
	K       int64 // iterations done
	Theta   []float64
	Average Average
	// Units, unless nil, replaces the perturbations that the spec suggests. Length multiplies them.
	Units  []float64
	Length float64
	// Twice says that each Δ is used for two successive pairs.
	Twice bool
	// Stretches sums up the latest blocks of the average, the oldest first.
	Stretches []surrogate.Stretch
	// Noise, unless nil, sums the products of ĝ's components.
	Noise *Products

	setting            *Setting
	step, perturbation surrogate.Decay
	unit, rate, move   []float64 // move is rate / unit
	signs, direction   []float64
	drawn              int // the pair whose signs are in signs, or −1
	c                  float64
	stream             random.Stream // the rest of that pair's
	loss               float64
}

// The decays that Spall (1998) recommends for finite runs.
const (
	defaultStepDecay         = 0.602
	defaultPerturbationDecay = 0.101
	// unitShare of a start, or of a range, is the first perturbation where none is given.
	unitShare = 0.1
)

// newIterate starts the recursion at x.
func newIterate(x []float64) Iterate {
	return Iterate{Theta: slices.Clone(x), Length: 1, Average: Average{Mean: slices.Clone(x), Sum: make([]float64, len(x)), End: firstBlock}}
}

func (it *Iterate) bind(s *Setting, usualOffset float64) {
	n, g := s.Space.N, s.Gains
	it.setting, it.drawn, it.loss = s, -1, math.NaN()
	it.step = surrogate.Decay{Offset: valueOr(g.StepOffset, usualOffset), Power: valueOr(g.StepDecay, defaultStepDecay)}
	it.perturbation = surrogate.Decay{Power: valueOr(g.PerturbationDecay, defaultPerturbationDecay)}
	if !it.givenPerturbation() {
		it.perturbation.Offset = patience(n) / 20 // or it would fall by a quarter within the first round
	}
	it.unit, it.rate, it.move = make([]float64, n), make([]float64, n), make([]float64, n)
	it.signs, it.direction = random.NewSigns(n), make([]float64, n)
}

// patience is how many iterations a gain that was not given holds its size. SPSA
// needs some multiple of n to see every direction.
func patience(n int) float64 { return float64(10 * (n + 1)) }

func (it *Iterate) givenPerturbation() bool {
	return it.setting.Gains.Perturbation != 0 && !it.setting.Gradient
}

// firstUnits returns the perturbations that the spec gives or suggests.
func (it *Iterate) firstUnits() []float64 {
	s := it.setting
	if it.Units != nil {
		return it.Units
	}
	units := s.guesses(unitShare, unitShare)
	for i := range units {
		if it.givenPerturbation() {
			units[i] = min(s.Gains.Perturbation*cmp.Or(s.Space.Scale[i], 1), s.Space.Width(i)/2)
		}
	}
	return units
}

// Estimate implements Method.
func (it *Iterate) Estimate() []float64 { return it.Average.estimate() }

// Latest implements Method.
func (it *Iterate) Latest() Latest { return Latest{it.Theta, it.loss} }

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

// draw readies the signs of a pair of the round, counted across its iterations.
func (it *Iterate) draw(pair int) {
	if pair == it.drawn {
		return
	}
	if it.drawn < 0 {
		it.c = it.perturbation.At(it.K)
	}
	it.drawn, it.stream = pair, it.streamOf(pair)
	if it.stream.Signs(it.signs); it.Twice && pair%2 == 1 {
		first := it.streamOf(pair - 1)
		first.Signs(it.signs)
	}
}

func (it *Iterate) streamOf(replicate int) random.Stream {
	each := it.setting.Replications
	if each == 1 {
		return random.At(it.setting.Seed, random.Iteration, it.K+int64(replicate), 0)
	}
	return random.At(it.setting.Seed, random.Iteration, it.K+int64(replicate/each), replicate%each)
}

// point writes measurement i of a round of iterations.
func (it *Iterate) point(i int, x []float64) (seed int64) {
	s := it.setting
	var stream random.Stream
	if s.Gradient {
		stream = it.streamOf(i)
		seed = stream.Seed()
		copy(x, it.Theta)
	} else {
		it.draw(i / 2)
		stream = it.stream
		seed = stream.GroupSeed(i%2, s.Common)
		it.perturb(x, it.Theta, it.c*float64(1-2*(i%2)))
	}
	if s.Space.Constraints != nil {
		s.Space.Project(x, it.rate)
	}
	s.Space.Dither(x, stream)
	return seed
}

// perturb writes centre + c·unit·Δ into x. A pair that does not fit is moved inward,
// since clipping one side would bias the difference.
func (it *Iterate) perturb(x, centre []float64, c float64) {
	n, sp := len(centre), it.setting.Space
	x, unit, signs := x[:n], it.unit[:n], it.signs[:n]
	if !sp.Bounded {
		for i, v := range centre {
			x[i] = v + c*unit[i]*signs[i]
		}
		return
	}
	low, high, size := sp.Low[:n], sp.High[:n], math.Abs(c)
	for i, v := range centre {
		d, reach := c*unit[i]*signs[i], size*unit[i]
		if x[i] = v + d; v-reach < low[i] {
			x[i] = numeric.Clamp(low[i]+reach+d, low[i], high[i])
		} else if v+reach > high[i] {
			x[i] = numeric.Clamp(high[i]-reach+d, low[i], high[i])
		}
	}
}

// size returns that of a replicate's gradient in units: its largest component. It is NaN if it failed.
func (it *Iterate) size(answers []float64, replicate int) float64 {
	if !it.setting.Gradient {
		it.c = it.perturbation.At(it.K)
		return math.Abs(answers[2*replicate]-answers[2*replicate+1]) / (2 * it.c)
	}
	var size float64
	for i, g := range answers[replicate*len(it.unit):][:len(it.unit)] {
		size = max(size, math.Abs(g*it.unit[i]))
	}
	return size
}

// gather adds a multiple of a replicate's gradient, in units, to the direction.
func (it *Iterate) gather(answers []float64, replicate int, factor float64) {
	if it.setting.Gradient {
		for i, g := range answers[replicate*len(it.unit):][:len(it.unit)] {
			it.direction[i] += factor * g * it.unit[i]
		}
		return
	}
	it.draw(replicate)
	floats.AddScaled(it.direction, factor*(answers[2*replicate]-answers[2*replicate+1])/(2*it.c), it.signs)
}

// advance steps by a against the direction, which sums the gradients of this many
// iterations, and clears it. It reports whether the average's block is over.
func (it *Iterate) advance(a float64, iterations int64) (blockOver bool) {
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
	it.K, it.drawn = it.K+iterations, -1
	if average.Time += a * float64(iterations); sampled > 0 {
		average.add(theta, rate, sampled)
	}
	return it.K >= average.End
}

// closeBlock ends the average's open block, and notes it for the improvement rule.
func (it *Iterate) closeBlock(shortest int64) {
	const kept = 4 // the rule compares three pairs of neighbours
	if stretch, ok := it.Average.close(it.K, shortest, it.rate); ok {
		it.Stretches = append(it.Stretches[max(len(it.Stretches)+1-kept, 0):], stretch)
	}
	if it.Noise != nil {
		it.Noise.forget()
	}
}
