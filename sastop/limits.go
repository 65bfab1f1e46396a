package sastop

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/sastop/sastop/internal/figure"
	"github.com/sastop/sastop/sastop/internal/limit"
	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/stop"
)

// This file checks a spec's limits, and says in the result how the estimate stands to them.

func (s Spec) validateLimits() error {
	limits, err := limit.Parse(s.Limits)
	if limits != nil && s.Stop.Rule == Distance && slices.ContainsFunc(s.Parameters, func(p Parameter) bool { return p.Integer && p.free() }) {
		return errors.New("stop.rule: distance cannot be used with both limits and whole numbers, since points far apart may then be equally good: use gap")
	}
	return err
}

// addLimits follows addClaim.
func (r *Run) addLimits(result *Result) {
	if r.limits == nil {
		return
	}
	best, passed, e := -1, false, r.s.Ending
	if e != nil {
		best, passed = e.Check.Best(r.limits)
	}
	if e == nil || !passed { // the audit's bound is only a forecast
		result.Bound, result.Uncertainty, result.Interval = nil, nil, nil
	}
	if result.LimitsMet = &passed; result.Reason == ToleranceMet && !r.meetsTolerance() { // the check was cut short
		result.Reason = Stopped
	}
	for _, l := range r.limits {
		result.Limits = append(result.Limits, Limit{Limit: l.String(), Output: l.Key})
	}
	if best < 0 {
		result.Claim = "No point was found that meets the limits, since there were too few measurements to check any."
		return
	}
	if result.Outputs == nil {
		result.Outputs = map[string]Mean{}
	}
	t := &e.Check.Trials[best]
	var doubts []string
	for j, l := range r.limits {
		output, own := Mean{l.Output(t.Excesses[j].Mean), t.Excesses[j].Stderr()}, &result.Limits[j]
		if result.Outputs[l.Key], own.Met = output, e.Check.Meets(best, j, l); !own.Met {
			doubts = append(doubts, fmt.Sprintf("%s is %s, for the limit %s", l.Key, figure.PlusMinus(output.Mean, output.Stderr), l))
		}
		for _, trial := range e.Check.Trials { // a later one's price rests on more
			if price := trial.Solution.Prices[j]; passed && price > 0 && numeric.Finite(price) {
				own.Binding, own.Price = true, price
			}
		}
	}
	result.Claim = r.limitSentence(result.Claim, t.Excesses[0].Count, doubts)
}

// limitSentence puts what the check has shown, on so many seeds, before the rule's claim.
func (r *Run) limitSentence(claim string, seeds float64, doubts []string) string {
	confidence := strconv.FormatFloat(100*r.spec.Stop.Confidence, 'g', 8, 64) + "% confidence"
	if doubts != nil {
		return fmt.Sprintf("No point was found that meets the limits with %s. At the nearest, which is shown, %s.", confidence, strings.Join(doubts, "; "))
	}
	if r.spec.Stop.Rule == None {
		claim = "No stopping rule was set, so nothing more is claimed of it."
	}
	return fmt.Sprintf("With %s the estimate meets the limits, by %.0f fresh seeds that may have missed an outcome rarer than one in %.0f. %s",
		confidence, seeds, max(math.Floor(seeds/stop.SeedsPerRarity(r.spec.Stop.Confidence)), 1), claim)
}
