package audit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/space"
)

// noise holds one frame's variances: that of a corrected number, and that of its change, of which it is off by order times.
type noise struct{ corrected, change, order float64 }

// borrowed is the degrees of freedom that an axis's variance takes from the others'. Tuned.
const borrowed = 4

// findNoise sets every axis's. A variance that rests on few frames is often far too small by luck,
// so one below the axes' median is raised toward that.
func (m *Model) findNoise(setting *Setting) {
	sums := m.sample.Axes
	for j := range m.Axes {
		x, u, l := &m.Axes[j], &sums[j], &m.Design.Lines[j]
		if x.slope.order, x.curvature.order, x.quartic = l.order(), l.curvatureOrder(), 2; setting.Gradient {
			x.slope.order, x.curvature.order, x.quartic = 0, l.order(), 1
		}
		x.slope.corrected, x.slope.change = u.Slope.variance(x.slope.order), u.Slope.changeVariance()
		x.curvature.corrected, x.curvature.change = u.Curvature.variance(x.curvature.order), u.Curvature.changeVariance()
	}
	for _, of := range []func(j int) (variance *float64, frames float64){
		func(j int) (*float64, float64) { return &m.Axes[j].slope.corrected, sums[j].Slope.All.Spread.N },
		func(j int) (*float64, float64) { return &m.Axes[j].slope.change, sums[j].Slope.Change.N },
		func(j int) (*float64, float64) { return &m.Axes[j].curvature.corrected, sums[j].Curvature.All.Spread.N },
		func(j int) (*float64, float64) { return &m.Axes[j].curvature.change, sums[j].Curvature.Change.N },
	} {
		variances := make([]float64, len(sums))
		for j := range sums {
			variance, _ := of(j)
			variances[j] = *variance
		}
		usual := numeric.Median(variances)
		for j := range sums {
			variance, frames := of(j)
			*variance += max(usual-*variance, 0) * borrowed / (frames - 1 + borrowed)
		}
	}
}

// estimate returns a corrected number and its change, with standard errors that allow for how few frames they rest on.
func (m *Model) estimate(u *Measure, n noise, score float64) (corrected, changed Estimate) {
	frames, lent := u.All.Spread.N, float64(min(len(m.Axes)-1, borrowed))
	changed = Estimate{Mean: u.Change.Mean, Error: math.Sqrt(n.change/u.Change.N) * fewness(u.Change.N+lent)}
	alike := math.Sqrt(n.corrected/frames) * u.All.widening(score, lent)
	return Estimate{Mean: u.All.Spread.Mean - n.order*changed.Mean, Error: math.Hypot(alike, n.order*changed.Error*math.Sqrt(max(1-u.Change.N/frames, 0)))}, changed
}

func (m *Model) fitAxis(setting *Setting, j int, score float64) {
	x, u, l, c, rounding := &m.Axes[j], &m.sample.Axes[j], &m.Design.Lines[j], m.Curvature(j), m.sample.rounding()
	x.Slope, x.shape.Third = m.estimate(&u.Slope, x.slope, score)
	*c, x.shape.Fourth = m.estimate(&u.Curvature, x.curvature, score)
	if setting.Hessian != nil { // the measured one only has to be plausible
		axis := mat.NewVecDense(len(l.Axis), l.Axis)
		*c = Estimate{Mean: mat.Inner(axis, setting.Hessian, axis) / m.Unit}
	}
	if x.shape.Curvature, x.shape.ofLoss, x.shape.ofSquares = *c, !setting.Gradient, setting.Squares; setting.Hessian != nil && setting.Gradient { // nothing then rests on the nodes
		x.shape.Fourth.Mean = max(x.shape.Fourth.Mean, 0)
	}
	if x.texture = l.Texture; x.texture.next(x.shape) == Smooth {
		x.texture = Smooth
	}
	x.Slope.Bias = rounding + x.slope.order*x.shape.slopeBias(x.texture)
	c.Bias = rounding + l.order()*x.shape.curvatureBias()
	if setting.Gradient && setting.Noise != nil {
		axis := mat.NewVecDense(len(l.Axis), l.Axis)
		x.Slope.Error = math.Sqrt(max(mat.Inner(axis, setting.Noise, axis), 0)/u.Slope.All.Spread.N) / m.Unit
	}
	m.Noisy = m.Noisy || x.Slope.Error > jitter*math.Abs(x.shape.Third.Mean)+rounding
	x.Horizon = math.Inf(1)
	for i, v := range l.Axis {
		x.Horizon = min(x.Horizon, setting.Space.Horizon(i, m.Design.Centre[i])/math.Abs(v))
	}
	x.below, x.above = space.Reach(slices.DeleteFunc(setting.Space.Faces(), func(f space.Face) bool { return f.Equal }), m.Design.Centre, l.Axis)
	pinnedReal := func(other Line) bool { return other.Pinned && other.Steps == 0 }
	x.limiting = l.Steps > 0 && setting.Space.Constraints != nil && slices.ContainsFunc(m.Design.Lines, pinnedReal)
}

func (m *Model) fitEntry(a *Audit, i, j int) {
	var e Estimate
	if count := len(m.Axes); keepsColumns(count, a.setting.Gradient) {
		e = blend(m.entry(columnEntry(i, j, count)), m.entry(columnEntry(j, i, count)))
	} else {
		e = m.entry(numeric.Pair(i, j))
	}
	m.Hessian[i*len(m.Axes)+j], m.Hessian[j*len(m.Axes)+i] = e, e
}

func (m *Model) entry(k int) Estimate {
	const compact = 1e-7 // the precision of a compact number
	entries := &m.sample.Entries
	s := entries.spread(k)
	if s.N < fewestSweeps {
		m.Complete = false
		return Estimate{}
	}
	// An entry's own error is vague. But all of a row count together, which makes up for that.
	e := Estimate{Mean: s.Mean, Error: math.Sqrt(s.variance()/s.N) * fewness(1+(s.N-1)*float64(len(m.Axes)-1))}
	changed := Estimate{Mean: float64(entries.Change[k]), Error: e.Error / errorPerChange}
	e.Bias = entryShare*math.Abs(beyondNoise(changed)) + compact*math.Abs(s.Mean)
	return e
}

// blend joins two independent estimates of one number by their precisions.
func blend(a, b Estimate) Estimate {
	doubt := func(e Estimate) float64 { return e.Error*e.Error + e.Bias*e.Bias + numeric.Tiny }
	share := doubt(b) / (doubt(a) + doubt(b))
	return Estimate{share*a.Mean + (1-share)*b.Mean, math.Hypot(share*a.Error, (1-share)*b.Error), share*a.Bias + (1-share)*b.Bias}
}
