package sastop

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"
)

// Calibration finds, along each direction, how the loss bends and how far that
// holds. The first pass measures the noise that common seeds do not cancel.
// Further passes take second differences, and lengthen the reach while they
// are lost in that noise, or while the loss stays quadratic and the iterate
// needs the room. The directions are the coordinates or, where those are many,
// random signs on all at once.
//
// A start can be far steeper than the optimum, so calibration is repeated,
// each time four times as late, until it finds what it found before.
type calibration struct {
	Separate bool  // each coordinate is a direction of its own
	Next     int64 // the iteration of the next calibration
	Count    int   // of finished calibrations

	Pass  int
	Lines []line
	Open  []int   // the lines that are still being sought; nil between calibrations
	Loss  float64 // its size at the iterate
}

// line is the search along one direction. Lengths are in guessed scales.
type line struct {
	Noise  float64 // of a second difference; under Robbins-Monro, per unit of length
	Trying float64 // the reach of the next pass
	Reach  float64 // the reach of Found, or 0
	Found  reading
	Ended  bool    // no longer reach is to be tried
	Least  float64 // the perturbation where there is no noise
}

const (
	maxPasses       = 12
	maxCalibrations = 24
	firstReach      = 0.25
	noiseReach      = 1.0 / 32
)

func (c *calibration) settled() bool { return c.Next == math.MaxInt64 && c.Open == nil }

// calibrationGap is the fewest iterations between two planned calibrations.
func (r *Run) calibrationGap() int64 { return int64(16 + 8*r.space.n) }

// separable reports whether the coordinates are worth calibrating one by one.
func separable(spec Spec, sp *space) bool {
	for i, index := range sp.free {
		if spec.Parameters[index].Scale == 0 && !finite(sp.width(i)) {
			return sp.n <= maxLocalParameters
		}
	}
	return sp.n <= 16
}

// affordable reports whether the budget leaves room for that.
func affordable(spec Spec, n int) bool {
	return spec.Budget.Evaluations == 0 || spec.Budget.Evaluations >= int64(100*n)
}

func (r *Run) beginCalibration() {
	c := &r.s.Calibration
	before := c.Lines
	*c = calibration{Separate: c.Separate, Next: math.MaxInt64, Count: c.Count, Lines: make([]line, len(r.travel()))}
	for j := range c.Lines {
		least := r.leastReach(j)
		c.Lines[j] = line{Least: least, Trying: least}
		// Where noise set the last reach, a much shorter one is not worth trying.
		if before != nil && before[j].Found.Bend < 16*r.visible(&before[j], before[j].Reach) {
			c.Lines[j].Trying = max(least, before[j].Reach/2)
		}
		c.Open = append(c.Open, j)
	}
}

// leastReach returns where the search along direction j starts. Whole numbers move by one at least.
func (r *Run) leastReach(j int) float64 {
	var reaches []float64
	for i, to := r.span(j); i < to; i++ {
		reach := firstReach
		if r.gains.givenPerturbation {
			reach = 1
		}
		if r.space.integer(i) {
			reach = max(reach, min(1, r.space.width(i)/2)/r.gains.guess[i])
		}
		reaches = append(reaches, reach)
	}
	return median(reaches)
}

// travel returns how far the iterate has moved lately along each direction, in guessed scales.
func (r *Run) travel() []float64 {
	travel := make([]float64, r.space.n)
	for i, x := range r.s.Theta {
		travel[i] = math.Abs(x-r.s.Average.Mean[i]) / r.gains.guess[i]
	}
	if r.s.Calibration.Separate {
		return travel
	}
	return []float64{floats.Norm(travel, 2) / math.Sqrt(float64(len(travel)))}
}

// span returns the coordinates that direction j moves.
func (r *Run) span(j int) (from, to int) {
	if r.s.Calibration.Separate {
		return j, j + 1
	}
	return 0, r.space.n
}

func (r *Run) longestReach(j int) float64 {
	longest := 0.0
	for i, to := r.span(j); i < to; i++ {
		longest = max(longest, r.space.width(i)/r.gains.guess[i]/2)
	}
	return longest
}

// calibratedReach returns how far calibration looked along coordinate i, or else its guessed scale.
func (r *Run) calibratedReach(i int) float64 {
	lines := r.s.Calibration.Lines
	if len(lines) == 0 {
		return r.gains.guess[i]
	}
	return cmp.Or(lines[i%len(lines)].Reach, 1) * r.gains.guess[i]
}

// visible returns the least second difference that stands out of the noise.
func (r *Run) visible(l *line, reach float64) float64 {
	if r.spec.Method == RobbinsMonro {
		return 2 * l.Noise * reach
	}
	return 2 * l.Noise
}

// rise is the bend that the step must respect. A slope counts as a bend, so
// that no step goes far past the reach.
func (r *Run) rise(l *line) float64 {
	return max(l.Found.Bend, l.Found.Slope/4, r.visible(l, l.Reach))
}

// crowding is the number of coordinates whose noise one direction's bend has to contain.
func (r *Run) crowding() float64 {
	if r.spec.Method == RobbinsMonro || r.s.Calibration.Separate {
		return 1
	}
	return float64(r.space.n)
}

// take records direction j's reading, and sets the reach to try next.
func (r *Run) take(j int, found reading) {
	c := &r.s.Calibration
	l := &c.Lines[j]
	visible := r.visible(l, l.Trying)
	if l.Reach > 0 && !r.bearsOut(l, found) {
		// Where the longer reach met a wall, no step may go past the shorter one.
		if l.Ended = true; !found.Defined || found.Bend > 2*l.Found.Slope*l.Trying/l.Reach {
			l.Found.Bend = max(l.Found.Bend, l.Found.Slope)
		}
		return
	}
	// Retreat from where the loss is not defined, or dwarfs itself.
	excess := found.Bend / (16*(c.Loss+visible) + 1/largest)
	if l.Reach == 0 && c.Pass <= maxPasses && (!found.Defined || r.spec.Method == SPSA && excess > 1 && r.leastReach(j) == firstReach && c.Pass < 6) {
		l.Trying /= clamp(2*math.Sqrt(excess), 4, 100)
		l.Least = min(l.Least, l.Trying)
		return
	}
	l.Reach, l.Found = l.Trying, found
	if c.Pass > maxPasses && max(found.Bend, 2*found.Slope) <= visible { // flat as far as can be seen
		*l = line{Noise: l.Noise, Least: l.Least, Reach: min(4, r.longestReach(j))}
	}
	// Past a bound the pair only moves away from the iterate, so the bound counts as a wall.
	if room := r.space.room(j, r.s.Theta[j]) / r.gains.guess[j]; c.Separate && room > 4 && 2*l.Reach > room {
		l.Found.Bend = max(l.Found.Bend, 2*l.Found.Slope)
	}
	longest, factor := r.longestReach(j), 4.0
	if found.Bend > visible { // near the bounds a long reach would move the centre too far
		longest /= 4
	} else if found.Bend > visible/2 {
		factor = 2
	} else if c.Pass > 5 && found.Slope < visible/2 {
		factor = 8
	}
	l.Trying, l.Ended = min(factor*l.Reach, longest), 1.5*l.Reach > longest
}

// stillOpen returns the directions that need another pass: those whose bend is
// lost in the noise, or leaves too little room for the iterate to go down its
// slope, to wander, or to be thrown about by the slopes of the others.
func (r *Run) stillOpen() (open []int) {
	c := &r.s.Calibration
	var descent float64
	for j := range c.Lines {
		if l := &c.Lines[j]; r.rise(l) > 0 && r.spec.Method == SPSA {
			descent = max(descent, square(l.Found.Slope)/r.rise(l)/float64(16*len(c.Lines)))
		}
	}
	for j := range c.Lines {
		l := &c.Lines[j]
		room := max(r.visible(l, l.Reach), l.Found.Slope/4, l.Found.Wobble*math.Sqrt(r.crowding()/2), descent)
		if c.Pass <= maxPasses && !l.Ended && l.Found.Bend <= room {
			open = append(open, j)
		}
	}
	return open
}

// bearsOut reports whether a longer reach agrees with the bend found so far or,
// if that was too small to tell, with the slope.
func (r *Run) bearsOut(l *line, longer reading) bool {
	factor, visible := l.Trying/l.Reach, r.visible(l, l.Reach)
	switch {
	case !longer.Defined:
		return false
	case r.crowding() > 16 && l.Found.Blur > max(visible, l.Found.Bend/6):
		return false // the two could agree by chance
	case l.Found.Slope > visible/8 && longer.Bend > factor*factor*max(2*l.Found.Bend, l.Found.Slope/2, 2*visible):
		return false // a distant wall, which says nothing of the slope here
	case l.Found.Bend <= max(visible, l.Found.Slope/100):
		return r.spec.Method != SPSA || l.Found.Slope < visible/2 || longer.Slope > l.Found.Slope || longer.Bend > l.Found.Slope*factor
	}
	ratio := longer.Bend / (l.Found.Bend * factor * factor)
	return ratio > 0.6 && ratio < 2
}
