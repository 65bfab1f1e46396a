package study

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/sastop/sastop/sastop"
)

// gain is the loss at the estimate that was claimed, less the loss after as many
// iterations again or, under the gap rule, at the minimum. It is measured in pairs on common seeds.
type gain struct {
	Claimed   []float64 `json:"claimed"`
	Minimum   []float64 `json:"minimum,omitempty"`
	Tolerance float64   `json:"tolerance"`
	// Tried counts the pairs measured, and Pairs those that gave two numbers.
	Tried int64 `json:"tried"`
	Pairs int64 `json:"pairs"`
	// Mean and Squares are Welford's running mean and sum of squared deviations.
	Mean    float64 `json:"mean"`
	Squares float64 `json:"squares"`
}

// carryOn reopens the run for as many iterations again. Its tolerance is out of
// reach, so they go to the search, but for an audit's least share.
func (t *Trial) carryOn(result sastop.Result) error {
	if t.objective.Loss == nil && t.objective.Expected == nil {
		t.state.Outcome.Verdict = Unjudged
		return nil
	}
	t.state.Gain = &gain{Claimed: result.Theta, Tolerance: result.Tolerance}
	spec := t.run.Spec()
	spec.Stop.Tolerance = 1e-300 // met only where nothing moves any more
	spec.Budget = sastop.Budget{Iterations: 2 * result.Iterations}
	return t.run.Continue(spec, t.objective)
}

// compareWithMinimum begins to judge a claim under the gap rule.
func (t *Trial) compareWithMinimum(result sastop.Result) error {
	_, minimum, err := distance(result.Theta, t.objective.Minima, t.run.Spec().Parameters)
	if t.state.Outcome.Verdict = Unjudged; minimum != nil && (t.objective.Loss != nil || t.objective.Residuals != nil || t.objective.Expected != nil) {
		t.state.Outcome.Verdict, t.state.Gain = Pending, &gain{Claimed: result.Theta, Minimum: minimum, Tolerance: result.Tolerance}
	}
	return err
}

// judgeGain compares the two estimates, once the run has been carried on.
func (t *Trial) judgeGain(ctx context.Context, duration time.Duration) {
	g, o, spec := t.state.Gain, &t.state.Outcome, t.run.Spec()
	later := g.Minimum
	if later == nil {
		later = t.run.Result(sastop.Objective{}).Theta
	}
	for began := time.Now(); !g.enough(o.Evaluations, t.objective.Expected != nil); {
		// These are not the run's own seeds, to which both estimates were fitted.
		seed := int64(rand.NewPCG(uint64(spec.Seed), uint64(g.Tried)).Uint64() >> 33)
		difference := t.measure(ctx, spec, g.Claimed, seed) - t.measure(ctx, spec, later, seed)
		if ctx.Err() != nil {
			return
		}
		g.add(difference)
		if duration > 0 && time.Since(began) >= duration {
			return
		}
	}
	o.Verdict = Unjudged
	if 2*g.Pairs > g.Tried {
		o.Verdict, o.Close = verdictOf(g.Mean, g.Tolerance), math.Abs(g.Mean-g.Tolerance) < 2*g.stderr()
		o.setError(g.Mean)
	}
	t.state.Gain = nil
}

// measure returns a loss to be minimised, or NaN if the objective gives none.
func (t *Trial) measure(ctx context.Context, spec sastop.Spec, theta []float64, seed int64) (loss float64) {
	defer func() {
		if recover() != nil {
			loss = math.NaN()
		}
	}()
	if timeout := time.Duration(spec.Measurement.Timeout); timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, timeout)
		defer cancel()
	}
	var err error
	if t.objective.Expected != nil {
		loss = t.objective.Expected(slices.Clone(theta))
	} else if spec.Method == sastop.LeastSquares {
		return squaredMeans(ctx, t.objective, theta, seed)
	} else if loss, err = t.objective.Loss(ctx, slices.Clone(theta), seed); err != nil {
		return math.NaN()
	}
	if spec.Maximize {
		return -loss
	}
	return loss
}

// add leaves out a difference that is not finite, or would make the sums so.
func (g *gain) add(difference float64) {
	g.Tried++
	mean := g.Mean + (difference-g.Mean)/float64(g.Pairs+1)
	squares := g.Squares + (difference-g.Mean)*(difference-mean)
	if !math.IsNaN(squares) && !math.IsInf(squares, 0) {
		g.Pairs, g.Mean, g.Squares = g.Pairs+1, mean, squares
	}
}

func (g *gain) stderr() float64 {
	return math.Sqrt(g.Squares / float64(max(g.Pairs-1, 1)) / float64(max(g.Pairs, 1)))
}

// enough aims for a standard error of a fiftieth of the tolerance. It settles
// for as many pairs as the run had measurements if the verdict is clear by then,
// and for ten times as many if not. It gives up where most pairs fail.
func (g *gain) enough(evaluations int64, exact bool) bool {
	const least, patience = 500, 20
	switch {
	case exact:
		return g.Tried > 0
	case g.Tried >= patience && 2*g.Pairs <= g.Tried:
		return true
	case g.Tried < least:
		return false
	}
	if math.Abs(g.Mean-g.Tolerance) < 4*g.stderr() {
		evaluations *= 10
	}
	return g.stderr() <= g.Tolerance/50 || g.Tried >= evaluations
}
