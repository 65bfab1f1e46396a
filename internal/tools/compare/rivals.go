package compare

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"github.com/sastop/sastop/sastop"
)

// Solver returns its answer to a problem after at most budget measurements.
type Solver func(ctx context.Context, p *Problem, budget, seed int64) ([]float64, error)

// Sastop is told nothing but the parameters, and what the template adds.
func Sastop(template sastop.Spec) Solver {
	return func(ctx context.Context, p *Problem, budget, seed int64) ([]float64, error) {
		spec := template
		spec.Parameters, spec.Constraints, spec.Maximize = p.Parameters, p.Constraints, p.Maximize
		spec.Seed, spec.Budget.Evaluations = seed, budget
		result, err := sastop.Optimize(ctx, spec, p.Objective)
		return result.Theta, err
	}
}

// scales returns the size of a notable change in each parameter, for rivals that need one.
func (p *Problem) scales() (scales []float64) {
	for _, q := range p.Parameters {
		switch {
		case q.Scale > 0:
			scales = append(scales, q.Scale)
		case q.Min != nil && q.Max != nil:
			scales = append(scales, (*q.Max-*q.Min)/8)
		default:
			scales = append(scales, max(math.Abs(q.Start), 1)/4)
		}
	}
	return scales
}

// textbook is SPSA with Spall's decays, and gains in multiples of the scales. A run that diverges answers the start.
func textbook(step, perturbation float64) Solver {
	return func(ctx context.Context, p *Problem, budget, seed int64) ([]float64, error) {
		scaled := *p
		scaled.Parameters = slices.Clone(p.Parameters)
		for i, scale := range p.scales() {
			scaled.Parameters[i].Scale = scale
		}
		gains := sastop.Gains{Step: step, StepOffset: new(float64(budget) / 20), Perturbation: perturbation}
		if x, err := Sastop(sastop.Spec{Gains: gains})(ctx, &scaled, budget, seed); err == nil {
			return x, nil
		}
		return p.Start(), ctx.Err()
	}
}

// TunedSPSA returns textbook SPSA with the best gains of a grid for this problem and
// budget. The trials that choose them are free, so it is a rival that no user has.
func TunedSPSA(ctx context.Context, p *Problem, budget int64) (Solver, error) {
	const trials, firstSeed = 6, 1 << 20
	var best Solver
	// The steps are in terms of how much a measurement changes from the start to the best.
	least, rise := math.Inf(1), p.Gap()*cmp.Or(p.PerUnit, 1)
	for _, perturbation := range []float64{0.4, 1, 3} {
		for _, step := range []float64{0.1, 0.3, 1, 3, 10, 30} {
			solver := textbook(step/rise, perturbation)
			s, err := p.Score(ctx, solver, budget, firstSeed, trials)
			if err != nil {
				return nil, err
			}
			if s.Gap < least {
				best, least = solver, s.Gap
			}
		}
	}
	return best, nil
}

// CMAES is gonum's CMA-ES, with one seed for each generation and its points clipped to
// the bounds. Its answer is the mean of the last generation.
func CMAES(_ context.Context, p *Problem, budget, seed int64) ([]float64, error) {
	n := len(p.Parameters)
	population, seeds := 4+int(3*math.Log(float64(n))), source(seed, 3)
	var cholesky mat.Cholesky
	cholesky.Factorize(mat.NewDiagDense(n, floats.MulTo(make([]float64, n), p.scales(), p.scales())))
	var points [][]float64
	var generation int64
	problem := optimize.Problem{Func: func(x []float64) float64 {
		if len(points)%population == 0 {
			generation = seeds.Int64N(1 << 31)
		}
		points = append(points, p.allowed(x))
		if p.Maximize {
			return -p.Measure(points[len(points)-1], generation)
		}
		return p.Measure(points[len(points)-1], generation)
	}}
	method := &optimize.CmaEsChol{InitStepSize: 1, Population: population, InitCholesky: &cholesky, StopLogDet: math.NaN(), Src: source(seed, 4)}
	// It ends with an error when its covariance degenerates, and its last generation stands all the same.
	_, _ = optimize.Minimize(problem, p.Start(), &optimize.Settings{FuncEvaluations: int(budget), Converger: optimize.NeverTerminate{}}, method)
	mean := make([]float64, n)
	for _, x := range points[len(points)-population:] {
		floats.AddScaled(mean, 1/float64(population), x)
	}
	return p.allowed(mean), nil
}
