package audit

import (
	"math"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

// An axis is made as long as its bias allows, and no longer than its noise calls for.

const (
	// biasShare is the part of what the aim allows an axis that may go to its bias. Tuned.
	biasShare = 0.5
	// comfortable is the excess at which the least sample needs no longer axes. Tuned.
	comfortable = 0.3
	// lengthStep is the fourth root of 2, by which lengths are tried. Tuned.
	lengthStep = 1.189207115002721
	// An axis that is shortened at all is shortened to at most this share. Tuned.
	notablyShorter = 0.7
)

// overload is an axis's bias over what it may have. Where the aim is out of sight, that is its noise in the largest sample in sight.
func (f *forecast) overload(o outlook) float64 {
	const ofCurvature = 0.4 // tuned
	slopeError, _ := o.errors(f.far)
	s := o.shape.stretched(o.f)
	slope, curvature := o.slope.order*s.slopeBias(Smooth)/o.f, s.curvatureBias()/(o.f*o.f)
	axes := float64(len(f.present))
	allowed := func(by float64) float64 { return biasShare * max(by, slopeError) }
	overload := max(slope/allowed(o.curved/math.Sqrt(axes)), (curvature/o.conditional+s.levelling(-sureScore))/ofCurvature)
	if o.pressing > 0 {
		overload = min(overload, slope/allowed(o.pressing/f.gate))
	}
	// Only an axis that can pass as level is excused its curvature's bias. A gradient's slope has none, which must not excuse any length.
	if o.roams || !o.gradient && slopeError < o.level {
		overload = min(overload, slope/allowed(o.level))
	}
	return overload
}

// wanting is above 1 where noise alone keeps an axis from passing comfortably in the least sample.
func (f *forecast) wanting(o outlook) float64 {
	return o.excess(f.audit.repeats(f.fewest), f.gate) * float64(len(f.present)) / comfortable
}

// length returns axis j at the length that suits it.
func (f *forecast) length(j int) outlook {
	// A measurement's own variance that grows faster than this power of the length makes a shorter axis the quieter one. Tuned.
	const tooLoud, quieter = 2.5, 0.4
	present, shortest := f.present[j], f.audit.shortest(j)
	switch o := present.fresh(1); {
	case present.growth > tooLoud && f.wanting(o) > 1:
		return present.fresh(max(quieter, shortest))
	case present.kinkLike && !present.gradient && present.pressing == 0 && present.aroundKink() < 1:
		return present.fresh(max(present.aroundKink(), shortest))
	case f.overload(o) > 1:
		const margin = 0.6 // tuned: of the overload
		for (f.overload(o) > margin || o.f > notablyShorter) && o.f > shortest {
			o = present.fresh(max(o.f/lengthStep, shortest))
		}
		return o
	}
	return f.lengthened(j)
}

// tolerated is the move along the axis that would use the tolerance up.
func (o *outlook) tolerated() float64 { return sureScore * o.curved / o.conditional }

// aroundKink returns the factor for an axis that looks kinked. A kink hides the minimum among the inner nodes, so those have
// to come near the tolerance. It takes a few samples to get there, since a smooth loss seen from afar looks the same.
func (o *outlook) aroundKink() float64 {
	const boldest, offWall = 0.25, 0.5 // tuned
	factor := o.tolerated()
	if o.shape.misfit(0) > wallMisfit {
		factor = min(factor, offWall)
	}
	if factor > notablyShorter {
		return 1
	}
	return max(factor, boldest)
}

// lengthened returns an axis whose bias is small, as much longer as pays. Where seeds share
// the noise nothing does, and it may as well be a few tolerances long.
func (f *forecast) lengthened(j int) outlook {
	const (
		worthwhile            = 0.95         // tuned: of the uncertainty, for a step in length
		shared, roomy, gently = 0.1, 5, 0.35 // tuned: a share of the noise, a number of tolerances, and the least factor
	)
	present, least, longest := f.present[j], f.audit.repeats(f.fewest), f.audit.longest(j, f.present[j].roams)
	present.shape = present.suspected
	o := present.fresh(1)
	for f.wanting(o) > 1 && o.f < longest {
		longer := present.fresh(min(o.f*lengthStep, longest))
		if f.overload(longer) > 1 || longer.uncertainty(least) > worthwhile*o.uncertainty(least) {
			break
		}
		o = longer
	}
	free := o.f == 1 && o.own < shared && f.audit.Design.Lines[j].Steps == 0
	if wanted := roomy * o.tolerated(); free && wanted < 1/outer {
		o = present.fresh(max(wanted, gently, f.audit.shortest(j)))
		o.optional = true
	}
	if near := f.audit.symmetricRoom(j); !present.roams && o.f > near && leastSymmetric*o.f <= near {
		return present.fresh(max(near, 1))
	}
	return o
}

// uncertainty sums up what noise does to an axis, in terms that a longer one may lower: the errors of
// the minimum and of the curvature, and the first of those again as a share of the axis, where that is large.
func (o *outlook) uncertainty(r repeats) float64 {
	const roomy = 4 // tuned: standard errors of the minimum within the inner nodes
	slope, curvature := o.errors(r)
	allowed := min(slope, o.curved)
	return slope * math.Sqrt(curvature+o.conditional/roomy) * max(roomy*allowed/o.conditional/o.f, 1)
}

// All are tuned, and about a Line's Stride.
const (
	longestStride = 4
	// A line that has been turned has at least turnedStride.
	turnedStride = 0.5
	// A stride is multiplied by these when a change turns back, when one carries on, and with each stage that makes none.
	turningBack, carryingOn, recovering = 0.5, 1.3, 1.5
)

// damped returns the factor nearest to f that the line's stride allows.
func (l *Line) damped(f float64) float64 {
	most := math.Abs(l.Stride)
	if (f > 1) != (l.Stride > 0) {
		most *= turningBack
	}
	if l.Steps > 0 { // its lengths are few
		return f
	}
	return numeric.Clamp(f, math.Exp(-most), math.Exp(most))
}

// strideAfter returns the stride once the length has changed by a factor.
func (l *Line) strideAfter(f float64) float64 {
	change := math.Log(f)
	switch {
	case math.Abs(change) < math.Log(notableChange):
		return l.Stride
	case change*l.Stride > 0:
		kept := numeric.Clamp(math.Abs(l.Stride), math.Abs(change), math.Abs(change)/turningBack)
		return math.Copysign(min(carryingOn*kept, longestStride), change)
	}
	return change
}
