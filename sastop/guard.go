package sastop

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// guard watches for measurements and steps that would wreck a run.
type guard struct {
	Skipped int64 // measurements that were not finite
	// Strikes rises by 3 for each of those and falls by 1 for each other
	// measurement, so it grows while more than a quarter are bad.
	Strikes int
	// Recent is a running mean of the gradient's size, in units.
	Recent float64
	// Usual is about what it was when the gains were set. They are set again
	// if it rises far above that, or falls below Least.
	Usual, Least float64
	Wild         int // successive iterations that were capped or not finite
	// Lean sums the directions of the capped gradients, and Capped counts them.
	// Lifted raises the cap while they are one-sided.
	Lean           []float64
	Capped, Lifted float64
	// First is the size of the first gradient that was not zero.
	First   float64
	Runaway int // successive steps that were far larger than the first
	Bounces int // successive traced steps that crossed a parameter's whole range
}

const maxStrikes = 60

// screen counts the answers that are not finite. If they keep coming it fails,
// and leaves the round to be measured again.
func (r *Run) screen(t task, answers []float64) error {
	g := &r.s.Guard
	if g.Strikes == 0 && allFinite(answers) {
		return nil
	}
	size, width := t.shape()
	strikes, skipped, last := g.Strikes, int64(0), 0
	for i := range size {
		if allFinite(answers[i*width : (i+1)*width]) {
			strikes = max(strikes-1, 0)
		} else {
			strikes, skipped, last = strikes+3, skipped+1, i
		}
	}
	if skipped > 0 && g.Runaway > 0 {
		return r.diverged()
	}
	// Calibration and probes reach far on purpose, and retreat from such answers.
	_, iterating := t.(iteration)
	if skipped > 0 && strikes > maxStrikes && (iterating || skipped == int64(size)) {
		g.Strikes = 0
		return fmt.Errorf("the objective keeps returning NaN or infinity, last at %s: mend it, or set min and max to where it is defined (%w)",
			r.request(t, last).describe(), ErrPermanent)
	}
	g.Strikes, g.Skipped = min(strikes, maxStrikes), g.Skipped+skipped
	return nil
}

// restrain returns the share of a gradient of this size that a step may use.
// A calibrated step is capped, so that one wild measurement cannot throw the
// iterate far. A step that the spec gives is taken as it is, or refused.
func (r *Run) restrain(direction []float64, scale, size, a float64) (float64, error) {
	g := &r.s.Guard
	if g.First == 0 {
		g.First = size
	}
	if r.gains.givenStep {
		return 1, r.checkRunaway(size, a)
	}
	share, level := 1.0, r.s.Tuning.Level
	leeway, settled := 3.0, r.s.Calibration.settled()
	if settled {
		leeway = 10
	}
	if limit := max(leeway*g.Recent+level, g.Lifted); size > limit {
		if settled && r.spec.Stop.Rule != Distance && g.leans(direction, scale/size) {
			g.Lifted, r.s.Outlook = 4*limit, outlook{}
		}
		share, size, r.s.Outlook.Capped = limit/size, limit, true
		if g.Wild++; g.Wild >= 3 { // no odd measurement, but a wall that the step has run into
			r.s.Tuning.Level, g.Usual, g.Recent = 4*level, 2*g.Usual, 2*g.Usual
			r.s.Calibration.Next = min(r.s.Calibration.Next, 2*r.s.K+r.calibrationGap())
			r.retreat()
			return 0, nil
		}
	} else {
		g.Wild = 0
	}
	g.Recent += (size - g.Recent) / 16
	// The loss may be far steeper, or far flatter, here than where it was calibrated.
	if g.Recent > 12*g.Usual || g.Recent < g.Least {
		r.s.Calibration.Next = r.s.K + 1
	}
	return share, nil
}

// leans takes in a capped gradient, and reports whether those so far surely favour
// one side. They are then part of the mean, and cutting them moves the fixed point.
func (g *guard) leans(direction []float64, scale float64) bool {
	direction = direction[:min(len(direction), maxLocalParameters)]
	if g.Lean == nil {
		g.Lean = make([]float64, len(direction))
	}
	floats.AddScaled(g.Lean, scale, direction)
	g.Capped++
	return square(floats.Norm(g.Lean, math.Inf(1))) > (9+2*math.Log(float64(len(direction))))*g.Capped
}

// wild reports whether a window's noise is nearly all from measurements that the step's cap has cut.
func (r *Run) wild(w block) bool {
	return !r.gains.givenStep && math.Sqrt(w.Variance[0]*w.N)*r.gains.unit[0] > 30*(r.s.Guard.Recent+r.s.Tuning.Level)
}

// skipIteration leaves out one whose measurements were not all finite.
func (r *Run) skipIteration() error {
	if g := &r.s.Guard; !r.gains.givenStep {
		if g.Wild++; g.Wild >= 8 {
			r.retreat()
		}
	}
	return r.finishIteration()
}

// retreat takes the iterate back to where it was a block ago.
func (r *Run) retreat() {
	s := &r.s
	r.jump(s.Average.Mean)
	s.Guard.Wild, s.Outlook = 0, outlook{}
}

func (r *Run) checkRunaway(size, a float64) error {
	g := &r.s.Guard
	if size == 0 && g.Runaway > 0 { // so far out that rounding swallows the perturbation
		return r.diverged()
	}
	if size <= 1e4*g.First {
		g.Runaway = 0
		return nil
	}
	if move := a * size * slices.Max(r.gains.move); !finite(move) {
		return r.diverged()
	} else if move > 1e3*slices.Max(r.gains.unit) {
		g.Runaway++
	}
	if g.Runaway > 4 {
		return r.diverged()
	}
	return nil
}

// checkBouncing catches a step that would diverge but for the bounds. It
// follows a traced step, whose start is in the scratch space.
func (r *Run) checkBouncing() error {
	g := &r.s.Guard
	if !r.gains.givenStep || r.s.K < 50 {
		return nil
	}
	for i, x := range r.s.Theta {
		if math.Abs(x-r.scratch.before[i]) >= r.space.width(i) {
			if g.Bounces++; g.Bounces >= 12 {
				return r.diverged()
			}
			return nil
		}
	}
	g.Bounces = 0
	return nil
}

func (r *Run) diverged() error {
	return fmt.Errorf("the run diverged by iteration %d: lower gains.step from %g, or leave it out to have it calibrated (%w)",
		r.s.K+1, r.spec.Gains.Step, ErrPermanent)
}
