package audit

import (
	"math"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

// Aim is what a rule needs of a sample.
type Aim struct {
	Seeds float64 // at the least
	// Excess is the square of the factor by which the errors are too large now, or NaN if the rule has no bound.
	Excess float64
	// Curved returns the error of axis j's slope that would use the whole tolerance up, given its curvature.
	Curved func(j int, curvature float64) float64
	// Level, unless nil, returns the same for an axis that shows no minimum.
	Level func(j int) float64
	// Gate is the number of standard errors by which a curvature has to show.
	Gate float64
}

// A forecast guesses at the excess that a sample would have, from the frames of this one. It only
// steers, so nothing here can make a claim false.

// sureScore is the number of standard errors that steering takes for sure. Tuned.
const sureScore = 2

// alarmScore is the same for a reason to shorten an axis, where a false alarm costs more. Tuned.
const alarmScore = 3

// alarm returns that score for an axis with this share of noise that seeds do not share. Without any, a shorter axis is no noisier.
func alarm(own float64) float64 {
	const least, notable = 1, 0.3 // tuned
	return least + (alarmScore-least)*min(own/notable, 1)
}

// outlook is what the forecast knows of one axis, were it f times as long. It is all in terms of the present axis.
type outlook struct {
	f                        float64
	shape, suspected, likely Shape // its sure part, the part that speaks against a longer axis, and its best guess
	slope, curvature         noise
	// own is the share of the noise that seeds do not share, which a longer axis lowers. Growth is
	// the power of the length by which a measurement's own variance grows, as it does if it is relative to the loss.
	own, growth float64
	texture     Texture
	kinkLike    bool
	optional    bool // a fresh design may as well have this length, but needs no other
	roams       bool // it shows nothing, so the centre may move along it to make room
	gradient    bool
	crossed     float64 // what one sweep's entries add to the curvature's variance
	// conditional is the curvature with the other axes at their best, and valley its bias from a valley.
	conditional, valley float64
	step, left          float64 // to the minimum, and what a move there would leave
	pressing, sloping   float64 // the slope toward a face that is near, and the sure slope
	curved, level       float64 // from the aim
}

// stretched returns the shape of an axis that is f times as long, if the loss is smooth.
func (s Shape) stretched(f float64) Shape {
	by := func(e Estimate, factor float64) Estimate {
		return Estimate{Mean: factor * e.Mean, Error: factor * e.Error}
	}
	return Shape{by(s.Curvature, f*f), by(s.Third, f*f*f), by(s.Fourth, f*f*f*f), s.ofLoss, s.ofSquares}
}

// sure returns the shape without the higher terms that so many standard errors could explain.
func (s Shape) sure(score float64) Shape {
	for _, e := range []*Estimate{&s.Third, &s.Fourth} {
		if e.Sure(score) == 0 {
			e.Mean = 0
		}
	}
	return s
}

func (a *Audit) outlook(m *Model, aim Aim, j int) outlook {
	l, x, c, unshared := &a.Design.Lines[j], &m.Axes[j], m.Curvature(j), a.lengths(j).unshared()
	o := outlook{
		f: 1, shape: x.shape.sure(alarm(unshared)), suspected: x.shape.sure(sureScore), likely: x.shape.sure(1),
		slope: x.slope, curvature: x.curvature, gradient: a.setting.Gradient, texture: x.texture,
		own: unshared, growth: a.growth(j), crossed: a.crossed(m, j), sloping: math.Abs(m.slopeAt(j, m.Step).Sure(sureScore)),
	}
	o.kinkLike = x.shape.kinkLike()
	if a.setting.Hessian != nil {
		o.curvature.corrected, o.curvature.order = 0, 0
	}
	own := max(c.Mean, c.Error, numeric.Tiny) // a curvature that does not show is taken to be just hidden
	o.likely = Shape{Estimate{Mean: own}, Estimate{Mean: o.likely.Third.Mean}, Estimate{Mean: o.likely.Fourth.Mean}, x.shape.ofLoss, x.shape.ofSquares}
	const usualShare = 0.5 // tuned: what the other axes leave of a curvature
	if o.conditional = usualShare * own; m.Complete {
		o.conditional = own * min(m.conditional[j]/math.Hypot(max(c.Mean, 0), m.doubt(j)), 1)
		o.step = math.Abs(m.move[j])
		o.left = min(x.Slope.Error/o.conditional, o.step)
		o.valley = max(c.Bias-x.shape.curvatureBias(), 0)
	}
	if z := m.move[j]; z == l.Low || z == l.High || x.Level() && min(-l.Low, l.High) < Trusted {
		o.pressing = max(m.pressure(j).Mean, 0)
	}
	if o.curved = aim.Curved(j, o.conditional); aim.Level != nil {
		o.level = aim.Level(j)
		const showing = 4 // tuned: standard errors, whatever the bias
		hidden := c.Sure(sureScore) == 0 && c.Mean < showing*c.Error
		o.roams = x.Level() && l.Steps == 0 && hidden && o.sloping == 0 && !a.Record.Strayed
	}
	return o
}

// lengths returns the number whose two lengths have no point in common.
func (a *Audit) lengths(j int) *Measure {
	if a.setting.Gradient {
		return &a.Sample.Axes[j].Curvature
	}
	return &a.Sample.Axes[j].Slope
}

// unshared is the share of the short length's variance that the long one does not explain.
func (u *Measure) unshared() float64 {
	const span = outer*outer - 1
	short, long, n := u.Short.variance(), u.Long.variance(), u.Short.N
	if short == 0 || u.Change.variance() == 0 {
		return 0
	}
	covariance := (short + long - span*span*u.Change.variance()) / 2
	correlation := max(covariance, 0) / math.Sqrt(short*long+numeric.Tiny)
	return numeric.Clamp((1-correlation*correlation)*(n-1)/(n-2), 0, 1)
}

// growth goes by axis j, or by all axes together if that shows more.
func (a *Audit) growth(j int) float64 {
	const most = 6
	// The logarithm of a ratio of two variances has the standard error 2/√n.
	sure := func(from, to int) float64 {
		var sum, freedom float64
		for i := from; i < to; i++ {
			if u := a.lengths(i); u.Short.variance() > 0 && u.Long.variance() > 0 {
				sum += (u.Short.N - 2) * math.Log(outer*outer*u.Long.variance()/u.Short.variance())
				freedom += u.Short.N - 2
			}
		}
		return (sum/max(freedom, 1) - sureScore*2/math.Sqrt(freedom)) / math.Ln2
	}
	return numeric.Clamp(max(sure(j, j+1), min(sure(0, len(a.Design.Lines)), most)), 0, most)
}

// crossed returns Σ_i var(H_ij)·H_jj/H_ii for one sweep.
func (a *Audit) crossed(m *Model, j int) (sum float64) {
	n, sweeps := len(m.Axes), a.repeats(a.Sample.Frames.real())
	if a.setting.Hessian != nil {
		return 0
	}
	if !m.Complete {
		const perDiagonal = 0.05 // derived, for noise that seeds do not share
		return perDiagonal * float64(n-1) * m.Axes[j].curvature.corrected
	}
	size := func(i int) float64 { return math.Abs(m.Curvature(i).Mean) + m.doubt(i) }
	for i, e := range m.Hessian[j*n:][:n] {
		if i != j && m.Axes[i].Curved {
			sum += e.Error * e.Error * sweeps.entries * size(j) / size(i)
		}
	}
	return sum
}

// repeats counts how often a sample measures each thing.
type repeats struct{ slopes, curvatures, changes, entries float64 }

func (a *Audit) repeats(frames amounts) repeats {
	r := repeats{slopes: frames[slopes] + frames[full], changes: frames[full] / float64(a.sweep(full))}
	if r.curvatures = r.slopes; a.setting.Gradient {
		r.curvatures = r.changes
	}
	if r.entries = r.changes; a.sweep(paired) > 0 {
		r.entries = frames[paired] / float64(a.sweep(paired))
	}
	return r
}

// fresh returns the outlook of an axis that is f times as long, at the model's minimum.
func (o outlook) fresh(f float64) outlook {
	// Noise that grows away from the centre is known only out to the outer nodes.
	own := 1 / (f * f)
	if f > 1 || o.growth > 2 {
		own *= math.Pow(f, o.growth)
	}
	scale := func(n *noise, own float64) {
		n.corrected, n.change = n.corrected*(1-o.own+o.own*own), n.change*((1-o.own)*min(f*f*f*f, 1)+o.own*own)
	}
	before := o.curvature.corrected
	if o.gradient {
		scale(&o.curvature, own)
	} else {
		scale(&o.slope, own)
		scale(&o.curvature, own/(f*f))
	}
	o.crossed *= (o.curvature.corrected + numeric.Tiny) / (before + numeric.Tiny)
	o.f, o.step, o.valley = f, o.left, o.valley/2
	return o
}

// errors returns the standard errors of the slope and the curvature.
func (o *outlook) errors(r repeats) (slope, curvature float64) {
	variance := func(n noise, frames float64) float64 {
		return n.corrected/frames + n.order*n.order*n.change*(1/r.changes-1/frames)
	}
	return math.Sqrt(variance(o.slope, r.slopes)), math.Sqrt(variance(o.curvature, r.curvatures) + o.crossed/r.entries)
}

// biases returns those of the slope, the curvature and the step, where the higher terms have been measured so many times.
func (o *outlook) biases(changes float64) (slope, curvature, step float64) {
	f, s := o.f, o.likely.stretched(o.f)
	curvature, step = s.curvatureBias()/(f*f), s.stepBias(o.step/f, o.step/f)/f
	s.Fourth.Error = f * f * math.Sqrt((o.curvature.change+o.slope.change/(f*f))/changes)
	return o.slope.order * s.slopeBias(o.texture) / f, curvature, step
}

// steep is near 0 below 1, and large above it.
func steep(v float64) float64 { return numeric.Square(numeric.Square(min(v, 1e6))) * min(v*v, 1) }

// excess returns the axis's part of it, by the easiest way in which the axis can pass: as curved, held or level.
func (o *outlook) excess(r repeats, gate float64) float64 {
	slopeError, curvatureError := o.errors(r)
	slopeBias, curvatureBias, stepBias := o.biases(r.changes)
	curvatureBias += o.valley
	doubt := math.Hypot(slopeError, o.step*curvatureError) + (slopeBias+o.step*curvatureBias+stepBias)/sureScore
	unsure := (gate*curvatureError + curvatureBias) / o.conditional
	outside := (o.step + sureScore*doubt/o.conditional) / (Trusted * o.f)

	excess := numeric.Square(doubt/o.curved)*(1+min(unsure*unsure, 1)/4) + steep(unsure) + steep(outside)
	if o.pressing > 0 {
		excess = min(excess, steep((gate*slopeError+slopeBias)/o.pressing))
	}
	if o.level > 0 {
		excess = min(excess, (slopeError+(slopeBias+o.sloping)/sureScore)/o.level)
	}
	return min(excess, numeric.Largest)
}
