package sastop

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/audit"
	"github.com/sastop/sastop/sastop/internal/checkpoint"
	"github.com/sastop/sastop/sastop/internal/limit"
	"github.com/sastop/sastop/sastop/internal/method"
	"github.com/sastop/sastop/sastop/internal/random"
	"github.com/sastop/sastop/sastop/internal/stop"
)

// Under limits, an ending begins with their check. This file takes its trials, and decides what follows them.

// checkingShare is that of a budget which goes to the check. A search measures differences, on few seeds, and a limit is about a level.
func (r *Run) checkingShare() float64 {
	const share = 0.4 // tuned
	if r.limits == nil {
		return 0
	}
	return share
}

func (r *Run) solve(excesses []float64) method.Solution {
	return r.method.(method.Limited).Solve(excesses)
}

// prices returns the search's, for an audit that begins.
func (r *Run) prices() []float64 {
	if r.limits == nil {
		return nil
	}
	return r.solve(nil).Prices
}

// toTolerance returns the factor that has the search's probes reach a tolerance of distance, or 0 if
// they need not. Under limits, such a claim rests on the Lagrangian's curvature over that whole way.
func (r *Run) toTolerance() float64 {
	if r.limits == nil || r.spec.Stop.Rule != Distance {
		return 0
	}
	lengths := r.method.Lengths()
	if box := r.goal().Box; box != nil {
		floats.Div(lengths, box)
	}
	return r.tolerance() / floats.Max(lengths)
}

// auditedRule returns the rule's form for an audit.
func (r *Run) auditedRule() stop.Rule {
	if r.limits == nil {
		return auditedRules[r.spec.Stop.Rule]
	}
	return func(g *stop.Goal, m *audit.Model, _ []float64, final bool) stop.Finding {
		return limit.NewClaim(*g, m, r.spec.Stop.Rule == Distance).Screen(floats.Max(r.c.Relay.Prices) > 0, final)
	}
}

// limitedClaim returns nil where there is no audit.
func (r *Run) limitedClaim() *limit.Claim {
	if m := r.model(); m != nil {
		return limit.NewClaim(*r.goal(), m, r.spec.Stop.Rule == Distance)
	}
	return nil
}

func (r *Run) isClaiming() bool { return Reason(r.s.Ending.Reason) == ToleranceMet }

// checkLimits begins the check at the audit's minimum if that may be claimed, and else at the search's estimate.
func (r *Run) checkLimits() {
	e := r.s.Ending
	e.Check = &limit.Check{Risk: 1 - r.spec.Stop.Confidence, Seeds: r.checkingSeeds()}
	if r.auditing != nil { // the shares of all attempts add up to one
		attempt := float64(r.c.Turns.Attempts + 1)
		e.Check.Risk *= limit.RiskShare / attempt / (attempt + 1)
	}
	first, seeds := r.setting.Staying(r.method.Estimate()), e.Check.Share()
	if first.Prices = r.prices(); r.isClaiming() {
		first.Point, seeds = e.Look.Theta, min(seeds, int64(r.goal().LeastSeeds()))
		e.Look.Verdict.Cause = stop.TooEarly
	}
	r.space.Snap(first.Point)
	e.Look.Theta, e.Look.Verdict = slices.Clone(first.Point), stop.Verdict{Bound: math.NaN(), Cause: e.Look.Verdict.Cause, Along: e.Look.Verdict.Along}
	if seeds == 0 || r.isCounting() {
		r.endCheck()
		return
	}
	e.Check.Begin(first, seeds)
	r.continueTrial()
}

// checkingSeeds returns the most that the check may take.
func (r *Run) checkingSeeds() int64 {
	const hurriedTimes = 4 // the closing check's size; tuned to fit in the moment that a stopped run has
	b, e, made := &r.spec.Budget, r.s.Ending, r.evaluations()
	seeds := int64(r.checkingShare() / (1 - r.checkingShare()) * float64(made))
	switch {
	case Reason(e.Reason) == Stopped || e.Hurried:
		seeds = hurriedTimes * r.finalSize(made)
	case r.isClaiming(): // it takes what the tolerance needs, up to all that a budget of iterations stands for
		seeds = max(seeds, min(cmp.Or(b.Iterations, b.Evaluations, defaultIterations), math.MaxInt32)*int64(r.setting.Cost()))
	case b.Evaluations > 0:
		seeds = max(seeds+1, r.reserve()-r.finalSize(b.Evaluations))
	}
	if b.Evaluations > 0 {
		seeds = min(seeds, b.Evaluations-r.finalSize(b.Evaluations)-made)
	}
	return max(seeds, 0)
}

// continueTrial sets out the next round of the last trial.
func (r *Run) continueTrial() {
	e := r.s.Ending
	t := e.Check.Last()
	e.Checking, e.Round = true, checkpoint.Round{Size: int(min(t.Wanted-t.Measured, int64(r.engine.LargestClosing())))}
}

// trialPoint writes the coordinates of a trial's measurement, and returns its seed.
func (r *Run) trialPoint(i int, x []float64) int64 {
	e := r.s.Ending
	copy(x, e.Check.Last().Solution.Point)
	stream := random.At(r.spec.Seed, random.Limits, r.evaluations()-int64(e.Round.Count)+int64(i), 0)
	return stream.Seed()
}

// absorbTrial takes in a round of the check, and sets out what follows it.
func (r *Run) absorbTrial() {
	e := r.s.Ending
	t, round := e.Check.Last(), e.Round
	for answer := range slices.Chunk(round.Answers, r.setting.Outputs()) {
		t.Add(r.limits, answer[r.setting.Objectives():], r.c.Relay.Prices)
	}
	e.Spent, e.NotFinite, e.Skipped = e.Spent+int64(round.Size), e.NotFinite+r.notFinite(&round), e.Skipped+int64(round.Skipped)
	if e.Round = (checkpoint.Round{}); t.Measured < t.Wanted {
		r.continueTrial()
		return
	}
	claim := r.limitedClaim()
	r.chooseTrial(claim)
	if claimed := r.isClaiming() && r.meetsTolerance(); !claimed && r.nextTrial(claim) {
		r.continueTrial()
	} else {
		r.endCheck()
	}
}

func (r *Run) meetsTolerance() bool { return r.s.Ending.Look.Verdict.Bound <= r.tolerance() }

// chooseTrial makes the best one so far the estimate, and judges it.
func (r *Run) chooseTrial(claim *limit.Claim) {
	e := r.s.Ending
	best, passed := e.Check.Best(r.limits)
	if best < 0 {
		return
	}
	e.Look.Theta, r.final = slices.Clone(e.Check.Trials[best].Solution.Point), nil
	if passed && claim != nil {
		before := e.Look.Verdict
		if e.Look.Verdict = claim.Judge(e.Look.Theta, e.Check.Slack(best)); !r.isClaiming() && math.IsNaN(e.Look.Verdict.Bound) && before.Cause != stop.NoCause {
			e.Look.Verdict.Cause, e.Look.Verdict.Along = before.Cause, before.Along
		}
	}
}

// nextTrial begins one, and reports whether any is worth its measurements.
func (r *Run) nextTrial(claim *limit.Claim) bool {
	c := r.s.Ending.Check
	seeds := c.Share()
	if seeds == 0 || c.Last().Excesses[0].Count < 2 || r.isClaiming() && claim == nil { // another version's audit is dropped
		return false
	}
	if r.isClaiming() {
		room := claim.Room(claim.Gap(r.aimAt(math.MaxInt32).Point))
		if !(room > 0) && !r.hasNoRoom() { // the prices are off
			return false
		}
		if wanted := max(c.SeedsFor(room), 2*float64(c.Last().Wanted)); room > 0 && wanted < float64(seeds) {
			seeds = int64(wanted)
		}
	}
	next := r.aimAt(seeds)
	if best, passed := c.Best(r.limits); passed && !r.isClaiming() && (next.Cost >= c.Trials[best].Solution.Cost || floats.Max(next.Prices) == 0) {
		return false
	}
	c.Begin(next, seeds)
	return true
}

// aimAt returns the point for a trial of so many seeds. The search's model moves the first trial's as it would its own estimate.
func (r *Run) aimAt(seeds int64) method.Solution {
	c := r.s.Ending.Check
	s, estimate := r.solve(c.Aim(r.limits, seeds)), r.method.Estimate()
	if first := c.Trials[0].Solution.Point; !slices.Equal(first, estimate) {
		floats.Add(s.Point, floats.SubTo(estimate, first, estimate))
		r.space.Snap(s.Point)
	}
	return s
}

// hasNoRoom reports whether the search could not go on after the check so far.
func (r *Run) hasNoRoom() bool {
	all := r.spec.Budget.Evaluations
	return all > 0 && r.evaluations() >= all-r.reserve()
}

// endCheck goes on to the closing check. But if a claim has failed, the search gets as many
// measurements again, and then an audit with its new prices.
func (r *Run) endCheck() {
	s, e, turns := r.s, r.s.Ending, &r.c.Turns
	e.Checking = false
	switch failed := r.isClaiming() && !r.meetsTolerance(); {
	case failed && e.Hurried:
		e.Reason = string(Stopped)
	case failed && r.hasNoRoom():
		e.Reason = string(BudgetExhausted)
	case failed:
		s.Unused, s.Failures.NotFinite, s.Failures.Skipped = s.Unused+e.Spent, s.Failures.NotFinite+e.NotFinite, s.Failures.Skipped+e.Skipped
		turns.Attempts, turns.Postponed = turns.Attempts+1, float64(2*turns.Searched+turns.Audited+turns.Audited/2)
		r.reopen()
		s.Look, s.Due = checkpoint.Look{Verdict: stop.None(stop.Noisy), Evaluations: s.Evaluations}, false
		r.plan()
		return
	}
	r.beginClosing()
}
