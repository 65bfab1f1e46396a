package study

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/sastop/sastop/sastop"
)

// Trial is one run of a study, and the judging of its claim. It can be saved
// and resumed between any two calls without changing its outcome. It is not
// safe for concurrent use.
type Trial struct {
	run       *sastop.Run
	objective sastop.Objective
	state     trialState
}

type trialState struct {
	// Run is the run's checkpoint, filled in only to save it.
	Run     json.RawMessage `json:"run,omitempty"`
	Outcome Outcome         `json:"outcome"`
	// Gain is set while a claim about the loss is being judged.
	Gain *gain `json:"gain,omitempty"`
}

// StartTrial starts trial i. A spec that NewPlan would refuse makes a trial that has failed.
func StartTrial(spec sastop.Spec, problem sastop.Problem, i int) *Trial {
	spec.Seed += int64(i)
	var t Trial
	var err error
	if t.run, t.objective, err = start(spec, problem); err != nil {
		t.fail(err)
	}
	return &t
}

func start(spec sastop.Spec, problem sastop.Problem) (*sastop.Run, sastop.Objective, error) {
	objective, err := build(spec, problem)
	if err != nil {
		return nil, objective, err
	}
	run, err := sastop.Start(spec, objective)
	return run, objective, err
}

// build goes through Problems, which classes errors and recovers from panics.
func build(spec sastop.Spec, problem sastop.Problem) (sastop.Objective, error) {
	return sastop.Problems{spec.Problem: problem}.Objective(spec)
}

// Bytes saves the trial as JSON. It is a checkpoint, and while a claim under the
// improvement rule is judged, an estimate as well.
func (t *Trial) Bytes() []byte {
	state := t.state
	if !t.Done() {
		state.Run = t.run.Checkpoint()
	}
	data, _ := json.Marshal(state) // every number in it is finite
	return data
}

// ResumeTrial reads what Bytes wrote.
func ResumeTrial(data []byte, problem sastop.Problem) (*Trial, error) {
	var t Trial
	err := json.Unmarshal(data, &t.state)
	if err != nil {
		return nil, fmt.Errorf("%w: not a saved trial: %w", sastop.ErrCheckpoint, err)
	}
	if t.Done() {
		return &t, nil
	}
	if t.run, err = sastop.Resume(t.state.Run); err != nil {
		return nil, err
	}
	t.state.Run = nil
	if t.objective, err = build(t.run.Spec(), problem); err != nil {
		return nil, err
	}
	return &t, nil
}

// Done reports whether the trial has ended.
func (t *Trial) Done() bool { return t.state.Outcome.Verdict != Pending }

// Outcome is complete once the trial is Done.
func (t *Trial) Outcome() Outcome { return t.state.Outcome }

// Advance works until the trial is Done, or for about the duration unless that
// is 0. It always gets somewhere. It returns an error only if ctx ends, and the
// trial can then carry on; a failure of the run is an outcome.
func (t *Trial) Advance(ctx context.Context, duration time.Duration) error {
	began := time.Now()
	for left := duration; ctx.Err() == nil && !t.Done(); {
		if err := t.step(ctx, left); err != nil && ctx.Err() == nil {
			t.fail(err)
		}
		if duration > 0 {
			if left = duration - time.Since(began); left <= 0 {
				break
			}
		}
	}
	return context.Cause(ctx)
}

func (t *Trial) step(ctx context.Context, duration time.Duration) error {
	switch t.run.Status() {
	case sastop.Measuring:
		return t.run.Advance(ctx, t.objective, sastop.Batch{Duration: duration, Parallel: 1})
	case sastop.Deciding:
		t.run.EvaluateStop()
		return nil
	}
	if t.state.Gain != nil {
		t.judgeGain(ctx, duration)
		return nil
	}
	return t.stopped(t.run.Result(sastop.Objective{}))
}

func (t *Trial) fail(err error) {
	t.state = trialState{Outcome: Outcome{Verdict: Failed, Failure: fmt.Sprintf("%.1000s", strings.ToValidUTF8(err.Error(), "?"))}}
}

// stopped judges the run where it first ends, or carries it on to be judged later.
func (t *Trial) stopped(result sastop.Result) error {
	o := &t.state.Outcome
	o.Iterations, o.Evaluations = result.Iterations, result.Evaluations
	claimed := result.Reason == sastop.ToleranceMet
	switch {
	case result.Rule == sastop.Improvement && claimed:
		return t.carryOn(result)
	case result.Rule == sastop.Gap && claimed && len(t.objective.Minima) > 0:
		return t.compareWithMinimum(result)
	case result.Rule == sastop.Improvement, result.Rule == sastop.Gap, t.objective.Minima == nil:
		o.Verdict = Unjudged
	default:
		e, _, err := distance(result.Theta, t.objective.Minima, t.run.Spec().Parameters)
		if err != nil {
			return err
		}
		if o.Verdict = verdictOf(e, result.Tolerance); len(t.objective.Minima) > 0 {
			o.setError(e)
		}
	}
	if !claimed {
		o.Verdict = NoClaim
	}
	return nil
}

func verdictOf(e, tolerance float64) Verdict {
	if e > tolerance {
		return FalseClaim
	}
	return TrueClaim
}

// distance measures to the nearest minimum. It is infinite if the
// list is empty, which says that the problem has no isolated minimum.
func distance(theta []float64, minima [][]float64, parameters []sastop.Parameter) (nearest float64, at []float64, err error) {
	nearest = math.Inf(1)
	for _, minimum := range minima {
		if len(minimum) != len(theta) {
			return 0, nil, fmt.Errorf("the problem lists a minimum of %d numbers for %d parameters", len(minimum), len(theta))
		}
		if apart := Distance(theta, minimum, parameters); apart < nearest {
			nearest, at = apart, minimum
		}
	}
	return nearest, at, nil
}

// Distance measures between two points: in the max norm and in tolerances where the parameters carry them, otherwise straight.
func Distance(a, b []float64, parameters []sastop.Parameter) float64 {
	straight, box, boxed := 0.0, 0.0, false
	for i, p := range parameters {
		apart := a[i] - b[i]
		if p.Log {
			apart = math.Log(a[i] / b[i])
		} else if p.Periodic && p.Min != nil && p.Max != nil {
			apart = math.Remainder(apart, *p.Max-*p.Min)
		}
		straight = math.Hypot(straight, apart)
		if p.Tolerance > 0 {
			box, boxed = max(box, math.Abs(apart)/p.Tolerance), true
		}
	}
	if boxed {
		return box
	}
	return straight
}
