package audit

import (
	"math"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

// What is left after the correction cannot be measured, so it is bounded by the terms that can.
//
// Along an axis the loss is c₁z + c₂z² + c₃z³ + c₄z⁴ and so on. For a smooth loss the terms fall about geometrically, so
// the slope is left with a bias of a few times c₃c₄/c₂. A kink leaves far more: its slopes can average to anything
// between them. But wherever it lies among the inner nodes, it makes the misfit ρ = (|c₃| − 2c₄)/c₂ about 0.3, at any
// length. For exp(x) − x, ρ is at most half that, and for any smooth loss it vanishes with the length.

const (
	// A slope's bias is leastShare of c₃, and nextTerm times c₃·|2c₄|/c₂. The first is tuned, and the second
	// derived: exp(x) − x has 1.2.
	leastShare, nextTerm = 0.3, 1.5
	// squaresShare takes the place of leastShare for a sum of squares. Seen from afar, a residual that bends gives
	// the loss one curvature on either side, which passes for smooth and leaves up to 2c₃. Tuned.
	squaresShare = 1.5
	// kinkMisfit is a kink's ρ, at which the slope may be off by kinkShare·ρ·c₂. Derived.
	kinkMisfit, kinkShare = 0.29, 4.0
	// A misfit of this share of that is like a kink's. Tuned.
	nearKink = 0.8
	// A kink beside a parabola has less. Where the loss surely levels off, this much is taken for all kink. Tuned.
	dilutedMisfit = 0.12
	// wallMisfit is more than any kink has. Derived.
	wallMisfit = 0.4
	// smoothMisfit is the most that exp(x) − x has. Derived.
	smoothMisfit = 1.0 / 6
	// unseen is the number of its standard errors that is added to ρ, so that a kink cannot hide in noise. Tuned.
	unseen = 1.7
	// A kink shows as a curvature of at least showScore standard errors. Tuned.
	showScore = 2.5
	// The bias of a curvature is these shares of its change with the length: little where the loss steepens,
	// since further terms of that kind make the corrected value too low. Tuned.
	steepeningShare, levellingShare, entryShare = 0.03, 0.7, 0.35
	// But along a bending valley c₄ may be all there is, and later terms level it off. So for
	// a loss the first share is at least quarticShare of 2c₄/c₂. Tuned.
	quarticShare = 0.3
	// It is also thirdShare of c₃²/c₂, since c₄ passes through 0 where the terms after it do not. Tuned.
	thirdShare = 2
	// leeway makes a bound of a leading term. Tuned.
	leeway = 2
)

// errorPerChange is a corrected value's error over that of its change, under noise that seeds do not share. Derived.
const errorPerChange = 3.6

// Shape holds the terms of an axis beyond its slope: 2c₂, c₃ and 2c₄.
type Shape struct {
	Curvature, Third, Fourth Estimate
	ofLoss                   bool // they come from losses, and not from gradients
	ofSquares                bool // the loss is a sum of those
}

// beyondNoise returns the estimate with its own variance taken off its square.
func beyondNoise(e Estimate) float64 {
	return math.Copysign(math.Sqrt(max(e.Mean*e.Mean-e.Error*e.Error, 0)), e.Mean)
}

// c2 is the coefficient of z², as far as it shows.
func (s Shape) c2() float64 { return max(beyondNoise(s.Curvature), 0)/2 + numeric.Tiny }

// misfit is ρ, with so many of its standard errors added.
func (s Shape) misfit(errors float64) float64 {
	return max(math.Abs(beyondNoise(s.Third))-s.Fourth.Mean+errors*math.Hypot(s.Third.Error, s.Fourth.Error), 0) / s.c2()
}

// kinkLike is 1 for a misfit like a kink's, and 0 for one that a smooth loss often has.
func kinkLike(misfit float64) float64 {
	return numeric.Square(numeric.Clamp((misfit-smoothMisfit)/(kinkMisfit-smoothMisfit), 0, 1))
}

// Texture is what earlier samples have shown of an axis's misfit.
type Texture int

// The textures.
const (
	Untried   Texture = iota
	Smooth            // it has surely been below a kink's
	Suspected         // it has been like a kink's
	Kinked            // and has stayed so at a much shorter length
)

// kinkLike reports whether the shape is surely near a kink's.
func (s Shape) kinkLike() bool {
	return s.Curvature.Sure(sureScore) > 0 && s.misfit(-sureScore) > nearKink*kinkMisfit
}

// next returns the texture after a sample with this shape.
func (t Texture) next(s Shape) Texture {
	switch {
	case s.misfit(sureScore) < nearKink*kinkMisfit:
		return Smooth
	case s.kinkLike():
		return min(max(t+1, Suspected), Kinked)
	}
	return t
}

// doubt is the number of its standard errors that is added to ρ.
func (t Texture) doubt() float64 {
	if t == Smooth {
		return -sureScore
	}
	return unseen
}

// slopeBias bounds that of a corrected slope.
func (s Shape) slopeBias(t Texture) float64 {
	const mostMisfit = 0.5 // derived: the minimum may then lie anywhere among the inner nodes
	misfit := min(s.misfit(t.doubt()), mostMisfit)
	shows := numeric.Clamp(s.Curvature.Mean/(s.Curvature.Error+numeric.Tiny)-showScore, 0, 1)
	least := leastShare
	if s.ofSquares {
		least = squaresShare
	}
	smooth := min(least+nextTerm*math.Abs(beyondNoise(s.Fourth))/(s.c2()+s.Curvature.Error/2), nextTerm)
	kink := kinkLike(misfit) * misfit
	if seen := min(s.misfit(0), mostMisfit); s.Fourth.Sure(sureScore) < 0 {
		kink = max(kink, min(seen/dilutedMisfit, 1)*seen)
	}
	return smooth*math.Abs(beyondNoise(s.Third)) + kinkShare*kink*s.c2()*shows
}

func (s Shape) curvatureBias() float64 {
	fourth := beyondNoise(s.Fourth)
	third := math.Abs(beyondNoise(s.Third))
	steepening := steepeningShare
	if s.ofLoss {
		steepening = numeric.Clamp(quarticShare*fourth/s.c2(), steepeningShare, 1)
	}
	return max(steepening*fourth, -levellingShare*fourth) + third*min(thirdShare*third/s.c2(), 1)
}

// valleyBias bounds the curvature that an axis along a bending valley has only because the centre is off its floor.
// In (a·u − b·z²)², that is 4ab·|u|, where a²u² is the loss above the floor and b² the axis's c₄.
func (s Shape) valleyBias(above float64) float64 {
	return leeway * 4 * math.Sqrt(max(s.Fourth.Sure(sureScore)/2, 0)*above)
}

// levelling is 1 where the curvature falls with the length as a kink's does.
func (s Shape) levelling(errors float64) float64 {
	return kinkLike(max(errors*s.Fourth.Error-s.Fourth.Mean, 0) / s.c2())
}

// stepBias bounds what the higher terms add to the slope at a point z along the axis, and this far from the centre.
// At a kink the curvature says nothing, and the whole step may be wrong.
func (s Shape) stepBias(z, distance float64) float64 {
	return math.Abs(z) * (leeway*(3*math.Abs(beyondNoise(s.Third))*distance+2*math.Abs(beyondNoise(s.Fourth))*z*z) + 2*s.c2()*s.levelling(0))
}
