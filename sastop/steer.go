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
	resting := r.s.Tuning.Damping < 1
	if f.target == nil {
		if resting && r.sloping(f.window) { // the model was a false lead
			r.s.Tuning.Damping, r.s.Calibration.Next = 1, r.s.K+1
		}
		return r.leaveHump(f)
	}
	from, t := f.window.Mean, &l.Steering
	step := floats.SubTo(make([]float64, len(from)), f.target, from)
	length, blur := floats.Norm(f.model.toAxes(f.target, from), math.Inf(1)), f.model.blur()
	if blur > 1 && length < 3*blur {
		r.s.Tuning.Damping = 1 // the iterations know better
		return false
	}
	t.review(times(f.curvature.inverse, step), f.curvature.inverse, blur)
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
		if resting {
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

// worstSmoothing is the share of the tolerance that smoothing may take.
const worstSmoothing = 0.35

// narrow returns the factor on the perturbation that brings its smoothing well
// under that, and drops the data that the wider one gave.
func (l *local) narrow(smoothing float64) float64 {
	factor := clamp(math.Sqrt(0.6*worstSmoothing/smoothing), 0.25, 0.7)
	l.Steering.Narrowing *= factor
	l.Blocks, l.Steering.Widest = nil, nil
	return factor
}

// widestUnits returns the largest units that the blocks, the open one too, were measured with.
func (r *Run) widestUnits() []float64 {
	widest := slices.Clone(r.gains.unit)
	for i, unit := range r.s.Local.Steering.Widest {
		widest[i] = max(widest[i], unit)
	}
	return widest
}

// tooWide reports whether a calibrated perturbation has reached well past where
// the probes found the loss to stop being quadratic.
func (f *finding) tooWide() bool {
	c := f.curvature
	if c == nil || c.probes == nil || c.spec.Method != SPSA || c.gains.givenPerturbation {
		return false
	}
	widest, size := c.widestUnits(), c.gains.perturbation.at(c.s.K)
	for _, j := range f.model.free {
		var squares float64
		for i, unit := range widest {
			squares += square(c.inverse.At(j, i) * unit * size)
		}
		if math.Sqrt(squares)*c.probes.Shape.Radius[j] > 1.4*c.along[j].longest {
			return true
		}
	}
	return false
}

// retune makes the perturbation as long as the probes have shown the loss to be
// quadratic. The gradient's noise falls in proportion.
func (r *Run) retune(f *finding) {
	m, l, n := f.model, r.s.Local, r.space.n
	known := f.target != nil || f.tooWide()
	if f.smoothing > worstSmoothing {
		l.narrow(f.smoothing)
	}
	if f.tooWide() {
		l.Blocks, l.Steering.Widest = nil, nil
	}
	c := r.gains.perturbation.at(r.s.K)
	units := slices.Clone(r.gains.unit)
	for i := 0; i < n && known; i++ {
		var squares float64
		for j, a := range m.along {
			squares += square(m.inverse.At(j, i) * max(m.probes.Shape.Radius[j]/a.longest, 1))
		}
		units[i] = l.Steering.Narrowing / math.Sqrt(float64(n)*squares) / c
	}
	r.quietBounds(f, units, c)
	for i, unit := range units {
		if ratio := min(unit, r.space.width(i)/4) / r.gains.unit[i]; ratio < 0.75 || ratio > 1.4 {
			r.setUnits(units, 1, f)
			return
		}
	}
}

// quietBounds shortens the units of coordinates at a bound. Their pairs are
// moved inward, up a slope, and a slope along one coordinate is noise to all the others.
func (r *Run) quietBounds(f *finding, units []float64, c float64) {
	m := f.model
	var held []int
	var allowed float64 // in the probes' terms
	for j, a := range m.along {
		if m.own[j] && (m.low[j] == m.high[j] || r.space.room(j, f.window.Mean[j]) < units[j]*c/4) {
			held = append(held, j)
		} else {
			allowed = max(allowed, a.noise/2, math.Abs(m.a.At(j, j))*square(r.s.Local.Steering.Narrowing)/16)
		}
	}
	if allowed == 0 {
		return
	}
	allowed /= math.Sqrt(float64(len(held)))
	slopes := make([]float64, len(units))
	if f.target != nil {
		slopes = times(m.a, m.z)
	}
	for _, j := range held {
		radii := min(allowed/math.Abs(m.g[j]+slopes[j]), math.Sqrt(allowed/math.Abs(m.a.At(j, j))))
		units[j] = min(units[j], radii*m.v.At(j, j)/c)
	}
}

// setUnits adopts factor times the units, with a step that is stable for them.
func (r *Run) setUnits(units []float64, factor float64, f *finding) {
	floats.Scale(factor, units)
	c := f.curvature
	var trace float64
	for i, unit := range units {
		for j := range units {
			trace += math.Abs(c.a.At(j, j)) * c.norm * square(c.inverse.At(j, i)*unit)
		}
	}
	t := &r.s.Tuning
	t.Unit, t.Level = units, max(trace, r.s.Guard.Recent, 1/largest)
	r.s.Guard.Usual, r.s.Guard.Least = 4*t.Level, 0
	r.applyTuning()
	r.s.Local.forgetProducts(0)
}
