package sastop

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// calibrationPass is a round of groups, each with one seed: a point on either
// side of the iterate and, for a second difference of losses, the iterate.
type calibrationPass struct{ *Run }

func (r calibrationPass) layout() (directions, replicates, members int) {
	c := &r.s.Calibration
	directions, replicates, members = len(c.Open), 3, 2
	if c.Count > 0 && r.spec.Method == SPSA {
		replicates = 5
	}
	if !c.Separate && r.space.n > 16 {
		replicates *= 4
	}
	if r.spec.Method == SPSA {
		members = 3
	}
	if c.Pass == 0 && r.spec.Method == SPSA {
		directions, replicates = 1, min(2*replicates+1, 12)
	} else if c.Pass == 0 {
		replicates = 5
	}
	return directions, replicates, members
}

func (r calibrationPass) shape() (size, width int) {
	directions, replicates, members := r.layout()
	return directions * replicates * members, 1
}

// offsets writes the move from the centre to the first point of measurement
// i's group, and returns the group's stream and i's place in the group.
func (r calibrationPass) offsets(i int, d []float64) (stream, int) {
	c := &r.s.Calibration
	_, replicates, members := r.layout()
	group := i / members
	j := c.Open[group/replicates]
	random := streamAt(r.spec.Seed, forCalibration, r.s.Evaluations, group)
	// Two replicates share their signs, which shows how much of a slope is noise.
	// So do the passes, which are compared.
	signs := streamAt(r.spec.Seed, forCalibrationSigns, r.s.K, group/2)
	signs.signs(r.scratch.signs)
	from, to := r.span(j)
	reach := c.Lines[j].Trying
	if c.Pass == 0 {
		reach = noiseReach
		if r.spec.Method == SPSA {
			from, to = 0, r.space.n
		}
	}
	clear(d)
	for k := from; k < to; k++ {
		d[k] = reach * r.gains.guess[k]
		if r.space.integer(k) {
			d[k] = max(math.Round(d[k]), 1)
		}
		d[k] = min(d[k], r.space.width(k)/2)
		if c.Pass > 0 && !c.Separate {
			d[k] *= r.scratch.signs[k]
		}
	}
	return random, i % members
}

func (r calibrationPass) point(i int, theta []float64) int64 {
	x := r.scratch.plus
	random, member := r.offsets(i, x)
	side := [...]float64{1, -1, 0}[member]
	for k, d := range x {
		x[k] = r.space.around(k, r.s.Theta[k], math.Abs(d), side*d)
	}
	seed := r.groupSeed(&random, member)
	r.space.expand(theta, x, random)
	return seed
}

func (r calibrationPass) keep(i int, gradient, kept []float64) {
	r.offsets(i, r.scratch.plus)
	kept[0] = floats.Dot(gradient, r.scratch.plus)
}

func (r calibrationPass) absorb(answers []float64) error {
	c := &r.s.Calibration
	_, replicates, members := r.layout()
	if c.Pass++; c.Pass == 1 {
		r.absorbNoise(answers, replicates, members)
		return nil
	}
	for _, j := range c.Open {
		r.take(j, read(answers[:replicates*members], members))
		answers = answers[replicates*members:]
	}
	if c.Open = r.stillOpen(); c.Open == nil {
		r.finishCalibration()
	}
	return nil
}

// absorbNoise reads the noise off second differences too short for a smooth
// loss to bend over. They are not shorter still, because a simulator with a time
// step ignores a tiny move, and is thrown off by a small one whatever its seed.
func (r calibrationPass) absorbNoise(answers []float64, replicates, members int) {
	c := &r.s.Calibration
	for j := range c.Lines {
		groups, factor := answers, 1.0
		if r.spec.Method == RobbinsMonro {
			groups, factor = answers[j*replicates*members:][:replicates*members], 1/noiseReach
		}
		var bends, sizes []float64
		for y := range slices.Chunk(groups, members) {
			if bend, _ := bendAndSlope(y); finite(bend) {
				bends, sizes = append(bends, bend), append(sizes, math.Abs(y[members-1]))
			}
		}
		if len(bends) < 3 {
			continue
		}
		size := median(sizes)
		c.Lines[j].Noise = factor * (robustSpread(bends, size) + 1e-11*size)
		if r.spec.Method == SPSA {
			c.Loss = size
		}
	}
}

// bendAndSlope takes a group: three losses, or two gradients along the direction.
func bendAndSlope(y []float64) (bend, slope float64) {
	if len(y) == 3 {
		return y[0] + y[1] - 2*y[2], (y[0] - y[1]) / 2
	}
	return (y[0] - y[1]) / 2, (y[0] + y[1]) / 2
}

// robustSpread estimates a standard deviation, leaving out the widest sixth of
// the values. If those are all the noise there is, as with wins and losses, it
// leaves out only what is wild beside the size of a measurement.
func robustSpread(values []float64, size float64) float64 {
	floats.AddConst(-median(values), values)
	floats.Mul(values, values)
	slices.Sort(values)
	kept := values[:len(values)-(len(values)+5)/6]
	if floats.Sum(kept) < square(1e-9*size)+1/largest {
		kept = slices.DeleteFunc(values, func(v float64) bool { return size > 0 && v > square(4*size) })
	}
	return 1.5 * math.Sqrt(floats.Sum(kept)/float64(len(kept)))
}

// reading is what one pass found along one direction, as amounts of loss.
type reading struct {
	Defined bool    // most answers were finite
	Bend    float64 // the second difference
	Blur    float64 // its standard error
	Slope   float64 // half the first difference
	Wobble  float64 // its standard deviation between seeds
}

// read takes medians over the groups, so that a wild measurement does not count.
func read(answers []float64, members int) reading {
	var bends, slopes, wobbles []float64
	var previous float64
	for group := range len(answers) / members {
		bend, slope := bendAndSlope(answers[group*members:][:members])
		if finite(bend) {
			bends, slopes = append(bends, bend), append(slopes, math.Abs(slope))
		}
		if group%2 == 1 && finite(slope-previous) {
			wobbles = append(wobbles, math.Abs(slope-previous))
		}
		previous = slope
	}
	if 2*len(bends)*members < len(answers) {
		return reading{}
	}
	found := reading{Defined: true, Bend: math.Abs(median(bends)), Slope: median(slopes)}
	found.Blur = 1.25 * robustSpread(bends, 0) / math.Sqrt(float64(len(bends)))
	if len(wobbles) > 0 {
		found.Wobble = min(median(wobbles), 2*found.Slope)
	}
	return found
}
