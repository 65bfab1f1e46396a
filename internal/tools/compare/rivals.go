package compare

import (
	"cmp"
	"context"
	"math"
	"slices"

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

// seedLimit is above the seeds that a rival measures with, as it is above sastop's.
const seedLimit = 1 << 31

// loss takes one measurement for a rival, at a feasible point that it rounds. Less is better, and NaN counts as the worst.
func (p *Problem) loss(x []float64, seed int64) float64 {
	value := p.Measure(p.rounded(x), seed)
	switch {
	case math.IsNaN(value):
		return math.Inf(1)
	case p.Maximize:
		return -value
	}
	return value
}

// width is the distance between a parameter's bounds, which is infinite unless it has both.
func width(q sastop.Parameter) float64 {
	if q.Min == nil || q.Max == nil {
		return math.Inf(1)
	}
	return *q.Max - *q.Min
}
