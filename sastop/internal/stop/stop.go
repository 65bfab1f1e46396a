// Package stop holds the stopping rules. Each takes evidence and returns a verdict,
// and changes nothing.
package stop

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sastop/sastop/sastop/internal/space"
)

// Goal is what the user asks for.
type Goal struct {
	Space *space.Space
	// Tolerance is a radius or an amount of loss. It is 1 where Box holds each coordinate's own.
	Tolerance  float64
	Box        []float64
	Confidence float64
	Seed       int64
}

// Verdict is what a look at a rule found. Its exported fields are its stored form.
type Verdict struct {
	Bound float64 // NaN where nothing can be claimed
	// Uncertainty holds each coordinate's own half-width, under the rules that give one.
	Uncertainty []float64
	// Cause says what stands in the way of a claim, or of a better one, and Along which coordinates it concerns.
	Cause Cause
	Along []int
	// Open lists the coordinates along which a bound on the loss covers only moves up to Reach.
	Open  []int
	Reach float64
	// Seeds is the number that the bound rests on, where that can be told.
	Seeds float64
	// Needed estimates the further measurements that the tolerance takes, or is 0.
	Needed float64
	// NextLook is the iteration by which the rule wants to look again, or 0.
	NextLook int64
	// WantSurvey asks for more evidence about the loss around the estimate.
	WantSurvey bool
}

// Cause is a reason why the tolerance is not met. Its values are stored, so they never change.
type Cause int

// The causes.
const (
	NoCause      Cause = iota
	TooEarly           // too few measurements to tell anything
	Unchanging         // the objective does not depend on the parameters
	Noisy              // more measurements will do it
	Descending         // the search is still finding lower places
	Flat               // no curvature along some direction
	Kinked             // not smooth at the minimum
	Moving             // the objective changes with time
	Failing            // many measurements give no number
	Wild               // some are huge
	BadScale           // the loss changes over ranges of very different sizes
	FewSeeds           // the bound is met, but a rare outcome could have been missed
	Growing            // the iterate's dispersion is still growing
	ConstantStep       // and so it does not shrink
	SmallStep          // no asymptotic distribution exists
	RareOutcomes       // a few outcomes carry the mean
	Plateau            // nothing changes around the estimate, although it did elsewhere
	Cornered           // more constraints meet at the estimate than a stencil can follow
	Unsettled          // no noise stands in the way, and yet no minimum shows
)

// None is the verdict that claims nothing.
func None(cause Cause) Verdict { return Verdict{Bound: math.NaN(), Cause: cause} }

// length measures an offset as the tolerance does.
func (g *Goal) length(d []float64) (length float64) {
	if g.Box == nil {
		return math.Sqrt(floats.Dot(d, d))
	}
	for i, tolerance := range g.Box {
		length = max(length, math.Abs(d[i])/tolerance)
	}
	return length
}

// z is the half-width of a normal interval at the goal's confidence.
func (g *Goal) z() float64 { return distuv.UnitNormal.Quantile((1 + g.Confidence) / 2) }

// gate is the number of standard errors by which a curvature must exceed zero. It is
// strict because every look tests anew.
func (g *Goal) gate() float64 { return distuv.UnitNormal.Quantile(cmp.Or(g.Confidence, 0.9)) + 1.75 }
