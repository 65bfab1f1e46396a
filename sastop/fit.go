package sastop

import (
	"math"
	"slices"
)

// axisFit says how well a quadratic fits along one axis.
type axisFit struct {
	noise, blur float64 // standard deviation of one second difference, and of their mean
	length      float64 // in tolerances
	// Between steep walls, the entry's error is a factor with this logarithm's
	// standard deviation, and the estimate takes it this many times greater.
	logSpread, stiffer float64
	// skew is the third difference over the second: plausibly, and surely.
	skew, sureSkew float64
	// doubt is the standard deviation, in radii, that a bad fit adds to the minimum's place.
	doubt float64
	// tooLong says that the fit is too bad for a claim, and longest what to try instead.
	tooLong bool
	longest float64
	// unvetted, if above 1, is how many times more sweeps it would take to see a bad fit.
	unvetted float64
}

// A fit is bad if, as shares of the second difference, the longer probe's is
// this much greater or smaller, or the third difference is this large.
const (
	worstStiffening = 0.5
	worstSoftening  = 0.2
	worstSkew       = 0.45
	// worstKink is the share of the tolerance that a kink which cannot be ruled out may take.
	worstKink = 0.3
	// vetted is the precision, in standard errors, from which a long probe of the loss would show those.
	vetted = 8
	// shortProbe is the length, in tolerances, up to which a bad fit only widens the bound.
	shortProbe = 2
)

// misfits reports whether some axis is too long.
func (c *curvature) misfits() bool {
	return slices.ContainsFunc(c.along, func(a axisFit) bool { return a.tooLong })
}

// fitAlong sets A's diagonal entry j. Tolerance is a radius along that axis.
//
// A long probe says little of the curvature at the minimum, so its two lengths
// are extrapolated to zero, and have to agree. One about as long as the
// tolerance brackets the minimum by itself.
func (c *curvature) fitAlong(j int, tolerance float64) {
	s, f, radius := &c.probes.Along[j], &c.along[j], c.probes.Shape.Radius[j]
	f.longest = c.probes.Shape.Longest[j]
	if s.Inner.Count < 3 || s.Rejected > s.Inner.Count/3 {
		f.tooLong, f.longest = true, radius/4
		c.variance.SetSym(j, j, 1)
		return
	}
	f.blur, f.noise = math.Sqrt(s.Inner.variance())+c.rounding(), math.Sqrt(s.Inner.variance()*s.Inner.Count)
	inner, size := s.Inner.Mean, math.Abs(s.Inner.Mean)+f.blur+1/largest
	c.inner.SetSym(j, j, inner)
	misfit := c.sure(&s.Misfit) / size
	f.skew = min((math.Abs(s.Cubic.Mean)+math.Sqrt(s.Cubic.variance()))/size, 1)
	f.sureSkew = min(math.Abs(c.sure(&s.Cubic))/size, 1)

	f.length = radius / tolerance
	switch short := f.length <= 1.1*shortProbe; {
	case c.space.integer(j) && radius*c.probes.Shape.Scale[j] < 1.5:
		c.setDiagonal(j, inner, 0) // the neighbouring whole numbers are all that matters
	case short && c.inValley(j):
		c.extrapolate(j, 1.0/3)
		f.doubt = min(0.3*f.sureSkew, 0.4)
		c.vet(j, misfit, size)
	case short && inner > f.blur && s.Misfit.Mean > 1.5*math.Sqrt(s.Misfit.variance()):
		c.fitWalls(j, misfit)
	case short:
		c.extrapolate(j, min(f.length, 2)/6)
		f.doubt = min(0.1*math.Abs(misfit)+0.3*f.sureSkew, 0.4)
		c.vet(j, misfit, size)
	default:
		c.extrapolate(j, 1.0/3)
		c.vet(j, misfit, size)
		if badness := max(misfit/worstStiffening, -misfit/worstSoftening, f.sureSkew/worstSkew); badness > 1 {
			f.tooLong, f.longest = true, max(radius/clamp(1.2*math.Sqrt(badness), 1.7, 4), shortProbe*tolerance)
		} else if f.length > 4*shortProbe && s.wasteful() {
			f.longest = max(radius/4, 2*shortProbe*tolerance)
		}
	}
}

// vet asks for enough sweeps along axis j to show a bad fit, and to rule out a
// lopsided kink, which shifts SPSA's fixed point by a third of the perturbation.
// A smooth loss can be skewed, and one that levels off softens, but it takes a
// kink to do both.
func (c *curvature) vet(j int, sureMisfit, size float64) {
	s, f := &c.probes.Along[j], &c.along[j]
	if c.spec.Method != SPSA || f.length <= 1.1 {
		return
	}
	softening, skew := (math.Sqrt(s.Misfit.variance())-s.Misfit.Mean)/size, math.Abs(s.Cubic.Mean)/size
	shift := 0.35 * clamp(softening/worstSoftening-0.4, 0, 1) * clamp(skew/worstSkew-0.2, 0, 1) * f.length
	f.unvetted = square(vetted * f.blur / size)
	if shift > worstKink && sureMisfit < 0 {
		f.tooLong, f.longest = true, c.probes.Shape.Radius[j]/2
	} else if shift > worstKink {
		f.unvetted = max(f.unvetted, 1.5)
	}
}

// inValley reports whether another axis is far steeper than axis j. A straight
// probe then meets the sides of a valley that bends, even if its floor is level,
// so only the curvature at length zero counts.
func (c *curvature) inValley(j int) bool {
	p := c.probes
	own := (math.Abs(p.Along[j].Inner.Mean) + c.along[j].blur) / square(p.Shape.Radius[j])
	for k, other := range p.Along {
		if other.Inner.Count >= 3 && c.sure(&other.Inner)/square(p.Shape.Radius[k]) > 8*own {
			return true
		}
	}
	return false
}

// fitWalls handles a short axis between walls that steepen. If they do so like
// a sum of powers, following the power law down to the tolerance gives a lower
// bound on the curvature there. A jump by that would overshoot, so the
// estimate takes a greater one.
func (c *curvature) fitWalls(j int, sureMisfit float64) {
	s, f := &c.probes.Along[j], &c.along[j]
	inner := s.Inner.Mean
	ratio, power := max(inner/(inner+s.Misfit.Mean), 0.2), max(math.Log2(f.length), 0)
	c.setDiagonal(j, inner, 0)
	f.logSpread = (1 + power) * math.Sqrt(c.variance.At(j, j)) / inner
	f.stiffer = math.Pow(ratio, -0.6)
	c.a.SetSym(j, j, inner*math.Pow(ratio, power))
	c.variance.SetSym(j, j, c.variance.At(j, j)*math.Pow(ratio, 2*power))
	f.sureSkew /= 2 // it is mostly that of walls seen from off centre
	f.doubt = min(0.1*math.Log2(1+sureMisfit), 0.25) / max(f.length, 1)
}

// shortenDoubtful halves the axes whose doubt takes too much of the tolerance.
func (c *curvature) shortenDoubtful() {
	var total, count float64
	for _, f := range c.along {
		if f.doubt > 0 {
			total, count = total+square(f.doubt*f.length), count+1
		}
	}
	for j := range c.along {
		if f := &c.along[j]; math.Sqrt(total)*c.gate() > 1.4 && square(f.doubt*f.length) >= total/count/2 {
			f.longest = c.probes.Shape.Radius[j] / 2
		}
	}
}

// rounding is the error in a difference that no replication averages out.
func (c *curvature) rounding() float64 { return 1e-6*c.probes.Usual + 1e-14*c.probes.Size }

// sure returns a mean, less its standard error, or 0 unless it stands out of the noise.
func (c *curvature) sure(m *moments) float64 {
	deviation := studentFactor(3, m.Count-1)*math.Sqrt(m.variance()) + c.rounding()
	if math.Abs(m.Mean) < 3*deviation {
		return 0
	}
	return m.Mean - math.Copysign(deviation, m.Mean)
}

// extrapolate takes this share of the misfit off axis j's second difference.
func (c *curvature) extrapolate(j int, share float64) {
	s := &c.probes.Along[j]
	value := s.Inner.Mean - share*s.Misfit.Mean
	if c.spec.Method == SPSA && s.Misfit.Mean < 0 {
		// Where the loss levels off, SPSA's gradient has less slope than a second difference.
		value = s.Inner.Mean + min(s.Misfit.Mean+math.Sqrt(s.Misfit.variance()), 0)/2
	}
	c.setDiagonal(j, value, share)
}

// setDiagonal takes an entry, and how much of the misfit's noise it lacks beside the second difference's.
func (c *curvature) setDiagonal(j int, value, share float64) {
	s := &c.probes.Along[j]
	count := s.Inner.Count
	variance := s.Inner.variance() + share*share*s.Misfit.variance() - 2*share*s.Cross/(count-1)/count
	c.a.SetSym(j, j, value)
	c.variance.SetSym(j, j, max(variance, 0)*square(studentFactor(c.gate(), count-1))+square(c.rounding()))
}
