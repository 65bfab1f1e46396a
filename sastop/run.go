package sastop

import (
	"context"
	"math"
	"time"

	"github.com/sastop/sastop/sastop/internal/audit"
	"github.com/sastop/sastop/sastop/internal/checkpoint"
	"github.com/sastop/sastop/sastop/internal/limit"
	"github.com/sastop/sastop/sastop/internal/method"
	"github.com/sastop/sastop/sastop/internal/space"
	"github.com/sastop/sastop/sastop/internal/stop"
)

// Optimize runs the spec to its end in this process. If ctx ends first, it
// returns the estimate so far, as a stopped run, together with the cause.
func Optimize(ctx context.Context, spec Spec, problem Problem) (Result, error) {
	objective, err := problem.objective(spec)
	if err != nil {
		return Result{}, err
	}
	r, err := Start(spec, objective)
	if err != nil {
		return Result{}, err
	}
	for r.Status() != Done {
		if err := r.Advance(ctx, objective, Batch{}); err != nil {
			if ctx.Err() == nil {
				return Result{}, err
			}
			r.Stop()
			return r.Result(objective), err
		}
		r.EvaluateStop()
	}
	return r.Result(objective), nil
}

// Run is an optimization under way, for callers that drive it themselves:
// Advance while it is Measuring, EvaluateStop while it is Deciding, and take
// the Result when it is Done. It is not safe for concurrent use.
type Run struct {
	s *checkpoint.State
	c *checkpoint.Cache

	// The rest derives from the state.
	spec      Spec
	engine    *checkpoint.Setting
	setting   *method.Setting
	auditing  *audit.Setting // nil where the rule needs no audit
	method    method.Method
	recursive bool   // the rule judges the iterates
	lag       int    // the most rounds that are out at once
	out       []task // room for those
	space     *space.Space
	limits    []limit.Limit
	sign      float64 // turns the objective into a loss to minimise
	// x and theta are room for one point: its coordinates, and all its parameters.
	x, theta []float64
	final    []float64 // the estimate of a run that is ending, once it has been worked out
}

// Status says what a run needs next.
type Status int

// The statuses.
const (
	Measuring Status = iota // Advance, or Ask and Tell
	Deciding                // EvaluateStop
	Done                    // Result
)

// Start begins a run. Its errors wrap ErrSpec. Where the spec sends its
// measurements to a task queue, the objective may be zero.
func Start(spec Spec, objective Objective) (*Run, error) {
	spec, err := resolve(spec, objective)
	if err != nil {
		return nil, err
	}
	r := &Run{s: &checkpoint.State{Look: checkpoint.Look{Verdict: stop.None(stop.NoCause)}, Trail: checkpoint.Trail{Next: 1, Loss: math.NaN()}}}
	if err := r.setSpec(spec); err != nil {
		return nil, err
	}
	r.s.Origin.Estimate, r.s.Effects = r.space.Start(), r.engine.NewTally(r.s.Spec)
	r.begin()
	return r, nil
}

// Spec returns the run's spec with its defaults filled in. The caller must not
// change its slices.
func (r *Run) Spec() Spec { return r.spec }

// Status says what the run needs next.
func (r *Run) Status() Status {
	switch e := r.s.Ending; {
	case e != nil && e.Done:
		return Done
	case e == nil && (r.s.Stale || len(r.s.Rounds) == 0 || r.exhausted()):
		return Deciding
	}
	return Measuring
}

// Spend counts time spent measuring elsewhere toward the time budget.
func (r *Run) Spend(d time.Duration) { r.s.Elapsed += max(d, 0) }
