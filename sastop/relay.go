package sastop

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/random"
)

// The audit measures one loss without bias. This file makes that from answers of several outputs.
//
// Residuals a and b on two independent seeds give a·b, whose mean is the sum of the squared means. Limits add
// their excesses at prices that are fixed before the sample is taken, which gives the Lagrangian.
// The audit's rounds are handed out in parts, since each answer is kept until its round is complete.

// planAudit returns the size of a further round for the audit, or 0 if it has to wait.
func (r *Run) planAudit() int {
	a, relay := r.c.Audit, &r.c.Relay
	left := 0
	if r.setting.Composite() {
		left = -relay.Handed
		for _, size := range a.Out() {
			left += size
		}
	}
	if left == 0 {
		left = a.Plan()
	}
	times := r.engine.SeedsPerLoss()
	if r.setting.Composite() {
		left = min(left, r.engine.RelayRound()/times)
		relay.Handed += left
	}
	r.c.Turns.Audited += int64(left)
	return left * times
}

// auditPoint writes the coordinates of measurement i of the run's round at a place among those for the audit, and returns its seed.
func (r *Run) auditPoint(place, i int, x []float64) int64 {
	a, times := r.c.Audit, r.engine.SeedsPerLoss()
	if !r.setting.Composite() {
		return a.Point(place, i, x)
	}
	at := len(r.c.Relay.Losses) + i/times
	for k := 0; place > 0; k++ {
		if round := &r.s.Rounds[k]; round.Audit {
			at, place = at+round.Size/times, place-1
		}
	}
	for sizes := a.Out(); at >= sizes[place]; place++ {
		at -= sizes[place]
	}
	seed := a.Point(place, at, x)
	if i%times == 1 {
		other := random.Stream(seed)
		return other.Seed()
	}
	return seed
}

// absorbAudit hands a round's answers on, and returns their mean loss at the centre, or NaN.
func (r *Run) absorbAudit(answers []float64) float64 {
	a, relay := r.c.Audit, &r.c.Relay
	if r.setting.Composite() {
		outputs := r.setting.Outputs()
		each := outputs * r.engine.SeedsPerLoss()
		for k := 0; k < len(answers); k += each {
			relay.Losses = append(relay.Losses, r.lagrangian(answers[k:][:outputs], answers[k+each-outputs:][:outputs]))
		}
		if len(relay.Losses) < a.Out()[0] {
			return math.NaN()
		}
		answers, relay.Handed, relay.Losses = relay.Losses, relay.Handed-len(relay.Losses), nil
	}
	loss, wild := a.Absorb(answers)
	if r.s.Failures.Wild += wild; r.limits != nil { // it is not the user's loss
		return math.NaN()
	}
	return loss
}

// lagrangian returns the audit's loss from two answers, which are the same one unless they are residuals.
func (r *Run) lagrangian(a, b []float64) float64 {
	loss, count := a[0], r.setting.Objectives()
	if r.setting.Residuals > 0 {
		loss = floats.Dot(a[:count], b[:count])
	}
	prices := r.c.Relay.Prices
	if loss += (floats.Dot(prices, a[count:]) + floats.Dot(prices, b[count:])) / 2; !numeric.Finite(loss) {
		return math.NaN()
	}
	return loss
}
