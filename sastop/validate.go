package sastop

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sastop/sastop/internal/strict"
	"github.com/sastop/sastop/sastop/internal/audit"
	"github.com/sastop/sastop/sastop/internal/numeric"
)

const (
	maxParameters   = 10_000
	maxReplications = 1024
	maxParallel     = 1024
	fewestSeeds     = 8 // fewer tell too little of their own noise
	mostSeeds       = 1_000_000
	maxName         = 200
	largest         = numeric.Largest
)

// validate checks a spec whose defaults are filled in.
func (s Spec) validate() error {
	err := cmp.Or(
		oneOf("method", string(s.Method), string(SPSA), string(RobbinsMonro), string(LeastSquares)),
		oneOf("on_failure", string(cmp.Or(s.OnFailure, Fail)), string(Fail), string(Skip)),
		s.validateParameters(),
		s.Gains.validate(),
		s.validateLimits(),
		s.validateComposite(),
		s.validateStop(),
		within("replications", float64(s.Replications), 1, maxReplications),
		within("width", float64(s.Width), 0, maxParallel),
		within("budget.iterations", float64(s.Budget.Iterations), 0, 1e18),
		within("budget.evaluations", float64(s.Budget.Evaluations), 0, 1e18),
		notNegative("budget.time", s.Budget.Time),
		within("measurement.parallel", float64(s.Measurement.Parallel), 0, maxParallel),
		within("measurement.attempts", float64(s.Measurement.Attempts), 0, 1e6),
		notNegative("measurement.timeout", s.Measurement.Timeout),
		notNegative("measurement.heartbeat", s.Measurement.Heartbeat),
	)
	if err == nil {
		err = s.validateConstraints()
	}
	if err != nil {
		return specError{err}
	}
	return nil
}

func oneOf(place, value string, known ...string) error {
	if slices.Contains(known, value) {
		return nil
	}
	return strict.Unknown(place, value, known)
}

func within(place string, value, low, high float64) error {
	switch {
	case math.IsNaN(value):
		return fmt.Errorf("%s is not a number", place)
	case value < 0 && low == 0:
		return fmt.Errorf("%s must not be negative, and is %g", place, value)
	case value < low || value > high:
		return fmt.Errorf("%s must be from %g to %g, and is %g", place, low, high, value)
	}
	return nil
}

func notNegative(place string, d Duration) error {
	if d < 0 {
		return fmt.Errorf("%s must not be negative", place)
	}
	return nil
}

func (s Spec) validateParameters() error {
	if len(s.Parameters) == 0 {
		return errors.New("parameters are missing: list each as {name: x, start: 1}")
	}
	if len(s.Parameters) > maxParameters {
		return fmt.Errorf("parameters: there are %d, and the limit is %d", len(s.Parameters), maxParameters)
	}
	names := make(map[string]int, len(s.Parameters))
	boxed := s.boxed()
	for i, p := range s.Parameters {
		err := p.validate()
		if other, taken := names[p.Name]; taken {
			err = fmt.Errorf("parameters[%d] has the same name", other)
		} else if err == nil && boxed && p.free() && p.Tolerance == 0 {
			err = errors.New("tolerance is missing: give every free parameter one, or use stop.tolerance alone")
		}
		if err != nil {
			return fmt.Errorf("parameters[%d] (%.40s): %w", i, p.Name, err)
		}
		names[p.Name] = i
	}
	if !slices.ContainsFunc(s.Parameters, Parameter.free) {
		return errors.New("parameters: all are fixed, so there is nothing to tune")
	}
	return nil
}

func (p Parameter) validate() error {
	low, high := valueOr(p.Min, -largest), valueOr(p.Max, largest)
	if err := cmp.Or(
		within("start", p.Start, -largest, largest),
		within("min", low, -math.MaxFloat64, largest),
		within("max", high, -largest, math.MaxFloat64),
		within("tolerance", p.Tolerance, 0, largest),
		within("scale", p.Scale, 0, largest),
	); err != nil {
		return err
	}
	switch {
	case len(p.Name) > maxName:
		return fmt.Errorf("the name is longer than %d bytes", maxName)
	case low > high:
		return fmt.Errorf("min %g is above max %g", low, high)
	case p.Start < low:
		return fmt.Errorf("start %g is below min %g", p.Start, low)
	case p.Start > high:
		return fmt.Errorf("start %g is above max %g", p.Start, high)
	case p.Log && p.Start <= 0:
		return fmt.Errorf("log needs a start above 0, and it is %g", p.Start)
	case p.Log && p.Min != nil && low < 0:
		return fmt.Errorf("log keeps the parameter above 0, and min is %g", low)
	case p.Log && p.Integer && p.Start < 1:
		return fmt.Errorf("a whole number with log starts from 1, and its start is %g", p.Start)
	case p.Integer && math.Ceil(low) > math.Floor(high):
		return fmt.Errorf("no whole number lies between min %g and max %g", low, high)
	case p.Periodic:
		return p.validatePeriod(low, high)
	}
	return nil
}

func (p Parameter) validatePeriod(low, high float64) error {
	switch {
	case max(-low, high) >= largest || low == high:
		return errors.New("periodic needs a min and a max that are one period apart, such as 0 and 360")
	case p.Log:
		return errors.New("periodic does not go with log: drop one or the other")
	case p.Integer && (low != math.Round(low) || high != math.Round(high) || high-low < 2):
		return fmt.Errorf("a periodic whole number needs a whole min and max that are at least 2 apart, such as 0 and 7 for the days of a week, and has %g and %g", low, high)
	}
	return nil
}

func (g Gains) validate() error {
	return cmp.Or(
		within("gains.step", g.Step, 0, largest),
		within("gains.step_offset", valueOr(g.StepOffset, 0), 0, 1e15),
		within("gains.step_decay", valueOr(g.StepDecay, 0), 0, 1),
		within("gains.perturbation", g.Perturbation, 0, largest),
		within("gains.perturbation_decay", valueOr(g.PerturbationDecay, 0), 0, 0.5),
	)
}

func (s Spec) validateStop() error {
	stop := s.Stop
	if err := cmp.Or(
		oneOf("stop.rule", string(stop.Rule), string(Distance), string(Gap), string(Improvement), string(Spectral), string(Asymptotic), string(None)),
		within("stop.tolerance", stop.Tolerance, 0, largest),
		within("stop.confidence", stop.Confidence, 0.5, 0.999999),
		within("stop.min_seeds", float64(cmp.Or(stop.MinSeeds, fewestSeeds)), fewestSeeds, mostSeeds),
	); err != nil {
		return err
	}
	free := freeIndices(s.Parameters)
	switch {
	case stop.Rule.ofLoss() && stop.Tolerance == 0:
		return fmt.Errorf("stop.tolerance is missing: the %s rule needs an amount of loss", stop.Rule)
	case !stop.Rule.modelled():
		return nil
	case stop.Tolerance == 0 && !s.boxed():
		return fmt.Errorf("stop.tolerance is missing: the %s rule needs it, or a tolerance on each parameter", stop.Rule)
	case stop.Tolerance != 0 && s.boxed() && stop.Rule.ofDistance():
		return errors.New("stop.tolerance and the parameters' tolerances are both given: keep one or the other")
	case len(free) > audit.MaxParameters:
		return fmt.Errorf("stop.rule: %s takes at most %d free parameters, and there are %d: use the improvement rule",
			stop.Rule, audit.MaxParameters, len(free))
	}
	return s.validateMatrices(free)
}

func (s Spec) validateMatrices(free []int) error {
	if len(free) == 0 { // validateParameters says so
		return nil
	}
	if (s.Stop.Hessian != nil || s.Stop.Noise != nil) && slices.ContainsFunc(s.Parameters, func(p Parameter) bool { return p.Log }) {
		return errors.New("stop.hessian and stop.noise are in the parameters' units, so they do not go with log: leave them out")
	}
	if err := cmp.Or(
		validateSymmetric("stop.hessian", s.Stop.Hessian, len(s.Parameters)),
		validateSymmetric("stop.noise", s.Stop.Noise, len(s.Parameters)),
	); err != nil {
		return err
	}
	var chol mat.Cholesky
	if h := s.hessian(free); h != nil && !chol.Factorize(h) {
		return errors.New("stop.hessian is not definite, so it describes no single optimum")
	}
	if noise := numeric.Submatrix(s.Stop.Noise, free); noise != nil {
		if values, _ := numeric.Eigen(noise); values[0] < -1e-9*values[len(values)-1] {
			return errors.New("stop.noise has a negative eigenvalue, so it is no covariance")
		}
	}
	return nil
}

func validateSymmetric(place string, m [][]float64, p int) error {
	if m == nil {
		return nil
	}
	if len(m) != p || slices.ContainsFunc(m, func(row []float64) bool { return len(row) != p }) {
		return fmt.Errorf("%s must have %d rows of %d numbers, one for each parameter", place, p, p)
	}
	for i, row := range m {
		for j, v := range row {
			if err := within(fmt.Sprintf("%s[%d][%d]", place, i, j), v, -largest, largest); err != nil {
				return err
			}
			if math.Abs(v-m[j][i]) > 1e-6*math.Sqrt(math.Abs(m[i][i]*m[j][j])) {
				return fmt.Errorf("%s is not symmetric: [%d][%d] is %g and [%d][%d] is %g", place, i, j, v, j, i, m[j][i])
			}
		}
	}
	return nil
}

// hessian returns the supplied curvature of the minimised loss, or nil. When
// maximising, either sign is accepted.
func (s Spec) hessian(free []int) *mat.SymDense {
	h := numeric.Submatrix(s.Stop.Hessian, free)
	if h != nil && s.Maximize && h.At(0, 0) < 0 {
		h.ScaleSym(-1, h)
	}
	return h
}

func valueOr(p *float64, otherwise float64) float64 {
	if p == nil {
		return otherwise
	}
	return *p
}
