package sastop

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
)

// finding is what a look at the local model found, beyond its verdict.
type finding struct {
	window    block // N is 0 if there is none yet
	curvature *curvature
	model     *model
	weakest   weakest
	// These are set where the model has a minimum that is worth going to.
	sensitivity sensitivity
	target      []float64
	drift       float64 // from the window to the target, in radii
	// smoothing is the distance, in tolerances, that SPSA's smoothing surely adds.
	smoothing float64
	// stale says that the probes were taken too far from the target.
	stale bool
	// iterations is how many the window would need to meet the tolerance, or 0.
	iterations float64
}

const tooNoisy = "the measurements are too noisy to place the optimum yet"

// likely is the score from which a curvature is good enough to steer by.
const likely = 2

// judgeDistance bounds the distance from the model's fixed point to a local minimum.
func (r *Run) judgeDistance(final bool) (verdict, func()) {
	f := r.survey()
	v := r.distanceVerdict(f, final)
	return v, func() {
		r.closeBlock()
		jumped := r.steer(f)
		r.planProbes(f)
		r.planLook(f, jumped)
	}
}

// survey fits the local model as far as the data allow.
func (r *Run) survey() *finding {
	f, windows := &finding{}, r.windows()
	if len(windows) == 0 {
		return f
	}
	if f.window, f.curvature = windows[0], r.curvature(); f.curvature == nil {
		return f
	}
	m := f.curvature.model(f.window)
	if m.z != nil && len(windows) > 1 {
		m = m.refit(windows, m.sensitivity())
	}
	f.model, f.window, f.weakest = m, m.window, m.weakest(m.free)
	centre := f.window.Mean
	if m.z != nil && f.weakest.score >= likely {
		f.sensitivity, f.target = m.sensitivity(), m.estimate()
		// Probes cannot follow a target that the iterate is far from.
		if f.drift = floats.Norm(m.toAxes(f.target, centre), math.Inf(1)); f.drift <= 1 {
			centre = f.target
		}
	}
	f.stale = m.stale(centre)
	return f
}

// stale reports whether the curvature at x may differ much from what the probes saw.
func (c *curvature) stale(x []float64) bool {
	if c.probes == nil {
		return false
	}
	own := c.ownAxes(x)
	for j, z := range c.toAxes(x, c.probes.Shape.Centre) {
		if z = math.Abs(z); z > 1 || z*c.along[j].sureSkew > 0.25 || own[j] && !c.own[j] && c.space.room(j, x[j]) < c.tolerances()[j] {
			return true
		}
	}
	return false
}

func (r *Run) distanceVerdict(f *finding, final bool) verdict {
	if why := r.obstacle(f); why != "" {
		return noClaim(why)
	}
	m := f.model
	offset, smoothing := m.smoothing(f.sensitivity)
	f.smoothing = smoothing
	s := m.sampler(offset)
	v := verdict{Theta: f.target}
	if v.Bound, _ = s.bound(roughDraws); final || v.Bound < 2*r.tolerance() || math.IsInf(v.Bound, 1) && f.weakest.score < 2*r.gate() {
		v.Bound, v.Uncertainty = s.bound(r.enoughDraws())
	}
	if !finite(v.Bound) {
		return noClaim("the curvature is too uncertain along " + r.along(f))
	}
	if blur := m.blur(); blur > 1 && v.Bound > r.tolerance() {
		f.iterations = f.window.N * max(blur*blur, square(v.Bound/r.tolerance()))
		v = noClaim(tooNoisy)
	} else {
		f.iterations = f.window.N * square(v.Bound/r.tolerance())
	}
	if smoothing > 0.8 && r.gains.givenPerturbation {
		v.Note = fmt.Sprintf("the perturbation is too large, and alone shifts the estimate by about %.2g times the tolerance: lower gains.perturbation, or leave it out", smoothing)
	} else if f.iterations > f.window.N {
		size, _ := iteration{r}.shape()
		v.Needed = min((f.iterations-f.window.N)*float64(size), largest)
	}
	return v
}

// blur returns the largest standard error of the fixed point along an axis, in radii.
func (m *model) blur() (largest float64) {
	for _, j := range m.free {
		largest = max(largest, math.Sqrt(m.gradientVariance(j))/m.a.At(j, j))
	}
	return largest
}

// unvetted returns the largest of the free axes'.
func (m *model) unvetted() (largest float64) {
	for _, j := range m.free {
		largest = max(largest, m.along[j].unvetted)
	}
	return largest
}

// obstacle says why the model allows no claim, or returns "".
func (r *Run) obstacle(f *finding) string {
	optimum := "minimum"
	if r.spec.Maximize {
		optimum = "maximum"
	}
	switch {
	case r.s.Guard.First == 0 && r.s.K > 0 && f.target == nil:
		return unchanging
	case f.window.N == 0:
		return tooEarly
	case r.wild(f.window) && (f.target == nil || f.model.blur() > 1):
		return "a few wild measurements make up nearly all the noise: if they are failures, return NaN for them"
	case f.drift > 1 && f.drift < 3*f.model.blur():
		return tooNoisy
	case (f.drift > 1 || f.target == nil && r.sloping(f.window)) && r.gains.givenStep:
		return "the estimate is still drifting: raise gains.step, or leave it out"
	case f.drift > 1 || f.target == nil && r.sloping(f.window):
		return "the estimate is still drifting"
	case f.curvature == nil && r.s.Local.Probes.Spent > 0 && r.s.Verdict.Note != "":
		return r.s.Verdict.Note // new probes are under way, and the last reason stands
	case f.curvature == nil || f.stale && f.target != nil:
		return "the curvature here has not been measured yet"
	case f.weakest.score < -r.gate():
		return "this is no " + optimum + ", since the objective curves the other way along " + r.along(f)
	case f.weakest.score < r.gate() && r.s.Local.Probes.Spent < 8*int64(r.fewestSweeps())*r.sweepCost():
		return "the curvature is still being measured"
	case f.target == nil || f.weakest.score < r.gate():
		return "the objective looks flat along " + r.along(f) + ", so the " + optimum +
			" may not be unique: fix a parameter, widen the tolerance or use the improvement rule"
	case slices.Max(f.model.remoteness(f.window, f.target)) > 1 && r.gains.givenStep:
		return "the iterate wanders too widely: lower gains.step, or leave it out"
	case slices.Max(f.model.remoteness(f.window, f.target)) > 1:
		return "the iterate has not come to rest"
	case f.weakest.oblique || f.tooWide() || f.curvature.misfits():
		return "the objective is far from quadratic over the probes so far"
	case f.window.N < r.trustedWindow():
		return tooEarly
	case f.model.unvetted() > 1:
		return "the probes are too few to show that the objective is near quadratic"
	}
	return ""
}

// along names the parameters that make up most of the weakest direction.
func (r *Run) along(f *finding) string {
	if f.weakest.direction == nil {
		return "the bounds"
	}
	weights := times(f.curvature.v, f.weakest.direction)
	for i := range weights {
		weights[i] = -math.Abs(weights[i]) / r.gains.unit[i]
	}
	order := make([]int, len(weights))
	floats.ArgsortStable(weights, order)
	var names []string
	for k, i := range order {
		if k == 0 || k < 5 && weights[k] < weights[0]/4 {
			names = append(names, r.spec.Parameters[r.space.free[i]].Name)
		}
	}
	if len(names) == 1 {
		return names[0]
	}
	return "a combination of " + strings.Join(names[:len(names)-1], ", ") + " and " + names[len(names)-1]
}

// planLook places the next look a little short of where the bound is predicted to pass.
func (r *Run) planLook(f *finding, jumped bool) {
	l, k := r.s.Local, float64(r.s.K)
	gap := clamp(0.75*(f.iterations-f.window.N), f.window.N/32, k)
	if f.iterations == 0 {
		gap = max(k/2, float64(r.shortestWindow()))
	}
	if jumped {
		gap = max(k/8, float64(r.shortestWindow()))
	}
	next := r.s.K + max(int64(gap), shortestBlock)
	if l.NextLook > r.s.K && !jumped { // a look after probes keeps the date of the one before
		next = min(next, l.NextLook)
	}
	l.NextLook = next
}
