package audit

import (
	"math"
	"slices"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

// Decision is what Steer made of a stage.
type Decision int

// The decisions.
const (
	Continued  Decision = iota // the sample grows
	Reshaped                   // a fresh sample has better axes, at the model's minimum
	Travelling                 // a fresh sample follows the loss down to a minimum that lies farther on
	Retreated                  // a fresh sample keeps clear of nodes that fail
	Lost                       // nothing can be measured around this centre
)

// Course is a decision, with a forecast of the measurements that the aim still takes. That is infinite where there is none.
type Course struct {
	Decision Decision
	Needed   float64
}

// All are tuned.
const (
	// A pilot has this many sweeps of full frames, or this share of the audit's measurements so far.
	pilotSweeps, pilotShare = 6, 0.25
	// Each entry of H needs fewestSweeps to have an error, and each row of them fewestEntries.
	fewestSweeps, fewestEntries = 2, 4
	// A sample is dropped if a fresh one would take this share of what it still needs, or this share whatever its axes are.
	worthDropping, plainlyWorth = 0.7, 0.1
	// While it has had under this share of what it needs, a plain fault in its axes is reason enough.
	youngShare = 1.0 / 3
	// A stage multiplies the sample by at least and at most these.
	leastGrowth, mostGrowth = 1.06, 2.5
	// The forecast looks this many times the audit's measurements ahead.
	foresight = 8
	// An axis changes by at most these factors at once.
	shortest, longest = 1.0 / 8, 4
)

func (a *Audit) pilot() (c Counts) {
	least := a.least()
	// Each pilot is a share of all that came before, so that noise cannot keep a design from settling for ever.
	c[full] = int64(least[full])
	measurements := max(pilotShare*float64(a.Record.Measured), 2*a.cost(c.real()))
	if times := int64(measurements / max(a.cost(least), 1)); times > 0 { // the pairs wait for good lengths where they are dear
		times = max(int64(pilotShare*float64(a.Record.Measured)/max(a.cost(least), 1)), 1)
		c[full], c[paired] = times*c[full], times*int64(least[paired])
	}
	return c
}

// mixPilot shares a pilot's measurements between the kinds of frame as in a planned sample, unless its pairs wait.
func (a *Audit) mixPilot(planned amounts) {
	if a.Design.Cramped || a.Stage[paired] == 0 && a.size(paired) > 0 {
		return
	}
	share, least := min(a.cost(a.Stage.real())/max(a.cost(planned), 1), 1), a.least()
	for k := range kinds {
		a.Stage[k] = a.inSweeps(k, max(share*planned[k], least[k]))
	}
}

// inSweeps rounds a number of frames up to whole sweeps.
func (a *Audit) inSweeps(k kind, frames float64) int64 {
	sweep := float64(a.sweep(k))
	return int64(math.Ceil(frames/max(sweep, 1)) * sweep)
}

// least returns the frames without which no model is complete.
func (a *Audit) least() amounts {
	least := amounts{full: float64(pilotSweeps * a.sweep(full))}
	if a.size(paired) > 0 {
		least[paired] = float64(a.sweep(paired)) * max(fewestSweeps, math.Ceil(fewestEntries/float64(len(a.Design.Lines)-1)))
	}
	return least
}

// Steer plans the next stage from the model of the last. The stage must be over.
func (a *Audit) Steer(m *Model, aim Aim, h Hint) Course {
	a.review(m, aim)
	if course, decided := a.avoidFailures(m); decided {
		return course
	}
	switch {
	case a.Sample.Unit == 0 || a.Record.Confirmed: // beside short axes, any rare outcome looks wild
		return a.spread(m)
	case m.Sketchy || m.Drifting:
		return a.repeat(m, h)
	case !(aim.Excess <= 1) && (m.Saddle || slices.ContainsFunc(m.Axes, func(x Axis) bool { return x.Falling })):
		return a.travel(m)
	}
	return a.settle(m, aim, h)
}

// review keeps what a sample has shown that outlasts it.
func (a *Audit) review(m *Model, aim Aim) {
	for j := 0; j < len(a.Sample.Axes) && m.Noisy; j++ {
		a.Record.Kurtosis = max(a.Record.Kurtosis, a.Sample.Axes[j].Slope.All.rarity())
	}
	if m.Drifting {
		a.Record.MovedAt = a.Record.Measured
	}
	if !a.Sample.Counted && m.Seeds >= aim.Seeds {
		a.Sample.Counted = true
		a.Record.Tried++
	}
}

var noForecast = math.Inf(1)

// repeat measures a design again: more of it while frames are missing, and afresh if the sample is spoilt.
func (a *Audit) repeat(m *Model, h Hint) Course {
	if !slices.ContainsFunc(a.Sample.Axes, func(u Sums) bool { return u.Slope.Change.N < fewestSound }) {
		a.redesign(m, a.pooledMove(m, h), nil, numeric.Filled(len(m.Axes), 1))
		return Course{Reshaped, noForecast}
	}
	a.Stage[full] = a.Sample.Frames[full]
	return Course{Continued, noForecast}
}

// spread lengthens a design on which nothing has changed. If it reaches the horizon already, it measures more seeds.
func (a *Audit) spread(m *Model) Course {
	factors := make([]float64, len(a.Design.Lines))
	for j := range factors {
		factors[j] = a.longest(j, false)
	}
	if slices.Max(factors) < outer {
		a.Stage[full] = a.Sample.Frames[full]
		return Course{Continued, noForecast}
	}
	a.redesign(m, make([]float64, len(factors)), nil, factors)
	return Course{Reshaped, noForecast}
}

// travel moves as far as the nodes reach, with axes as long as the loss stays near a quadratic along them.
func (a *Audit) travel(m *Model) Course {
	const fair = 0.15 // tuned: the higher terms over the lower ones
	if !m.Complete {
		a.grow(a.least())
		return Course{Continued, noForecast}
	}
	a.Record.Strayed = a.Record.Roamed
	factors, move := make([]float64, len(m.Axes)), slices.Clone(m.move)
	for j, x := range m.Axes {
		higher := math.Abs(x.shape.Third.Sure(sureScore)) + math.Abs(x.shape.Fourth.Sure(sureScore))
		factors[j] = math.Sqrt(fair * (math.Abs(x.Slope.Mean) + math.Abs(m.Curvature(j).Mean)/2) / (higher + numeric.Tiny))
	}
	// Where the higher terms outweigh the lower, the model says only which axes are too long.
	if slices.Min(factors) < math.Sqrt(fair) {
		for j, f := range factors {
			factors[j] = numeric.Clamp(f, a.shortest(j), 1)
		}
		a.redesign(m, make([]float64, len(move)), nil, factors)
		return Course{Reshaped, noForecast}
	}
	for j, x := range m.Axes {
		most := 1.0
		if x.Falling {
			most = longest
		} else if x.Level() {
			most = a.longest(j, false)
		}
		if factors[j] = min(factors[j], most); !x.Held {
			move[j] = numeric.Clamp(move[j], -reach*factors[j], reach*factors[j])
		}
	}
	if uphill := m.Surface().Value(move) > 0; uphill && a.setting.Space.Integers != nil { // rounding, or the limits, have spoilt it
		clear(move)
	}
	a.redesign(m, move, a.conjugates(m), factors)
	return Course{Travelling, noForecast}
}

// settle weighs carrying on against a fresh sample on the best design that it can foresee, for the same measurements.
func (a *Audit) settle(m *Model, aim Aim, h Hint) Course {
	f := a.newForecast(m, aim)
	have := a.Sample.Frames.real()
	spent := a.cost(have)
	staying, stayExcess := f.cheapest(f.present, have)
	needed := f.needed(f.present, staying, stayExcess) - spent
	if fewest, _ := f.mix(f.present, have, 0); m.Complete && a.cost(staying) <= a.cost(fewest) {
		a.grow(staying)
		return Course{Continued, needed}
	}
	fresh, factors, directions := make([]outlook, len(m.Axes)), make([]float64, len(m.Axes)), a.conjugates(m)
	worst := sound
	for j, o := range f.present {
		wanted := f.length(j)
		fresh[j] = o.fresh(a.Design.Lines[j].damped(wanted.f))
		fresh[j].optional, factors[j] = wanted.optional, fresh[j].f
		worst = max(worst, o.fault(fresh[j], a.Design.Lines[j].symmetric()))
	}
	if stagnant := a.Sample.stagnates(aim.Excess, spent); (f.overdue || stagnant) && spent >= a.cost(f.fewest) {
		return a.unblock(m, h, directions)
	}
	if a.askew(m, directions) {
		worst = plain
	}
	frames, excess := f.cheapest(fresh, amounts{})
	neededAfresh := f.needed(fresh, frames, excess)
	cheaper := worst != sound && neededAfresh <= worthDropping*needed
	early := worst == plain && spent < youngShare*needed
	plainlyCheaper := slices.Min(factors) < 1/notableChange && neededAfresh < plainlyWorth*needed
	if !cheaper && !early && !plainlyCheaper {
		a.grow(staying)
		return Course{Continued, min(needed, max(f.atMost(fresh), spent))}
	}
	move := a.pooledMove(m, h)
	for j, o := range fresh {
		if o.roams {
			move[j] = a.makeRoom(j, o.f)
			a.Record.Roamed = a.Record.Roamed || math.Abs(move[j]) > nearFace/2
		}
	}
	a.redesign(m, move, directions, factors)
	a.mixPilot(frames)
	return Course{Reshaped, min(neededAfresh, f.atMost(fresh))}
}

// stagnates notes the excess of a sample of this size, and reports whether that has grown several times over to little effect.
func (s *Sample) stagnates(excess, size float64) bool {
	const notably, times = 0.6, 5 // tuned: noise alone would leave a fifth
	if !(excess > 1) {
		return false
	}
	if s.Size == 0 || excess < notably*s.Excess {
		s.Size, s.Excess = size, excess
	}
	return size > times*s.Size
}

// unblock drops a sample that more frames will not mend, for a reason that the forecast does not see. That
// is a bias between axes, so those that show higher terms are shortened.
func (a *Audit) unblock(m *Model, h Hint, directions [][]float64) Course {
	factors, needed := numeric.Filled(len(m.Axes), 1), a.Sampled()
	for j, x := range m.Axes {
		if x.shape.Third.Sure(alarmScore) != 0 || x.shape.Fourth.Sure(alarmScore) != 0 {
			factors[j] = max(notablyShorter, a.shortest(j))
		}
	}
	a.redesign(m, a.pooledMove(m, h), directions, factors)
	return Course{Reshaped, needed}
}

// A fault says how much an axis calls for a fresh design.
type fault int

const (
	sound fault = iota
	slight
	plain
)

// notableChange is the least factor in a length that is worth a fresh design. Tuned.
const notableChange = 1.28

// fault compares an axis with what a fresh design would have.
func (o *outlook) fault(fresh outlook, symmetric bool) fault {
	const cramped, offCentre, ofValley = 1.9, 0.2, 0.25 // tuned: a factor, a step, and a share of the curvature
	tooLong := fresh.f < 1/notableChange && !fresh.optional
	tooShort := fresh.f > cramped || o.roams && !symmetric
	switch {
	case tooLong || tooShort || o.step > Trusted/2:
		return plain
	case fresh.f > notableChange || o.step > offCentre || o.valley > ofValley*o.conditional:
		return slight
	}
	return sound
}

// grow plans a stage toward these frames, but no longer than leaves room to change course.
func (a *Audit) grow(target amounts) {
	for j := range a.Design.Lines {
		l := &a.Design.Lines[j]
		l.Stride = numeric.Clamp(recovering*l.Stride, -longestStride, longestStride)
	}
	have, least := a.Sample.Frames.real(), a.least()
	spent := a.cost(have)
	if a.cost(target) <= spent {
		for k := range target {
			target[k] = leastGrowth * have[k]
		}
	}
	share := min((mostGrowth-1)*spent/(a.cost(target)-spent), 1)
	for k := range kinds {
		a.Stage[k] = a.inSweeps(k, max(share*(target[k]-have[k]), least[k]-have[k], 0))
	}
}
