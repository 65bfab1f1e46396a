package sastop

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// iteration is the round that takes one step, θ ← θ − a_k ĝ, within the bounds.
//
// Robbins-Monro measures ĝ. SPSA (Spall, 1992) draws signs Δ and estimates
// ĝ_i = (y(θ + cΔ) − y(θ − cΔ)) / (2 c_i Δ_i).
type iteration struct{ *Run }

func (r iteration) shape() (size, width int) {
	if r.spec.Method == SPSA {
		return 2 * r.spec.Replications, 1
	}
	return r.spec.Replications, r.space.n
}

func (r iteration) point(i int, theta []float64) int64 {
	if r.spec.Method == RobbinsMonro {
		random := streamAt(r.spec.Seed, forIteration, r.s.K, i)
		seed := random.seed()
		r.space.expand(theta, r.s.Theta, random)
		return seed
	}
	random := r.drawSigns(i / 2)
	r.perturb(r.perturbation())
	seed, x := r.groupSeed(&random, i%2), r.scratch.plus
	if i%2 == 1 {
		x = r.scratch.minus
	}
	r.space.expand(theta, x, random)
	return seed
}

func (r iteration) keep(_ int, gradient, kept []float64) { copy(kept, gradient) }

func (r iteration) absorb(answers []float64) error {
	switch {
	case !allFinite(answers):
		return r.skipIteration()
	case r.spec.Method == RobbinsMonro:
		return r.stepAlong(r.meanGradient(answers))
	case r.spec.Replications > 1:
		return r.stepAlong(r.meanOfPairs(answers))
	}
	r.drawSigns(0)
	return r.stepFromPair(answers[0], answers[1], r.perturbation())
}

// drawSigns draws one replicate's Δ, and returns the rest of its stream.
func (r *Run) drawSigns(replicate int) stream {
	random := streamAt(r.spec.Seed, forIteration, r.s.K, replicate)
	random.signs(r.scratch.signs)
	return random
}

// wide reports whether this iteration's perturbation is the doubled one.
func (r *Run) wide() bool { return r.s.K&3 == 3 && r.twoSizes() }

// perturbation returns this iteration's c, in units.
func (r *Run) perturbation() float64 {
	c := r.gains.perturbation.at(r.s.K)
	if r.wide() {
		return 2 * c
	}
	return c
}

// perturb writes the two sides of the pair into the scratch space.
func (r *Run) perturb(c float64) {
	theta := r.s.Theta
	n := len(theta)
	unit, signs, plus, minus := r.gains.unit[:n], r.scratch.signs[:n], r.scratch.plus[:n], r.scratch.minus[:n]
	if !r.space.bounded {
		for i, x := range theta {
			d := c * unit[i] * signs[i]
			plus[i], minus[i] = x+d, x-d
		}
		return
	}
	low, high := r.space.low[:n], r.space.high[:n]
	for i, x := range theta {
		reach := c * unit[i]
		if x-reach < low[i] {
			x = low[i] + reach
			d := reach * signs[i]
			plus[i], minus[i] = clamp(x+d, low[i], high[i]), clamp(x-d, low[i], high[i])
		} else if x+reach > high[i] {
			x = high[i] - reach
			d := reach * signs[i]
			plus[i], minus[i] = clamp(x+d, low[i], high[i]), clamp(x-d, low[i], high[i])
		} else {
			d := reach * signs[i]
			plus[i], minus[i] = x+d, x-d
		}
	}
}

// stepFromPair steps by a single pair, whose signs are in the scratch space.
func (r *Run) stepFromPair(above, below, c float64) error {
	r.s.Trail.add((above + below) / 2)
	slope := (above - below) / (2 * c)
	return r.step(r.scratch.signs, float64(r.space.n), slope, math.Abs(slope))
}

// meanOfPairs returns the mean gradient of several pairs, in units.
func (r *Run) meanOfPairs(answers []float64) []float64 {
	mean, scale := r.scratch.gradient, 1/(r.perturbation()*float64(len(answers)))
	clear(mean)
	for i := 0; i < len(answers); i += 2 {
		r.drawSigns(i / 2)
		floats.AddScaled(mean, scale*(answers[i]-answers[i+1]), r.scratch.signs)
	}
	r.s.Trail.add(floats.Sum(answers) / float64(len(answers)))
	return mean
}

// meanGradient returns the mean of measured gradients, in units.
func (r *Run) meanGradient(answers []float64) []float64 {
	mean, n := r.scratch.gradient, r.space.n
	clear(mean)
	for ; len(answers) > 0; answers = answers[n:] {
		floats.AddScaled(mean, 1/float64(r.spec.Replications), answers[:n])
	}
	floats.Mul(mean, r.gains.unit)
	return mean
}

func (r *Run) stepAlong(gradient []float64) error {
	return r.step(gradient, floats.Dot(gradient, gradient), 1, floats.Norm(gradient, math.Inf(1)))
}

// step moves against the gradient scale·direction, which is in units and whose
// largest component is size. Squares is the direction's squared length.
func (r *Run) step(direction []float64, squares, scale, size float64) error {
	s := &r.s
	a := r.gains.step.at(s.K) * s.Tuning.Damping
	share, err := r.restrain(direction, scale, size, a)
	if err != nil {
		return err
	}
	if s.Local != nil && share > 0 {
		r.observe(direction, scale)
	}
	if s.K+1 >= s.Trail.Next {
		copy(r.scratch.before, s.Theta)
	}
	theta := s.Theta
	n, by := len(theta), a*scale*share
	s.Average.Path += by * by * squares * r.gains.pace
	move, direction := r.gains.move[:n], direction[:n]
	if r.space.bounded {
		low, high := r.space.low[:n], r.space.high[:n]
		for i, x := range theta {
			if x -= by * move[i] * direction[i]; x < low[i] || x > high[i] {
				bound := clamp(x, low[i], high[i])
				s.Average.press(i, bound, math.Abs(x-bound), r.gains.rate[i])
				x = bound
			}
			theta[i] = x
		}
	} else {
		for i, x := range theta {
			theta[i] = x - by*move[i]*direction[i]
		}
	}
	if s.K+1 >= s.Trail.Next {
		r.addTracePoint()
		if err := r.checkBouncing(); err != nil {
			return err
		}
	}
	return r.finishIteration()
}

// finishIteration counts the iteration, and does what falls due after it.
func (r *Run) finishIteration() error {
	s := &r.s
	s.K++
	if s.K&s.Average.Skip == 0 {
		s.Average.add(s.Theta, r.gains.rate)
	}
	if s.K >= s.Average.End {
		r.closeAverageBlock()
	}
	if s.Local != nil && s.K >= s.Local.NextLook {
		r.look()
	}
	if s.K >= s.Calibration.Next {
		r.beginCalibration()
	}
	return nil
}
