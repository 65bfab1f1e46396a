package sastop

import (
	"cmp"
	"slices"

	"github.com/sastop/sastop/sastop/internal/checkpoint"
	"github.com/sastop/sastop/sastop/internal/stop"
)

// This file carries the search's evidence to the stopping rule.

// tolerance is what the rule's bound must come down to.
func (r *Run) tolerance() float64 {
	if r.spec.Stop.Rule == None {
		return 0
	}
	return cmp.Or(r.spec.Stop.Tolerance, 1)
}

func (r *Run) goal() *stop.Goal {
	g := &stop.Goal{Space: r.space, Tolerance: r.tolerance(), Confidence: r.spec.Stop.Confidence, Seed: r.spec.Seed}
	if r.spec.Stop.Tolerance == 0 {
		for _, index := range r.space.Free {
			g.Box = append(g.Box, r.spec.Parameters[index].Tolerance)
		}
	}
	return g
}

// look screens the rule within a batch. Only a look that could end the run
// waits for EvaluateStop, so the others cost no round trip.
func (r *Run) look() {
	s := r.s
	s.Look = r.judge(s.Search.Leader().Estimate(), false)
	s.Due, s.Stale = s.Look.Verdict.Bound <= r.tolerance(), false
	s.Search.WantSurvey = s.Look.Verdict.WantSurvey && s.Search.HandOver == 0
}

// judge applies the rule to the search's estimate x, and changes nothing. Unless final,
// a bound far above the tolerance may be rough.
func (r *Run) judge(x []float64, final bool) checkpoint.Look {
	look := checkpoint.Look{Verdict: stop.None(stop.NoCause), Evaluations: r.s.Evaluations}
	g, it, rule := r.goal(), r.s.Search.Iterate(), r.spec.Stop.Rule
	switch {
	case rule == None:
	case r.s.Search.Opening != nil:
		look.Verdict = stop.None(stop.TooEarly)
	case it == nil:
		look.Verdict = localRules[rule](g, r.local(x, final))
	case r.s.Search.HandOver > 0:
		look.Verdict = stop.None(stop.TooEarly)
	case rule == Improvement:
		_, step := r.s.Search.Steps()
		look.Verdict = stop.Improvement(g, &stop.Path{Stretches: it.Stretches, Step: step, Directions: it.Directions(), Measured: r.s.Evaluations})
	case rule.ofDispersion():
		look.Verdict, look.Theta = stop.Dispersion(g, r.recursion(), r.local(x, final)), slices.Clone(it.Theta)
	case r.s.Search.Newton == nil:
		look.Verdict = stop.None(stop.TooEarly)
		look.Verdict.WantSurvey = true
	default:
		r.judgeSurvey(&look, x, final)
	}
	// A stencil that is too new to tell anything leaves the last cause standing, unless the run is new too.
	const newShare = 4
	if v, last, n := &look.Verdict, &r.s.Look.Verdict, r.s.Search.Newton; v.Cause == stop.TooEarly && v.Needed == 0 &&
		n != nil && newShare*n.Survey.Measured < n.Measured && last.Cause != stop.NoCause {
		v.Cause, v.Along, v.Needed = last.Cause, last.Along, last.Needed
	}
	return look
}

// localRules are the rules' forms for a model of the loss.
var localRules = map[Rule]func(*stop.Goal, *stop.Local) stop.Verdict{
	Distance: stop.Distance, Gap: stop.Gap, Improvement: stop.LocalImprovement, Spectral: stop.LocalDispersion, Asymptotic: stop.LocalDispersion,
}

// judgeSurvey judges a recursion's average x by the survey around it. The survey's own
// minimum takes its place if that meets the tolerance, or is clearly the better.
func (r *Run) judgeSurvey(look *checkpoint.Look, x []float64, final bool) {
	const clearly = 2
	rule, own := localRules[r.spec.Stop.Rule], r.s.Search.Newton.Estimate()
	look.Verdict = rule(r.goal(), r.local(x, final))
	other := rule(r.goal(), r.local(own, final))
	switch {
	case look.Verdict.Bound <= r.tolerance():
	case other.Bound <= r.tolerance() || other.Bound >= 0 && !(look.Verdict.Bound < clearly*other.Bound):
		look.Verdict, look.Theta = other, own
	case other.Cause == stop.Descending:
		look.Verdict = other
	}
	look.Verdict.Needed *= 2 // the iterations take as many as the survey
}

// local returns the evidence around x, or nil if there is none.
func (r *Run) local(x []float64, final bool) *stop.Local {
	n := r.s.Search.Newton
	if n == nil {
		return nil
	}
	x = slices.Clone(x)
	r.space.Snap(x)
	return &stop.Local{
		Sample: n.Survey.Sample, Known: r.setting.Known, Estimate: x, Measured: n.Survey.Measured, Total: n.Measured,
		Wild: n.Survey.Wild, MovedAt: n.MovedAt, History: n.History, Final: final,
	}
}

func (r *Run) recursion() *stop.Recursion {
	it, known := r.s.Search.Iterate(), r.setting.Known
	e := &stop.Recursion{K: it.K, Cost: r.setting.Cost(), Hessian: known.Hessian, Noise: known.Noise, Asymptotic: r.spec.Stop.Rule == Asymptotic}
	if e.Rate, e.Step = r.s.Search.Steps(); e.Noise == nil {
		e.Noise, e.Estimated = it.Covariance(), true
	}
	return e
}
