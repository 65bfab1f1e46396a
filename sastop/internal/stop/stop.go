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
	// MinSeeds, unless 0, replaces the usual number that a claim must rest on.
	MinSeeds int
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
	// Widths holds how far from the centre each coordinate was probed, under the rules that audit.
	Widths []float64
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
	Cornered           // more constraints meet at the estimate than a design can follow
	Unsettled          // no noise stands in the way, and yet no minimum shows
	Refuted            // the closing check found the estimate worse than the start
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

// SeedsPerRarity is how many times 1/q seeds it takes to meet an outcome of probability q, but
// for half the false claims that the confidence allows.
func SeedsPerRarity(confidence float64) float64 { return math.Log(2 / (1 - confidence)) }

// commonest is the rarity of outcome that a claim must not have missed: one seed in this many. It is a choice.
const commonest = 50

// UsualSeeds is the fewest that a claim rests on by default.
func UsualSeeds(confidence float64) float64 { return math.Ceil(commonest * SeedsPerRarity(confidence)) }

// LeastSeeds is the fewest that a claim may rest on.
func (g *Goal) LeastSeeds() float64 { return cmp.Or(float64(g.MinSeeds), UsualSeeds(g.Confidence)) }
