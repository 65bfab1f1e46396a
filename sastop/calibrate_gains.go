package sastop

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// finishCalibration sets the gains, and decides whether to calibrate again.
func (r *Run) finishCalibration() {
	s, c := &r.s, &r.s.Calibration
	if s.Local != nil {
		r.closeBlock()
	}
	rates, units := slices.Clone(r.gains.rate), slices.Clone(r.gains.unit)
	sizes := r.calibratedSizes()
	level, slope := r.calibratedLevel(sizes)
	s.Tuning = tuning{Size: sizes[0], Level: level, Damping: 1}
	if c.Separate {
		s.Tuning.Unit = floats.MulTo(sizes, sizes, r.gains.guess)
	}
	r.applyTuning()
	collapsed := s.Guard.Recent < s.Guard.Least
	s.Guard.Recent, s.Guard.Usual, s.Guard.Least, s.Outlook = slope+level, slope+level, slope/30, outlook{}
	s.Guard.Lean, s.Guard.Capped, s.Guard.Lifted = nil, 0, 0
	s.Average.Squares, s.Average.Path, s.Average.Length = 0, 0, 0 // they were in the old step's metric

	same := c.Count > 0
	for i, rate := range r.gains.rate {
		same = same && rate < 4*rates[i] && r.gains.unit[i] < 3*units[i]
	}
	for j, travel := range r.travel() {
		same = same && travel < 2*max(c.Lines[j].Reach, 1)
	}
	same = same || r.spec.Stop.Rule == Distance && r.spec.Stop.Hessian != nil // which takes over the steering
	if same && collapsed || c.Count >= maxCalibrations {                      // the gradient vanished because the run converged
		s.Guard.Least = 0
	}
	if c.Count++; !same && c.Count < maxCalibrations && s.K < int64(2000*r.space.n) {
		c.Next = max(4*s.K, s.K+r.calibrationGap())
	}
}

// calibratedSizes returns each direction's perturbation, in guessed scales. They
// bend the loss alike: together by about twice the noise or, where there is
// little, as much as the flattest direction's least perturbation does.
func (r *Run) calibratedSizes() []float64 {
	lines := r.s.Calibration.Lines
	target, noise := math.Inf(1), 0.0
	for j := range lines {
		if l := &lines[j]; r.rise(l) > 0 {
			target, noise = min(target, r.rise(l)*square(l.Least/l.Reach)), l.Noise/math.Sqrt(6)
		}
	}
	if r.spec.Method == SPSA {
		target = max(target, 4*noise/float64(len(lines)))
	}
	sizes := make([]float64, len(lines))
	for j := range lines {
		l := &lines[j]
		sizes[j] = min(l.Reach*min(math.Sqrt(target/r.rise(l)), 1), r.longestReach(j)/2)
		if r.s.Calibration.Separate && r.space.integer(j) {
			sizes[j] = max(sizes[j], 0.5/r.gains.guess[j])
		}
		if r.gains.givenPerturbation {
			sizes[j] = 1
		}
	}
	return sizes
}

// calibratedLevel returns the inverse of the first step, and the gradient's
// size in units. The surrogate is stable, and fastest, at a = 1/tr H. It
// wanders with the variance aΣ/2λ, and the step is lowered until that, and a
// single move, stay within the reach at which λ was seen.
func (r *Run) calibratedLevel(sizes []float64) (level, slope float64) {
	lines := r.s.Calibration.Lines
	var trace, noise, wander, tightest float64
	flattest := math.Inf(1)
	for j := range lines {
		l := &lines[j]
		if rise, scale := r.rise(l), square(sizes[j]/l.Reach); rise > 0 {
			trace += rise * scale
			slope += square(l.Found.Slope) * scale
			noise += square(l.Found.Wobble) * scale
			wander = max(wander, square(l.Found.Wobble)*scale/(2*rise))
			flattest, tightest = min(flattest, rise), max(tightest, sizes[j]/l.Reach)
		}
	}
	slope = math.Sqrt(slope)
	if r.spec.Method == SPSA { // each coordinate gets the noise, and the slope, of all
		wander = r.crowding() * noise / (2 * flattest)
		level = slope * tightest / max(1, 4/float64(r.space.n))
	}
	// Even with no λ at all, this step takes n/2 iterations to wander one unit.
	wander = min(wander, math.Sqrt(float64(r.space.n)*noise/2))
	return max(level, trace, wander, 1/largest), slope
}
