package sastop

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/sastop/sastop/sastop/internal/effect"
	"github.com/sastop/sastop/sastop/internal/method"
	"github.com/sastop/sastop/sastop/internal/numeric"
)

// This file says what mattered, from the measurements that a run has anyway.

// tallyEffects takes in a round of a search that keeps no model, before the search does.
func (r *Run) tallyEffects(answers []float64) {
	t, outputs := r.s.Effects, r.setting.Outputs()
	paired, ok := r.method.(method.Paired)
	if t == nil || !ok || !t.Wants(r.s.Counted, len(answers)/outputs) {
		return
	}
	other := r.theta[:r.space.N] // it is free between measurements
	for _, p := range paired.Compared() {
		if r.method.Point(0, p.First, r.x); r.setting.Gradient {
			t.See(r.x, answers[p.First*outputs:][:outputs])
		} else {
			r.method.Point(0, p.Second, other)
			t.Compare(r.x, other, answers[p.First], answers[p.Second], p.Single)
		}
	}
}

// modelProfiles returns those of the audit's model at the estimate, or else those of the search's, or nil.
func (r *Run) modelProfiles() (profiles []effect.Profile) {
	x := r.estimate()
	if region := r.c.Search.Region; region != nil {
		profiles = region.Profiles(x)
	}
	m := r.model()
	if m == nil {
		return profiles
	}
	alone, joint := m.Curves(r.space, x), m.Curves(r.space.Pinned(x), x)
	if alone == nil {
		return profiles
	}
	for i := 0; i < len(profiles) && r.limits != nil; i++ { // the audit sees only the loss with their prices
		alone[i] = profiles[i].Alone
	}
	return effect.Profiles(alone, joint)
}

// effects returns those of a run that has ended, the largest first.
func (r *Run) effects() (effects []Effect) {
	const drawn = 6 // curves
	curves := r.s.Ending.Profiles
	if curves == nil && r.s.Effects != nil {
		tallied := r.s.Effects.Curves(r.estimate(), r.method.Lengths())
		curves = effect.Profiles(tallied, tallied)
	}
	var order []int
	var largest float64
	all := make([]Effect, len(curves))
	for i, c := range curves {
		var known bool
		if all[i], known = r.effect(i, c); known {
			order = append(order, i)
		}
		if known && c.Shows() {
			largest = max(largest, math.Abs(all[i].Change.Mean))
		}
	}
	sizes := make([]float64, len(all))
	for _, i := range order {
		e := &all[i]
		if e.Finding = finding(curves[i], e.Change, largest); e.Finding == Matters {
			sizes[i] = math.Abs(e.Change.Mean)
			e.Held, e.Price = r.held(i, curves[i].Joint)
		}
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(sizes[j], sizes[i]) })
	for rank, i := range order {
		if all[i].Finding == Matters && rank < drawn {
			all[i].Curve = r.curve(i, curves[i])
		}
		effects = append(effects, all[i])
	}
	return effects
}

// finding judges a curve by its change over a step, beside the largest that is sure. A search lengthens an idle
// coordinate's probes until something seems to show, so a curve that shows only far beyond its step does not count.
func finding(c effect.Profile, change Mean, largest float64) Finding {
	const small, tiny = 0.1, 0.01 // tuned: of the largest
	size := math.Abs(change.Mean)
	switch most := size + 2*change.Stderr; {
	case c.Shows() && (size >= effect.SureScore*change.Stderr || most >= tiny*largest):
		return Matters
	case most < small*largest:
		return NoEffect
	}
	return Unclear
}

// effect sums up coordinate i's curve, and reports whether anything is known of it.
func (r *Run) effect(i int, c effect.Profile) (e Effect, known bool) {
	const probes = 3 // tuned: how far a fit holds without faith in the parabola
	x := r.estimate()[i]
	step := r.space.Step(i, x)
	ahead, _ := c.At(step)
	if behind, _ := c.At(-step); x+step > r.space.High[i] || x-step >= r.space.Low[i] && behind > ahead {
		step = -step
	}
	step, moved := r.space.Move(i, x, step)
	e = Effect{
		Name: r.spec.Parameters[r.space.Free[i]].Name, Change: r.change(c, step),
		Step: briefly(moved), Extrapolated: math.Abs(step) > probes*c.Joint.Probed,
	}
	return e, numeric.AllFinite([]float64{e.Step, e.Change.Mean, e.Change.Stderr})
}

// held returns the bound that surely holds coordinate i, if any does, and what a unit of room would gain. That is the
// slope there, since the other coordinates are at their best. For a whole number it is the slope halfway to the next.
func (r *Run) held(i int, c effect.Curve) (bound string, price *Mean) {
	const sure, near = 2, 0.6 // tuned: standard errors, and the share of a step by which an average of iterates may stay off its bound
	sp, estimate := r.space, r.estimate()
	x := estimate[i]
	bound, at, outward := "min", sp.Low[i], -1.0
	if sp.High[i]-x < x-at {
		bound, at, outward = "max", sp.High[i], 1
	}
	next, unit := 0.0, 1.0 // the way to the next whole number, and the parameter's change for each of the coordinate's
	switch whole := r.spec.Parameters[sp.Free[i]].Integer; {
	case whole && sp.Log(i):
		next = math.Log1p(outward / sp.Value(i, at))
		unit = outward / next
	case whole:
		next = outward
	case sp.Log(i):
		unit = sp.Value(i, at)
	}
	slope, stderr := c.SlopeAt(at - x + next/2)
	isFlag := sp.Integer(i) && sp.Width(i) == 1 // it has no other values
	if isFlag || math.Abs(at-x) > near*sp.Step(i, x) || !(outward*slope < -sure*stderr) {
		return "", nil
	}
	others := sp // a tally's curves know of no inequality
	if r.s.Ending.Profiles != nil {
		others = sp.Pinned(estimate)
	}
	if sp.Stopped(estimate, others.Alone(estimate, i, outward), i) || !numeric.Finite((math.Abs(slope)+stderr)/unit) {
		return bound, nil
	}
	return bound, new(brief(math.Abs(slope)/unit, stderr/unit))
}

// curve samples coordinate i's for a step to either side, within its bounds.
func (r *Run) curve(i int, c effect.Profile) (points []CurvePoint) {
	const perSide = 10
	sp, x := r.space, r.estimate()[i]
	step, last := sp.Step(i, x), math.NaN()
	for k := -perSide; k <= perSide; k++ {
		at := numeric.Clamp(x+step*float64(k)/perSide, sp.Low[i], sp.High[i])
		if sp.Integer(i) {
			at = math.Round(at)
		}
		if change := r.change(c, at-x); at != last && numeric.Finite(change.Mean+change.Stderr) {
			points, last = append(points, CurvePoint{briefly(sp.Value(i, at) - sp.Value(i, x)), change}), at
		}
	}
	return points
}

func (r *Run) change(c effect.Profile, offset float64) Mean {
	change, stderr := c.At(offset)
	return brief(r.sign*change, stderr)
}

// brief keeps four digits of a mean, and claims no error below what that rounding leaves.
func brief(mean, stderr float64) Mean {
	const lastDigit = 5e-4 // derived
	return Mean{briefly(mean), briefly(max(stderr, lastDigit*math.Abs(mean)))}
}

// briefly keeps four digits, which is more than any such fit has, and keeps a result of thousands of parameters small.
func briefly(v float64) float64 {
	v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'g', 4, 64), 64) // it reads what it wrote
	return v + 0
}
