package region

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/method"
	"github.com/sastop/sastop/sastop/internal/numeric"
)

// Under limits a step is one of sequential quadratic programming (Nocedal and Wright, 2006, chapter 18). The model is the
// Lagrangian's, each limit is a face, and moves are compared by the loss plus penalties for what they break.

// Limits is what the last fit said of each.
type Limits struct {
	// Prices are the multipliers. A penalty is higher, so that breaking a limit never pays.
	Prices, Penalties []float64
	Idle              []bool // it holds, and did not stop the step
}

func newLimits(count int) Limits {
	return Limits{make([]float64, count), make([]float64, count), make([]bool, count)}
}

func (l Limits) clone() Limits {
	return Limits{slices.Clone(l.Prices), slices.Clone(l.Penalties), slices.Clone(l.Idle)}
}

func (l Limits) fit(count int) bool {
	return numeric.HaveLength(count, l.Prices, l.Penalties) && len(l.Idle) == count
}

// All are tuned.
const (
	// A price is at most priceCap times that which matches the limit's slope to the loss's, so limits that
	// cannot all be met are broken as little as may be. A penalty is penaltyMargin times the higher of the two:
	// far beyond a limit an output often ceases to respond, and there is no way back.
	priceCap, penaltyMargin = 20, 5
	// A step mends a broken limit by at most this share of its radius, and leaves the rest for the loss (Byrd and Omojokun).
	mending = 0.8
	// It is corrected for the limits' curvature so many times.
	corrections = 2
)

// binds reports whether any limit is broken or stops the step.
func (m *model) binds() bool {
	return m.outputs != nil && slices.Contains(m.outputs.limits.Idle, false)
}

// limit returns the terms of limit j's excess.
func (o *outputs) limit(j int) []float64 { return o.coefficients[o.setting.Objectives()+j] }

// matching returns the price at which each limit responds to a probe as the loss does.
func (m *model) matching() (prices []float64) {
	const slightest = 1e-6 // tuned: a limit that does not respond is taken to, by this share of its excess
	o := m.outputs
	loss, _ := o.loss(m.m)
	pull := cmp.Or(floats.Norm(loss, 2), 1)
	for j := range o.limits.Prices {
		least := slightest*math.Abs(o.levels[o.setting.Objectives()+j]) + numeric.Tiny
		prices = append(prices, pull/max(floats.Norm(o.limit(j), 2), least))
	}
	return prices
}

// price composes the model with the multipliers of the limits that stop its step within a radius.
func (m *model) price(radius float64) {
	o, l, matching := m.outputs, &m.outputs.limits, m.matching()
	if m.compose(); len(matching) == 0 {
		return
	}
	s := newStepper(m, o.setting.Space)
	_, stopping := s.withinLimits(1, radius)
	for j, price := range s.balancing(stopping) {
		l.Prices[j], l.Penalties[j], l.Idle[j] = price, penaltyMargin*max(price, matching[j]), !stopping[j]
	}
	m.compose()
}

// steepness is the length of limit j's slope.
func (s *stepper) steepness(j int) float64 {
	return floats.Norm(s.outputs.limit(j)[:s.m], 2) + numeric.Tiny
}

// normal is its direction, along the parabolas.
func (s *stepper) normal(j int) (normal []float64) {
	for _, p := range s.parabolas {
		normal = append(normal, floats.Dot(p.direction, s.outputs.limit(j)[:s.m])/s.steepness(j))
	}
	return normal
}

// limited returns a copy whose first faces are the limits, with these slacks.
// The model's slope holds the prices already, so a multiplier is what is added to one.
func (s stepper) limited(slacks []float64) *stepper {
	var normals [][]float64
	for j, matching := range s.matching() {
		price, perPrice := s.outputs.limits.Prices[j], s.steepness(j)/s.unit
		normals, s.ranges = append(normals, s.normal(j)), append(s.ranges, [2]float64{-price * perPrice, (priceCap*matching - price) * perPrice})
	}
	s.normals, s.slacks = append(normals, s.normals...), slices.Concat(slacks, s.slacks)
	return &s
}

// withinLimits is within, with a face for each limit. It also reports which of them stop the step.
func (s *stepper) withinLimits(t, radius float64) (z []float64, stopping []bool) {
	if s.outputs == nil || s.outputs.setting.Limits == 0 {
		return s.within(t, radius), nil
	}
	var limited *stepper
	z = make([]float64, s.m)
	for range 1 + corrections {
		slacks := s.outputs.at(z)[s.outputs.setting.Objectives():]
		for j, excess := range slacks {
			slacks[j] = max((floats.Dot(s.outputs.limit(j)[:s.m], z)-excess)/s.steepness(j), -mending*radius)
		}
		limited = s.limited(slacks)
		z = limited.within(t, radius)
	}
	for j, multipliers := range limited.ranges {
		stopping = append(stopping, limited.multipliers[j] > multipliers[0])
	}
	return z, stopping
}

// balancing returns the prices at which the slopes of some limits best cancel the loss's at the centre.
// A step's own multipliers would also hold whatever it takes to push that far against the damping.
func (s *stepper) balancing(among []bool) (prices []float64) {
	const stiff = 1e9 // derived: in units, so that only the faces which the centre lies on are reached
	limited := s.limited(make([]float64, len(among)))
	limited.slopes, limited.curvatures = nil, make([]float64, s.m)
	for _, p := range s.parabolas {
		limited.slopes = append(limited.slopes, p.slope)
	}
	for j, counts := range among {
		if !counts {
			limited.ranges[j][1] = limited.ranges[j][0]
		}
	}
	limited.solve(1, stiff)
	prices = make([]float64, len(among))
	for j := range prices {
		if price := (limited.multipliers[j] - limited.ranges[j][0]) * s.unit / s.steepness(j); numeric.Finite(price) {
			prices[j] = price
		}
	}
	return prices
}

// surcharge is what the merit at z adds to the Lagrangian, in units.
func (m *model) surcharge(z []float64) (sum float64) {
	if m.outputs == nil || m.outputs.setting.Limits == 0 {
		return 0
	}
	l := &m.outputs.limits
	for j, excess := range m.outputs.at(z)[m.outputs.setting.Objectives():] {
		sum += l.Penalties[j]*max(excess, 0) - l.Prices[j]*excess
	}
	return sum / m.unit
}

// leastNoise is the variance, in units, that answers under limits are allowed to have even if they show none. It
// stops the probes well short of rounding, since they must still tell the prices and the curvature once the centre has arrived.
func (m *model) leastNoise() float64 {
	const deviation = 1e-4 // tuned
	if m.outputs == nil || m.outputs.setting.Limits == 0 {
		return 0
	}
	return deviation * deviation
}

// Solve implements method.Limited.
func (r *Region) Solve(excesses []float64) method.Solution {
	solution, count := r.setting.Staying(r.Estimate()), r.setting.Objectives()
	if len(r.ledger.Frames) == 0 {
		return solution
	}
	radius := reach(max(r.Radius, firstRadius), len(r.Basis)/len(r.Centre))
	m := r.fitOutputs(newAxes(solution.Point, r.Basis), excesses, radius)
	if m == nil {
		return solution
	}
	o := m.outputs
	for j, idle := range o.limits.Idle { // quiet probes may be far shorter than the way to a limit, and then know its slope well
		slope := floats.Norm(o.limit(j)[:m.m], 2)
		if o.levels[count+j] += method.Clearance * slope; (!idle || !r.Limits.Idle[j]) && slope > 0 {
			known := slope * o.scales[count+j] / o.unit / m.parabolas[0].slopeError
			radius = max(radius, min(math.Abs(o.levels[count+j])/slope/mending, known/sureScore))
		}
	}
	m.price(radius)
	floats.Scale(priceCap, o.limits.Penalties) // whole numbers are to be rounded to the safe side
	x, _ := newStepper(m, r.setting.Space).move(1, radius)
	y := o.at(m.coordinates(x))
	return method.Solution{Point: x, Cost: r.setting.Loss(y) - r.setting.Loss(o.levels), Changes: floats.SubTo(y[count:], y[count:], o.levels[count:]), Prices: o.limits.Prices}
}
