package sastop

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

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
