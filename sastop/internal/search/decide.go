package search

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/surrogate"
)

// decide ends a stage: the search races, moves, or carries on.
func (n *Newton) decide() {
	n.Stages++
	model := n.model()
	n.noteNoise(model)
	step := propose(model, n.Axes)
	if z := n.Survey.surprise(model); z != nil {
		step.rival = z
	}
	step.long = step.long || n.setting.Space.Broken(model.Stencil.At(step.z)) >= 0
	mature := 4*n.Survey.Measured >= n.Measured
	change := reshape(n.setting, appraisal{Model: model, mature: mature, exact: !n.History.Noisy, shared: n.History.Shared}, step, n.Axes)
	if n.mustStay() && !change.failing {
		change.needed, change.shortens, step.offCentre = false, false, false
	}
	n.remember(model)
	n.Survey.review(model)
	worthRacing := n.worthRacing(model, step)
	if model.Freedom > 0 && (!worthRacing || !step.long) {
		n.Best = n.approach(&model.Stencil, n.untested(step))
	}
	switch {
	case n.Tether != nil:
		n.follow(model, change)
	case n.drowns(model):
		n.Drowned, n.Best = true, n.setting.Space.Start()
	case moved(model):
		n.MovedAt = n.Measured
		n.move(model, n.Best, change.plan)
		n.Survey.Sample.Prior = nil
	case worthRacing || step.score > sureScore && change.shortens || step.rival != nil || 2*model.Lost > model.Seeds:
		n.challenge(model, step, change)
	case change.needed || step.score > sureScore && step.offCentre || model.Gradient && recentres(step) || n.forgives():
		n.move(model, n.Best, change.plan)
	default:
		n.carryOn()
	}
}

// recentres reports whether to move a stencil of gradients. That takes little, since its window keeps them.
func recentres(step proposal) bool { return step.score > winningScore || step.long && step.score > 1 }

func (n *Newton) noteNoise(model *surrogate.Model) {
	n.History.Noisy = n.History.Noisy || slices.ContainsFunc(model.Axes, func(a surrogate.Axis) bool { return a.Noise+a.Tilt > 0 })
	if model.Freedom > 0 {
		n.History.Shared = model.Shared()
	}
}

// mustStay reports whether the sample is too small to give up. Each new stencil that gets nowhere
// has to last longer than the one before, so that no cycle of changes can keep a sample from growing.
func (n *Newton) mustStay() bool {
	const perStencil, most = 0.02, 0.5 // shares of all measurements
	return n.History.Noisy && float64(n.Survey.Measured) < min(perStencil*float64(n.Restless), most)*float64(n.Measured)
}

// worthRacing reports whether the step is long, and has enough evidence to be worth testing.
func (n *Newton) worthRacing(model *surrogate.Model, step proposal) bool {
	// A race is sharp where seeds cancel noise. One of gradients tells less than the centre's own.
	const ifShared, ofLosses, ofGradients = 0.3, 1.5, sureScore
	least := ofLosses
	switch {
	case n.History.Shared:
		least = ifShared
		// It then also tests one direction far better than frames test n, each time the sample has doubled.
		if step.tangled && n.Survey.Measured >= 2*n.Survey.RacedAt && step.surface.Value(step.z) < 0 {
			return true
		}
	case model.Gradient:
		least = ofGradients
	}
	return step.long && (step.score > least || model.Freedom == 0 && !n.History.Noisy)
}

// untested returns the part of a step that is the best guess without a race. It is less for one that may well be noise.
func (n *Newton) untested(step proposal) []float64 {
	const amidNoise, otherwise = 0.1, 0.7 // shares of longStep that need no evidence
	share := otherwise
	if n.setting.Gradient { // no misfit biases its slope
		share = 1
	} else if n.History.Noisy && !n.History.Shared {
		share = amidNoise
	}
	return scaled(step.z, min(1, longStep*min(share+step.score/2, 1)/floats.Norm(step.z, math.Inf(1))))
}

// remember notes what the rules need to know of earlier stencils.
func (n *Newton) remember(model *surrogate.Model) {
	// A slope's kurtosis is over 0.3 times its count if three outcomes or fewer make up its variance.
	const fewOutcomes, enoughSeeds = 0.3, 30
	h := &n.History
	h.Jolted = h.Jolted || slices.ContainsFunc(model.Sample.Axes, func(a surrogate.AxisSums) bool {
		return h.Noisy && a.Slope.N >= enoughSeeds && a.Slope.Fourths > fewOutcomes*numeric.Square(a.Slope.Squares)
	})
	h.Softened, h.Idle, h.Retreated = make([]int, len(n.Axes)), make([]bool, len(n.Axes)), false
	for j := range n.Axes {
		memory, a := &n.Axes[j], &model.Axes[j]
		// An axis that is centred on a kink levels off by a quarter or more.
		const ruledOut = 0.6
		lowest, inner := a.Raw.Polynomial[surrogate.Quartic]-2*a.Raw.Error(surrogate.Quartic), &a.Inner.Polynomial
		centred := 4*math.Abs(inner[surrogate.Linear]) < inner[surrogate.Quadratic]
		if a.Checked && centred && model.Sample.Axes[j].Full.N > 2 && surrogate.MisfitOf(0, lowest, a.BendSize()).Levelling() < ruledOut {
			memory.Softened = 0
		}
		h.Softened[j], h.Idle[j], h.Retreated = memory.Softened, memory.idle(), h.Retreated || memory.Undefined
	}
}

// drowns reports whether the first frames show nothing but noise at the scales that the
// user gave. The axes cannot be made much longer then, and SPSA, which moves them all at
// once, gets n times as much from a measurement.
func (n *Newton) drowns(model *surrogate.Model) bool {
	const leastAxes = 4
	s := n.setting
	if s.Gradient || s.Space.N < leastAxes || slices.Min(s.Space.Scale) == 0 || model.Freedom == 0 || n.Measured > int64(16*s.Space.N+4*leastRound) {
		return false
	}
	var signal, noise float64
	for _, a := range model.Axes {
		signal += numeric.Square(a.Inner.Polynomial[surrogate.Linear]) - numeric.Square(a.Inner.Error(surrogate.Linear))
		noise += a.Noise*a.Noise - a.Tilt*a.Tilt
	}
	return signal < noise/2
}

// follow keeps the stencil at the tether.
func (n *Newton) follow(model *surrogate.Model, change change) {
	strayed := slices.ContainsFunc(model.Stencil.Locate(n.Tether), func(z float64) bool { return math.Abs(z) > 1 })
	switch {
	case moved(model):
		n.MovedAt = n.Measured
		fallthrough
	case strayed || change.needed || n.forgives():
		n.Best = slices.Clone(n.Tether)
		n.move(model, n.Tether, change.plan)
	default:
		n.carryOn()
	}
}

// move begins a stencil at x.
func (n *Newton) move(model *surrogate.Model, x []float64, p Reshaping) {
	const enoughForAClaim = 150 // seeds, at the usual confidence
	if model.Seeds >= enoughForAClaim {
		n.History.Tried++
	}
	stencil, axes := p.apply(n.setting, model, x, n.Axes)
	if n.Axes, n.Restless = axes, n.Restless+1; p.Far {
		n.Restless /= 2
	}
	n.begin(stencil, model.Carry(&stencil))
}

// forgives reports, once in a run, whether the sample should be dropped for holding one wild answer.
func (n *Newton) forgives() bool {
	if n.Forgiven || n.Survey.Wild != 1 {
		return false
	}
	n.Forgiven = true
	return true
}

// moved reports whether the slope at the centre has changed with time.
func moved(model *surrogate.Model) bool {
	const score = 5 // every stage of every axis is a chance to be wrong, and a real trend soon passes any score
	for j, a := range model.Sample.Axes {
		rounding := a.Slope.Variance() < numeric.Square(1e-9*model.Axes[j].Polynomial[surrogate.Quadratic])
		if math.Abs(a.Slope.TrendScore()) > score && !rounding {
			return true
		}
	}
	return false
}
