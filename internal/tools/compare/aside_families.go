package compare

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// asideFamilies are kept from whoever tunes the search or the rules, who should not read
// this file. Their names say nothing of their kinds. One that is tuned on has to leave it.
func asideFamilies() (families []Family) {
	for i, draw := range []func(*rand.Rand, int) Problem{serviceRates, prices, controllerGains, maintenance} {
		f := smooth(fmt.Sprint("aside-", i+1), sized(1, few, draw))
		f.Aside = true
		families = append(families, f)
	}
	return families
}

// serviceRates buys the rates μ of queues with arrival rates λ. A queue costs cμ plus its mean length
// λ/(μ − λ), which is least at μ = λ + √(λ/c). A simulation's estimate of that length is
// lognormal here, and its relative error grows with the load.
func serviceRates(random *rand.Rand, p int) Problem {
	const leastSpare = 0.01 // of λ, at the lower bound
	problem := Problem{}
	arrivals, costs := make([]float64, p), make([]float64, p)
	for i := range p {
		arrivals[i] = logUniform(random, 0.5, 50)
		spare := arrivals[i] * logUniform(random, 0.15, 1)
		costs[i] = arrivals[i] / square(spare)
		start := arrivals[i] + spare*math.Pow(uniform(random, 2, 5), sign(random))
		problem.Parameters = append(problem.Parameters, within(arrivals[i]*(1+leastSpare), arrivals[i]*logUniform(random, 10, 100), start)...)
		problem.Best, problem.Units = append(problem.Best, arrivals[i]+spare), append(problem.Units, spare/2)
	}
	precision := logUniform(random, 0.003, 0.1)
	cost := func(x []float64, errorFactor func(length float64) float64) (sum float64) {
		for i, rate := range x {
			length := arrivals[i] / (rate - arrivals[i])
			sum += costs[i]*rate + length*errorFactor(length)
		}
		return sum
	}
	problem.Exact = func(x []float64) float64 { return cost(x, func(float64) float64 { return 1 }) }
	problem.Measure = func(x []float64, seed int64) float64 {
		noise := SourceAt(seed, x)
		return cost(x, func(length float64) float64 {
			sigma := precision * math.Sqrt(1+length)
			return math.Exp(sigma*noise.NormFloat64() - sigma*sigma/2)
		})
	}
	return problem
}

// prices sells rival products to customers who choose by a multinomial logit, and the loss is minus the profit a customer.
// The seed fixes each customer's draw, so a measurement is piecewise linear with jumps. With utilities aᵢ − mᵢ in
// the margins m, all best margins equal 1 + Σ exp(aᵢ − m), and the utilities are drawn to fit that.
func prices(random *rand.Rand, p int) Problem {
	margin, currency := uniform(random, 1.3, 3), logUniform(random, 1, 100)
	customers := int(logUniform(random, 50, 500))
	appeal := generate(p, func() float64 { return logUniform(random, 1, 5) })
	floats.Scale((margin-1)*math.Exp(margin)/floats.Sum(appeal), appeal)
	costs := generate(p, func() float64 { return currency * uniform(random, 1, 10) })
	problem := Problem{Units: repeated(p, currency/2)}
	for _, cost := range costs {
		start := cost + currency*margin*math.Pow(uniform(random, 1.5, 2.2), sign(random))
		problem.Parameters = append(problem.Parameters, within(0, 4*start, start)...)
		problem.Best = append(problem.Best, cost+currency*margin)
	}
	shares := func(x []float64) []float64 {
		s := make([]float64, p)
		for i, price := range x {
			s[i] = appeal[i] * math.Exp((costs[i]-price)/currency)
		}
		floats.Scale(1/(1+floats.Sum(s)), s)
		return s
	}
	problem.Exact = func(x []float64) (loss float64) {
		for i, share := range shares(x) {
			loss += share * (costs[i] - x[i])
		}
		return loss
	}
	problem.Measure = func(x []float64, seed int64) (loss float64) {
		noise, cumulative := source(seed, 1), floats.CumSum(make([]float64, p), shares(x))
		for range customers {
			u := noise.Float64()
			for i, upTo := range cumulative {
				if u < upTo {
					loss += costs[i] - x[i]
					break
				}
			}
		}
		return loss / float64(customers)
	}
	return problem
}

// controllerGains tunes loops s′ = (a − bk)s + w, at a cost of (1 + rk²)s² a step. The last state costs P s², where P solves the
// Riccati equation, so the steady gain abP/(r + b²P) is best over any horizon. The seed gives the
// disturbances w. Beyond |a − bk| = 1 a loop is unstable, and the bounds allow that.
func controllerGains(random *rand.Rand, p int) Problem {
	type loop struct{ a, b, r, final float64 }
	horizon := between(random, 20, 60)
	problem, loops := Problem{}, make([]loop, p)
	for i := range loops {
		a, b, effort := uniform(random, 0.7, 1.2), logUniform(random, 0.1, 10), logUniform(random, 0.1, 3)
		linear := 1 + effort*(a*a-1) // with r = effort·b², P² − linear·P − effort = 0
		final := (linear + math.Sqrt(linear*linear+4*effort)) / 2
		loops[i] = loop{a, b, effort * b * b, final}
		pole := sign(random) * uniform(random, 0.8, 0.95)
		problem.Parameters = append(problem.Parameters, within((a-1.3)/b, (a+1.3)/b, (a-pole)/b)...)
		problem.Best, problem.Units = append(problem.Best, a*final/(effort+final)/b), append(problem.Units, 0.25/b)
	}
	problem.Exact = func(x []float64) (cost float64) {
		for i, l := range loops {
			variance := 1.0
			for range horizon {
				cost += (1 + l.r*square(x[i])) * variance
				variance = square(l.a-l.b*x[i])*variance + 1
			}
			cost += l.final * variance
		}
		return cost / float64(horizon)
	}
	problem.Measure = func(x []float64, seed int64) (cost float64) {
		noise := source(seed, 1)
		for i, l := range loops {
			state := noise.NormFloat64()
			for range horizon {
				cost += (1 + l.r*square(x[i])) * square(state)
				state = (l.a-l.b*x[i])*state + noise.NormFloat64()
			}
			cost += l.final * square(state)
		}
		return cost / float64(horizon)
	}
	return problem
}

// maintenance overhauls each kind of machine at an interval T, and repairs it in between. With Weibull wear of shape β it
// fails at a mean rate of (T/η)^β/T, and the count is Poisson. An overhaul costs β − 1 repairs, which makes T = η best.
func maintenance(random *rand.Rand, p int) Problem {
	type machine struct{ life, wear, repair float64 }
	exposure := logUniform(random, 3, 30) // the time that is simulated, in lives
	problem, machines := Problem{}, make([]machine, p)
	for i := range machines {
		life := logUniform(random, 10, 5000)
		machines[i] = machine{life, uniform(random, 1.5, 2.5), logUniform(random, 100, 1000)}
		problem.Parameters = append(problem.Parameters, within(life/50, 7*life, life*math.Pow(uniform(random, 2, 4), sign(random)))...)
		problem.Best, problem.Units = append(problem.Best, life), append(problem.Units, life/3)
	}
	cost := func(x []float64, count func(mean float64) float64) (sum float64) {
		for i, m := range machines {
			age := x[i] / m.life
			sum += m.repair * ((m.wear-1)/age + count(exposure*math.Pow(age, m.wear-1))/exposure)
		}
		return sum
	}
	problem.Exact = func(x []float64) float64 { return cost(x, func(mean float64) float64 { return mean }) }
	problem.Measure = func(x []float64, seed int64) float64 {
		noise := source(seed, 1)
		return cost(x, func(mean float64) float64 { return float64(poisson(noise, mean)) })
	}
	return problem
}
