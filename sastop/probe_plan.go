package sastop

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// planProbes decides how many sweeps to make before the next look, and whether
// to start them afresh in another shape.
func (r *Run) planProbes(f *finding) {
	p := &r.s.Local.Probes
	if r.spec.Stop.Hessian != nil || f.window.N == 0 || p.Owed > 0 {
		return
	}
	affordable, least := r.affordableSweeps(f), r.fewestSweeps()
	if f.curvature == nil {
		if affordable >= least {
			p.adopt(r.firstShape(f.window.Mean))
			p.Owed = least
		}
		return
	}
	if f.premature() {
		return
	}
	wanted := r.wantedSweeps(f)
	centre, spread := r.whereabouts(f)
	if better := f.curvature.reshaped(centre, spread, f.weakest.oblique); r.outgrown(f, &better, wanted) {
		if affordable >= least {
			p.adopt(better)
			p.Owed = least
		}
		return
	}
	// A few at a time, since each batch tells more of how many are needed.
	if more := min(wanted-p.Sweeps, p.Sweeps, affordable); more > p.Sweeps/8 {
		p.Owed = more
	}
}

// whereabouts returns the mean and the variance of where the coming iterates will be.
func (r *Run) whereabouts(f *finding) (centre, spread []float64) {
	switch {
	case f.target == nil:
		return f.window.Mean, f.window.Spread
	case r.wild(f.window):
		return f.window.Mean, make([]float64, r.space.n)
	case r.spec.Stop.Rule == Distance && !r.gains.givenStep: // they follow the estimate
		spread = r.tolerances()
		for i, tolerance := range spread {
			spread[i] = 0
			for k, v := range f.sensitivity.whole.RawRowView(i) {
				spread[i] += square(tolerance*v) * f.window.Variance[k]
			}
		}
		return r.s.Theta, spread
	case f.drift <= 1:
		return f.target, f.window.Spread
	}
	return f.window.Mean, f.window.Spread
}

// premature reports whether the probes will do for steering, and the estimate
// is still so noisy that better ones might be taken in the wrong place.
func (f *finding) premature() bool {
	c := f.curvature
	if f.target == nil || c.gains.givenStep || c.spec.Method == SPSA || c.spec.Stop.Rule != Distance || f.weakest.score < 1.25*likely {
		return false
	}
	return floats.Dot(f.sensitivity.byCoordinate, f.window.Variance) > 1.5 &&
		floats.Norm(c.toAxes(f.target, c.probes.Shape.Centre), math.Inf(1)) < 3
}

// fewestSweeps is enough to estimate the noise of each second difference.
func (r *Run) fewestSweeps() int {
	if r.space.n == 1 {
		return 4
	}
	return 2
}

// affordableSweeps keeps probes in proportion to the other measurements: half
// of them in the long run, and more at first. A sweep of the loss is dear, so
// it has to wait while the iterations are still getting somewhere without it.
func (r *Run) affordableSweeps(f *finding) int {
	spent, cost := r.s.Local.Probes.Spent, r.sweepCost()
	others := r.s.Evaluations - spent
	early := 2 * others
	if r.spec.Method == SPSA && f.target == nil {
		if early = others; r.sloping(f.window) {
			early = 0
		}
	}
	return int((max(min(early, 48*cost), others/2) - spent) / cost)
}

// wantedSweeps balances probes against iterations. An uncertain curvature
// inflates the squared bound by a share ω that falls as 1/sweeps, so the total
// cost, iterations·(1 + ω) + sweeps, is least at the geometric mean below.
func (r *Run) wantedSweeps(f *finding) int {
	sweeps := float64(r.s.Local.Probes.Sweeps)
	if f.target == nil {
		return int(2 * sweeps)
	}
	wanted := 1.2 * sweeps * max(square(r.gate()/f.weakest.score), f.model.unvetted())
	m, inflation, total := f.model, 0.0, 0.0
	for _, i := range m.free {
		share := f.sensitivity.byAxis[i] * m.gradientVariance(i)
		total += share
		for _, j := range m.free {
			inflation += 5 * share * m.variance.At(i, j) / m.a.At(i, i) / m.a.At(j, j)
		}
		for k, z := range m.z { // the error that H adds to the Newton step itself
			inflation += 2 * f.sensitivity.byAxis[i] * m.variance.At(i, k) * z * z
		}
	}
	if total > 0 {
		size, _ := iteration{r}.shape()
		ahead := min(max(f.iterations, f.window.N), 4*float64(r.s.K)) * float64(size)
		wanted = max(wanted, math.Sqrt(ahead*inflation/total*sweeps/float64(r.sweepCost())))
	}
	return int(math.Ceil(min(wanted, 1e9)))
}

// outgrown reports whether the probes so far are to be given up for a better shape.
func (r *Run) outgrown(f *finding, better *shape, wanted int) bool {
	c, p := f.curvature, &r.s.Local.Probes
	if f.stale || f.weakest.oblique {
		return true
	}
	for j, a := range c.along {
		if a.tooLong || a.longest < 0.9*p.Shape.Radius[j] {
			return true
		}
	}
	// The new axes in terms of the old show how much longer or shorter they are.
	v := make([]float64, r.space.n)
	for j := range v {
		better.axis(j, v)
		length := floats.Norm(times(c.inverse, v), 2)
		if length < 0.1 || length > 1.6 && float64(wanted)*(1-1/square(length)) > float64(p.Sweeps) {
			return true
		}
		// Probes that are shorter than the iterates' wandering allow no claim.
		if length > 1.6 && f.target != nil && (f.model.blur() > 0.5 || r.gains.givenStep && slices.Max(c.remoteness(f.window, f.window.Mean)) > 0.5) {
			return true
		}
	}
	return false
}
