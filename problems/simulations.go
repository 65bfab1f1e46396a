package problems

import (
	"context"
	"math"
	"math/rand/v2"
	"sync"

	"github.com/sastop/sastop/internal/strict"
	"github.com/sastop/sastop/sastop"
)

// simulation completes an objective that takes no options.
func simulation(objective sastop.Objective, spec sastop.Spec) (sastop.Objective, error) {
	if err := strict.Decode(spec.Options, "options", &struct{}{}); err != nil {
		return sastop.Objective{}, err
	}
	return fit(objective, spec)
}

// The newsvendor's prices. Demand is Burr XII: P(D > x) = (1 + x²)^−burrK.
const (
	buy, sell, salvage = 5, 9, 1
	burrK              = 20
)

func newsvendor(spec sastop.Spec) (sastop.Objective, error) {
	d := defaults(0.01)
	d.Parameters = []sastop.Parameter{{Name: "order", Min: new(0.0)}}
	d.Maximize = true
	// At the best order, P(D > order) = (buy − salvage) / (sell − salvage) = ½.
	best := math.Sqrt(math.Expm1(math.Ln2 / burrK))
	return simulation(sastop.Objective{Loss: dailyProfit, Expected: expectedProfit, Defaults: d, Minima: [][]float64{{best}}}, spec)
}

func dailyProfit(_ context.Context, theta []float64, seed int64) (float64, error) {
	s := newStream(seed)
	demand := math.Sqrt(math.Expm1(-math.Log(s.uniform()) / burrK))
	return profit(theta[0], min(theta[0], demand)), nil
}

func profit(order, sold float64) float64 { return sell*sold + salvage*(order-sold) - buy*order }

// expectedProfit uses E min(q, D) = I_k, the integral of (1 + x²)^−k from 0 to
// q, for which 2n I_{n+1} = q (1 + q²)^−n + (2n − 1) I_n.
func expectedProfit(theta []float64) float64 {
	q := theta[0]
	sold, term := math.Atan(q), q
	for n := 1.0; n < burrK; n++ {
		term /= 1 + q*q
		sold = (term + (2*n-1)*sold) / (2 * n)
	}
	return profit(q, min(q, sold))
}

func mm1(spec sastop.Spec) (sastop.Objective, error) {
	d := defaults(0.05)
	d.Parameters = []sastop.Parameter{{Name: "service_rate", Start: 5, Min: new(1.6), Max: new(10.0)}}
	// The minimum comes from simulation: 250 customers are not quite the steady state.
	return simulation(sastop.Objective{Loss: queueCost, Defaults: d, Minima: [][]float64{{2.8293}}}, spec)
}

// generator gives a stream math/rand's ziggurat, which beats a logarithm.
type generator struct {
	stream stream
	*rand.Rand
}

var generators = sync.Pool{New: func() any {
	g := new(generator)
	g.Rand = rand.New(&g.stream)
	return g
}}

// queueCost follows Lindley's recursion: a customer's sojourn is what is left
// of the one before, plus a service.
func queueCost(_ context.Context, theta []float64, seed int64) (float64, error) {
	const meanGap, warmUp, counted = 1 / 1.5, 50, 200
	g := generators.Get().(*generator)
	defer generators.Put(g)
	g.stream = newStream(seed)
	rate := theta[0]
	meanService := 1 / rate
	var sojourn, sum float64
	for i := range warmUp + counted {
		left := sojourn - meanGap*g.ExpFloat64()
		sojourn = max(left, 0) + meanService*g.ExpFloat64()
		if i >= warmUp {
			sum += sojourn
		}
	}
	return sum/counted + 0.1*rate*rate, nil
}
