package audit

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/random"
	"github.com/sastop/sastop/sastop/internal/space"
)

// The standard errors of the tests' intervals, and of their gate.
const testScore, testGate = 2.0, 3.0

// objective writes the answer at a point and a seed.
type objective func(x []float64, seed int64, answer []float64)

func lossOf(f func(x []float64, seed int64) float64) objective {
	return func(x []float64, seed int64, answer []float64) { answer[0] = f(x, seed) }
}

// generator returns random numbers that depend on the seed, and on the point if one is given.
func generator(seed int64, x ...float64) *rand.Rand {
	s := random.At(seed, 0, 0, 0)
	for _, v := range x {
		s = random.Stream(s.Uint64() + math.Float64bits(v))
	}
	return rand.New(&s)
}

// bowl is ½xᵀHx + (Lξ)ᵀx, for a standard normal ξ that the seed gives. Each answer also has a normal noise of its own.
type bowl struct {
	hessian *mat.SymDense
	root    *mat.Dense // L, or nil
	own     float64
}

var (
	skewHessian = mat.NewSymDense(3, []float64{4, 1, -1, 1, 3, 0.5, -1, 0.5, 2})
	noiseRoot   = mat.NewDense(3, 3, []float64{1, 0, 0, 1.5, 1, 0, -0.5, 0.3, 0.4})
	skewHint    = Hint{Centre: []float64{0.1, -0.2, 0.05}, Axes: []float64{1, 0.5, 0, -0.2, 0.8, 0.3, 0.1, 0, 1.5}}
)

func (b bowl) objective(gradient bool) objective {
	n := b.hessian.SymmetricDim()
	normals := make([]float64, n)
	return func(x []float64, seed int64, answer []float64) {
		shared, own := generator(seed), generator(seed, x...)
		for i := range normals {
			normals[i] = shared.NormFloat64()
		}
		answer[0] = b.own * own.NormFloat64()
		for i := range n {
			var exact, noise float64
			for j := range n {
				if exact += b.hessian.At(i, j) * x[j]; b.root != nil {
					noise += b.root.At(i, j) * normals[j]
				}
			}
			if gradient {
				answer[i] = exact + noise + b.own*own.NormFloat64()
			} else {
				answer[0] += (exact/2 + noise) * x[i]
			}
		}
	}
}

func inner(u []float64, m mat.Matrix, v []float64) float64 {
	return mat.Inner(mat.NewVecDense(len(u), u), m, mat.NewVecDense(len(v), v))
}

// slope is the true one along an axis, at the centre.
func (b bowl) slope(d *Design, j int) float64 { return inner(d.Lines[j].Axis, b.hessian, d.Centre) }

// entry is H's true one between two axes.
func (b bowl) entry(d *Design, i, j int) float64 {
	return inner(d.Lines[i].Axis, b.hessian, d.Lines[j].Axis)
}

func between(low, high float64) space.Parameter {
	return space.Parameter{Low: low, High: high, Free: true}
}

func unbounded(n int) *space.Space {
	return space.New(slices.Repeat([]space.Parameter{between(math.Inf(-1), math.Inf(1))}, n), nil)
}

func settingOf(sp *space.Space, seed int64, gradient bool) *Setting {
	return &Setting{Space: sp, Seed: seed, Gradient: gradient, Common: true, Rounds: 1}
}

// hintAt has the coordinates for its axes, all at one length.
func hintAt(length float64, centre ...float64) Hint {
	n := len(centre)
	h := Hint{Centre: centre, Axes: make([]float64, n*n)}
	for i := range n {
		h.Axes[i*n+i] = length
	}
	return h
}

// absorb measures the oldest round, and returns how many of its frames were wild.
func absorb(a *Audit, f objective) int64 {
	outputs, x := a.setting.outputs(), make([]float64, a.setting.Space.N)
	answers := make([]float64, a.Out()[0]*outputs)
	for i := range len(answers) / outputs {
		seed := a.Point(0, i, x)
		f(x, seed, answers[i*outputs:][:outputs])
	}
	_, wildFrames := a.Absorb(answers)
	return wildFrames
}

func finishStage(a *Audit, f objective) (wildFrames int64) {
	for !a.StageIsOver() {
		a.Plan()
		wildFrames += absorb(a, f)
	}
	return wildFrames
}

// stage plans so many sweeps at both lengths, and further frames for the slopes alone.
func stage(a *Audit, sweeps, further int64) *Audit {
	a.Stage = Counts{slopes: further, full: sweeps * a.sweep(full), paired: sweeps * a.sweep(paired)}
	return a
}

// fitted returns the model of one sample on the hint's design.
func fitted(s *Setting, h Hint, f objective, sweeps, further int64) *Model {
	a := stage(New(s, h, 0), sweeps, further)
	finishStage(a, f)
	return a.Model(testScore, testGate)
}

// advance takes in one round, and steers if that ends the stage. The aim is never met. It reports whether the audit can go on.
func advance(a *Audit, f objective) bool {
	if !a.StageIsOver() {
		for range a.setting.Rounds {
			a.Plan()
		}
		absorb(a, f)
	}
	if !a.StageIsOver() {
		return true
	}
	m := a.Model(testScore, testGate)
	aim := Aim{Seeds: 50, Excess: math.NaN(), Gate: testGate, Curved: func(_ int, curvature float64) float64 { return curvature / 100 }}
	return a.Steer(m, aim, Hint{Centre: a.Design.Centre}).Decision != Lost
}

// inLoss returns an estimate in the units of the loss.
func inLoss(m *Model, e Estimate) Estimate {
	return Estimate{m.Unit * e.Mean, m.Unit * e.Error, m.Unit * e.Bias}
}

func slopeOf(m *Model, j int) Estimate    { return inLoss(m, m.Axes[j].Slope) }
func entryOf(m *Model, i, j int) Estimate { return inLoss(m, m.Hessian[i*len(m.Axes)+j]) }

func (e Estimate) covers(truth, score float64) bool {
	return math.Abs(e.Mean-truth) <= score*e.Error+e.Bias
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

// missRate is how often an interval of testScore standard errors should miss.
var missRate = 2 * distuv.UnitNormal.Survival(testScore)

func sumOfSquares(x []float64) float64 { return floats.Dot(x, x) }

func isotropic(n int) *mat.SymDense {
	return numeric.Symmetric(n, func(i, j int) float64 { return float64(1 - min(j-i, 1)) })
}
