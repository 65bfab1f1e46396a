package sastop

import (
	"math"

	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/search"
	"github.com/sastop/sastop/sastop/internal/space"
	"github.com/sastop/sastop/sastop/internal/surrogate"
)

// newSetting returns what a valid spec says about the search.
func newSetting(spec Spec) *search.Setting {
	constraints, _ := spec.parseConstraints()
	g, rule := spec.Gains, spec.Stop.Rule
	s := &search.Setting{
		Space: spec.space(constraints), Seed: spec.Seed, Gradient: spec.Method == RobbinsMonro, Common: spec.commonSeeds(), Replications: spec.Replications,
		Gains:    search.Gains{Step: g.Step, Perturbation: g.Perturbation, StepOffset: g.StepOffset, StepDecay: g.StepDecay, PerturbationDecay: g.PerturbationDecay},
		Modelled: rule.modelled(), Dispersed: rule.ofDispersion(),
	}
	if s.Modelled {
		s.Known = surrogate.Known{Hessian: spec.hessian(s.Space.Free), Noise: numeric.Submatrix(spec.Stop.Noise, s.Space.Free)}
	}
	return s
}

func (s Spec) space(constraints []space.Constraint) *space.Space {
	parameters := make([]space.Parameter, len(s.Parameters))
	for i, p := range s.Parameters {
		parameters[i] = space.Parameter{Start: p.Start, Scale: p.Scale, Free: p.free(), Integer: p.Integer, Log: p.Log}
		parameters[i].Low, parameters[i].High = p.bounds()
	}
	return space.New(parameters, constraints)
}

func freeIndices(parameters []Parameter) []int {
	var free []int
	for i, p := range parameters {
		if p.free() {
			free = append(free, i)
		}
	}
	return free
}

func (p Parameter) bounds() (low, high float64) {
	low, high = valueOr(p.Min, math.Inf(-1)), valueOr(p.Max, math.Inf(1))
	if p.Integer && p.Log {
		low = max(low, 1)
	}
	if p.Integer {
		return math.Ceil(low), math.Floor(high)
	}
	return low, high
}
