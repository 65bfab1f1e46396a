package compare

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// A call centre's six periods have these loads, in erlangs, and a day's volume is within a share of that either way.
var callLoads = []float64{6, 14, 22, 17, 11, 5}

const callVolume = 0.2

// answered is the share of calls that wait at most a ninth of a call's length, by Erlang's C formula.
func answered(agents int, load float64) float64 {
	const patience = 20.0 / 180
	if float64(agents) <= load {
		return 0
	}
	blocked := 1.0
	for k := 1.0; k <= float64(agents); k++ {
		blocked = load * blocked / (k + load*blocked)
	}
	waiting := blocked / (1 - load/float64(agents)*(1-blocked))
	return 1 - waiting*math.Exp(-(float64(agents)-load)*patience)
}

// periodLevel is what a period adds to the day's level, at a volume from 0 to 1 of its range.
func periodLevel(period, agents int, volume float64) float64 {
	return callLoads[period] / floats.Sum(callLoads) * answered(agents, callLoads[period]*(1+callVolume*(2*volume-1)))
}

// CallCentre returns the fewest agents that answer 80% of calls in time, on average over the days. It starts from so many in each period.
//
// If staffed, each period has at least its load, and the best takes 98. Otherwise it takes 91, by giving up the two
// quietest periods, and there is a local minimum for each choice of those.
func CallCentre(staffed bool, start ...float64) Problem {
	const level, mostAgents, nodes = 0.8, 40, 400
	parameters := wholeWithin(0, mostAgents, start)
	for period := 0; period < len(callLoads) && staffed; period++ {
		parameters[period].Min = new(callLoads[period])
	}
	means := make([][mostAgents + 1]float64, len(callLoads))
	// best[total] is the roster of the periods so far that answers most, by dynamic programming.
	type roster struct {
		agents []float64
		level  float64
	}
	best := []roster{{}}
	for period := range callLoads {
		next := slices.Repeat([]roster{{level: -1}}, len(best)+mostAgents)
		for agents := range mostAgents + 1 {
			for node := range nodes {
				means[period][agents] += periodLevel(period, agents, (float64(node)+0.5)/nodes) / nodes
			}
			for total, r := range best {
				if sum := r.level + means[period][agents]; float64(agents) >= *parameters[period].Min && r.level >= 0 && sum >= next[total+agents].level {
					next[total+agents] = roster{append(slices.Clone(r.agents), float64(agents)), sum}
				}
			}
		}
		best = next
	}
	sumOver := func(x []float64, part func(period, agents int) float64) (sum float64) {
		for period, agents := range x {
			sum += part(period, int(agents))
		}
		return sum
	}
	return Problem{
		Name: "call-centre", Parameters: parameters, Exact: floats.Sum, NotIsolated: true,
		Best:    best[slices.IndexFunc(best, func(r roster) bool { return r.level >= level })].agents,
		Measure: func(x []float64, _ int64) float64 { return floats.Sum(x) },
		Limits: []Limit{{
			Value: level, Floor: true,
			Exact: func(x []float64) float64 {
				return sumOver(x, func(period, agents int) float64 { return means[period][agents] })
			},
			Measure: func(x []float64, seed int64) float64 {
				volume := source(seed, 1).Float64()
				return sumOver(x, func(period, agents int) float64 { return periodLevel(period, agents, volume) })
			},
		}},
	}
}
