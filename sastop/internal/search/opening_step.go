package search

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/surrogate"
)

// usualTilt is the variance of a seed's slope that the regression allows for, over that of a
// measurement's own noise. Fitting it does worse, since a misfit passes for noise that seeds do not share.
const usualTilt = 0.25

// step acts on a round that is in the journal.
func (o *Opening) step(answers []float64) {
	if o.Racing {
		o.judge(answers)
	} else {
		o.decide()
	}
}

// decide ends a round of frames: the search races, or moves to the model's minimum.
func (o *Opening) decide() {
	const (
		longest = 1.2  // axes: a step beyond the inner nodes has to prove itself
		hedge   = 0.7  // of such a step is the best guess until it has
		least   = 0.15 // a shorter one leaves the centre in place, so that frames repeat and show their noise
		growth  = 0.1  // of the measurements near the centre make the next round
	)
	fit, sp := o.Journal.Fit(&o.Stencil, usualTilt), o.setting.Space
	if fit == nil {
		o.over = true
		return
	}
	if o.drowns(fit) {
		o.drowned, o.Best = true, sp.Start()
		return
	}
	step := proposal{surface: steering(fit)}
	for j := range fit.Axes {
		const much = 3                                         // times its first length
		if o.grown(j) > math.Log(much) && flat(&fit.Axes[j]) { // as in propose
			step.surface.Low[j], step.surface.High[j] = 0, 0
		}
	}
	step.z, step.damping = within(step.surface, reach)
	floats.Scale(o.trust(fit, step.z), step.z)
	o.resize(fit)
	length, near := floats.Norm(step.z, math.Inf(1)), fit.Seeds*float64(2*sp.N+1)
	if length > longest || o.Failures > 0 && length > longStep {
		o.Best = approach(sp, &o.Stencil, scaled(step.z, hedge))
		o.planRace(o.runners(fit, step), int(raceShare*near))
		return
	}
	if o.Best = approach(sp, &o.Stencil, step.z); length > least {
		o.centreOn(o.Best)
	} else {
		o.centreOn(o.Stencil.Centre)
	}
	o.over = o.over || fit.Seeds > settledSeeds
	o.planFrames(int(growth * near))
}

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
func (o *Opening) trust(fit *surrogate.Regression, z []float64) float64 {
	const (
		least       = 0.1
		sureFreedom = 8   // degrees of freedom for Clarity to mean much
		sureClarity = 3.5 // its standard deviations, each of which is about 1/√n
	)
	excess, rise := fit.Clarity()-1, fit.Rise(z)
	o.Sure = o.Sure || fit.Freedom > sureFreedom && excess*math.Sqrt(float64(len(z))) > sureClarity
	squaredScore := numeric.Square(min(rise.Mean, 0)) / (rise.Variance + numeric.Tiny)
	return numeric.Clamp(max(excess, 1-winningScore*winningScore/(squaredScore+numeric.Tiny)), least, 1)
}

// drowns is as in Newton.
func (o *Opening) drowns(fit *surrogate.Regression) bool {
	const anyTilt = 100 // with this, what is left is the noise that seeds do not share
	if !o.setting.mayDrown(o.Measured) || fit.Freedom <= float64(len(o.Best)) {
		return false
	}
	own := o.Journal.Fit(&o.Stencil, anyTilt)
	return own != nil && drownedBy(fit.Model, float64(len(o.Best))*numeric.Square(own.Axes[0].Noise))
}

// runners returns the centre, points along the step, and the lowest point of the last frames.
func (o *Opening) runners(fit *surrogate.Regression, step proposal) surrogate.Group {
	const leap = 2.5 // times the longest step that the model suggests, to cross a long slope in a few races
	g, sp := surrogate.Group{Centre: o.Stencil.Centre}, o.setting.Space
	steps := [][]float64{step.z, scaled(step.z, 0.5)}
	if far := beyond(fit.Model, step); step.damping > 0 {
		steps = [][]float64{step.z, far[0], scaled(far[len(far)-1], leap)}
	}
	points := [][]float64{g.Centre}
	for _, z := range steps {
		points = append(points, approach(sp, &o.Stencil, z))
	}
	for k, x := range append(points, o.lowest()) {
		if !slices.ContainsFunc(points[:k], func(other []float64) bool { return floats.Equal(x, other) }) {
			g.Add(x)
		}
	}
	return g
}

// lowest returns the point of the last round that lay farthest below the centre on its seed.
func (o *Opening) lowest() []float64 {
	x, drop := slices.Clone(o.Stencil.Centre), 0.0
	for _, g := range o.Journal[len(o.Journal)-len(o.Round):] {
		if g.Size() == 0 || floats.Norm(g.Offset(0), 1) > 0 {
			continue
		}
		if k := floats.MinIdx(g.Losses); g.Losses[0]-g.Losses[k] > drop {
			floats.AddTo(x, g.Centre, g.Offset(k))
			drop = g.Losses[0] - g.Losses[k]
		}
	}
	return x
}

func (o *Opening) planRace(runners surrogate.Group, size int) {
	laps := newRace(runners.Size(), max(min(size, widestOpening), leastRound, o.setting.Cost())).Laps
	o.Round, o.Racing = slices.Repeat([]surrogate.Group{runners}, laps), true
}

// judge moves the centre to the runner with the lowest mean. Should that be luck, the
// next fit undoes it, since it has the race's measurements and all the others.
func (o *Opening) judge(answers []float64) {
	runners := &o.Round[0]
	race := newRace(runners.Size(), 0)
	race.absorb(answers)
	winner, most := 0, 0.0
	for k := 1; k < runners.Size(); k++ {
		if lead, _ := race.lead(k); lead > most {
			winner, most = k, lead
		}
	}
	if winner > 0 || race.Leads[0].N > 1 { // or else the centre has hardly answered, and the hedge stands
		o.Sure = o.Sure || winner > 0 && race.score(winner) > 2*sureScore
		o.Best = floats.AddTo(make([]float64, len(o.Best)), runners.Centre, runners.Offset(winner))
		o.setting.Space.Snap(o.Best)
		o.travel(o.Stencil.Locate(o.Best))
		o.centreOn(o.Best)
	}
	o.planFrames(0)
}
