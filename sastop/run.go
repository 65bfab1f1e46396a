package sastop

import (
	"context"
	"math"
	"time"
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
	s state

	// The rest derives from the state.
	spec    Spec
	space   space
	gains   gains
	sign    float64 // turns the objective into a loss to minimise
	common  bool    // compared measurements share a seed
	scratch scratch
}

// state is all that a checkpoint holds. Its fields, and those of the types in
// it, are the checkpoint's format: gob matches them by name.
type state struct {
	Spec        []byte // compressed JSON, with the defaults filled in
	K           int64  // iterations done
	Evaluations int64
	Elapsed     time.Duration
	Theta       []float64 // the iterate's free coordinates

	Round       round
	Tuning      tuning
	Calibration calibration
	Guard       guard
	Average     average
	Trail       trail

	Outlook outlook // for the improvement rule
	Local   *local  // for the rules that bound a distance
	Verdict verdict // of the latest look
	Due     bool    // the latest look may end the run, and awaits EvaluateStop
	Ending  *ending
	Retired int64 // IDs of requests that a change of goal has withdrawn
	// Multiple, unless zero, is what adjustments have multiplied the parameters' tolerances by.
	Multiple float64
	// Guess, unless nil, holds the guessed scales from before the tolerances changed.
	Guess []float64
}

// scratch is memory that an iteration reuses.
type scratch struct {
	signs, plus, minus, centre, gradient, before []float64
	theta                                        []float64 // all parameters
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
	r := &Run{s: state{Tuning: tuning{Size: 1, Level: 1, Damping: 1}, Verdict: noClaim("")}}
	if err := r.setSpec(spec); err != nil {
		return nil, err
	}
	r.derive()
	s := &r.s
	s.Theta = r.space.pick(r.space.start)
	s.Average.restart(s.Theta)
	s.Average.End = firstBlock
	s.Trail = trail{Next: 1, Loss: math.NaN()}
	s.Calibration.Next = math.MaxInt64
	if !r.gains.givenStep || spec.Method == SPSA && !r.gains.givenPerturbation {
		s.Calibration.Separate = separable(spec, &r.space) && affordable(spec, r.space.n)
		r.beginCalibration()
	}
	if spec.Stop.Rule.local() {
		s.Local = r.newLocal()
	}
	return r, nil
}

// derive builds all that follows from r.spec and the state.
func (r *Run) derive() {
	r.space = newSpace(r.spec.Parameters)
	r.gains = newGains(r.spec, &r.space)
	if r.s.Guess != nil {
		r.gains.guess = r.s.Guess
	}
	r.applyTuning()
	r.sign = 1
	if r.spec.Maximize {
		r.sign = -1
	}
	r.common = r.spec.commonSeeds()
	n := r.space.n
	r.scratch = scratch{
		signs: newSigns(n), plus: make([]float64, n), minus: make([]float64, n), centre: make([]float64, n),
		gradient: make([]float64, n), before: make([]float64, n), theta: make([]float64, len(r.spec.Parameters)),
	}
}

// Spec returns the run's spec with its defaults filled in. The caller must not
// change its slices.
func (r *Run) Spec() Spec { return r.spec }

// Status says what the run needs next.
func (r *Run) Status() Status {
	switch e := r.s.Ending; {
	case e != nil && e.Done:
		return Done
	case e == nil && (r.s.Due || r.exhausted()):
		return Deciding
	}
	return Measuring
}

// Spend counts time spent measuring elsewhere toward the time budget.
func (r *Run) Spend(d time.Duration) { r.s.Elapsed += max(d, 0) }
