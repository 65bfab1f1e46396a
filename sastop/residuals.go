package sastop

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/sastop/sastop/sastop/internal/audit"
	"github.com/sastop/sastop/sastop/internal/random"
)

// This file holds what least squares adds to a run: it learns the number of residuals, and reports them.

// isCounting reports whether the run has yet to learn that number. Until then it measures one point at a time, since
// the size of a round and the choice of a method depend on it.
func (r *Run) isCounting() bool { return r.setting.Residuals > 0 && r.s.Residuals == 0 }

// countingPoint writes the start into x or, if that has failed, a point around it. It returns the seed.
func (r *Run) countingPoint(x []float64) int64 {
	stream := random.At(r.spec.Seed, random.Opening, r.s.FirstID, 0)
	copy(x, r.s.Origin.Estimate)
	for i := 0; i < len(x) && r.s.FirstID > 0; i++ {
		x[i] += (2*stream.Uniform() - 1) * r.space.Size(i)
	}
	r.space.Snap(x)
	return stream.Seed()
}

// count takes the number of residuals from an answer, if that is sound, and then starts the search.
func (r *Run) count(t *task, answer []float64, noted json.RawMessage) error {
	s, round := r.s, t.round
	cause := round.Cause
	if r.isSound(answer) {
		err := r.engine.SetResiduals(len(answer), s.Spec)
		if err == nil {
			err = r.keepComposite(answer, noted, make([]float64, r.setting.Outputs()))
		}
		if err != nil {
			r.setting.Residuals = 1
			return r.badAnswer(t, 0, err)
		}
		s.Residuals = len(answer)
	} else {
		failed := *round
		failed.Answers, round.Skipped = []float64{math.NaN()}, 0
		if err := r.countFailures(&failed); err != nil {
			return err
		}
	}
	s.Rounds, s.Evaluations, s.Counted, s.FirstID = nil, s.Evaluations+1, s.Counted+1, s.FirstID+1
	r.begin()
	return r.nothingToShow(cause)
}

// closingResiduals returns those of the closing check's sound answers at one of its two points, by their measurements.
func (r *Run) closingResiduals(atStart bool) (measurements []int, residuals [][]float64) {
	e, outputs := r.s.Ending, r.setting.Outputs()
	for i := range e.Round.Size {
		if e.Round.Has(i) && ofStart(e, i) == atStart && !math.IsNaN(e.Round.Answers[i*outputs]) {
			measurements, residuals = append(measurements, i), append(residuals, e.Round.Answers[i*outputs:][:r.setting.Residuals])
		}
	}
	return measurements, residuals
}

// summarize returns each residual's mean and noise over some seeds, or nil without two of them.
func summarize(seeds [][]float64) (summary []Residual) {
	if len(seeds) < 2 {
		return nil
	}
	values := make([]float64, len(seeds))
	for j := range seeds[0] {
		for k, residuals := range seeds {
			values[k] = residuals[j]
		}
		mean, noise := stat.MeanStdDev(values, nil)
		summary = append(summary, Residual{mean, noise / math.Sqrt(float64(len(seeds))), noise})
	}
	return summary
}

// closingLosses returns one for each measurement of the closing check that has an answer.
//
// That of residuals r with mean m is 2m·r − |m|² − Σ stderr². Their mean is then an unbiased
// sum of squared means, and their spread gives its standard error by the delta method.
func (r *Run) closingLosses() []float64 {
	round := &r.s.Ending.Round
	losses := make([]float64, len(round.Have))
	for i := range losses {
		losses[i] = round.Answers[i*r.setting.Outputs()]
	}
	if r.setting.Residuals == 0 {
		return losses
	}
	for _, atStart := range [...]bool{false, true} {
		measurements, seeds := r.closingResiduals(atStart)
		means, bias := make([]float64, r.setting.Residuals), 0.0
		for j, residual := range summarize(seeds) {
			means[j], bias = residual.Mean, bias+residual.Mean*residual.Mean+residual.Stderr*residual.Stderr
		}
		for k, i := range measurements {
			losses[i] = 2*floats.Dot(means, seeds[k]) - bias
		}
	}
	return losses
}

// addResiduals gives the result those at its point, if the closing check has measured that.
func (r *Run) addResiduals(result *Result, f finals) {
	if r.setting.Residuals > 0 && f.loss != nil && (!f.worse || r.fallback(f) == nil) {
		_, seeds := r.closingResiduals(f.worse)
		result.Residuals = summarize(seeds)
	}
}

// validateComposite refuses what goes with neither least squares nor limits.
func (s Spec) validateComposite() error {
	feature := "limits"
	if s.Method == LeastSquares {
		feature = "method: least-squares"
	} else if len(s.Limits) == 0 {
		return nil
	}
	refuse := func(when bool, what, instead string) error {
		if !when {
			return nil
		}
		return errors.New(what + " cannot be used with " + feature + ": " + instead)
	}
	return cmp.Or(
		refuse(s.Method == RobbinsMonro, "method: robbins-monro", "answer a loss"),
		refuse(s.Method == LeastSquares && s.Maximize, "maximize", "leave it out"),
		refuse(s.Gains != Gains{}, "gains", "leave them out, since the search then finds its own steps"),
		refuse(s.Stop.Rule == Improvement || s.Stop.Rule.ofDispersion(), "stop.rule: "+string(s.Stop.Rule), "use distance or gap, or a budget alone"),
		refuse(s.Stop.Hessian != nil || s.Stop.Noise != nil, "stop.hessian and stop.noise", "leave them out"),
		refuse(s.Stop.Rule.modelled() && len(freeIndices(s.Parameters)) > audit.MaxParameters,
			fmt.Sprintf("a tolerance on over %d free parameters", audit.MaxParameters), "give a budget alone"),
	)
}
