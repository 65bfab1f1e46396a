package compare

import (
	"math"
	"math/rand/v2"
)

// These are six problems of the SimOpt library, written from its descriptions
// (github.com/simopt-admin/simopt, commit e734c80e). All noise comes from the seed.

func source(seed int64, stream uint64) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), stream)) }

// SourceAt is noise that no two points share.
func SourceAt(seed int64, x []float64) *rand.Rand {
	hash := uint64(seed)
	for _, v := range x {
		hash = (hash ^ math.Float64bits(v)) * 0x9e3779b97f4a7c15
		hash ^= hash >> 29
	}
	return source(seed, hash)
}

// newsvendor is CNTNEWS-1: buy at 5, sell at 9, salvage at 1, with Burr XII demand.
func newsvendor(x []float64, seed int64) float64 {
	demand := math.Sqrt(math.Expm1(source(seed, 1).ExpFloat64() / 20))
	return 8*min(x[0], demand) - 4*x[0]
}

// queue is MM1-1: the mean sojourn of 200 customers after 50, plus 0.1μ².
func queue(x []float64, seed int64) float64 {
	const arrivalRate, warmUp, counted, slowest = 1.5, 50, 200, 0.001
	random, rate := source(seed, 1), max(x[0], slowest)
	var sojourn, sum float64
	for i := range warmUp + counted {
		sojourn = max(sojourn-random.ExpFloat64()/arrivalRate, 0) + random.ExpFloat64()/rate
		if i >= warmUp {
			sum += sojourn
		}
	}
	return sum/counted + 0.1*x[0]*x[0]
}

// inventory is SSCONT-1: the daily cost of an (s, S) policy, over (s, S − s).
func inventory(x []float64, seed int64) float64 {
	const warmUp, counted, meanDemand, meanLead = 20, 100, 100, 6
	demands, leads := source(seed, 1), source(seed, 2)
	var due [warmUp + counted]float64
	stock, open, total := x[0], 0.0, 0.0
	for day := range due {
		stock, open = stock+due[day], open-due[day]
		demand := meanDemand * demands.ExpFloat64()
		cost := 4 * (demand - min(max(stock, 0), demand))
		stock -= demand
		cost += max(stock, 0)
		if stock+open < x[0] {
			order := x[0] + x[1] - stock - open
			if arrival := day + 1 + poisson(leads, meanLead); arrival < len(due) {
				due[arrival] += order
			}
			open, cost = open+order, cost+36+2*order
		}
		if day >= warmUp {
			total += cost
		}
	}
	return total / counted
}

// poisson inverts the distribution function, so that it takes one number of the stream.
func poisson(random *rand.Rand, mean float64) (count int) {
	u, term := random.Float64(), math.Exp(-mean)
	for u -= term; u > 0 && term > 0; u -= term {
		count++
		term *= mean / float64(count)
	}
	return count
}

// mine is IRONORECONT-1: a year's profit, over the prices at which to begin, halt and sell.
func mine(x []float64, seed int64) float64 {
	const days, capacity, daily, unitCost = 364, 7000, 100, 100
	random := source(seed, 1)
	price, stock, profit, working := 100.0, 0.0, 0.0, false
	for range days {
		price += math.Copysign(math.Sqrt(math.Sqrt(math.Abs(100-price))), 100-price) + 7.5*random.NormFloat64()
		price = min(max(price, 0), 200)
		working = stock < capacity && (working && price >= x[1] || !working && price >= x[0])
		if working {
			stock, profit = stock+daily, profit-daily*unitCost
		}
		if price >= x[2] {
			stock, profit = 0, profit+stock*price
		}
		profit -= stock
	}
	return profit
}

// dynamicNewsvendor is what DYNAMNEWS-1 reduces to. It has no noise.
func dynamicNewsvendor(x []float64, _ int64) float64 {
	var units, cost float64
	for _, v := range x {
		units, cost = units+math.Ceil(v), cost+5*v
	}
	return 9*min(30, units) - cost
}

// network is SAN-1: the longest path through an activity network, plus Σ1/xᵢ.
func network(x []float64, seed int64) float64 {
	arcs := [...][2]int{{1, 2}, {1, 3}, {2, 3}, {2, 4}, {2, 6}, {3, 6}, {4, 5}, {4, 7}, {5, 6}, {5, 8}, {6, 9}, {7, 8}, {8, 9}}
	random := source(seed, 1)
	var reached [10]float64
	var cost float64
	for i, arc := range arcs {
		reached[arc[1]] = max(reached[arc[1]], reached[arc[0]]+x[i]*random.ExpFloat64())
		cost += 1 / x[i]
	}
	return reached[9] + cost
}
