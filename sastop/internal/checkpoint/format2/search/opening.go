package search

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/checkpoint/format2/surrogate"
	"github.com/sastop/sastop/sastop/internal/numeric"
)

// Opening is the search for a loss's first 300 to 1,500 measurements.
//
// It keeps every measurement. After a round of frames it fits one regression to all those near the centre,
// and moves to that model's minimum. A long step has to win a race first.
type Opening struct {
	Stencil surrogate.Stencil
	Lengths []float64 // of the axes, where the bounds leave room
	Journal surrogate.Journal
	Round   []surrogate.Group // under way
	Racing  bool              // it is a race, and not frames
	Best    []float64

	Rounds, Measured, Failures int64

	setting *Setting
}

func (o *Opening) bind(s *Setting) bool {
	// The most coordinates, measurements in a round, and stored numbers in the journal. They bound a regression's time.
	const mostAxes, widestRound, journalNumbers = 16, 128, 6000
	n := s.Space.N
	o.setting = s
	if s.Gradient || n > mostAxes || !o.Stencil.Fits(n) || !numeric.HaveLength(n, o.Lengths, o.Best) || !numeric.AllFinite(o.Best) ||
		!numeric.AllFinite(o.Lengths) || !Counts(o.Rounds, o.Measured, o.Failures) {
		return false
	}
	// A race has two laps or more, which are all alike.
	unlike := func(g surrogate.Group) bool {
		return !g.Fits(n, false) || o.Racing && (len(o.Round) < 2 || g.Size() != o.Round[0].Size())
	}
	return len(o.Round) > 0 && !slices.ContainsFunc(o.Round, unlike) && o.Size() <= widestRound &&
		!slices.ContainsFunc(o.Journal, func(g surrogate.Group) bool { return !g.Fits(n, true) }) && o.Journal.Numbers() <= journalNumbers
}

// Size implements Method.
func (o *Opening) Size() (size int) {
	for _, g := range o.Round {
		size += g.Size()
	}
	return size
}

// Estimate implements Method.
func (o *Opening) Estimate() []float64 { return slices.Clone(o.Best) }

// Conclude implements Method.
func (o *Opening) Conclude(answers []float64) {
	if o.Racing && tooShort(answers, o.Round[0].Size()) {
		return
	}
	var sizes []float64
	rest := answers
	for _, g := range o.Round {
		sizes, rest = deviations(sizes, rest[:g.Size()], o.setting), rest[g.Size():]
	}
	if tame(answers, sizes, usualSize(sizes)); o.Racing {
		o.judge(answers)
		return
	}
	o.write(answers)
	o.decide()
}

// judge takes the runner with the lowest mean.
func (o *Opening) judge(answers []float64) {
	runners := &o.Round[0]
	race := Race{Leads: make([]surrogate.Moments, runners.Size()), Sound: make([]float64, runners.Size())}
	race.absorb(answers)
	winner, most := 0, 0.0
	for k := 1; k < runners.Size(); k++ {
		if lead, _ := race.lead(k); lead > most {
			winner, most = k, lead
		}
	}
	if winner > 0 || race.Leads[0].N > 1 { // or else the centre has hardly answered, and the hedge stands
		floats.AddTo(o.Best, runners.Centre, runners.Offset(winner))
		o.setting.Space.Snap(o.Best)
	}
}

// write adds the round's sound answers to the journal.
func (o *Opening) write(answers []float64) {
	for _, g := range o.Round {
		kept := surrogate.Group{Centre: g.Centre}
		for i, loss := range answers[:g.Size()] {
			if !math.IsNaN(loss) {
				kept.Offsets, kept.Losses = append(kept.Offsets, g.Offset(i)...), append(kept.Losses, loss)
			}
		}
		o.Journal, answers = append(o.Journal, kept), answers[g.Size():]
	}
}

// decide moves the estimate toward the model's minimum.
func (o *Opening) decide() {
	const (
		longest = 1.2 // axes: a step beyond the inner nodes has to prove itself
		hedge   = 0.7 // of such a step is the best guess until it has
		much    = 3   // times an axis's first length
	)
	fit, sp := o.Journal.Fit(&o.Stencil, usualTilt), o.setting.Space
	if fit == nil {
		return
	}
	if o.drowns(fit) {
		o.Best = sp.Start()
		return
	}
	surface := steering(fit)
	for j, first := range o.setting.guesses(axisOfRange, axisOfStart) {
		if math.Log(o.Lengths[j]/first) > math.Log(much) && flat(&fit.Axes[j]) { // as in propose
			surface.Low[j], surface.High[j] = 0, 0
		}
	}
	z, _ := within(surface)
	floats.Scale(trust(fit, z), z)
	if length := floats.Norm(z, math.Inf(1)); length > longest || o.Failures > 0 && length > longStep {
		z = scaled(z, hedge)
	}
	o.Best = approach(sp, &o.Stencil, z)
}

// usualTilt is the variance of a seed's slope that the regression allows for, over that of a
// measurement's own noise. Fitting it does worse, since a misfit passes for noise that seeds do not share.
const usualTilt = 0.25

// steering returns the surface to steer by. A loss that levels off is taken for its inner parabola,
// since a falling c₄ would draw every step to the edge.
func steering(r *surrogate.Regression) *surrogate.Surface {
	s, n := surrogate.NewSurface(&r.Stencil), len(r.Axes)
	for j, a := range r.Axes {
		c := a.Polynomial
		c[surrogate.Quadratic] = firmBend(c[surrogate.Quadratic]+min(c[surrogate.Quartic], 0), a.Error(surrogate.Quadratic), winningScore)
		c[surrogate.Quartic] = max(c[surrogate.Quartic], 0)
		s.Axes[j] = c
		for i := range j {
			s.Cross[i*n+j], s.Cross[j*n+i] = r.Coupling(i, j), r.Coupling(i, j)
		}
	}
	untangle(s, r.Model)
	return s
}

// trust returns the share of a step to take. It is small where both the fit and the step's gain may be noise.
func trust(fit *surrogate.Regression, z []float64) float64 {
	const least = 0.1
	excess, rise := fit.Clarity-1, fit.Rise(z)
	squaredScore := numeric.Square(min(rise.Mean, 0)) / (rise.Variance + numeric.Tiny)
	return numeric.Clamp(max(excess, 1-winningScore*winningScore/(squaredScore+numeric.Tiny)), least, 1)
}

// drowns reports whether the slopes are lost in noise.
func (o *Opening) drowns(fit *surrogate.Regression) bool {
	const anyTilt = 100 // with this, what is left is the noise that seeds do not share
	if !o.setting.mayDrown(o.Measured) || fit.Freedom <= float64(len(o.Best)) {
		return false
	}
	own := o.Journal.Fit(&o.Stencil, anyTilt)
	return own != nil && drownedBy(fit.Model, float64(len(o.Best))*numeric.Square(own.Axes[0].Noise))
}

// A search drowns if its first frames show nothing but noise at the scales that the user gave.
// Its estimate is then the start.

// mayDrown reports whether a search that has taken this many measurements should test for that.
func (s *Setting) mayDrown(measured int64) bool {
	const leastAxes, firstFrames = 4, 8
	n := s.Space.N
	return !s.Gradient && n >= leastAxes && slices.Min(s.Space.Scale) > 0 && measured <= int64(firstFrames*2*n+4*leastRound)
}

// drownedBy reports whether the slopes are lost in noise whose variances add up to this over the axes.
func drownedBy(model *surrogate.Model, noise float64) bool {
	var signal float64
	for _, a := range model.Axes {
		signal += numeric.Square(a.Inner.Polynomial[surrogate.Linear]) - numeric.Square(a.Inner.Error(surrogate.Linear))
	}
	return signal < noise/2
}
