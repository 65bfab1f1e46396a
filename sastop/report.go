package sastop

import (
	"fmt"
	"math"
	"strconv"
	"time"
)

// Result returns the estimate and what can be claimed of it. It is complete
// once the run is Done. The objective supplies only the Table, and may be zero.
func (r *Run) Result(objective Objective) Result {
	s, v := &r.s, r.verdict()
	result := Result{
		Reason:      Stopped,
		Rule:        r.spec.Stop.Rule,
		Bound:       known(v.Bound),
		Tolerance:   r.tolerance(),
		Confidence:  r.spec.Stop.Confidence,
		Claim:       r.claim(v),
		Theta:       r.estimate(),
		Iterations:  s.K,
		Evaluations: s.Evaluations,
		Warnings:    r.warnings(v),
	}
	for _, p := range r.spec.Parameters {
		result.Names = append(result.Names, p.Name)
	}
	if v.Uncertainty != nil && allFinite(v.Uncertainty) {
		result.Uncertainty = make([]float64, len(result.Theta))
		for i, index := range r.space.free {
			result.Uncertainty[index] = v.Uncertainty[i]
		}
	}
	if e := s.Ending; e != nil {
		result.Reason = e.Reason
		result.Evaluations += int64(e.Round.Count)
	}
	if result.Reason != ToleranceMet && v.Needed >= 1 {
		result.EvaluationsNeeded = int64(roundUp(min(v.Needed, 1e15), 2))
	}
	r.addLoss(&result)
	if err := addTable(&result, objective, r.space.report(r.space.pick(r.space.start))); err != nil {
		result.Warnings = append(result.Warnings, err.Error())
	}
	return result
}

func (r *Run) addLoss(result *Result) {
	if e := r.s.Ending; e != nil {
		if mean, stderr, ok := e.loss(); ok {
			result.Loss = &Mean{r.sign * mean, stderr}
			return
		}
	}
	if t := &r.s.Trail; finite(t.Loss) && finite(t.Stderr) {
		result.Loss = &Mean{r.sign * t.Loss, t.Stderr}
		result.Warnings = append(result.Warnings, "The loss comes from the last iterations' measurements around the estimate, not from the estimate itself.")
	}
}

func addTable(result *Result, objective Objective, start []float64) (err error) {
	if objective.Table == nil {
		return nil
	}
	defer recoverPanic(&err, "The problem's table")
	table := objective.Table(start, append([]float64(nil), result.Theta...))
	for _, row := range table.Rows {
		if !finite(row.Before) || !finite(row.After) {
			return fmt.Errorf("the problem's table is left out, since its row %q is not finite", row.Name)
		}
	}
	result.Table = &table
	return nil
}

// claim says in one sentence what the verdict allows.
func (r *Run) claim(v verdict) string {
	rule := r.spec.Stop.Rule
	switch {
	case rule == None:
		return "No stopping rule was set, so nothing is claimed of the estimate."
	case known(v.Bound) == nil && v.Note == "":
		return "Nothing can be claimed yet."
	case known(v.Bound) == nil:
		return "Nothing can be claimed: " + v.Note + "."
	}
	confidence := "With " + strconv.FormatFloat(100*r.spec.Stop.Confidence, 'g', 8, 64) + "% confidence"
	bound := strconv.FormatFloat(r.quoted(v.Bound), 'g', 6, 64)
	optimum, better := "minimum", "lower the expected loss"
	if r.spec.Maximize {
		optimum, better = "maximum", "raise the expected objective"
	}
	subject := "the estimate is within " + bound
	if r.spec.boxed() {
		subject = "each parameter is within " + bound + " times its tolerance"
	}
	switch rule {
	case Improvement:
		return fmt.Sprintf("%s doubling the iterations would %s by at most %s.", confidence, better, bound)
	case Distance:
		return fmt.Sprintf("%s %s of a local %s.", confidence, subject, optimum)
	}
	return fmt.Sprintf("%s %s of where runs like this one end on average.", confidence, subject)
}

// quoted rounds a bound up to few digits, but not past a tolerance that it meets.
func (r *Run) quoted(bound float64) float64 {
	if bound <= r.tolerance() {
		return min(roundUp(bound, 2), r.tolerance())
	}
	return roundUp(bound, 2)
}

func roundUp(v float64, digits int) float64 {
	if v < 1/largest {
		return 0
	}
	unit := math.Pow(10, math.Floor(math.Log10(v))-float64(digits-1))
	return math.Ceil(v/unit) * unit
}

func (r *Run) warnings(v verdict) []string {
	s, rule, warnings := &r.s, r.spec.Stop.Rule, []string{}
	add := func(when bool, text string) {
		if when {
			warnings = append(warnings, text)
		}
	}
	met := s.Ending != nil && s.Ending.Reason == ToleranceMet
	add(v.Note != "" && !met, "The tolerance was not met: "+v.Note+".")
	add(s.K > 0 && s.Guard.First == 0 && v.Note != unchanging, "The estimate did not move: "+unchanging+".")
	add(s.K == 0 && s.Calibration.Open != nil, "The run ended during calibration, so the estimate is the start: raise the budget, or give gains.")
	add(s.Guard.Skipped > 0, fmt.Sprintf("%d of the measurements gave NaN or infinity, and were left out with those they were compared to.", s.Guard.Skipped))
	add(rule == Spectral || rule == Asymptotic,
		fmt.Sprintf("The %s rule bounds only the dispersion between runs. It does not guard against remaining drift, "+
			"an uncertain curvature or SPSA's smoothing offset, so the estimate may be far from a minimum. The distance rule counts those.", rule))
	add(rule == Distance && len(r.space.integers) > 0 && known(v.Bound) != nil,
		"For whole-number parameters the claim is about the optimum of a smooth loss through the whole numbers, rounded.")
	return warnings
}

// Progress returns where the run stands.
func (r *Run) Progress() Progress {
	s, v := &r.s, r.verdict()
	p := Progress{
		Iterations:  s.K,
		Evaluations: s.Evaluations + int64(r.round().Count),
		Theta:       r.estimate(),
		Loss:        known(r.sign * s.Trail.Loss),
		Rule:        r.spec.Stop.Rule,
		Bound:       known(v.Bound),
		Tolerance:   r.tolerance(),
		Note:        v.Note,
		Elapsed:     Duration(s.Elapsed.Round(time.Millisecond)),
		Fraction:    1,
	}
	if s.Ending != nil {
		return p
	}
	if s.Calibration.Open != nil && s.K == 0 {
		p.Note = "calibrating the gains"
	}
	b := r.spec.Budget
	p.Fraction = max(share(s.K, b.Iterations), share(s.Evaluations, b.Evaluations), share(int64(s.Elapsed), int64(b.Time)))
	if v.Needed > 0 {
		p.Fraction = max(p.Fraction, min(float64(s.Evaluations)/(float64(v.Evaluations)+v.Needed), 0.99))
	}
	// A run with a rule is not expected to reach a budget that nobody set.
	overdue := float64(s.Evaluations) >= float64(v.Evaluations)+v.Needed
	if p.Fraction > 0 && (!overdue || p.Rule == None || b != Budget{Iterations: defaultIterations}) {
		remaining := min(float64(s.Elapsed)*(1-p.Fraction)/p.Fraction, 1e18)
		p.Remaining = Duration(time.Duration(remaining).Round(time.Millisecond))
	}
	return p
}

func share(used, limit int64) float64 {
	if limit == 0 {
		return 0
	}
	return min(float64(used)/float64(limit), 1)
}
