package sastop

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// The improvement rule runs the surrogate forward without knowing H.
//
// Measure time as the sum of the steps a_k. Along an eigenvector of H with
// eigenvalue λ, the surrogate's mean follows m' = −g and g' = −λg, so the loss
// falls at the rate g², which never grows. Two block means a distance δ and a
// time t apart give g = δ/t, and the drift still to come in a time T is at
// most T·δ²/t², whatever λ is.
//
// Around its mean the surrogate has the variance V = aΣ/2λ. The average over a
// window of time W has the variance aΣ/λ²W, which costs λ/2 times as much in
// loss: V/W, in which λ and Σ cancel. Carrying on can gain no more than that.
//
// Both terms add up over the eigenvectors, so they need only the squared
// lengths that the average already keeps.

// outlook holds those two terms, for the latest two looks.
type outlook struct {
	Drift, Noise [2]float64 // the latest first
	Rate         float64    // g² at the latest look
	Capped       bool       // a step has been capped since the latest look
	Looks        int        // since the gains last changed
}

// updateOutlook compares the average's two blocks: shift is the squared
// distance between their means, and variance that of the open one.
func (r *Run) updateOutlook(shift, variance float64) {
	a, o, step := &r.s.Average, &r.s.Outlook, &r.gains.step
	if a.Length == 0 {
		return
	}
	k, middle := float64(r.s.K), float64(a.From)
	from := max(middle-a.Length, 0)
	window, block := step.sum(from, k), step.sum(middle, k)
	rate := shift / square(window/2)
	drift := rate * step.sum((from+k)/2, from+k)
	if o.Rate > 0 { // on a hump λ is negative and the rate grows, so assume that it goes on growing
		drift *= clamp(rate/o.Rate, 1, 4)
	}
	// Noise holds the average off a bound that the gradient presses it to. That
	// costs the gradient times the distance, which shrinks with the step.
	drift += a.Pressed/block*(1-step.exact(2*k)/step.exact(k)) + r.narrowingGain(block) + r.skewGain(a.Path/block/4)

	share := (k - middle) / (k - from)
	spread := share*variance + (1-share)*a.Variance + share*(1-share)*shift
	// V is known only as well as the iterate has mixed, which is about Q/4V times
	// for a path whose squared steps add up to Q. Whatever λ is, V is below Q/4.
	if path := a.Path * window / block; path > 0 {
		z := distuv.UnitNormal.Quantile(r.spec.Stop.Confidence)
		spread = max(spread, min(spread*(1+6*z*math.Sqrt(spread/path)), path/4))
	}
	looks := o.Looks + 1
	if o.Capped && r.s.Guard.Capped < 24 { // too few to show which way they lean, so the cap may yet be lifted
		looks = 0
	}
	*o = outlook{Drift: [2]float64{drift, o.Drift[0]}, Noise: [2]float64{spread / window, o.Noise[0]}, Rate: rate, Looks: looks}
}

// skewGain allows for a loss that is not quadratic, which holds the mean of a
// wandering iterate off the minimum. That is of second order in the loss that
// the wandering itself costs, aΣ/4, beside the rise that calibration has seen.
func (r *Run) skewGain(wandering float64) (gain float64) {
	for j := range r.s.Calibration.Lines {
		if rise := r.rise(&r.s.Calibration.Lines[j]); rise > 0 {
			gain = max(gain, min(wandering/8, square(wandering)/rise))
		}
	}
	return gain
}

// narrowingGain is what comes of the pairs' narrowing near a bound. A pair that is
// moved inward by d finds the gradient g there, so the minimum is d − g/λ from
// the iterate. The other coordinates are at their best for the pair's centre,
// which costs at most λd²/2.
func (r *Run) narrowingGain(time float64) (gain float64) {
	a, g := &r.s.Average, &r.gains
	if r.spec.Method != SPSA || g.givenStep || g.givenPerturbation {
		return 0
	}
	k := r.s.K
	kept := g.narrowest(2*k) * g.perturbation.at(2*k) / g.narrowest(a.From) / g.perturbation.at(a.From)
	for i, cut := range a.Cut {
		d := max(r.perturbation()*g.unit[i]-r.space.room(i, a.Mean[i]+a.Sum[i]/a.Count), 0)
		if bend := r.s.Calibration.Lines[i].Found.Bend / square(r.calibratedReach(i)); bend > 0 && !r.space.integer(i) {
			gain += bend / 2 * max(square(max(d-cut/g.rate[i]/time/bend, 0)), min(float64(r.space.n-1), 1)*d*d*(1-kept*kept))
		}
	}
	return gain
}

// judgeImprovement bounds what doubling the iterations would gain.
func (r *Run) judgeImprovement() verdict {
	o := &r.s.Outlook
	switch {
	case r.s.Guard.First == 0 && r.s.K > 0:
		return noClaim(unchanging)
	case o.Looks < 2 || !r.s.Calibration.settled() || r.s.K < int64(64+16*r.space.n):
		return noClaim(tooEarly)
	}
	// The noise term is the mean of a weighted sum of χ² variables. Its quantile
	// is largest when one direction has all the weight.
	quantile := max(square(distuv.UnitNormal.Quantile((1+r.spec.Stop.Confidence)/2)), 1.5)
	bound := func(i int) float64 { return o.Drift[i] + quantile*o.Noise[i] }
	// A look that comes out low by chance must not end the run, so the one
	// before it counts too, lowered as if the bound fell like 1/k.
	v := verdict{Bound: max(bound(0), bound(1)/math.Sqrt2)}
	if ratio := v.Bound / r.tolerance(); ratio > 1 {
		v.Needed = float64(r.s.Evaluations) * (math.Pow(ratio, 1/0.8) - 1)
	}
	return v
}
