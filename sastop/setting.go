package sastop

import (
	"math"

	"github.com/sastop/sastop/sastop/internal/audit"
	"github.com/sastop/sastop/sastop/internal/checkpoint"
	"github.com/sastop/sastop/sastop/internal/checkpoint/format2"
	"github.com/sastop/sastop/sastop/internal/limit"
	"github.com/sastop/sastop/sastop/internal/method"
	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/search"
	"github.com/sastop/sastop/sastop/internal/space"
)

// newSetting returns what a valid spec says about the engine.
func newSetting(spec Spec) *checkpoint.Setting {
	constraints, _ := spec.parseConstraints()
	g, rule := spec.Gains, spec.Stop.Rule
	m := &method.Setting{
		Space: spec.space(constraints), Seed: spec.Seed, Gradient: spec.Method == RobbinsMonro, Common: spec.commonSeeds(), Replications: spec.Replications, Width: spec.Width,
		Gains:     method.Gains{Step: g.Step, Perturbation: g.Perturbation, StepOffset: g.StepOffset, StepDecay: g.StepDecay, PerturbationDecay: g.PerturbationDecay},
		Dispersed: rule.ofDispersion() && spec.givesGains() && spec.Stop.Noise == nil,
	}
	limits, _ := limit.Parse(spec.Limits)
	if m.Limits = len(limits); spec.Method == LeastSquares {
		m.Residuals = 1 // until an answer has told their number
	}
	s := &checkpoint.Setting{Search: m, Earlier: format2.Spec{Setting: m, Modelled: rule.modelled(), Dispersed: rule.ofDispersion()}}
	a := &audit.Setting{Space: m.Space, Seed: m.Seed, Gradient: m.Gradient, Common: m.Common, Squares: spec.Method == LeastSquares}
	a.Rounds, a.Round = m.Overlap()
	a.Round = max(a.Round, m.Cost())
	if rule.modelled() {
		a.Hessian, a.Noise = spec.hessian(m.Space.Free), numeric.Submatrix(spec.Stop.Noise, m.Space.Free)
		s.Earlier.Hessian, s.Earlier.Noise = a.Hessian, numeric.Submatrix(spec.Stop.Noise, m.Space.Free)
	}
	if a.Noise != nil { // the spec's is that of an iteration's mean
		a.Noise.ScaleSym(float64(m.Replications), a.Noise)
	}
	if rule != None && (!judgesRecursion(spec, m) || rule.ofDispersion() && a.Hessian == nil) {
		s.Audit = a
	}
	return s
}

// givesGains reports whether the user has chosen the recursion's step or its perturbation.
func (s Spec) givesGains() bool {
	return s.Gains.Step != 0 || s.Gains.Perturbation != 0 && s.Method != RobbinsMonro
}

// judgesRecursion reports whether the rule's claim is about the iterates, and not about an audit's minimum.
func judgesRecursion(spec Spec, m *method.Setting) bool {
	return spec.Stop.Rule == Improvement && !search.Models(m) || spec.Stop.Rule.ofDispersion() && spec.givesGains()
}

func (s Spec) space(constraints []space.Constraint) *space.Space {
	parameters := make([]space.Parameter, len(s.Parameters))
	for i, p := range s.Parameters {
		parameters[i] = space.Parameter{Start: p.Start, Scale: p.Scale, Free: p.free(), Integer: p.Integer, Log: p.Log, Periodic: p.Periodic}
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
