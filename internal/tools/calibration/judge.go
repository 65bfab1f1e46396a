package calibration

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/sastop/sastop/internal/study"
	"github.com/sastop/sastop/sastop"
)

// Plan says how a case is tried.
type Plan struct {
	Confidence float64
	// Trials is the number that are run at the least. They have the seeds from FirstSeed up.
	Trials    int
	FirstSeed int64
	Budget    int64 // the most measurements that a trial may take
}

// Tally counts what became of a case's trials.
type Tally struct {
	Trials, Claims int
	// False counts the claims that are outside the tolerance. Exceeded counts the results, with a claim or without,
	// that are outside the bound which they print. Every false claim is one of those.
	False, Exceeded int
	// Measurements and Logs sum the trials' measurements, and their logarithms.
	Measurements, Logs float64
}

// Add counts further trials.
func (t *Tally) Add(more Tally) {
	*t = Tally{t.Trials + more.Trials, t.Claims + more.Claims, t.False + more.False, t.Exceeded + more.Exceeded, t.Measurements + more.Measurements, t.Logs + more.Logs}
}

// Typical is the geometric mean of the trials' measurements.
func (t Tally) Typical() float64 { return math.Exp(t.Logs / float64(t.Trials)) }

// A pass is earned by Wald's sequential test (1945). A rule whose bounds are exceeded 1.3 times as often as its
// confidence allows passes one time in 50, and one that uses 0.7 of that allowance fails one time in 50.
const (
	tooOften, seldomEnough = 1.3, 0.7
	wrongVerdicts          = 0.02
)

// evidence is the logarithm of the likelihood ratio for too often, over the value at which the test ends.
func (t Tally) evidence(confidence float64) float64 {
	bad, good := tooOften*(1-confidence), seldomEnough*(1-confidence)
	ratio := float64(t.Exceeded)*math.Log(bad/good) + float64(t.Trials-t.Exceeded)*math.Log((1-bad)/(1-good))
	return ratio / math.Log((1-wrongVerdicts)/wrongVerdicts)
}

// Settled reports whether the test has ended.
func (t Tally) Settled(confidence float64) bool { return math.Abs(t.evidence(confidence)) >= 1 }

// Earned reports whether it has ended in a pass.
func (t Tally) Earned(confidence float64) bool { return t.evidence(confidence) <= -1 }

// Fault says why a tally of the case does not pass, or returns "".
func (c Case) Fault(t Tally, confidence float64) string {
	const leastClaims = 0.95
	switch {
	case !t.Settled(confidence):
		return "too few trials to tell"
	case !t.Earned(confidence):
		return "too many false claims"
	case !c.Trap && float64(t.Claims) < leastClaims*float64(t.Trials):
		return "too few claims"
	}
	return ""
}

// Settle runs the plan's trials, and then further ones until the test has ended.
func (c Case) Settle(ctx context.Context, p Plan) (total Tally, err error) {
	const further = 10
	for ; total.Trials == 0 || !total.Settled(p.Confidence); p.Trials = further {
		t, err := c.Run(ctx, p)
		if err != nil {
			return total, err
		}
		total.Add(t)
		p.FirstSeed += int64(p.Trials)
	}
	return total, nil
}

// Run runs just the plan's trials.
func (c Case) Run(ctx context.Context, p Plan) (total Tally, err error) {
	p.Budget = min(p.Budget, cmp.Or(c.Budget, p.Budget))
	tallies := make([]Tally, p.Trials)
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := range tallies {
		group.Go(func() (err error) {
			seed := p.FirstSeed + int64(i)
			if tallies[i], err = c.instance(seed).trial(ctx, p, seed); err != nil {
				return fmt.Errorf("seed %d: %w", seed, err)
			}
			return nil
		})
	}
	err = group.Wait()
	for _, t := range tallies {
		total.Add(t)
	}
	return total, err
}

func (c Case) instance(seed int64) Case {
	if c.Draw != nil {
		return c.Draw(seed)
	}
	return c
}

func count(holds bool) int {
	if holds {
		return 1
	}
	return 0
}

func (c Case) trial(ctx context.Context, p Plan, seed int64) (Tally, error) {
	spec := c.Spec
	spec.Seed, spec.Stop.Confidence, spec.Budget = seed, p.Confidence, sastop.Budget{Evaluations: min(p.Budget, cmp.Or(c.Budget, p.Budget))}
	objective, err := c.Problem(spec)
	if err != nil {
		return Tally{}, err
	}
	run, err := sastop.Start(spec, objective)
	if err != nil {
		return Tally{}, err
	}
	if spec = run.Spec(); spec.Stop.Rule == sastop.Improvement || spec.Stop.Rule == sastop.Gap && objective.Expected == nil {
		return c.simulatedTrial(ctx, spec)
	}
	result, err := sastop.Optimize(ctx, spec, c.Problem)
	if err != nil {
		return Tally{}, err
	}
	claimed, off := result.Reason == sastop.ToleranceMet, 0.0
	if result.Bound != nil {
		off = c.errorAt(result.Theta, spec, objective, *result.Bound)
	}
	if met := result.LimitsMet != nil && *result.LimitsMet; met && c.Breaks(result.Theta) {
		claimed, off, result.Bound = claimed || spec.Stop.Rule == sastop.None, math.Inf(1), new(0.0)
	} else if spec.Stop.Rule == sastop.None { // that the limits hold is then all that is claimed
		claimed = met
	}
	cost := float64(result.Evaluations)
	return Tally{1, count(claimed), count(claimed && off > result.Tolerance), count(result.Bound != nil && off > *result.Bound), cost, math.Log(cost)}, nil
}

// simulatedTrial judges a claim that has no closed form as a study does, against the tolerance alone.
func (c Case) simulatedTrial(ctx context.Context, spec sastop.Spec) (Tally, error) {
	s, err := study.Run(ctx, spec, c.Problem, study.Options{Trials: 1})
	if err != nil {
		return Tally{}, err
	}
	wrong := count(s.FalseClaims == nil || s.FalseClaims.Mean > 0)
	return Tally{1, s.Claims, wrong, wrong, s.Evaluations.Mean, math.Log(s.Evaluations.Mean)}, nil
}

// errorAt returns how far x is from the nearest local minimum, in the rule's terms. Only if that
// is above the bound does it look for one that the problem does not list.
func (c Case) errorAt(x []float64, spec sastop.Spec, objective sastop.Objective, bound float64) float64 {
	from := func(minimum []float64) float64 {
		if spec.Stop.Rule != sastop.Gap {
			return study.Distance(x, minimum, spec.Parameters)
		}
		// The loss is known but for rounding.
		const rounding = 1e-13
		here, there := objective.Expected(x), objective.Expected(minimum)
		if spec.Maximize {
			here, there = -here, -there
		}
		return here - there - rounding*math.Abs(there)
	}
	errors := []float64{math.Inf(1)}
	for _, minimum := range objective.Minima {
		errors = append(errors, from(minimum))
	}
	if slices.Min(errors) > bound && c.Local != nil {
		errors = append(errors, from(c.Local(x)))
	}
	return slices.Min(errors)
}
