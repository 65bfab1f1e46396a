package sastop

import (
	"cmp"
	"math"
	"slices"
)

// The decays that Spall (1998) recommends for finite runs.
const (
	defaultStepDecay         = 0.602
	defaultPerturbationDecay = 0.101
)

// decay is the sequence ((1 + offset) / (k + 1 + offset))^power, which starts at 1.
type decay struct {
	offset, power float64
	// The sequence's Taylor series about the iteration anchor.
	anchor int64
	series [5]float64
}

func (d *decay) exact(k float64) float64 {
	return math.Pow((1+d.offset)/(k+1+d.offset), d.power)
}

// at is exact to about 1e-12, and spares most iterations the cost of a power.
func (d *decay) at(k int64) float64 {
	if k < 1<<14 {
		return d.exact(float64(k))
	}
	if anchor := k &^ 63; anchor != d.anchor {
		d.anchor, d.series[0] = anchor, d.exact(float64(anchor))
		for i := 1; i < len(d.series); i++ {
			d.series[i] = -d.series[i-1] * (d.power + float64(i-1)) / (float64(i) * (float64(anchor) + 1 + d.offset))
		}
	}
	x, s := float64(k&63), &d.series
	return s[0] + x*(s[1]+x*(s[2]+x*(s[3]+x*s[4])))
}

// sum approximates the sum of the terms from iteration from up to iteration to.
func (d *decay) sum(from, to float64) float64 {
	return (to - from) * (d.exact(from) + 4*d.exact((from+to)/2) + d.exact(to)) / 6
}

// tuning is what calibration and the distance rule have made of the gains.
type tuning struct {
	// Unit is the first perturbation of each coordinate. If it is nil, that is
	// Size times the coordinate's guessed scale.
	Unit []float64
	Size float64
	// Level is the sum of the loss's second differences over one unit of each
	// coordinate. Its inverse is the step at which SPSA converges fastest.
	Level float64
	// Damping holds the iterate near a minimum that the distance rule has located.
	Damping float64
}

// gains holds the sequences in each coordinate's own terms:
//
//	perturbation  c_k = unit_i · perturbation.at(k)
//	step          a_k = rate_i · step.at(k)
type gains struct {
	step, perturbation decay
	guess              []float64 // the size of a notable change, before anything is measured
	unit, rate         []float64
	move               []float64 // rate / unit
	pace               float64   // the mean of move² / rate
	givenStep          bool
	givenPerturbation  bool
}

func newGains(spec Spec, sp *space) gains {
	given := spec.Gains
	g := gains{
		givenStep:         given.Step != 0,
		givenPerturbation: given.Perturbation != 0 && spec.Method == SPSA,
		guess:             guessScales(spec, sp),
		unit:              make([]float64, sp.n),
		rate:              make([]float64, sp.n),
		move:              make([]float64, sp.n),
	}
	// SPSA needs some multiple of n iterations to see every direction, so
	// calibrated gains hold their size for that long.
	patience := float64(10 * (sp.n + 1))
	g.step = decay{offset: valueOr(given.StepOffset, patience), power: valueOr(given.StepDecay, defaultStepDecay)}
	if g.givenStep {
		g.step.offset = valueOr(given.StepOffset, 0)
	}
	g.perturbation.power = valueOr(given.PerturbationDecay, defaultPerturbationDecay)
	if !g.givenPerturbation {
		g.perturbation.offset = patience
		if spec.Stop.Rule == Distance { // it measures the smoothing offset, and shrinks the perturbation as needed
			g.perturbation.power = valueOr(given.PerturbationDecay, 0)
		}
	}
	return g
}

// guessScales reads each coordinate's scale off the spec.
func guessScales(spec Spec, sp *space) []float64 {
	sizes := sp.pick(sp.start)
	for i, v := range sizes {
		sizes[i] = math.Abs(v)
	}
	typical := cmp.Or(median(slices.Clone(sizes)), 1)
	apart := separable(spec, sp)
	guess := make([]float64, sp.n)
	for i, index := range sp.free {
		p, width := spec.Parameters[index], sp.width(i)
		switch {
		case spec.Gains.Perturbation != 0 && spec.Method == SPSA:
			guess[i] = spec.Gains.Perturbation * cmp.Or(p.Scale, 1)
		case p.Scale != 0:
			guess[i] = p.Scale
		case finite(width) && (!apart || sizes[i] == 0):
			guess[i] = width / 10
		case finite(width):
			guess[i] = clamp(sizes[i]/4, width*1e-7, width/10)
		case apart:
			guess[i] = cmp.Or(sizes[i]/10, 4*p.Tolerance, 0.1)
		default:
			guess[i] = max(sizes[i], typical) / 10
		}
		if p.Integer && spec.Gains.Perturbation == 0 {
			guess[i] = max(guess[i], 1)
		}
		guess[i] = clamp(guess[i], 1/largest, width/2)
	}
	return guess
}

// applyTuning derives each coordinate's gains. It follows every change of s.Tuning.
func (r *Run) applyTuning() {
	t, g := &r.s.Tuning, &r.gains
	g.pace = 0
	for i, index := range r.space.free {
		unit := t.Size * g.guess[i]
		if t.Unit != nil {
			unit = t.Unit[i]
		}
		g.unit[i] = min(unit, r.space.width(i)/(2*r.widest())) * r.nearBound(i, unit)
		g.rate[i] = square(g.unit[i]) / t.Level
		if g.givenStep {
			scale := cmp.Or(r.spec.Parameters[index].Scale, 1)
			g.rate[i] = r.spec.Gains.Step * square(scale) / math.Pow(1+g.step.offset, g.step.power)
		}
		g.move[i] = g.rate[i] / g.unit[i]
		g.pace += g.move[i] / g.unit[i] / float64(r.space.n)
	}
}

// nearBound returns the share of its unit that coordinate i keeps. A pair that
// does not fit is moved inward, and so measures the gradient away from the
// iterate. Where the average stays near a bound, the pair therefore narrows, a
// little more with each block. The rules with a local model correct for the
// move instead.
func (r *Run) nearBound(i int, unit float64) float64 {
	a, g := &r.s.Average, &r.gains
	if !r.space.bounded || a.From == 0 || g.givenStep || g.givenPerturbation || r.spec.Stop.Rule.local() || r.spec.Method != SPSA || r.space.integer(i) {
		return 1
	}
	room := min(a.Mean[i]-r.space.low[i], r.space.high[i]-a.Mean[i])
	return clamp(room/(unit*g.perturbation.at(a.From)), g.narrowest(a.From), 1)
}

// narrowest is the least share that nearBound allows from iteration k on.
func (g *gains) narrowest(k int64) float64 {
	return clamp(math.Sqrt(4*g.perturbation.offset/float64(k)), 1.0/16, 1)
}

// twoSizes reports whether every fourth iteration doubles its perturbation,
// which shows the distance rule the smoothing offset.
func (r *Run) twoSizes() bool { return r.spec.Stop.Rule == Distance && r.spec.Method == SPSA }

func (r *Run) widest() float64 {
	if r.twoSizes() {
		return 2
	}
	return 1
}
