package sastop

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Calibration finds, along each direction, a reach over which the loss visibly
// bends. The first pass measures the noise that common seeds do not cancel.
// Each further pass takes the median of a few second differences, and changes
// the reach where that is lost in the noise or absurdly large. The directions
// are the coordinates or, where those are many, random signs on all at once.
//
// A start can be far steeper than the optimum, so calibration is repeated,
// each time four times as late, until it finds what it found before.
type calibration struct {
	Separate bool  // each coordinate is a direction of its own
	Next     int64 // the iteration of the next calibration
	Count    int   // of finished calibrations

	Pass  int
	Open  []int     // the directions that are still being sought; nil between calibrations
	Reach []float64 // by direction, in multiples of the guessed scale
	Rise  []float64 // the second difference over Reach
	Noise []float64 // of a second difference; under Robbins-Monro, per unit of Reach
	Grew  []bool
	Loss  float64 // its size, which sets the size of rounding errors
}

const (
	maxPasses       = 10
	maxCalibrations = 7
	noiseReach      = 1e-3
)

func (c *calibration) settled() bool { return c.Next == math.MaxInt64 && c.Open == nil }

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
	travel, before := r.travel(), c.Reach
	n := len(travel)
	*c = calibration{
		Separate: c.Separate, Next: math.MaxInt64, Count: c.Count,
		Reach: make([]float64, n), Rise: make([]float64, n), Noise: make([]float64, n), Grew: make([]bool, n),
	}
	for j := range n {
		c.Open = append(c.Open, j)
		c.Reach[j] = max(1, travel[j]/2)
		if before != nil {
			c.Reach[j] = max(c.Reach[j], before[j]/4)
		}
		c.Reach[j] = min(c.Reach[j], r.longestReach(j))
	}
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

// calibrationPass is a round of groups, each with one seed: a point on either
// side of the iterate and, for a second difference of losses, the iterate.
type calibrationPass struct{ *Run }

func (r calibrationPass) layout() (directions, replicates, members int) {
	c := &r.s.Calibration
	directions, replicates, members = len(c.Open), 3, 2
	if c.Count > 0 {
		replicates = 5
	}
	if !c.Separate && r.space.n > 16 {
		replicates = 3*replicates - 2
	}
	switch {
	case r.spec.Method == RobbinsMonro && c.Pass == 0:
		replicates = 5
	case c.Pass == 0:
		directions, replicates = 1, min(2*replicates, 12)
	case r.spec.Method == SPSA:
		members = 3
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
	random.signs(r.scratch.signs)
	from, to := r.span(j)
	reach := c.Reach[j]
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
		r.absorbNoise(answers, replicates*members)
		return nil
	}
	var open []int
	for _, j := range c.Open {
		if r.seek(j, answers[:replicates*members], members) {
			open = append(open, j)
		}
		answers = answers[replicates*members:]
	}
	if c.Open = open; open == nil {
		r.finishCalibration()
	}
	return nil
}

// absorbNoise reads the noise off pairs of nearly equal points.
func (r calibrationPass) absorbNoise(answers []float64, each int) {
	c := &r.s.Calibration
	for j := range c.Noise {
		pairs, factor := answers, math.Sqrt(3)
		if r.spec.Method == RobbinsMonro {
			pairs, factor = answers[j*each:(j+1)*each], 0.5/noiseReach
		}
		var differences, sizes []float64
		for pair := range slices.Chunk(pairs, 2) {
			if allFinite(pair) {
				differences, sizes = append(differences, pair[0]-pair[1]), append(sizes, math.Abs(pair[0]))
			}
		}
		if len(differences) < 3 {
			continue
		}
		c.Noise[j] = factor * (robustSpread(differences) + 1e-11*median(sizes))
		if r.spec.Method == SPSA {
			c.Loss = median(sizes)
		}
	}
}

// robustSpread estimates a standard deviation, leaving out the widest sixth of the values.
func robustSpread(values []float64) float64 {
	floats.AddConst(-median(values), values)
	floats.Mul(values, values)
	slices.Sort(values)
	kept := values[:len(values)-(len(values)+5)/6]
	return 1.5 * math.Sqrt(floats.Sum(kept)/float64(len(kept)))
}

// noise returns the standard deviation of a second difference along direction j.
func (r *Run) calibrationNoise(j int) float64 {
	c := &r.s.Calibration
	if r.spec.Method == RobbinsMonro {
		return c.Noise[j] * c.Reach[j]
	}
	return c.Noise[j]
}

// seek takes in one direction's groups, and reports whether it needs another pass.
func (r calibrationPass) seek(j int, answers []float64, members int) bool {
	c := &r.s.Calibration
	var bends, slopes []float64
	for y := range slices.Chunk(answers, members) {
		if !allFinite(y) {
			continue
		}
		if members == 3 {
			bends, slopes = append(bends, y[0]+y[1]-2*y[2]), append(slopes, math.Abs(y[0]-y[1])/2)
		} else {
			bends, slopes = append(bends, (y[0]-y[1])/2), append(slopes, math.Abs(y[0]+y[1])/2)
		}
	}
	again := c.Pass <= maxPasses
	if 2*len(bends)*members < len(answers) { // beyond where the objective is defined
		c.Reach[j] /= 8
		c.Rise[j] = 2 * r.calibrationNoise(j)
		return again && !c.Grew[j]
	}
	// A slope counts as a bend, so that no first step goes much past the reach.
	bend, visible := math.Abs(median(bends)), 2*r.calibrationNoise(j)
	rise := max(bend, median(slopes)/4)
	c.Rise[j] = max(rise, visible)
	switch longest := r.longestReach(j); {
	case rise > visible:
		excess := bend / (4 * (c.Loss + visible))
		if !again || c.Grew[j] || members == 2 || excess <= 4 || r.space.integer(j) {
			return false
		}
		c.Reach[j] /= min(math.Sqrt(excess), 100)
		return true
	case c.Reach[j] >= longest:
		return false
	case !again: // flat as far as can be seen
		c.Reach[j], c.Rise[j] = 1, 0
		return false
	default:
		factor := 4.0
		if rise > visible/2 {
			factor = 2
		} else if c.Pass > 4 {
			factor = 8
		}
		c.Reach[j], c.Grew[j] = min(factor*c.Reach[j], longest), true
		return true
	}
}

// finishCalibration sets the gains, and decides whether to calibrate again.
func (r *Run) finishCalibration() {
	s, c := &r.s, &r.s.Calibration
	before := slices.Clone(r.gains.rate)
	beforeUnit := slices.Clone(r.gains.unit)
	sizes, level := r.calibratedSizes()
	s.Tuning = tuning{Size: sizes[0], Level: max(level, 1/largest), Damping: 1}
	if c.Separate {
		s.Tuning.Unit = floats.MulTo(sizes, sizes, r.gains.guess)
	}
	r.applyTuning()
	s.Guard.Recent, s.Outlook = 2*s.Tuning.Level, outlook{}
	s.Average.Squares, s.Average.Length = 0, 0 // they were in the old step's metric

	same := c.Count > 0
	for i, rate := range r.gains.rate {
		same = same && rate < 4*before[i] && r.gains.unit[i] < 3*beforeUnit[i]
	}
	for j, travel := range r.travel() {
		same = same && travel < 2*c.Reach[j]
	}
	if c.Count++; !same && c.Count < maxCalibrations {
		c.Next = max(4*s.K, int64(16+8*r.space.n))
	}
	if s.Local != nil {
		r.restartWindow()
	}
}

// calibratedSizes returns each direction's perturbation, in guessed scales, and
// the sum of the second differences over them. The perturbations bend the loss
// alike: together by about twice the noise, or by a quarter of the flattest
// direction's reach where there is little noise.
func (r *Run) calibratedSizes() (sizes []float64, level float64) {
	c := &r.s.Calibration
	target := math.Inf(1)
	for _, rise := range c.Rise {
		if rise > 0 {
			target = min(target, rise/16)
		}
	}
	if r.spec.Method == SPSA {
		target = max(target, 4*c.Noise[0]/math.Sqrt(6)/float64(len(c.Rise)))
	}
	sizes = make([]float64, len(c.Rise))
	for j, rise := range c.Rise {
		sizes[j] = min(c.Reach[j]*min(math.Sqrt(target/rise), 1), r.longestReach(j)/2)
		if c.Separate && r.space.integer(j) {
			sizes[j] = max(sizes[j], 0.5/r.gains.guess[j])
		}
		if r.gains.givenPerturbation {
			sizes[j] = 1
		}
		level += rise * square(sizes[j]/c.Reach[j])
	}
	return sizes, max(level, r.calibrationNoise(0)/100)
}
