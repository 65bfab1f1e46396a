package sastop

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/sastop/sastop/sastop/internal/checkpoint"
	"github.com/sastop/sastop/sastop/internal/method"
	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/stop"
)

// This file puts a verdict into words.

// claim says what the verdict allows.
func (r *Run) claim(look *checkpoint.Look) string {
	sentence, v := r.sentence(look), &look.Verdict
	if known(v.Bound) == nil || v.Seeds == 0 || r.spec.Stop.Rule.ofDispersion() || !numeric.Finite(v.Seeds) {
		return sentence
	}
	sentence += fmt.Sprintf(" An outcome rarer than one seed in %.0f may have been missed", max(math.Floor(v.Seeds/stop.SeedsPerRarity(r.spec.Stop.Confidence)), 1))
	if v.Seeds < stop.UsualSeeds(r.spec.Stop.Confidence) && r.spec.Stop.MinSeeds > 0 {
		sentence += fmt.Sprintf(" (stop.min_seeds accepted %.0f seeds)", v.Seeds)
	}
	if v.Widths == nil {
		return sentence + "."
	}
	return fmt.Sprintf("%s, as may a feature narrower than the probes, which reached %s.", sentence, r.probes(v.Widths))
}

// probes says how far from the estimate they lay: in each of a few parameters, or else in the one where that was farthest.
func (r *Run) probes(widths []float64) string {
	const few = 3
	var parts []string
	for i, width := range widths {
		if len(widths) <= few || i == slices.Index(widths, slices.Max(widths)) {
			parts = append(parts, fmt.Sprintf("±%s in %s", strconv.FormatFloat(roundUp(width, 2), 'g', 6, 64), r.listed([]int{i})))
		}
	}
	if len(widths) > few {
		return "at most " + parts[0]
	}
	return strings.Join(parts, ", ")
}

func (r *Run) sentence(look *checkpoint.Look) string {
	rule, v, note := r.spec.Stop.Rule, &look.Verdict, r.note(look)
	switch {
	case rule == None:
		return "No stopping rule was set, so nothing is claimed of the estimate."
	case known(v.Bound) == nil && note == "":
		return "Nothing can be claimed yet."
	case known(v.Bound) == nil:
		return "Nothing can be claimed: " + note + "."
	}
	confidence := "With " + strconv.FormatFloat(100*r.spec.Stop.Confidence, 'g', 8, 64) + "% confidence"
	bound := strconv.FormatFloat(r.quoted(v.Bound), 'g', 6, 64)
	optimum, loss, lower := "minimum", r.lossName(), "lower"
	if r.spec.Maximize {
		optimum, lower = "maximum", "raise"
	}
	local := "local "
	if r.limits != nil {
		local = "constrained local "
	}
	subject := "the estimate is within " + bound
	if r.spec.Stop.Tolerance == 0 {
		subject = "each parameter is within " + bound + " times its tolerance"
	}
	if r.space.Logs != nil && rule.ofDistance() {
		confidence += ", and by the logarithm where a parameter has log,"
	}
	switch {
	case rule == Improvement:
		return fmt.Sprintf("%s doubling the iterations would %s the expected %s by at most %s, which is about this run's progress and not about the %s.",
			confidence, lower, loss, bound, optimum)
	case rule == Gap && v.Open != nil:
		return fmt.Sprintf("%s the expected %s at the estimate is within %s of the best nearby, counting moves of up to %s along %s, which shows no %s.",
			confidence, loss, bound, strconv.FormatFloat(roundDown(v.Reach), 'g', 6, 64), r.listed(v.Open), optimum)
	case rule == Gap:
		return fmt.Sprintf("%s the expected %s at the estimate is within %s of a %s's.", confidence, loss, bound, local+optimum)
	case rule == Distance:
		return fmt.Sprintf("%s %s of a %s.", confidence, subject, local+optimum)
	}
	return fmt.Sprintf("%s %s of where runs like this one end on average.", confidence, subject)
}

// lossName is what to call the objective's value. A profit is no loss.
func (r *Run) lossName() string {
	if r.spec.Maximize {
		return "objective"
	}
	return "loss"
}

// quoted rounds a bound up to few digits, but not past a tolerance that it meets.
func (r *Run) quoted(bound float64) float64 {
	if bound <= r.tolerance() {
		return min(roundUp(bound, 2), r.tolerance())
	}
	return roundUp(bound, 2)
}

func roundUp(v float64, digits int) float64 {
	if v < numeric.Tiny {
		return 0
	}
	unit := math.Pow(10, math.Floor(math.Log10(v))-float64(digits-1))
	return math.Ceil(v/unit) * unit
}

// roundDown keeps the first digit.
func roundDown(v float64) float64 {
	unit := math.Pow(10, math.Floor(math.Log10(v+numeric.Tiny)))
	return math.Floor(v/unit) * unit
}

// note says what stands in the way of the tolerance, or returns "".
func (r *Run) note(look *checkpoint.Look) string {
	if look.Note != "" {
		return look.Note
	}
	v := &look.Verdict
	if far := r.runaways(); far != nil && v.Cause != stop.NoCause {
		return fmt.Sprintf("%s has run away, so the objective may have no optimum: give it min and max", r.listed(far[:1]))
	}
	// Bounds that span many decades explain a loss that looks kinked, flat or noisy, and a slow search.
	if wide := r.wideRanges(); wide != nil && slices.Contains([]stop.Cause{stop.Noisy, stop.Flat, stop.Kinked, stop.Descending}, v.Cause) {
		return r.advice(stop.BadScale, wide)
	}
	return r.advice(v.Cause, v.Along)
}

// runaways returns the coordinates that have gone absurdly far toward a side that has no bound.
func (r *Run) runaways() (coordinates []int) {
	const sizes, ofLog = 1e12, 30 // tuned
	for i, x := range r.estimate() {
		moved, far := x-r.space.StartOf(i), sizes*max(r.space.Size(i), 1)
		if r.space.Log(i) {
			far = ofLog
		}
		if moved > far && math.IsInf(r.space.High[i], 1) || moved < -far && math.IsInf(r.space.Low[i], -1) {
			coordinates = append(coordinates, i)
		}
	}
	return coordinates
}

// advice names a cause, and what to do about it.
func (r *Run) advice(cause stop.Cause, along []int) string {
	switch cause {
	case stop.Descending:
		if r.spec.Gains.Step != 0 && r.spec.Stop.Rule != Improvement {
			return "the estimate is still drifting: raise gains.step, or leave it out"
		}
	case stop.Flat:
		if r.spec.Stop.Rule.ofLoss() {
			return advice[stop.Noisy]
		}
		fallthrough
	case stop.Kinked, stop.BadScale:
		return fmt.Sprintf(advice[cause], r.listed(along))
	}
	return advice[cause]
}

const raiseTheBudget = ": raise the budget"

var advice = map[stop.Cause]string{
	stop.TooEarly:     "the measurements are too few so far" + raiseTheBudget,
	stop.Unchanging:   "the objective has not changed with the parameters: check that it uses them, or give them a larger scale",
	stop.Noisy:        "the measurements are too noisy for this tolerance so far: carry on, or widen it",
	stop.Descending:   "the search is still making progress" + raiseTheBudget,
	stop.Flat:         "the objective looks flat along %s, so the optimum may not be unique: fix a parameter, or use the gap rule",
	stop.Kinked:       "the objective has a kink or a step along %s, which takes short probes and so more measurements: carry on, or widen the tolerance",
	stop.Moving:       "the objective has changed during the run: the same point and seed must always give the same answer",
	stop.Failing:      "too many measurements near the estimate fail: mend them, or set min and max to where the objective is defined",
	stop.Wild:         "a few measurements are wildly large: if they are failures return NaN for them, and otherwise cap them",
	stop.BadScale:     "the scale of %s does not suit the others' or the tolerance: give each parameter its own tolerance, or log: true if its effect goes by factors",
	stop.FewSeeds:     "the measurements are too few to rule out rare outcomes" + raiseTheBudget,
	stop.Growing:      "the iterate's dispersion is still growing",
	stop.ConstantStep: "a constant step keeps the dispersion from shrinking: lower gains.step, or raise gains.step_decay",
	stop.SmallStep:    "the step is too small for an asymptotic distribution: raise gains.step, or lower gains.step_decay",
	stop.Plateau:      "the objective is constant all around the estimate, so it may be on a plateau: start elsewhere, or give the parameters a larger scale",
	stop.Cornered:     "the constraints leave too little room to measure around the estimate: write opposite ones as one with ==, and drop any that follow from the others",
	stop.Unsettled:    "the objective shows no noise, and no optimum either: if a parameter has run away, give it min and max",
	stop.Refuted:      "the closing check found the estimate worse than the start, so any claim about it is void",
	stop.RareOutcomes: "a few rare outcomes make up most of the noise: carry on, or average several seeds in each measurement",
}

// stalls say why a search got nowhere, and what to try.
var stalls = map[method.Stall]string{
	method.Unchanging: "The estimate did not move: " + advice[stop.Unchanging] + ".",
	method.Drowned: "The search has stalled, since no effect of the parameters stood out of the noise: raise the budget, " +
		"check that the objective uses its seed, or give the parameters a larger scale.",
	method.Refuted: "The search has stalled, since the moves that its measurements call for keep proving worse: " +
		"the objective may be rough or stepped here, so start elsewhere, or give the parameters a larger scale.",
}

// listed names some coordinates.
func (r *Run) listed(coordinates []int) string {
	var names []string
	for _, i := range coordinates {
		names = append(names, r.spec.Parameters[r.space.Free[i]].Name)
	}
	switch last := len(names) - 1; last {
	case -1:
		return "some direction"
	case 0:
		return names[0]
	default:
		return "a combination of " + strings.Join(names[:last], ", ") + " and " + names[last]
	}
}
