package stop

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sastop/sastop/sastop/internal/audit"
	"github.com/sastop/sastop/sastop/internal/random"
	"github.com/sastop/sastop/sastop/internal/space"
)

// generator returns random numbers that depend on the seed, and on the point if one is given.
func generator(seed int64, x ...float64) *rand.Rand {
	s := random.At(seed, 0, 0, 0)
	for _, v := range x {
		s = random.Stream(s.Uint64() + math.Float64bits(v))
	}
	return rand.New(&s)
}

func between(low, high float64) space.Parameter {
	return space.Parameter{Low: low, High: high, Free: true}
}

func unbounded(n int) *space.Space {
	return space.New(slices.Repeat([]space.Parameter{between(math.Inf(-1), math.Inf(1))}, n), nil)
}

// hintAt has the coordinates for its axes, all at one length.
func hintAt(length float64, centre ...float64) audit.Hint {
	n := len(centre)
	h := audit.Hint{Centre: centre, Axes: make([]float64, n*n)}
	for i := range n {
		h.Axes[i*n+i] = length
	}
	return h
}

// trial drives an audit with no search beside it. It has loss or gradient.
type trial struct {
	goal     Goal
	rule     Rule
	hint     audit.Hint
	loss     func(x []float64, seed int64) float64
	gradient func(x []float64, seed int64, answer []float64)
	// hessian and noise are the user's, or nil.
	hessian, noise *mat.SymDense

	audit *audit.Audit
}

func (r *trial) start() *trial {
	s := &audit.Setting{Space: r.goal.Space, Seed: r.goal.Seed, Gradient: r.gradient != nil, Common: true, Rounds: 1, Hessian: r.hessian, Noise: r.noise}
	r.audit = audit.New(s, r.hint, 0)
	return r
}

func (r *trial) finishStage() {
	x, outputs := make([]float64, r.goal.Space.N), 1
	if r.gradient != nil {
		outputs = len(x)
	}
	for size := r.audit.Plan(); size > 0; size = r.audit.Plan() {
		answers := make([]float64, size*outputs)
		for i := range size {
			if seed := r.audit.Point(0, i, x); r.gradient != nil {
				r.gradient(x, seed, answers[i*outputs:][:outputs])
			} else {
				answers[i] = r.loss(x, seed)
			}
		}
		r.audit.Absorb(answers)
	}
}

// sample returns the model of the hint's own design, after it has been measured in full on at least so many seeds.
func (r *trial) sample(seeds float64) *audit.Model {
	stage := r.start().audit.Stage
	for r.finishStage(); r.audit.Sample.Axes[0].Slope.All.Spread.N < seeds; r.finishStage() {
		r.audit.Stage = stage
	}
	return r.goal.Fit(r.audit)
}

// run looks and steers until there is a claim, the budget is spent or the audit is lost. It returns the last finding.
func (r *trial) run(budget int64) Finding {
	for r.start(); ; {
		r.finishStage()
		m := r.goal.Fit(r.audit)
		f := r.rule(&r.goal, m, nil, false)
		if r.claims(f) || r.audit.Record.Measured >= budget || r.audit.Steer(m, f.Aim, r.hint).Decision == audit.Lost {
			return f
		}
	}
}

func (r *trial) claims(f Finding) bool { return f.Verdict.Bound <= r.goal.Tolerance }

var rules = map[string]Rule{"distance": Distance, "gap": Gap}

// plus adds a normal noise of each measurement's own to a loss.
func plus(deviation float64, f func(x []float64) float64) func([]float64, int64) float64 {
	return func(x []float64, seed int64) float64 { return f(x) + deviation*generator(seed, x...).NormFloat64() }
}

func bowl(x []float64) float64 { return floats.Dot(x, x) / 2 }

func goalOf(n int, tolerance float64, seed int64) Goal {
	return Goal{Space: unbounded(n), Tolerance: tolerance, Confidence: 0.9, Seed: seed}
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %g, want %g ± %g", what, got, want, tolerance)
	}
}

// byChance is the most events that so many trials give at a rate, but for one time in a thousand.
func byChance(trials int, rate float64) (most int) {
	for (distuv.Binomial{N: float64(trials), P: rate}).Survival(float64(most)) > 1e-3 {
		most++
	}
	return most
}
