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

// modelCurves returns those of the audit's model at the estimate, or else those of the search's, or nil.
func (r *Run) modelCurves() []effect.Curve {
	var curves []effect.Curve
	if m := r.model(); m != nil {
		curves = m.Curves(r.space, r.estimate())
	}
	if region := r.c.Search.Region; curves == nil && region != nil {
		curves = region.Curves(r.estimate())
	}
	return curves
}

// effects returns those of a run that has ended, the largest first.
func (r *Run) effects() (effects []Effect) {
	const drawn = 6 // curves
	curves := r.s.Ending.Curves
	if curves == nil && r.s.Effects != nil {
		curves = r.s.Effects.Curves(r.estimate(), r.method.Lengths())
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
			e.Held, e.Price = r.held(i, curves[i])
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
func finding(c effect.Curve, change Mean, largest float64) Finding {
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
func (r *Run) effect(i int, c effect.Curve) (e Effect, known bool) {
	const probes = 3 // tuned: how far a fit holds without faith in the parabola
	x := r.estimate()[i]
	step := r.space.Step(i, x)
	ahead, _ := c.At(step)
	if behind, _ := c.At(-step); x+step > r.space.High[i] || x-step >= r.space.Low[i] && math.Abs(behind) > math.Abs(ahead) {
		step = -step
	}
	e = Effect{
		Name: r.spec.Parameters[r.space.Free[i]].Name, Change: r.change(c, step),
		Step: briefly(r.space.Value(i, x+step) - r.space.Value(i, x)), Extrapolated: math.Abs(step) > probes*c.Probed,
	}
	return e, numeric.AllFinite([]float64{e.Step, e.Change.Mean, e.Change.Stderr})
}

// held returns the bound that surely holds coordinate i, if any does, and what a unit of room would gain.
// That is the slope there, since the other coordinates are at their best.
func (r *Run) held(i int, c effect.Curve) (bound string, price *Mean) {
	const sure, near = 2, 0.6 // tuned: standard errors, and the share of a step by which an average of iterates may stay off its bound
	sp, x := r.space, r.estimate()[i]
	bound, at, outward := "min", sp.Low[i], -1.0
	if sp.High[i]-x < x-at {
		bound, at, outward = "max", sp.High[i], 1
	}
	slope, stderr := c.SlopeAt(at - x)
	isFlag := sp.Integer(i) && sp.Width(i) == 1 // it has no other values
	if isFlag || math.Abs(at-x) > near*sp.Step(i, x) || outward*slope >= -sure*stderr {
		return "", nil
	}
	unit := 1.0
	if sp.Log(i) {
		unit = sp.Value(i, at)
	}
	if sp.Stopped(r.estimate(), i) || !numeric.Finite((math.Abs(slope)+stderr)/unit) {
		return bound, nil
	}
	return bound, &Mean{briefly(math.Abs(slope) / unit), briefly(stderr / unit)}
}

// curve samples coordinate i's for a step to either side, within its bounds.
func (r *Run) curve(i int, c effect.Curve) (points []CurvePoint) {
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

func (r *Run) change(c effect.Curve, offset float64) Mean {
	change, stderr := c.At(offset)
	return Mean{briefly(r.sign * change), briefly(stderr)}
}

// briefly keeps four digits, which is more than any such fit has, and keeps a result of thousands of parameters small.
func briefly(v float64) float64 {
	v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'g', 4, 64), 64) // it reads what it wrote
	return v + 0
}
