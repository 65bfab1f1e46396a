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
	change := reshape(n.setting, appraisal{Model: model, mature: mature, stale: n.stale(), exact: !n.History.Noisy, shared: n.History.Shared}, step, n.Axes)
	if n.mustStay() && !change.failing {
		change.needed, change.shortens, step.offCentre = false, false, false
	}
	n.remember(model)
	n.Survey.review(model)
	worthRacing := n.worthRacing(model, step)
	if model.Freedom > 0 && (!worthRacing || !step.long || n.Tether != nil) { // a survey never races
		n.Best = approach(n.setting.Space, &model.Stencil, n.untested(step))
	}
	switch {
	case n.Tether != nil:
		n.follow(model, step, change)
	case n.drowns(model):
		n.drowned, n.Best = true, n.setting.Space.Start()
	case moved(model):
		n.MovedAt = n.Measured
		n.move(model, n.Best, change.plan)
		n.Survey.Sample.Prior = nil
	case worthRacing || step.score > sureScore && change.shortens || step.rival != nil || 2*model.Lost > model.Seeds:
		n.challenge(model, step, change)
	case change.needed || recentres(model, step) || n.forgives():
		n.move(model, n.Best, change.plan)
	default:
		n.carryOn()
	}
}

// recentres reports whether to move the stencil by a short step. One of gradients takes little, since its window keeps them.
func recentres(model *surrogate.Model, step proposal) bool {
	const ifLong, otherwise = 1, 1.3 // scores
	if model.Gradient {
		return step.score > otherwise || step.long && step.score > ifLong
	}
	return step.score > sureScore && step.offCentre
}

func (n *Newton) noteNoise(model *surrogate.Model) {
	n.History.Noisy = n.History.Noisy || slices.ContainsFunc(model.Axes, func(a surrogate.Axis) bool { return a.Noise+a.Tilt > 0 })
	if model.Freedom > 0 {
		n.History.Shared = model.Shared()
	}
}

// stale reports whether the sample is large, and has lasted a multiple of all before it. Its prior would keep
// most of it, so any change is then worth a new one. Otherwise a flaw that is too slight to be urgent would stay for ever.
func (n *Newton) stale() bool {
	const leastSeeds, multiple = 500, 2
	return n.Survey.Sample.Seeds > leastSeeds && n.Survey.Measured > multiple*(n.Measured-n.Survey.Measured)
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
	case model.Gradient:
		least = ofGradients
	case n.History.Shared:
		if !n.setting.opens() { // or else the long steps have been taken
			least = ifShared
		}
		// It then also tests one direction far better than frames test n, each time the sample has doubled.
		if step.tangled && n.Survey.Measured >= 2*n.Survey.RacedAt && step.surface.Value(step.z) < 0 {
			return true
		}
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

// kinkRuledOut is the evidence for a kink at which it is dismissed: twenty to one against.
const kinkRuledOut = -3

// remember notes what the rules need to know of earlier stencils.
func (n *Newton) remember(model *surrogate.Model) {
	h := &n.History
	if h.Noisy {
		for _, a := range model.Sample.Axes {
			h.Rarity = max(h.Rarity, a.Slope.Kurtosis())
		}
	}
	h.Softened, h.Idle, h.Retreated = make([]int, len(n.Axes)), make([]bool, len(n.Axes)), false
	for j := range n.Axes {
		memory := &n.Axes[j]
		if _, evidence := model.Kinks(j); evidence < kinkRuledOut {
			memory.Softened = 0
		}
		memory.noteBend(model, j)
		h.Softened[j], h.Idle[j], h.Retreated = memory.Softened, memory.idle(), h.Retreated || memory.Undefined
	}
}

// drowns reports whether the search should give up for SPSA.
func (n *Newton) drowns(model *surrogate.Model) bool {
	var noise float64
	for _, a := range model.Axes {
		noise += a.Noise*a.Noise - a.Tilt*a.Tilt
	}
	return n.setting.mayDrown(n.Measured) && model.Freedom > 0 && drownedBy(model, noise)
}

// follow keeps the stencil at the tether, or at the model's minimum if that lies near it. The paper's rules want H where the iterate is.
func (n *Newton) follow(model *surrogate.Model, step proposal, change change) {
	const near = 1.25 // axes: as far as the model speaks for
	tether := model.Stencil.Locate(n.Tether)
	x, due := n.Tether, floats.Norm(tether, math.Inf(1)) > 1
	if !n.setting.Dispersed && model.Freedom > 0 && step.damping == 0 && floats.Distance(tether, step.z, math.Inf(1)) < near {
		x, due = n.Best, recentres(model, step)
	}
	switch {
	case moved(model):
		n.MovedAt = n.Measured
		fallthrough
	case due || change.needed || n.forgives():
		n.Best = slices.Clone(x)
		n.move(model, x, change.plan)
	default:
		n.carryOn()
	}
}

// move begins a stencil at x.
func (n *Newton) move(model *surrogate.Model, x []float64, p Reshaping) {
	const large = 150 // seeds: few runs can claim anything from a smaller sample
	if model.Seeds >= large {
		n.History.Tried++
	}
	stencil, axes := p.apply(n.setting, model, x, n.Axes)
	if n.Axes, n.Restless = axes, n.Restless+1; p.Far {
		n.Restless /= 2
	}
	n.begin(stencil, model)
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
