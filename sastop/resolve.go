package sastop

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

const (
	defaultIterations = 1_000_000
	defaultConfidence = 0.9
)

// resolve fills in what the spec leaves out, and checks the outcome.
func resolve(spec Spec, objective Objective) (Spec, error) {
	defaults := objective.Defaults
	if len(spec.Parameters) == 0 {
		spec.Parameters = defaults.Parameters
		spec.Constraints = slices.Concat(defaults.Constraints, spec.Constraints)
		spec.Limits = slices.Concat(defaults.Limits, spec.Limits)
	}
	spec.Parameters = slices.Clone(spec.Parameters)
	for i := range spec.Parameters {
		p := &spec.Parameters[i]
		p.Name = cmp.Or(p.Name, fmt.Sprintf("theta%d", i+1))
	}
	spec.Maximize = spec.Maximize || defaults.Maximize
	spec.Method = Method(strings.ToLower(string(cmp.Or(spec.Method, defaults.Method, objective.method()))))
	spec.OnFailure = OnFailure(strings.ToLower(string(cmp.Or(spec.OnFailure, defaults.OnFailure))))
	spec.Gains = cmp.Or(spec.Gains, defaults.Gains)
	spec.Replications = cmp.Or(spec.Replications, 1)
	spec.Stop = resolveStop(spec, defaults.Stop)
	spec.Budget = cmp.Or(spec.Budget, defaults.Budget, Budget{Iterations: defaultIterations})
	if m := &spec.Measurement; m.TaskQueue != "" {
		m.Parallel, m.Activity = cmp.Or(m.Parallel, spec.Width, 16), cmp.Or(m.Activity, "measure")
	}
	if err := spec.validate(); err != nil {
		return Spec{}, err
	}
	if spec.Measurement.TaskQueue != "" {
		return spec, nil
	}
	return spec, objective.serves(spec.Method)
}

// resolveStop takes the problem's tolerance only for a rule that reads it in
// the same units.
func resolveStop(spec Spec, defaults Stop) Stop {
	stop := spec.Stop
	stop.Rule = Rule(strings.ToLower(string(stop.Rule)))
	stop.Confidence = cmp.Or(stop.Confidence, defaults.Confidence, defaultConfidence)
	stop.MinSeeds = cmp.Or(stop.MinSeeds, defaults.MinSeeds)
	if stop.Hessian == nil {
		stop.Hessian = defaults.Hessian
	}
	if stop.Noise == nil {
		stop.Noise = defaults.Noise
	}
	if stop.Tolerance != 0 || spec.boxed() {
		stop.Rule = cmp.Or(stop.Rule, Distance)
		return stop
	}
	if defaults.Tolerance != 0 {
		defaults.Rule = cmp.Or(defaults.Rule, Distance)
	}
	stop.Rule = cmp.Or(stop.Rule, defaults.Rule, None)
	if stop.Rule != None && stop.Rule.ofLoss() == defaults.Rule.ofLoss() {
		stop.Tolerance = defaults.Tolerance
	}
	return stop
}

// ofDistance and ofLoss report whether the rule's tolerance is a distance, or an amount of loss.
func (r Rule) ofDistance() bool { return r == Distance || r.ofDispersion() }
func (r Rule) ofLoss() bool     { return r == Gap || r == Improvement }

// ofDispersion reports whether the rule is one of the paper's.
func (r Rule) ofDispersion() bool { return r == Spectral || r == Asymptotic }

// modelled reports whether the rule needs a model with full matrices.
func (r Rule) modelled() bool { return r.ofDistance() || r == Gap }

// boxed reports whether the parameters carry the tolerances.
func (s Spec) boxed() bool {
	return slices.ContainsFunc(s.Parameters, func(p Parameter) bool { return p.Tolerance != 0 && p.free() })
}

func (s Spec) commonSeeds() bool { return s.CommonRandomNumbers == nil || *s.CommonRandomNumbers }

func (p Parameter) free() bool {
	low, high := p.bounds()
	return !p.Fixed && low < high
}

func (o Objective) method() Method {
	if o.Loss == nil && o.Gradient != nil {
		return RobbinsMonro
	}
	if o.Loss == nil && o.Residuals != nil {
		return LeastSquares
	}
	return SPSA
}

func (o Objective) serves(method Method) error {
	switch {
	case method == LeastSquares && o.Residuals != nil:
	case method == LeastSquares:
		return specErrorf("method: least-squares needs residuals, and this problem returns none: leave the method out")
	case o.method() == LeastSquares:
		return specErrorf("method: %s does not suit this problem, which returns residuals: use least-squares", method)
	case o.Loss == nil && o.Gradient == nil:
		return specErrorf("the problem has neither a loss nor a gradient")
	case method == SPSA && o.Loss == nil:
		return specErrorf("method: spsa needs a loss, and this problem returns a gradient: use robbins-monro")
	case method == RobbinsMonro && o.Gradient == nil:
		return specErrorf("method: robbins-monro needs a gradient, and this problem returns a loss: use spsa")
	}
	return nil
}
