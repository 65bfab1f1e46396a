package sastop

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/audit"
	"github.com/sastop/sastop/sastop/internal/checkpoint"
	"github.com/sastop/sastop/sastop/internal/method"
	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/stop"
)

// This file carries the evidence to the stopping rule.

// tolerance is what the rule's bound must come down to.
func (r *Run) tolerance() float64 {
	if r.spec.Stop.Rule == None {
		return 0
	}
	return cmp.Or(r.spec.Stop.Tolerance, 1)
}

func (r *Run) goal() *stop.Goal {
	g := &stop.Goal{Space: r.space, Tolerance: r.tolerance(), Confidence: r.spec.Stop.Confidence, Seed: r.spec.Seed, MinSeeds: r.spec.Stop.MinSeeds}
	if r.spec.Stop.Tolerance == 0 {
		for _, index := range r.space.Free {
			g.Box = append(g.Box, r.spec.Parameters[index].Tolerance)
		}
	}
	return g
}

// auditedRules are the rules' forms for an audit. Where a model is the search, carrying on can gain no more than the gap.
var auditedRules = map[Rule]stop.Rule{Distance: stop.Distance, Gap: stop.Gap, Improvement: stop.Gap, Spectral: stop.LocalDispersion, Asymptotic: stop.LocalDispersion}

// look screens the rule within a batch, and steers an audit whose stage is over. Only a look that could
// end the run waits for EvaluateStop, so the others cost no round trip.
func (r *Run) look() {
	s, a := r.s, r.c.Audit
	model := r.model()
	look, aim := r.judge(model, false)
	if a != nil && a.StageIsOver() {
		course := a.Steer(model, aim, audit.Hint{Centre: r.method.Estimate(), Backing: float64(r.c.Turns.Searched)})
		r.steer(course, aim, &look)
	}
	if !s.Due || s.Stale {
		r.forecast(&look)
		s.Look, s.Due, s.Stale = look, look.Verdict.Bound <= r.tolerance(), false
	}
}

func (r *Run) model() *audit.Model {
	if r.c.Audit == nil {
		return nil
	}
	return r.goal().Fit(r.c.Audit)
}

// stall is the method's. Until that has taken in a round, it has seen no change and no lack of one.
func (r *Run) stall() method.Stall {
	if r.s.Counted == 0 {
		return method.NotStalled
	}
	return r.method.Stall()
}

// steer notes the audit's course.
func (r *Run) steer(course audit.Course, aim audit.Aim, look *checkpoint.Look) {
	turns := &r.c.Turns
	if course.Decision != audit.Travelling {
		// One forecast from few frames may be far too high, so it takes two to give the search its turn.
		needed := min(course.Needed, turns.Foreseen)
		turns.Foreseen = course.Needed
		if turns.Needed = float64(turns.Audited) + max(needed, 1); r.recursive && aim.Excess <= 1 {
			turns.Needed = 0
		}
		return
	}
	// One long move may well arrive. After more, the search is the better way on. And a step that the
	// user gave stays in force, so the audit does not run on ahead of it.
	if turns.Travels++; turns.Travels == 1 {
		return
	}
	if turns.Needed = course.Needed; r.spec.Gains.Step != 0 {
		r.anchor()
		look.Theta = nil
	}
}

// forecast adds what the audit foresees to a look. A run that needs few times its measurements so far only has too small a budget.
func (r *Run) forecast(look *checkpoint.Look) {
	const few = 3     // tuned
	const detours = 2 // tuned: what samples that will be dropped add to a forecast that reaches far
	v, turns := &look.Verdict, &r.c.Turns
	if r.recursive || r.c.Audit == nil || v.Bound <= r.tolerance() || !numeric.Finite(turns.Needed) {
		return
	}
	v.Needed = max(turns.Needed-float64(turns.Audited), 0)
	v.Needed += (detours - 1) * max(v.Needed-r.c.Audit.Sampled(), 0)
	if v.Cause == stop.Noisy && v.Needed < few*float64(turns.Searched+turns.Audited) {
		v.Cause = stop.TooEarly
	}
}

// judge applies the rule, and changes nothing. Unless final, a bound far above the tolerance may be rough.
func (r *Run) judge(model *audit.Model, final bool) (look checkpoint.Look, aim audit.Aim) {
	g, it, rule := r.goal(), r.c.Search.Recursion(), r.spec.Stop.Rule
	switch look.Verdict = stop.None(stop.TooEarly); {
	case rule == None:
		look.Verdict.Cause = stop.NoCause
	case r.recursive && rule == Improvement:
		_, step := it.Steps()
		look.Verdict = stop.Improvement(g, &stop.Path{Stretches: it.Stretches, Step: step, Directions: it.Directions(), Measured: r.s.Evaluations})
	case r.recursive:
		if look.Verdict, look.Theta = stop.Dispersion(g, r.recursion(), model), slices.Clone(it.Theta); model != nil {
			aim = stop.CurvatureAim(g, model)
		}
	case model != nil:
		look, aim = r.judgeAudit(model, final)
	}
	if look.Evaluations = r.s.Evaluations; look.Verdict.Cause == stop.TooEarly && r.stall() == method.Unchanging {
		look.Verdict.Cause = stop.Unchanging
	}
	return look, aim
}

// judgeAudit judges the audit's minimum. If that does not meet the tolerance, it also chooses the run's estimate.
func (r *Run) judgeAudit(model *audit.Model, final bool) (checkpoint.Look, audit.Aim) {
	rule, last := r.auditedRule(), &r.s.Look
	own := rule(r.goal(), model, nil, final)
	look := checkpoint.Look{Verdict: own.Verdict, Theta: own.Theta}
	switch {
	case own.Verdict.Bound <= r.tolerance():
	case r.searchHasMovedOn():
		look = checkpoint.Look{Verdict: stop.None(stop.Descending)}
	case own.Theta != nil && !r.spec.Stop.Rule.ofDispersion():
		if pooled := rule(r.goal(), model, r.pooled(model, own.Theta), final); pooled.Theta != nil {
			look = checkpoint.Look{Verdict: pooled.Verdict, Theta: pooled.Theta}
			look.Verdict.Bound = math.Max(look.Verdict.Bound, own.Verdict.Bound)
		}
	case own.Theta == nil && model.Complete && r.auditHasHadMost(): // it has no bound, and may still know better
		look.Theta = r.pooled(model, model.Design.At(model.Step))
	case own.Verdict.Cause == stop.TooEarly && last.Verdict.Cause != stop.NoCause && last.Verdict.Cause != stop.Unchanging:
		// A sample that is too new to tell anything leaves the last look standing.
		if look = *last; known(look.Verdict.Bound) == nil {
			look.Theta = nil
		} else if look.Verdict.Bound <= r.tolerance() && !r.s.Stale {
			look.Verdict = own.Verdict
		}
	}
	return look, own.Aim
}

// auditHasHadMost reports whether it has had more measurements than the search, and its minimum could be the run's.
func (r *Run) auditHasHadMost() bool {
	return r.c.Turns.Audited > r.c.Turns.Searched && !r.spec.givesGains() && r.limits == nil
}

// pooled returns the search's estimate, drawn toward the audit's minimum by the share of their difference
// that the audit's errors do not explain (James and Stein, 1961). Either may be far the better one.
func (r *Run) pooled(model *audit.Model, minimum []float64) []float64 {
	x := r.method.Estimate()
	floats.AddScaled(x, max(1-1/model.Discord(x), 0), floats.SubTo(make([]float64, len(x)), minimum, x))
	r.space.Snap(x)
	return x
}

func (r *Run) recursion() *stop.Recursion {
	it, free := r.c.Search.Recursion(), r.space.Free
	e := &stop.Recursion{
		K: it.K, Cost: r.setting.Cost(), Hessian: r.spec.hessian(free), Noise: numeric.Submatrix(r.spec.Stop.Noise, free),
		Adapted: r.spec.Gains.Step == 0, Asymptotic: r.spec.Stop.Rule == Asymptotic,
	}
	if e.Rate, e.Step = it.Steps(); e.Noise == nil {
		e.Noise, e.Estimated = it.Covariance(), true
	}
	return e
}
