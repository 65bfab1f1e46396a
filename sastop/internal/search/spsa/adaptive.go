package spsa

import (
	"math"
	"slices"

	"github.com/sastop/sastop/sastop/internal/method"
	"github.com/sastop/sastop/sastop/internal/numeric"
)

// Adaptive is SPSA or Robbins-Monro that finds its own step, and its own perturbation unless that is given.
//
// A round is several iterations from one point (round.go). A few more measurements gauge the slope, the curvature and
// the noise, from which the step (losses.go) and the lengths (lengths.go) follow. A race (race.go) ends each block of the average.
type Adaptive struct {
	Iterate  Iterate
	Rounds   []round  // those that are out, the oldest first
	Planned  int64    // the measurements of all rounds so far
	Pairs    int64    // their pairs along Δ
	Decision Decision // the last round's
	Gauge    gauge
	Sizes    sizes
	Heading  []int8 // with gradients, the direction of the latest move

	Level      running // the centre's loss
	FirstLevel float64 // its first value
	Changed    bool    // some answers have differed

	Trust    float64   // multiplies the step, as far as that stays stable
	Refusals int       // of successive races
	Leading  bool      // the iterate has beaten its average, and is the estimate
	Champion []float64 // with whole numbers, the winner of the last race, which is the estimate

	setting            *method.Setting
	first, least, most []float64 // each coordinate's first length, and its limits
	lengths, scratch   []float64
	values             []float64 // room for a number from each pair
	signs              signs
	out                []int
}

// Decision is what a round led to.
type Decision string

// The decisions.
const (
	Moved    Decision = "moved"    // the iterate took a step
	Stayed   Decision = "stayed"   // the round called for none
	Accepted Decision = "accepted" // a race found no fault with the latest moves
	Refused  Decision = "refused"  // a race found them worse, and they were taken back
)

// NewAdaptive starts a search at the origin.
func NewAdaptive(s *method.Setting, o method.Origin) *Adaptive {
	a := &Adaptive{Iterate: newIterate(s, o, shortestBlock(s)/2), Planned: o.Measured, Pairs: o.Measured, Trust: 1, Sizes: newSizes(s, o)}
	a.Heading = make([]int8, headingSize(s))
	if championSize(s) > 0 {
		a.Champion = slices.Clone(o.Estimate)
		s.Space.Snap(a.Champion)
	}
	a.bind(s)
	return a
}

func (a *Adaptive) bind(s *method.Setting) {
	n := s.Space.N
	a.Iterate.bind(s, max(patience(n), leastPatience))
	a.setting, a.signs, a.lengths, a.scratch = s, newSigns(s.Seed, n), make([]float64, n), make([]float64, n)
	a.first = adaptiveUnits(s)
	a.least, a.most = lengthLimits(s, a.first)
	a.fitLengths()
}

// age is the number of iterations, in multiples of the patience.
func (a *Adaptive) age() float64 {
	return float64(a.Iterate.K) / max(patience(len(a.first)), leastPatience)
}

// fall is how far the loss has come down.
func (a *Adaptive) fall() float64 { return max(a.FirstLevel-a.Level.Mean, 0) }

// lag is the most rounds that are out at once.
func (a *Adaptive) lag() int {
	rounds, _ := a.setting.Overlap()
	return rounds
}

// Plan implements method.Method.
func (a *Adaptive) Plan() int {
	if len(a.Rounds) >= a.lag() {
		return 0
	}
	r := round{Position: a.Planned, Pair: a.Pairs, Length: a.length()}
	if a.raceIsDue() {
		a.planRace(&r)
	} else {
		a.planIterations(&r)
	}
	if a.setting.Width > 0 {
		r.Centre, r.Lengths, r.Heading = slices.Clone(a.Iterate.Theta), slices.Clone(a.lengths), slices.Clone(a.Heading)
	}
	size := r.size(a.setting)
	a.Rounds, a.Planned, a.Pairs = append(a.Rounds, r), a.Planned+int64(size), a.Pairs+int64(r.Gradients)
	return size
}

// Out implements method.Method.
func (a *Adaptive) Out() []int {
	a.out = a.out[:0]
	for k := range a.Rounds {
		a.out = append(a.out, a.Rounds[k].size(a.setting))
	}
	return a.out
}

// Absorb implements method.Method. It has no errors.
func (a *Adaptive) Absorb(answers []float64) error {
	r := &a.Rounds[0]
	switch a.Iterate.loss, a.Decision = math.NaN(), Stayed; {
	case r.Stale:
	case r.isRace():
		a.judge(r, answers)
	case a.setting.Gradient:
		a.absorbGradients(r, answers)
	default:
		a.absorbLosses(r, answers)
	}
	a.Rounds = slices.Delete(a.Rounds, 0, 1)
	a.fitLengths()
	return nil
}

// move takes a round's step against the direction.
func (a *Adaptive) move(r *round) {
	it := &a.Iterate
	if slices.ContainsFunc(it.direction, func(d float64) bool { return d != 0 }) {
		a.Decision = Moved
	}
	if it.advance(it.gain*it.step.At(it.K), int64(r.Gradients/a.setting.Replications)); !numeric.AllFinite(it.Theta) {
		a.setting.Space.Clip(it.Theta)
	}
}

// Conclude implements method.Method.
func (a *Adaptive) Conclude(answers []float64) {
	if len(a.Rounds) > 0 {
		_ = a.Absorb(answers) // it has no errors
	}
}

// Estimate implements method.Method.
func (a *Adaptive) Estimate() []float64 {
	switch {
	case len(a.Champion) > 0:
		return slices.Clone(a.Champion)
	case a.Leading:
		return slices.Clone(a.Iterate.Theta)
	}
	return a.Iterate.Average.estimate()
}

// Latest implements method.Method.
func (a *Adaptive) Latest() method.Latest { return a.Iterate.latest() }

// Lengths implements method.Method.
func (a *Adaptive) Lengths() []float64 { return slices.Clone(a.lengths) }

// Axes implements method.Method.
func (a *Adaptive) Axes() []float64 { return nil }

// Stall implements method.Method.
func (a *Adaptive) Stall() method.Stall {
	switch {
	case !a.Changed:
		return method.Unchanging
	case a.Refusals >= refuting:
		return method.Refuted
	case max(a.Gauge.response(a.length()), fallRise*a.fall()) < standingOut*a.Gauge.Noise.Mean:
		return method.Drowned
	}
	return method.NotStalled
}

// Recursion returns the iterate, for the rules that judge it.
func (a *Adaptive) Recursion() *Iterate { return &a.Iterate }
