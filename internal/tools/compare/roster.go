package compare

import (
	"math"
	"math/rand/v2"
)

const (
	hours       = 24
	mostOnShift = 20
	// The costs are of an hour's work, of calling a worker in, and of an hour's demand that is not covered.
	hourlyWage, callOut, shortagePenalty = 1.3, 2, 5
)

// A shift covers the hours from its beginning up to its end.
type shift struct {
	begin, end int
	wage       float64
}

// A workday has shifts to staff, and a Poisson demand in each hour.
type workday struct {
	shifts []shift
	demand [hours]float64 // the means
}

// roster staffs 68 shifts, from one worker on each. Most are best left empty. The loss
// is the wages plus a penalty for the demand that is not covered, which the seed draws.
func roster(random *rand.Rand) Problem {
	var w workday
	for _, length := range []int{5, 7, 9, 11} {
		for begin := 0; begin+length <= hours; begin++ {
			w.shifts = append(w.shifts, shift{begin, begin + length, (callOut + hourlyWage*float64(length)) * uniform(random, 0.95, 1.05)})
		}
	}
	morning, evening := uniform(random, 7, 9), uniform(random, 16, 18)
	for h := range w.demand {
		rush := func(peak float64) float64 { return math.Exp(-square(float64(h)-peak) / 12) }
		w.demand[h] = (11 + 18*(rush(morning)+rush(evening))) * uniform(random, 0.9, 1.1)
	}
	return Problem{
		Parameters: wholeWithin(0, mostOnShift, repeated(len(w.shifts), 1)), Best: w.best(),
		Units: repeated(len(w.shifts), 1), Cells: budgets(700, 2000, 7000),
		Exact: func(x []float64) float64 { return w.cost(x, w.meanShortage) },
		Measure: func(x []float64, seed int64) float64 {
			noise := source(seed, 1)
			return w.cost(x, func(h int, staff float64) float64 { return max(float64(poisson(noise, w.demand[h]))-staff, 0) })
		},
	}
}

// staff returns the workers present in each hour.
func (w *workday) staff(x []float64) (staff [hours]float64) {
	for i, s := range w.shifts {
		for h := s.begin; h < s.end; h++ {
			staff[h] += x[i]
		}
	}
	return staff
}

func (w *workday) cost(x []float64, shortage func(hour int, staff float64) float64) (cost float64) {
	for i, s := range w.shifts {
		cost += s.wage * x[i]
	}
	for h, staff := range w.staff(x) {
		cost += shortagePenalty * shortage(h, staff)
	}
	return cost
}

// meanShortage is E(D − s)⁺ = E D − s + E(s − D)⁺, whose last term is a finite sum.
func (w *workday) meanShortage(hour int, staff float64) float64 {
	mean := w.demand[hour]
	shortage, chance := mean-staff, math.Exp(-mean)
	for d := 0.0; d < staff; d++ {
		shortage += (staff - d) * chance
		chance *= mean / (d + 1)
	}
	return shortage
}

// best returns the roster of the least mean cost. A roster is a circulation over the times of day: workers flow forward
// along their shifts and back hour by hour. Its costs are convex, so it is best when no cycle has a negative cost.
func (w *workday) best() []float64 {
	x := make([]float64, len(w.shifts))
	for {
		cycle := negativeCycle(w.moves(x))
		if cycle == nil {
			return x
		}
		for _, m := range cycle {
			x[m.shift] += m.workers
		}
	}
}

// A move sends one more worker along an arc. On an hour's arc it changes no shift, and workers is 0.
type move struct {
	from, to int
	cost     float64
	shift    int
	workers  float64
}

func (w *workday) moves(x []float64) (moves []move) {
	for i, s := range w.shifts {
		if x[i] < mostOnShift {
			moves = append(moves, move{s.begin, s.end, s.wage, i, 1})
		}
		if x[i] > 0 {
			moves = append(moves, move{s.end, s.begin, -s.wage, i, -1})
		}
	}
	for h, staff := range w.staff(x) {
		change := func(by float64) float64 {
			return shortagePenalty * (w.meanShortage(h, staff+by) - w.meanShortage(h, staff))
		}
		moves = append(moves, move{from: h + 1, to: h, cost: change(1)})
		if staff > 0 {
			moves = append(moves, move{from: h, to: h + 1, cost: change(-1)})
		}
	}
	return moves
}

// negativeCycle is Bellman and Ford's method. A node whose distance still falls
// after as many passes as there are nodes leads back to such a cycle.
func negativeCycle(moves []move) (cycle []move) {
	const nodes, rounding = hours + 1, 1e-9
	var distance [nodes]float64
	var into [nodes]move
	var last int
	for range nodes {
		last = -1
		for _, m := range moves {
			if through := distance[m.from] + m.cost; through < distance[m.to]-rounding {
				distance[m.to], into[m.to], last = through, m, m.to
			}
		}
		if last < 0 {
			return nil
		}
	}
	for range nodes {
		last = into[last].from
	}
	for node := last; cycle == nil || node != last; node = into[node].from {
		cycle = append(cycle, into[node])
	}
	return cycle
}
