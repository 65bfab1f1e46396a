package search

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/random"
)

// Iterate is the recursion θ ← θ − a_k ĝ within the bounds, which Textbook and Adaptive share.
type Iterate struct {
	K       int64 // iterations done
	Theta   []float64
	Average Average
	// Units, unless nil, replaces the perturbations that the spec suggests. Length multiplies them.
	Units  []float64
	Length float64
	// Twice says that each Δ is used for two successive pairs.
	Twice bool
}

func (it *Iterate) fits(n int) bool {
	a := &it.Average
	return numeric.HaveLength(n, it.Theta, a.Mean, a.Sum) && numeric.AllFinite(a.estimate()) && Counts(it.K, a.End, a.Skip) && (it.Units == nil || len(it.Units) == n)
}

// Average is the mean of the recent iterates, over two blocks.
type Average struct {
	// The closed block: its mean and its length.
	Mean   []float64
	Length float64

	// The open block, as deviations from Mean. Count is the iterations that they stand for.
	Sum   []float64
	Count float64
	End   int64
	Skip  int64 // masks the iterations that are left out
}

// add takes in the iterate that these more iterations from k have led to.
func (a *Average) add(theta []float64, k, iterations int64) {
	if count := float64((k+iterations)&^a.Skip - k&^a.Skip); count > 0 {
		for i, x := range theta {
			a.Sum[i] += count * (x - a.Mean[i])
		}
		a.Count += count
	}
}

// estimate returns the mean over both blocks.
func (a *Average) estimate() []float64 {
	x := slices.Clone(a.Mean)
	if a.Count > 0 {
		floats.AddScaled(x, a.Count/(a.Count+a.Length)/a.Count, a.Sum) // its share, times its mean
	}
	return x
}

// Textbook is SPSA or Robbins-Monro with the step that the user gave. A round is one iteration.
type Textbook struct {
	Iterate Iterate
	First   float64 // the size of the first gradient that was not zero

	setting *Setting
}

func (t *Textbook) bind(s *Setting) bool {
	t.setting = s
	return t.Iterate.fits(s.Space.N)
}

// Size implements Method.
func (t *Textbook) Size() int { return t.setting.Cost() }

// Estimate implements Method.
func (t *Textbook) Estimate() []float64 { return t.Iterate.Average.estimate() }

// Conclude implements Method. Part of an iteration moves nothing.
func (t *Textbook) Conclude([]float64) {}

// Adaptive is SPSA or Robbins-Monro that finds its own step. A round is several iterations from
// one point, or the race that checks a block of the average.
//
// Robbins-Monro measures ĝ. SPSA (Spall, 1992) draws signs Δ and estimates
// ĝ_i = (y(θ + cΔ) − y(θ − cΔ)) / (2 c_i Δ_i). Each coordinate has its own terms:
//
//	perturbation  c_k = unit_i · perturbation(k)
//	step          a_k = rate_i · Gain · step(k)
type Adaptive struct {
	Iterate Iterate
	Gain    float64 // 0 until a gradient has been seen
	Recent  float64 // a running mean of the gradient's size, in units
	Echo    Echo
	Check   *Race // the race under way, if any
	// Narrowed is the iteration at which the perturbations were last fitted to the bounds.
	Narrowed int64

	setting *Setting
}

func (a *Adaptive) bind(s *Setting) bool {
	const runners = 7
	a.setting = s
	return a.Iterate.fits(s.Space.N) && (a.Check == nil || !s.Gradient && a.Check.fits(s, runners))
}

// iterations is how many a round holds.
func (a *Adaptive) iterations() int {
	return max(min(usualRound, 1+4*roundNumbers/a.setting.Width())/a.setting.Cost(), 1)
}

// Size implements Method.
func (a *Adaptive) Size() int {
	if a.Check != nil {
		return a.Check.size()
	}
	return a.iterations() * a.setting.Cost()
}

// Estimate implements Method.
func (a *Adaptive) Estimate() []float64 { return a.Iterate.Average.estimate() }

// Conclude implements Method. Part of a race moves nothing.
func (a *Adaptive) Conclude(answers []float64) {
	const stepDecay = 0.602
	if a.Check != nil {
		return
	}
	it, s, sp := &a.Iterate, a.setting, a.setting.Space
	unit, rate := a.units()
	c := a.perturbation(it.K)
	sizes := a.sizes(answers, unit, c)
	if a.Recent == 0 {
		a.Recent = usualSize(sizes)
	}
	if a.Recent > 0 && (a.Gain == 0 || it.Twice) {
		a.setGain(answers, c)
	}
	step := a.Gain * decay(valueOr(s.Gains.StepOffset, patience(sp.N)), valueOr(s.Gains.StepDecay, stepDecay), it.K)
	for i, d := range a.direction(answers, sizes, unit, c, step) {
		if it.Theta[i] -= step * (rate[i] / unit[i]) * d; sp.Constraints == nil {
			it.Theta[i] = numeric.Clamp(it.Theta[i], sp.Low[i], sp.High[i])
		}
	}
	if sp.Constraints != nil {
		sp.Project(it.Theta, rate)
	}
	average, iterations := &it.Average, int64(a.iterations())
	average.add(it.Theta, it.K, iterations)
	if s.Gradient && it.K+iterations >= average.End && average.Count > 0 { // a block of gradients closes without a race
		floats.AddScaled(average.Mean, 1/average.Count, average.Sum)
		average.Count = 0
	}
}

// patience is how many iterations a gain that was not given holds its size.
func patience(n int) float64 { return float64(10 * (n + 1)) }

func valueOr(p *float64, otherwise float64) float64 {
	if p == nil {
		return otherwise
	}
	return *p
}

// decay returns ((1 + offset) / (k + 1 + offset))^power. For a large k it is a Taylor series, with that one's rounding.
func decay(offset, power float64, k int64) float64 {
	exact := func(k int64) float64 { return math.Pow((1+offset)/(float64(k)+1+offset), power) }
	if k < 1<<14 {
		return exact(k)
	}
	anchor, x := k&^63, float64(k&63)
	s := [5]float64{exact(anchor)}
	for i := 1; i < len(s); i++ {
		s[i] = -s[i-1] * (power + float64(i-1)) / (float64(i) * (float64(anchor) + 1 + offset))
	}
	return s[0] + x*(s[1]+x*(s[2]+x*(s[3]+x*s[4])))
}

func (s *Setting) givenPerturbation() bool { return s.Gains.Perturbation != 0 && !s.Gradient }

// perturbation returns the factor on the units at iteration k.
func (a *Adaptive) perturbation(k int64) float64 {
	const usualDecay = 0.101
	s, offset := a.setting, 0.0
	if !s.givenPerturbation() {
		offset = patience(s.Space.N) / 20
	}
	return decay(offset, valueOr(s.Gains.PerturbationDecay, usualDecay), k)
}

// units derives each coordinate's gains. Where the average stays near a bound, the pair narrows.
func (a *Adaptive) units() (unit, rate []float64) {
	const (
		narrowest = 1.0 / 16
		unitShare = 0.1 // of a start, or of a range, is the first perturbation where none is given
	)
	it, s, sp := &a.Iterate, a.setting, a.setting.Space
	least := numeric.Clamp(math.Sqrt(2*patience(sp.N)/float64(a.Narrowed)), narrowest, 1)
	c := a.perturbation(a.Narrowed)
	unit, rate = make([]float64, sp.N), make([]float64, sp.N)
	for i, first := range s.guesses(unitShare, unitShare) {
		if it.Units != nil {
			first = it.Units[i]
		} else if s.givenPerturbation() {
			first = min(s.Gains.Perturbation*cmp.Or(sp.Scale[i], 1), sp.Width(i)/2)
		}
		share := 1.0
		if unit[i] = min(first*it.Length, sp.Width(i)/2); !s.givenPerturbation() && !s.Gradient && !sp.Integer(i) {
			share = numeric.Clamp(sp.Room(i, it.Average.Mean[i])/(unit[i]*c), least, 1)
		} else if sp.Integer(i) && !s.givenPerturbation() {
			unit[i] = max(unit[i], 0.5)
		}
		unit[i] *= share
		if rate[i] = numeric.Square(first * share); sp.Integer(i) {
			rate[i] = max(rate[i], 1)
		}
	}
	return unit, rate
}

// sizes returns that of each replicate's gradient in units: its largest component. It is NaN if it failed.
func (a *Adaptive) sizes(answers, unit []float64, c float64) []float64 {
	sizes := make([]float64, a.iterations()*a.setting.Replications)
	for k := range sizes {
		if !a.setting.Gradient {
			sizes[k] = math.Abs(answers[2*k]-answers[2*k+1]) / (2 * c)
			continue
		}
		for i, g := range answers[k*len(unit):][:len(unit)] {
			sizes[k] = max(sizes[k], math.Abs(g*unit[i]))
		}
	}
	return sizes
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

// setGain sets the first step by how much of the gradient is signal.
func (a *Adaptive) setGain(answers []float64, c float64) {
	const (
		firstMove = 1.5 // over the root of n, is how many perturbations the first iterations move each coordinate
		firstWalk = 0.5 // is how far noise alone carries a coordinate before the step begins to fall
	)
	it, e, n := &a.Iterate, &a.Echo, float64(a.setting.Space.N)
	signal := 1.0
	if it.Twice {
		e.Unit = cmp.Or(e.Unit, a.Recent*2*c)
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
}

// direction sums the round's gradients, in units. It leaves out those that failed or are wild, and
// caps the rest so that none can throw the iterate.
func (a *Adaptive) direction(answers, sizes, unit []float64, c, step float64) []float64 {
	// A gradient counts up to this many times the recent size, or as much as moves the iterate by one perturbation.
	const leeway = 5
	s, n := a.setting, len(unit)
	limit := max(leeway*a.Recent, 1/(step+numeric.Tiny))
	direction, signs := make([]float64, n), random.NewSigns(n)
	for k, size := range sizes {
		if math.IsNaN(size) || size > wildness*limit {
			continue
		}
		factor := min(limit/size, 1) / float64(s.Replications)
		if s.Gradient {
			for i, g := range answers[k*n:][:n] {
				direction[i] += factor * g * unit[i]
			}
			continue
		}
		pair := k
		if a.Iterate.Twice {
			pair &^= 1
		}
		stream := random.At(s.Seed, random.Iteration, a.Iterate.K+int64(pair/s.Replications), pair%s.Replications)
		stream.Signs(signs)
		floats.AddScaled(direction, factor*(answers[2*k]-answers[2*k+1])/(2*c), signs)
	}
	return direction
}
