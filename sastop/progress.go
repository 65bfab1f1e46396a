package sastop

import (
	"strings"
	"time"
)

// Progress is where a run stands.
type Progress struct {
	Iterations  int64 `json:"iterations"`
	Evaluations int64 `json:"evaluations"`
	// Theta is the estimate so far.
	Theta []float64 `json:"theta"`
	// Loss is the mean of recent measurements, which lie around Theta.
	Loss *float64 `json:"loss"`
	// Maximize says that Loss is really an objective to raise.
	Maximize bool `json:"maximize,omitempty"`
	Rule     Rule `json:"rule"`
	// Bound is what the rule could claim at its latest look, if anything.
	Bound     *float64 `json:"bound"`
	Tolerance float64  `json:"tolerance,omitempty"`
	// Note says why there is no bound yet, where that is known.
	Note string `json:"note,omitempty"`
	// Elapsed is the time spent working.
	Elapsed Duration `json:"elapsed"`
	// Fraction is the share of the run that is done, from 0 to 1, by the
	// nearest budget or the rule's prediction of its stop.
	Fraction float64 `json:"fraction"`
	// Remaining predicts the time until the run ends. Zero means not known.
	Remaining Duration `json:"remaining,omitempty"`
}

// Progress returns where the run stands.
func (r *Run) Progress() Progress {
	s, look := r.s, r.latestLook()
	p := Progress{
		Iterations:  r.iterations(),
		Evaluations: r.evaluations(),
		Theta:       r.space.Report(r.estimate()),
		Loss:        known(r.sign * s.Trail.Loss),
		Maximize:    r.spec.Maximize,
		Rule:        r.spec.Stop.Rule,
		Bound:       known(look.Verdict.Bound),
		Tolerance:   r.tolerance(),
		Elapsed:     Duration(s.Elapsed.Round(time.Millisecond)),
		Fraction:    1,
	}
	if p.Bound == nil || look.Note != "" {
		p.Note = r.note(look)
	}
	if s.Ending == nil && look.Note == "" { // the budget may well be enough
		p.Note = strings.TrimSuffix(p.Note, raiseTheBudget)
	}
	if s.Ending != nil {
		return p
	}
	b, needed := r.spec.Budget, look.Verdict.Needed
	p.Fraction = max(share(p.Iterations, b.Iterations), share(s.Evaluations, b.Evaluations), share(int64(s.Elapsed), int64(b.Time)))
	if needed > 0 {
		p.Fraction = max(p.Fraction, min(float64(s.Evaluations)/(float64(look.Evaluations)+needed), 0.99))
	}
	// A run with a rule is not expected to reach a budget that nobody set.
	overdue := float64(s.Evaluations) >= float64(look.Evaluations)+needed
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
