package region

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sastop/sastop/sastop/internal/ledger"
	"github.com/sastop/sastop/sastop/internal/method"
	"github.com/sastop/sastop/sastop/internal/numeric"
)

// Where an answer has several outputs, the one regression fits a quadratic to each. This file makes one loss of
// those: the sum of the residuals' squares, or the loss itself, plus the limits at their prices (limits.go).

// outputs holds what the model says of each.
type outputs struct {
	setting *method.Setting
	// scales bring them to one size for the regression, which has this unit. Heard counts those that have a say in its variances.
	scales []float64
	heard  float64
	unit   float64
	// levels are their values at the centre, and coefficients their terms, in their own units.
	levels       []float64
	coefficients [][]float64
	limits       Limits
	// shared is the share of their noise that the points of a seed have in common, and doubt the variance that this leaves in a level, in units.
	shared, doubt float64
	open          [][]float64 // the directions that no residual follows
}

// unheard is the scale of a limit that does not bind, over that of one that does. Tuned.
const unheard = 1e-3

// newOutputs scales each limit so that it varies about as much as the loss or a residual does.
func newOutputs(s *method.Setting, l *ledger.Ledger, limits Limits) *outputs {
	const frames = 4 // tuned: the latest count, and earlier ones while some output has not varied
	o := &outputs{setting: s, scales: numeric.Filled(s.Outputs(), 1), heard: float64(s.Objectives()), limits: limits.clone()}
	sizes, count := make([]float64, s.Outputs()), s.Objectives()
	for k := len(l.Frames) - 1; k >= 0 && s.Limits > 0 && (k >= len(l.Frames)-frames || slices.Contains(sizes[count:], 0)); k-- {
		for _, c := range contrasts(&l.Frames[k], s.Space.N, false) {
			for j, y := range c.of(&l.Frames[k].All) {
				sizes[j] = math.Hypot(sizes[j], y)
			}
		}
	}
	usual := math.Sqrt(meanSquare(sizes[:count]))
	for j, size := range sizes[count:] {
		switch scale := &o.scales[count+j]; {
		case size == 0:
			*scale = numeric.Tiny
		case limits.Idle[j] && usual > 0:
			*scale = unheard * usual / size
		default:
			*scale, o.heard = cmp.Or(usual, 1)/size, o.heard+1
		}
	}
	return o
}

// scaled overwrites y.
func (o *outputs) scaled(y []float64) []float64 { return floats.MulTo(y, y, o.scales) }

// scatter returns the variance of a scaled output from seed to seed, and the number of differences that it rests on.
func (o *outputs) scatter(l *ledger.Ledger) (variance, count float64) {
	const latest = 6 // tuned
	var frame int
	for r := range l.Repeats(o.setting.Space.N) {
		if count >= latest && r.Frame != frame {
			break
		}
		variance += meanSquare(o.scaled(floats.SubTo(make([]float64, len(r.First)), r.First, r.Second))) / r.Load
		frame, count = r.Frame, count+1
	}
	return variance / max(count, 1), count
}

// separate gives each output its coefficients and its level, once the regression is fitted. Contrasts say nothing of
// a level, so that is a mean over the frames, each brought to the centre by the model. The seeds scatter by this variance.
func (m *model) separate(l *ledger.Ledger, scatter float64) {
	o, v := m.outputs, &m.variances
	for j, beta := range m.beta {
		o.coefficients = append(o.coefficients, floats.ScaleTo(beta, m.unit/o.scales[j], beta))
	}
	o.unit, o.levels = m.unit, make([]float64, len(m.beta))
	shared := max(scatter/m.unit/m.unit-v[white], 0)
	var weights, sharedSum float64
	for k := range l.Frames {
		f := &l.Frames[k]
		x, y := make([]float64, len(m.precision)), make([]float64, len(m.beta))
		var precision, load float64
		for i, count := range f.All.Counts {
			z := m.coordinates(f.Design.Point(i, m.n))
			if square := floats.Dot(z, z); count > 0 && square*square*square < farLoad {
				weight := 1 / (v[white]/float64(count) + v[misfit]*square*square*square)
				precision, load = precision+weight, load+weight*square*square*square
				addTerms(x, weight, z, false)
				floats.AddScaled(y, weight, f.All.Outputs(i))
			}
		}
		if precision == 0 {
			continue
		}
		floats.Scale(1/precision, x)
		for j, beta := range o.coefficients {
			y[j] = y[j]/precision - floats.Dot(x, beta)
		}
		weight := 1 / (shared/float64(f.All.Seeds) + (1+v[misfit]*load)/precision + m.variance(x))
		weights, sharedSum = weights+weight, sharedSum+weight*weight/float64(f.All.Seeds)
		floats.AddScaled(o.levels, weight/weights, floats.SubTo(y, y, o.levels))
	}
	o.shared, o.doubt = shared/(shared+v[white]), shared*sharedSum/(weights*weights+numeric.Tiny)
}

// at returns the outputs at z.
func (o *outputs) at(z []float64) []float64 {
	x, y := make([]float64, len(o.coefficients[0])), slices.Clone(o.levels)
	addTerms(x, 1, z, false)
	for j, beta := range o.coefficients {
		y[j] += floats.Dot(x, beta)
	}
	return y
}

// loss returns the terms of the loss on m axes, and how much an error in one of the outputs that make it up changes it.
//
// Residuals r with slopes J give the slope 2Jᵀr and the curvature 2JᵀJ, as Gauss and Newton have it. Their own
// curvatures add to that only where they add a positive one, since the squares will not go on falling as a parabola does.
func (o *outputs) loss(m int) (beta []float64, gain float64) {
	if o.setting.Residuals == 0 {
		return slices.Clone(o.coefficients[0]), 1
	}
	beta = make([]float64, len(o.coefficients[0]))
	addSquare := func(factor float64, u []float64) {
		for i, v := range u {
			floats.AddScaled(beta[m+numeric.Pairs(i+1):][:i+1], factor*v, u[:i+1])
		}
	}
	for j, r := range o.levels[:o.setting.Residuals] {
		floats.AddScaled(beta, 2*r, o.coefficients[j])
	}
	curvatures, directions := numeric.Eigen(numeric.Symmetric(m, func(i, j int) float64 { return beta[m+numeric.Pairs(j+1)+i] }))
	clear(beta[m:])
	for k, curvature := range curvatures {
		addSquare(max(curvature, 0), mat.Col(nil, k, directions))
	}
	for j, r := range o.levels[:o.setting.Residuals] {
		slopes := o.coefficients[j][:m]
		addSquare(2, slopes)
		gain += 4 * (r*r + meanSquare(slopes)) // of a residual at a probe
	}
	return beta, math.Sqrt(gain)
}

// bent returns how many times too long the m axes are for the loss to be quadratic. That takes residuals that are straight, and they need only be parabolas.
func (o *outputs) bent(m int) float64 {
	const straight, most = 0.04, 8 // tuned: a curvature over a slope, and a limit for where noise makes that up
	var slopes, curvatures float64
	for _, beta := range o.coefficients[:o.setting.Residuals] {
		for i, slope := range beta[:m] {
			slopes, curvatures = math.Hypot(slopes, slope), math.Hypot(curvatures, beta[m+numeric.Pairs(i+1)+i])
		}
	}
	return min(curvatures/(straight*slopes+numeric.Tiny), most)
}

// compose makes the model that of the Lagrangian, in a unit in which it has the regression's errors.
func (m *model) compose() {
	o, count := m.outputs, m.outputs.setting.Objectives()
	beta, gain := o.loss(m.m)
	for j, price := range o.limits.Prices {
		floats.AddScaled(beta, price, o.coefficients[count+j])
		if price > 0 {
			gain = math.Hypot(gain, min(price/o.scales[count+j], gain/unheard))
		}
	}
	m.unit = max(o.unit*gain*math.Sqrt(float64(len(o.scales))/o.heard), numeric.Tiny)
	m.beta, m.parabolas = [][]float64{floats.ScaleTo(beta, 1/m.unit, beta)}, nil
	m.decompose()
}

// merits returns what each point of a frame is judged by: its loss, with penalties for the limits that
// it breaks. A frame has too few seeds to tell the levels, so of a limit it counts for the differences from its
// centre alone. The same goes for residuals, as far as their noise is the seed's.
func (r *Region) merits(t *ledger.Tally) []float64 {
	if !r.setting.Composite() {
		return t.Means
	}
	merits, count := make([]float64, len(t.Counts)), r.setting.Objectives()
	for i := range merits {
		y := slices.Clone(t.Outputs(i))
		for j, level := range r.Levels {
			if j >= count {
				y[j] += level - t.Outputs(0)[j]
			} else if r.setting.Residuals > 0 {
				y[j] += r.Shared * (level - t.Outputs(0)[j])
			}
		}
		merits[i] = r.setting.Merit(y, r.Limits.Penalties)
	}
	return merits
}

// fitOutputs is fitModel for several outputs, with the limits' excesses at the centre taken to be these unless that is nil.
func (r *Region) fitOutputs(a *axes, excesses []float64, radius float64) *model {
	m := &model{axes: a, outputs: newOutputs(r.setting, r.ledger, r.Limits)}
	scatter, count := m.outputs.scatter(r.ledger)
	if !m.regress(r.ledger, math.Sqrt(meanSquare(m.outputs.scaled(slices.Clone(r.ledger.Last().All.Outputs(0))))), scatter, count) {
		return nil
	}
	m.separate(r.ledger, scatter)
	copy(m.outputs.levels[r.setting.Objectives():], excesses)
	if m.price(radius); !numeric.AllFinite(m.beta[0]) {
		return nil
	}
	if r.setting.Residuals > 0 && !m.binds() {
		m.findOpen()
	}
	return m
}

// fitted returns the model around the centre, or nil.
func (r *Region) fitted(a *axes) *model {
	if !r.setting.Composite() {
		return fitModel(a, r.ledger, r.setting.Gradient)
	}
	m := r.fitOutputs(a, nil, reach(r.Radius, a.m))
	if m != nil && !r.Racing { // a race is judged as it was entered
		r.Limits, r.Levels, r.Shared, r.Bent = m.outputs.limits, m.outputs.levels, m.outputs.shared, m.outputs.bent(a.m)
	}
	return m
}

// wantsLevels reports whether a move to x rests on little more than the doubt about the levels. Probes do
// nothing for that where their noise is the seed's, so the centre is then measured alone as well.
func (m *model) wantsLevels(x []float64) bool {
	const mostly, score = 0.7, 3 // tuned: a share of the noise, and standard errors
	o := m.outputs
	y := o.at(m.coordinates(x))
	if floats.Sub(y, o.levels); o.setting.Residuals == 0 {
		y[0] = 0
	}
	return o.shared > mostly && meanSquare(o.scaled(y))/o.unit/o.unit < score*score*o.doubt
}
