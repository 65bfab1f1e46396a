package sastop

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/sastop/sastop/sastop/internal/checkpoint"
	"github.com/sastop/sastop/sastop/internal/measure"
	"github.com/sastop/sastop/sastop/internal/method"
	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/stop"
	"github.com/sastop/sastop/sastop/internal/wild"
)

// Result returns the estimate and what can be claimed of it. It is complete
// once the run is Done. The objective supplies only the Table, and may be zero.
func (r *Run) Result(objective Objective) Result {
	look, finals, start := *r.latestLook(), r.finals(), r.space.Report(r.space.Start())
	result := Result{
		Reason:      Stopped,
		Rule:        r.spec.Stop.Rule,
		Tolerance:   r.tolerance(),
		Confidence:  r.spec.Stop.Confidence,
		Names:       r.names(),
		Theta:       r.space.Report(r.estimate()),
		Iterations:  r.iterations(),
		Evaluations: r.evaluations(),
		Warnings:    []string{},
	}
	if e := r.s.Ending; e != nil {
		result.Reason = Reason(e.Reason)
		result.Outputs, result.StartOutputs = r.outputsOf(e)
	}
	var loss *Mean
	if finals.loss != nil {
		loss = new(r.widenedLoss(*finals.loss, finals.losses))
	}
	if finals.saving != nil {
		result.Saving = new(r.widened(*finals.saving, finals.savings-1))
	}
	if finals.worse {
		look, loss = checkpoint.Look{Verdict: stop.None(stop.Refuted)}, r.fallBack(&result, finals)
	}
	if r.s.Ending != nil && !finals.worse {
		result.Effects = r.effects()
	}
	r.addResiduals(&result, finals)
	r.addClaim(&result, &look)
	r.addLimits(&result)
	r.addWarnings(&result, &look)
	r.addLoss(&result, loss)
	if err := addTable(&result, objective, start); err != nil {
		result.warn(true, err.Error())
	}
	return result
}

// fallBack replaces an estimate that is worse than the start, and returns the loss of the point that takes its place.
func (r *Run) fallBack(result *Result, f finals) *Mean {
	const why = "is returned, since the point that the search ended on was worse than the start by %.3g ± %.2g on fresh seeds."
	if result.Reason == ToleranceMet { // the check was hurried, or is an earlier release's
		result.Reason = Stopped
	}
	best := r.fallback(f)
	if best == nil {
		result.warn(true, fmt.Sprintf("The start "+why, -f.saving.Mean, f.saving.Stderr))
		result.Theta, result.Saving, result.Outputs = r.space.Report(r.space.Start()), &Mean{}, maps.Clone(result.StartOutputs)
		return new(r.widened(*f.startLoss, f.startLosses-1))
	}
	result.warn(true, fmt.Sprintf("The best point that the search had measured "+why+" Its %s and saving are from those measurements, and may flatter it.", -f.saving.Mean, f.saving.Stderr, r.lossName()))
	result.Theta, result.Saving = r.space.Report(best.Point), &Mean{f.startLoss.Mean - best.Loss, math.Hypot(f.startLoss.Stderr, best.Stderr)}
	result.Outputs = nil // they were measured elsewhere
	return &Mean{best.Loss, best.Stderr}
}

func (result *Result) warn(when bool, text string) {
	if when {
		result.Warnings = append(result.Warnings, text)
	}
}

// known returns v for a payload, which can hold neither NaN nor Inf.
func known(v float64) *float64 {
	if math.IsNaN(v) || math.IsInf(v, 0) {
		return nil
	}
	return &v
}

func (r *Run) addClaim(result *Result, look *checkpoint.Look) {
	v := &look.Verdict
	result.Bound, result.Claim = known(v.Bound), r.claim(look)
	if v.Uncertainty != nil && numeric.AllFinite(v.Uncertainty) {
		result.Uncertainty = make([]float64, len(result.Theta))
		for i, index := range r.space.Free {
			result.Uncertainty[index] = v.Uncertainty[i]
		}
		r.addIntervals(result)
	}
	if result.Reason != ToleranceMet && v.Needed >= 1 {
		result.EvaluationsNeeded = int64(roundUp(min(v.Needed*float64(r.engine.SeedsPerLoss()), 1e15), 2))
	}
}

// addIntervals turns the half-widths of logarithms into the user's units.
func (r *Run) addIntervals(result *Result) {
	if r.space.Logs == nil {
		return
	}
	for index, theta := range result.Theta {
		half := result.Uncertainty[index]
		ends := [2]float64{theta - half, theta + half}
		if r.spec.Parameters[index].Log {
			factor := math.Exp(min(half, math.Log(numeric.Largest)))
			ends = [2]float64{theta / factor, theta * factor}
			result.Uncertainty[index] = ends[1] - theta
		}
		result.Interval = append(result.Interval, ends)
	}
}

// wideRanges names the parameters whose bounds span so many decades that they probably want log.
func (r *Run) wideRanges() (coordinates []int) {
	const wide, most = 1e4, 5
	for i := 0; i < r.space.N && len(coordinates) < most; i++ {
		if low, high := r.space.Low[i], r.space.High[i]; !r.space.Log(i) && r.space.Scale[i] == 0 && low > 0 && high >= wide*low && numeric.Finite(high) {
			coordinates = append(coordinates, i)
		}
	}
	return coordinates
}

func (r *Run) addWarnings(result *Result, look *checkpoint.Look) {
	s, rule, note := r.s, r.spec.Stop.Rule, r.note(look)
	result.warn(note != "" && rule != None && result.Reason != ToleranceMet, "The tolerance was not met: "+note+".")
	notFinite, skipped := r.failures()
	if e := s.Ending; e != nil {
		sound := s.Counted > 2*(notFinite+skipped)
		explained := note == r.advice(stop.Cornered, nil) || note == r.advice(stop.Unchanging, nil) || result.Reason == ToleranceMet || s.Voided > 0
		refuted := e.Stall == method.Drowned && len(result.Effects) > 0 && result.Effects[0].Finding == Matters
		result.warn(sound && !explained && !refuted && stalls[e.Stall] != "", stalls[e.Stall])
		result.Warnings = append(result.Warnings, e.Warnings...)
	}
	result.warn(s.Voided > 0, fmt.Sprintf("%d of the run's claims proved void, since the closing check found the estimate worse than the start. "+
		"It then went back to the best point that it had verified.", s.Voided))
	result.Failed = skipped
	result.warn(notFinite > 0, fmt.Sprintf("%d of the measurements gave NaN or infinity, and were left out with those they were compared to.", notFinite))
	result.warn(skipped > 0, fmt.Sprintf("%d of the measurements failed, and were left out with those they were compared to.", skipped))
	wildCount := s.Failures.Wild + r.finals().wild
	result.warn(wildCount > 0, fmt.Sprintf("%d of the measurements were wild: over %.0f times as far from the others as is usual. If they are failures, return NaN for them.",
		wildCount, wild.Ratio))
	for _, i := range r.wideRanges() {
		result.warn(true, fmt.Sprintf("The bounds of %s span %.0f powers of ten: give it log: true if its effect goes by factors.",
			r.listed([]int{i}), math.Log10(r.space.High[i]/r.space.Low[i])))
	}
	result.warn(rule.ofDispersion(),
		fmt.Sprintf("The %s rule bounds only the dispersion between runs. It does not guard against remaining drift, "+
			"an uncertain curvature or SPSA's smoothing offset, so the estimate may be far from an optimum. The distance rule counts those.", rule))
	result.warn((rule == Distance || rule == Gap) && len(r.space.Integers) > 0 && result.Bound != nil,
		"For whole-number parameters the claim takes the "+r.lossName()+" to be smooth through them, and is about a point that no step in one or two of them improves.")
}

func (r *Run) addLoss(result *Result, loss *Mean) {
	if t := &r.s.Trail; loss == nil && numeric.Finite(t.Loss) && numeric.Finite(t.Stderr) {
		loss = &Mean{t.Loss, t.Stderr}
		result.warn(true, "The "+r.lossName()+" comes from the last iterations' measurements around the estimate, not from the estimate itself.")
	}
	if loss != nil {
		result.Loss = &Mean{r.sign * loss.Mean, loss.Stderr}
	}
	if loss != nil && r.setting.Residuals > 0 { // noise may take an unbiased sum of squares below zero
		result.Loss.Mean = max(loss.Mean, 0)
	}
}

func addTable(result *Result, objective Objective, start []float64) (err error) {
	if objective.Table == nil {
		return nil
	}
	defer measure.Recover(&err, "The problem's table")
	table := objective.Table(start, slices.Clone(result.Theta))
	for _, row := range table.Rows {
		if !numeric.Finite(row.Before) || !numeric.Finite(row.After) {
			return fmt.Errorf("the problem's table is left out, since its row %q is not finite", row.Name)
		}
	}
	result.Table = &table
	return nil
}
