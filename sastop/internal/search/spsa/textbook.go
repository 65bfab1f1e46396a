package spsa

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/method"
	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/random"
)

// Textbook is SPSA or Robbins-Monro with the step that the user gave. A round is one iteration, and rounds never overlap.
// SPSA draws signs Δ, and estimates ĝ_i = (y(θ + cΔ) − y(θ − cΔ)) / (2 c_i Δ_i) with c_i = unit_i · perturbation(k).
type Textbook struct {
	Iterate Iterate
	Planned bool // a round is out

	First   float64 // the size of the first gradient that was not zero
	Runaway int     // successive steps that were far larger than the first
	Bounces int     // successive checked steps that crossed a parameter's whole range

	out    [1]int
	signs  []float64
	drawn  int // the pair whose signs these are, or −1
	c      float64
	stream random.Stream // the rest of that pair's
}

// NewTextbook starts a search at the origin.
func NewTextbook(s *method.Setting, o method.Origin) *Textbook {
	t := &Textbook{Iterate: newIterate(s, o, firstBlock)}
	t.bind(s)
	return t
}

func (t *Textbook) bind(s *method.Setting) {
	const holding = 20 // patience over this is a guessed perturbation's offset, or it would fall by a quarter at once; tuned
	it, sp := &t.Iterate, s.Space
	if it.bind(s, 0); !givenPerturbation(s) {
		it.perturbation.Offset = patience(sp.N) / holding
	}
	t.out[0], t.signs, t.drawn = s.Cost(), random.NewSigns(sp.N), -1
	it.unit = textbookUnits(s)
	for i, unit := range it.unit {
		it.rate[i] = s.Gains.Step * numeric.Square(cmp.Or(sp.Scale[i], 1)) / math.Pow(1+it.step.Offset, it.step.Power)
		it.move[i] = it.rate[i] / unit
	}
}

// Plan implements method.Method.
func (t *Textbook) Plan() int {
	if t.Planned {
		return 0
	}
	t.Planned = true
	return t.out[0]
}

// Out implements method.Method.
func (t *Textbook) Out() []int {
	if t.Planned {
		return t.out[:]
	}
	return nil
}

// draw readies the signs of one of the iteration's pairs.
func (t *Textbook) draw(pair int) {
	if it := &t.Iterate; pair != t.drawn {
		t.drawn, t.c, t.stream = pair, it.perturbation.At(it.K), random.At(it.setting.Seed, random.Iteration, it.K, pair)
		t.stream.Signs(t.signs)
	}
}

// Point implements method.Method.
func (t *Textbook) Point(_, i int, x []float64) (seed int64) {
	it, s := &t.Iterate, t.Iterate.setting
	var stream random.Stream
	if s.Gradient {
		stream = random.At(s.Seed, random.Iteration, it.K, i)
		seed = stream.Seed()
		copy(x, it.Theta)
	} else {
		t.draw(i / 2)
		stream = t.stream
		seed = stream.GroupSeed(i%2, s.Common)
		t.perturb(x, t.c*float64(1-2*(i%2)))
	}
	if s.Space.Constraints != nil {
		s.Space.Project(x, it.rate)
	}
	s.Space.Dither(x, stream)
	return seed
}

// Compared implements method.Paired.
func (t *Textbook) Compared() []method.Pair {
	return successive(t.Iterate.setting, 0, t.Iterate.setting.Replications)
}

// perturb writes θ + c·unit·Δ into x. A pair that does not fit is moved inward,
// since clipping one side would bias the difference.
func (t *Textbook) perturb(x []float64, c float64) {
	it, centre := &t.Iterate, t.Iterate.Theta
	n, sp := len(centre), it.setting.Space
	x, unit, signs := x[:n], it.unit[:n], t.signs[:n]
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

// Absorb implements method.Method. An iteration with a failed measurement takes no step.
func (t *Textbook) Absorb(answers []float64) error {
	it, s := &t.Iterate, t.Iterate.setting
	a := it.step.At(it.K)
	if it.loss = math.NaN(); numeric.AllFinite(answers) {
		if size := t.gather(answers); t.runsAway(size, a) || t.bounces(a) {
			clear(it.direction)
			return ErrDiverged
		}
		if !s.Gradient {
			it.loss = floats.Sum(answers) / float64(len(answers))
		}
	} else if t.Runaway > 0 {
		return ErrDiverged
	}
	if it.advance(a, 1); it.blockIsOver() {
		it.closeBlock(1)
	}
	t.Planned, t.drawn = false, -1
	return nil
}

// gather sets the direction to the mean of the replicates' gradients, and returns its largest component.
func (t *Textbook) gather(answers []float64) float64 {
	it, s := &t.Iterate, t.Iterate.setting
	share := 1 / float64(s.Replications)
	for j := range s.Replications {
		if s.Gradient {
			it.gatherGradient(answers[j*s.Space.N:][:s.Space.N], share)
			continue
		}
		t.draw(j)
		floats.AddScaled(it.direction, share*(answers[2*j]-answers[2*j+1])/(2*t.c), t.signs)
	}
	if !s.Gradient && s.Replications == 1 { // all of one pair's components are alike
		return math.Abs(it.direction[0])
	}
	return floats.Norm(it.direction, math.Inf(1))
}

// Conclude implements method.Method. Part of an iteration moves nothing.
func (t *Textbook) Conclude([]float64) {}

// Estimate implements method.Method.
func (t *Textbook) Estimate() []float64 { return t.Iterate.Average.estimate() }

// Latest implements method.Method.
func (t *Textbook) Latest() method.Latest { return t.Iterate.latest() }

// Lengths implements method.Method.
func (t *Textbook) Lengths() []float64 {
	lengths := slices.Clone(t.Iterate.unit)
	floats.Scale(t.Iterate.perturbation.At(t.Iterate.K), lengths)
	return lengths
}

// Axes implements method.Method.
func (t *Textbook) Axes() []float64 { return nil }

// Stall implements method.Method.
func (t *Textbook) Stall() method.Stall {
	if t.First == 0 {
		return method.Unchanging
	}
	return method.NotStalled
}

// Recursion returns the iterate, for the rules that judge it.
func (t *Textbook) Recursion() *Iterate { return &t.Iterate }
