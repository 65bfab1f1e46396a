package sastop

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// steering is how the distance rule uses its model to help the run along,
// wherever the spec has left the gains to calibration.
type steering struct {
	Trust     float64   // the longest jump, in the probes' radii
	Heading   []float64 // the last jump
	At        int64     // its iteration
	Cut       bool      // Trust cut it short
	Widest    []float64 // the largest units that the blocks were measured with
	Narrowing float64   // of the perturbation, against smoothing
}

const firstTrust = 2

// steer retunes the perturbation and moves the iterate. It reports whether the
// iterate went beyond the probes.
func (r *Run) steer(f *finding) (jumped bool) {
	l := r.s.Local
	if f.model != nil && r.spec.Method == SPSA && !r.gains.givenPerturbation && f.curvature.probes != nil {
		r.retune(f)
	} else if f.smoothing > worstSmoothing && !r.gains.givenPerturbation {
		r.setUnits(slices.Clone(r.gains.unit), l.narrow(f.smoothing), f)
	}
	if f.window.N < float64(r.s.K)/2 {
		l.forgetProducts(0.25)
	}
	if r.gains.givenStep || f.model == nil {
		return false
	}
	if f.target != nil {
		return r.approach(f)
	}
	if r.resting() && r.sloping(f.window) { // the model was a false lead
		r.s.Tuning.Damping, r.s.Calibration.Next = 1, r.s.K+1
	}
	return r.leaveHump(f)
}

// resting reports whether the iterate is held at an estimate.
func (r *Run) resting() bool { return r.s.Tuning.Damping < 1 }

// approach moves the iterate to the target, or as far toward it as the model is trusted.
func (r *Run) approach(f *finding) (jumped bool) {
	from, t := f.window.Mean, &r.s.Local.Steering
	step := floats.SubTo(make([]float64, len(from)), f.target, from)
	length, blur := floats.Norm(f.model.toAxes(f.target, from), math.Inf(1)), f.model.blur()
	if blur > 1 && length < 3*blur {
		r.s.Tuning.Damping = 1 // the iterations know better
		return false
	}
	if t.At == r.s.K && (t.Cut || length > 1) {
		return false // only new iterations can tell how the last jump went
	}
	if t.At != r.s.K {
		t.review(times(f.curvature.inverse, step), f.curvature.inverse, blur)
	}
	t.At = r.s.K
	far := t.Cut
	if t.Heading, t.Cut = step, length > t.Trust; t.Cut {
		floats.Scale(t.Trust/length, step)
		if far {
			r.s.Tuning.Damping = 1
		}
		r.jump(floats.AddTo(slices.Clone(from), from, step))
		return true
	}
	to := slices.Clone(f.target)
	if f.curvature.probes == nil { // away from the optimum, the loss is often steeper than the spec's H
		if r.resting() {
			from = r.s.Theta
		}
		floats.Add(to, from)
		floats.Scale(0.5, to)
	}
	r.jump(to)
	// From here on the iterations only need to measure the gradient, and they do
	// that best close to the minimum.
	r.s.Tuning.Damping = min(0.05/(float64(r.s.K)*r.gains.step.at(r.s.K)), 1)
	r.s.Calibration.Next, r.s.Guard.Least = math.MaxInt64, 0
	return length > 1
}

// sloping reports whether the window's gradient surely points somewhere within the bounds.
func (r *Run) sloping(w block) bool {
	for i, g := range w.Gradient {
		if g*g > 12*w.Variance[i] && r.space.room(i, w.Mean[i]) > r.gains.unit[i]/100 {
			return true
		}
	}
	return false
}

// review compares the next jump, in radii, with the last one. Trust grows while
// jumps fall short, and shrinks when one has to be taken back.
func (t *steering) review(next []float64, toAxes *mat.Dense, blur float64) {
	if t.Heading == nil {
		return
	}
	last := times(toAxes, t.Heading)
	onward, length := floats.Dot(next, last)/floats.Dot(last, last), floats.Norm(last, math.Inf(1))
	switch {
	case onward < -0.5 && -onward*length > max(3*blur, 0.5):
		t.Trust = length / 3
	case onward > 0 && t.Cut:
		t.Trust *= 3
	default:
		t.Trust = min(2*t.Trust, firstTrust)
	}
}

func (r *Run) jump(to []float64) {
	for i, x := range to {
		r.s.Theta[i] = clamp(x, r.space.low[i], r.space.high[i])
	}
	r.s.Average.restart(r.s.Theta)
	if l := r.s.Local; l != nil {
		l.Open.restart(r.s.Theta)
	}
	r.applyTuning()
}

// leaveHump goes downhill along a direction that surely curves down, which the
// iterations cannot do from the very top.
func (r *Run) leaveHump(f *finding) bool {
	if f.weakest.score > -r.gate() || f.stale || f.curvature.misfits() || r.sloping(f.window) {
		return false
	}
	length := -math.Copysign(1, floats.Dot(f.model.g, f.weakest.direction))
	r.jump(floats.AddScaledTo(make([]float64, r.space.n), r.s.Theta, length, times(f.curvature.v, f.weakest.direction)))
	return true
}
