package compare

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop"
)

// CMAES is the (μ/μ_w, λ)-CMA-ES of Hansen, "The CMA Evolution Strategy: A Tutorial" (arXiv:1604.00772), with
// its default population and negative weights. A generation shares one seed, and its points are repaired
// into the bounds and the constraints. The answer is the mean.
func CMAES(ctx context.Context, p *Problem, budget, seed int64) ([]float64, error) {
	e, random := newEvolution(p), source(seed, 3)
	generation := make([]offspring, len(e.weights))
	for range budget / int64(len(generation)) {
		common := random.Int64N(seedLimit)
		for k := range generation {
			generation[k] = e.sample(random, common)
		}
		slices.SortStableFunc(generation, func(a, b offspring) int { return cmp.Compare(a.loss, b.loss) })
		if ctx.Err() != nil || !e.update(generation) {
			break
		}
	}
	return p.allowed(e.mean), ctx.Err()
}

// firstSpread is a parameter's standard deviation in the first generation: its scale, or else
// 0.3 of its start and at most a quarter of its range. A whole number's must reach a neighbour.
func firstSpread(q sastop.Parameter) float64 {
	const ofStart, ofRange, leastWhole = 0.3, 0.25, 0.5
	spread := cmp.Or(q.Scale, min(ofStart*cmp.Or(math.Abs(q.Start), 1), ofRange*width(q)))
	if q.Integer {
		return max(spread, leastWhole)
	}
	return spread
}

// strategy holds the defaults of the tutorial's Table 1, under its names.
type strategy struct {
	weights             []float64 // by rank; those of the better half are positive and sum to 1
	muEff               float64
	cSigma, dSigma      float64
	cC, c1, cMu         float64
	meanLength          float64 // E|N(0, I)|
	decompositionPeriod int
}

// newStrategy returns the defaults for p parameters. A diagonal covariance
// learns (p + 2)/3 times as fast (Ros and Hansen, PPSN 2008).
func newStrategy(p int, diagonal bool) strategy {
	n := float64(p)
	population := 4 + int(3*math.Log(n))
	weights := make([]float64, population)
	for i := range weights {
		weights[i] = math.Log(float64(population+1) / 2 / float64(i+1))
	}
	better, worse := weights[:population/2], weights[population/2:]
	effective := func(w []float64) float64 { return square(floats.Sum(w)) / floats.Dot(w, w) }
	mu := effective(better)
	s := strategy{weights: weights, muEff: mu, meanLength: math.Sqrt(n) * (1 - 1/(4*n) + 1/(21*n*n)), decompositionPeriod: 1}
	s.cSigma = (mu + 2) / (n + mu + 5)
	s.dSigma = 1 + 2*max(0, math.Sqrt((mu-1)/(n+1))-1) + s.cSigma
	s.cC = (4 + mu/n) / (n + 4 + 2*mu/n)
	s.c1, s.cMu = 2/(square(n+1.3)+mu), 2*(mu-1.75+1/mu)/(square(n+2)+mu)
	if diagonal {
		s.c1, s.cMu = s.c1*(n+2)/3, s.cMu*(n+2)/3
	} else {
		s.decompositionPeriod = max(1, int(1/(2*n*(s.c1+s.cMu))))
	}
	s.cMu = min(s.cMu, 1-s.c1)
	negativeSum := min(1+s.c1/s.cMu, 1+2*effective(worse)/(mu+2), (1-s.c1-s.cMu)/(n*s.cMu))
	floats.Scale(1/floats.Sum(better), better)
	floats.Scale(-negativeSum/floats.Sum(worse), worse)
	return s
}

// An evolution samples x = mean + σ·spreads·y, with y from N(0, C).
type evolution struct {
	strategy
	problem          *Problem
	mean, spreads    []float64
	sigma            float64
	c                *covariance
	sigmaPath, cPath []float64
	generations      int
}

func newEvolution(p *Problem) *evolution {
	const mostForFullCovariance = 100
	n := len(p.Parameters)
	diagonal := n > mostForFullCovariance
	e := &evolution{
		strategy: newStrategy(n, diagonal), problem: p, mean: p.Start(), sigma: 1,
		c: newCovariance(n, diagonal), sigmaPath: make([]float64, n), cPath: make([]float64, n),
	}
	for _, q := range p.Parameters {
		e.spreads = append(e.spreads, firstSpread(q))
	}
	return e
}

type offspring struct {
	y, z     []float64 // the step, and C^(−1/2) times it
	repaired bool
	loss     float64
}

// sample draws a point and measures it. The step to a repaired point takes the place of the one drawn, cut to
// a plausible length as in Hansen, "Injecting External Solutions Into CMA-ES" (arXiv:1110.4181).
func (e *evolution) sample(random *rand.Rand, seed int64) offspring {
	o := offspring{z: generate(len(e.mean), random.NormFloat64)}
	o.y = e.c.power(o.z, root)
	drawn := e.moved(o.y)
	x := e.problem.feasible(drawn)
	if o.repaired = !floats.Equal(x, drawn); o.repaired {
		for i := range x {
			if x[i] != drawn[i] {
				o.y[i] = (x[i] - e.mean[i]) / (e.sigma * e.spreads[i])
			}
		}
		o.z = e.c.power(o.y, inverseRoot)
		n := float64(len(x))
		cut := min(1, (math.Sqrt(n)+2*n/(n+2))/floats.Norm(o.z, 2))
		floats.Scale(cut, o.y)
		floats.Scale(cut, o.z)
	}
	o.loss = e.problem.loss(x, seed)
	return o
}

func (e *evolution) moved(y []float64) []float64 {
	x := floats.MulTo(make([]float64, len(y)), y, e.spreads)
	return floats.AddScaledTo(x, e.mean, e.sigma, x)
}

// update learns from a generation in order of merit. It reports whether the distribution can still be sampled.
func (e *evolution) update(ranked []offspring) bool {
	const leastSigma, mostSigma = 1e-30, 1e30
	n := len(e.mean)
	y, z := make([]float64, n), make([]float64, n)
	for k, o := range ranked[:len(ranked)/2] {
		floats.AddScaled(y, e.weights[k], o.y)
		floats.AddScaled(z, e.weights[k], o.z)
	}
	e.mean = e.moved(y)
	e.generations++

	e.cumulate(e.sigmaPath, e.cSigma, z)
	length := floats.Norm(e.sigmaPath, 2) / e.meanLength
	e.sigma *= math.Exp(e.cSigma / e.dSigma * (length - 1))

	// While σ is growing fast, the covariance's path takes no step (h_σ = 0).
	keep := 1 - e.c1
	if length/math.Sqrt(1-math.Pow(1-e.cSigma, 2*float64(e.generations))) >= 1.4+2/float64(n+1) {
		clear(y)
		keep += e.c1 * e.cC * (2 - e.cC)
	}
	e.cumulate(e.cPath, e.cC, y)
	e.adaptCovariance(ranked, keep)
	if e.generations%e.decompositionPeriod == 0 && !e.c.decompose() {
		return false
	}
	return e.sigma > leastSigma && e.sigma < mostSigma
}

// cumulate applies path ← (1 − c) path + √(c (2 − c) μ_eff) step.
func (e *evolution) cumulate(path []float64, c float64, step []float64) {
	floats.Scale(1-c, path)
	floats.AddScaled(path, math.Sqrt(c*(2-c)*e.muEff), step)
}

// adaptCovariance applies C ← (keep − c_μ Σw) C + c₁ p pᵀ + c_μ Σ w y yᵀ. A step with a negative weight
// counts as if |z|² were n, which keeps C positive definite, and not at all if it was repaired.
func (e *evolution) adaptCovariance(ranked []offspring, keep float64) {
	weights := slices.Clone(e.weights)
	for k, o := range ranked {
		if weights[k] < 0 && o.repaired {
			weights[k] = 0
		}
	}
	e.c.scale(keep - e.cMu*floats.Sum(weights))
	e.c.addOuter(e.c1, e.cPath)
	for k, o := range ranked {
		if weights[k] < 0 {
			weights[k] *= float64(len(o.z)) / floats.Dot(o.z, o.z)
		}
		e.c.addOuter(e.cMu*weights[k], o.y)
	}
}
