package region

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sastop/sastop/sastop/internal/ledger"
	"github.com/sastop/sastop/sastop/internal/numeric"
)

// A model is the loss gᵀz + ½zᵀHz around the centre, in multiples of unit.
type model struct {
	*axes
	regression
	gradient bool
	outputs  *outputs // nil unless an answer has residuals or limits
	// scattered says that some point has been measured on two seeds. Until then the noise is a mere guess.
	scattered bool
	seeds     float64 // of the newest frame
	level     float64 // the size of the loss at the newest centre
	unit      float64 // the usual size of the newest contrasts

	// It is a sum of parabolas along orthogonal directions, the steepest last.
	parabolas []parabola
}

// A parabola is the model along one of H's eigenvectors, with standard errors.
type parabola struct {
	direction                 []float64
	slope, slopeError         float64
	curvature, curvatureError float64
	open                      bool // no residual follows it
}

// All are tuned, and in units where they have any.
const (
	updates = 4 // of the variances, in one fit
	// Before any residual is seen, the misfit and each measurement's own noise are taken to have this variance, and the seeds' noise a share of it.
	firstVariance, firstSeedShare = 0.15 * 0.15, 0.15
	// Averaging lowers the unit, but the misfit is taken for a smaller share of it still, by up to this factor.
	quietest = 10
	// The prior has this precision. That of a cross term is crossPrecision times the number of axes, since those have followed the curvature.
	vaguePrecision, crossPrecision = 1e-3, 0.5
	// A residual's curvature has this one, since it is mostly its slope that makes the loss curve.
	straightPrecision = 6
	// A contrast beyond what the unit and the seeds explain has this share of its square added to its misfit's load. So a wall does not bend the model of the floor.
	steepShare = 0.5
	// No noise exceeds scatterMargin times the scatter between seeds, or more where that rests on few differences.
	scatterMargin, fewDifferences = 2, 4
)

// roundingShare of an answer is rounding. Derived: it is a few units in the last place. With less noise than
// that, a contrast of two points that nearly coincide would outweigh all the others.
const roundingShare = 1e-15

// fitModel returns nil if the newest frame's answers do not differ, or the ledger cannot be fitted.
func fitModel(a *axes, l *ledger.Ledger, gradient bool) *model {
	m := &model{axes: a, gradient: gradient}
	var level, variance, count float64
	if !gradient {
		level = math.Abs(l.Last().All.Means[0])
		variance, count = scatter(l, m.n)
	}
	if !m.regress(l, level, variance, count) {
		return nil
	}
	m.decompose()
	return m
}

// regress fits the ledger, and reports whether it could. The answers are about as large
// as level, and so many differences show them to scatter from seed to seed with a variance.
func (m *model) regress(l *ledger.Ledger, level, variance, count float64) bool {
	newest := l.Last()
	for k := len(l.Frames) - 2; len(newest.All.Counts) == 1 && k >= 0; k-- { // the centre alone has no contrasts
		newest = &l.Frames[k]
	}
	if !varies(newest, m.n, m.gradient) {
		return false
	}
	m.seeds = float64(newest.All.Seeds)
	m.setPrior()
	for k := range l.Frames {
		m.observe(&l.Frames[k])
	}
	if !m.findUnit() {
		return false
	}
	m.level = min(level/m.unit, widest)
	m.rounding = numeric.Square(roundingShare * m.level)
	var spread float64
	m.mostNoise = widest
	if count > 0 {
		m.scattered, spread = true, scatterMargin*variance/m.unit/m.unit
		m.mostNoise = spread * (1 + fewDifferences/count/count)
	}
	m.mostNoise += m.leastNoise()
	m.normalize(spread / m.seeds)
	noise := firstVariance * m.seeds
	m.variances = variances{noise, firstSeedShare * noise, firstSeedShare * noise, firstVariance / min(m.seeds, quietest)}
	return m.fit(updates)
}

func (m *model) setPrior() {
	m.precision = numeric.Filled(terms(m.m, m.gradient), vaguePrecision)
	for i := 1; i < m.m && !m.gradient; i++ {
		copy(m.precision[m.m+numeric.Pairs(i+1):], numeric.Filled(i, crossPrecision*float64(m.m)))
	}
	for i := 0; i < m.m && m.outputs != nil && m.outputs.setting.Residuals > 0; i++ {
		m.precision[m.m+numeric.Pairs(i+1)+i] = straightPrecision
	}
}

// findUnit takes the upper quartile of a frame's contrasts and a few more, and reports whether any is above zero.
func (m *model) findUnit() bool {
	const more = 6 // tuned
	var sizes []float64
	for k := len(m.rows) - 1; k >= 0 && len(sizes) < 2*m.m+more; k-- {
		if size := floats.Norm(m.rows[k].y, 2) / math.Sqrt(float64(len(m.rows[k].y))); size > 0 {
			sizes = append(sizes, size)
		}
	}
	if slices.Sort(sizes); sizes != nil {
		m.unit = max(sizes[len(sizes)*3/4], numeric.Tiny)
	}
	return sizes != nil
}

// normalize brings the observations into units. The seeds explain this much of a contrast's square.
func (m *model) normalize(explained float64) {
	for _, o := range slices.Concat(m.rows, m.pure) {
		for j, y := range o.y {
			o.y[j] = numeric.Clamp(y/m.unit, -widest, widest)
		}
	}
	for k := range m.rows {
		o := &m.rows[k]
		o.loads[misfit] += steepShare * max(meanSquare(o.y)-1-explained, 0) / m.seeds
	}
}

func (m *model) decompose() {
	slope := m.beta[0][:m.m]
	entry := func(i, j int) float64 { return m.beta[0][m.m+numeric.Pairs(j+1)+i] }
	if m.gradient {
		slope = nil
		for _, beta := range m.beta {
			slope = append(slope, beta[0])
		}
		entry = func(i, j int) float64 { return (m.beta[i][1+j] + m.beta[j][1+i]) / 2 }
	}
	curvatures, vectors := numeric.Eigen(numeric.Symmetric(m.m, entry))
	for j, c := range curvatures {
		u := mat.Col(nil, j, vectors)
		linear, quadratic := m.split(u)
		m.parabolas = append(m.parabolas, parabola{u, floats.Dot(u, slope), math.Sqrt(m.variance(linear)), c, 2 * math.Sqrt(m.variance(quadratic)), false})
	}
	if m.pure != nil { // before that, the errors are mostly the prior's
		m.poolCurvatures()
	}
}

// poolCurvatures draws them toward their mean, as far as noise explains their spread (James and Stein, 1961).
// Noise in H's entries alone spreads its eigenvalues by (m + 1)/2 times the variance of one curvature.
func (m *model) poolCurvatures() {
	var mean, noise, spread float64
	for _, p := range m.parabolas {
		mean += p.curvature / float64(m.m)
		noise += numeric.Square(p.curvatureError) * float64(m.m-1) / 2
	}
	for _, p := range m.parabolas {
		spread += numeric.Square(p.curvature - mean)
	}
	kept := max(1-noise/(spread+numeric.Tiny), 0)
	for j := range m.parabolas {
		p := &m.parabolas[j]
		p.curvature = mean + kept*(p.curvature-mean)
	}
}

// split returns the terms of gᵀz and of ½zᵀHz. For gradients they are those of one output, which have the same variance.
func (m *model) split(z []float64) (linear, quadratic []float64) {
	linear, quadratic = make([]float64, len(m.precision)), make([]float64, len(m.precision))
	if m.gradient {
		linear[0] = floats.Norm(z, 2)
		floats.ScaleTo(quadratic[1:], linear[0]/2, z)
		return linear, quadratic
	}
	copy(linear, z)
	addTerms(quadratic, 1, z, false)
	clear(quadratic[:m.m])
	return linear, quadratic
}

// change returns the model's loss at one z less that at another, and the standard error of that.
func (m *model) change(from, to []float64) (change, stderr float64) {
	for _, p := range m.parabolas {
		a, b := floats.Dot(p.direction, from), floats.Dot(p.direction, to)
		change += (b - a) * (p.slope + p.curvature*(a+b)/2)
	}
	x, quadratic := m.split(to)
	linearFrom, quadraticFrom := m.split(from)
	for k := range x {
		x[k] += quadratic[k] - linearFrom[k] - quadraticFrom[k]
	}
	return change + m.surcharge(to) - m.surcharge(from), math.Sqrt(m.variance(x))
}

// significance returns the squared length of the slope, and the square of the mean curvature, over what noise alone would give.
func (m *model) significance() (slope, curvature float64) {
	var slopeNoise, curvatureNoise float64
	for _, p := range m.parabolas {
		slope, slopeNoise = slope+p.slope*p.slope, slopeNoise+p.slopeError*p.slopeError
		curvature, curvatureNoise = curvature+p.curvature, curvatureNoise+p.curvatureError*p.curvatureError
	}
	return slope / (slopeNoise + numeric.Tiny), curvature * curvature / float64(m.m) / (curvatureNoise + numeric.Tiny)
}
