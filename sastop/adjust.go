package sastop

import (
	"bytes"
	"cmp"
	"encoding/json"
	"reflect"
	"slices"

	"github.com/sastop/sastop/internal/strict"
)

// Adjustment changes a run's goal. A zero field keeps its value.
type Adjustment struct {
	// Tolerance replaces Stop.Tolerance. Where the parameters carry the
	// tolerances, it multiplies those that the run started with.
	Tolerance  float64 `json:"tolerance,omitempty"`
	Confidence float64 `json:"confidence,omitempty"`
	Budget     Budget  `json:"budget,omitzero"`
}

// UnmarshalJSON refuses unknown keys. It also reads the tolerance and the
// confidence from under "stop", where a spec has them.
func (a *Adjustment) UnmarshalJSON(data []byte) error {
	type goal struct {
		Tolerance  float64 `json:"tolerance"`
		Confidence float64 `json:"confidence"`
	}
	var given struct {
		Tolerance  float64 `json:"tolerance"`
		Confidence float64 `json:"confidence"`
		Budget     Budget  `json:"budget"`
		Stop       goal    `json:"stop"`
	}
	if err := strict.Decode(data, "", &given); err != nil {
		return specError{err}
	}
	*a = Adjustment{cmp.Or(given.Tolerance, given.Stop.Tolerance), cmp.Or(given.Confidence, given.Stop.Confidence), given.Budget}
	return nil
}

// Adjust changes the tolerance, the confidence or the budget, and leaves the
// gains as they are. A run that had met the old ones carries on. An error
// wraps ErrSpec, and nothing has changed.
func (r *Run) Adjust(a Adjustment) error {
	spec := r.spec
	switch {
	case a == Adjustment{}:
		return specErrorf("nothing to adjust: give a tolerance, a confidence or a budget above zero")
	case spec.Stop.Rule == None && (a.Tolerance != 0 || a.Confidence != 0):
		return specErrorf("the run's stop.rule is none, so it has no tolerance or confidence to adjust")
	case a.Budget.Evaluations > 0 && a.Budget.Evaluations < r.evaluations():
		return specErrorf("budget.evaluations %d is below the %d already made: stop the run instead", a.Budget.Evaluations, r.evaluations())
	}
	spec.Stop.Confidence = cmp.Or(a.Confidence, spec.Stop.Confidence)
	spec.Budget = Budget{
		cmp.Or(a.Budget.Iterations, spec.Budget.Iterations),
		cmp.Or(a.Budget.Evaluations, spec.Budget.Evaluations),
		cmp.Or(a.Budget.Time, spec.Budget.Time),
	}
	if err := within("tolerance", a.Tolerance, 0, largest); err != nil {
		return specError{err}
	}
	multiple := r.s.Multiple
	if spec.Stop.Rule.ofDistance() && spec.boxed() && a.Tolerance != 0 {
		spec.Parameters, multiple = slices.Clone(spec.Parameters), a.Tolerance
		for i := range spec.Parameters {
			spec.Parameters[i].Tolerance *= multiple / cmp.Or(r.s.Multiple, 1)
		}
	} else {
		spec.Stop.Tolerance = cmp.Or(a.Tolerance, spec.Stop.Tolerance)
	}
	if err := spec.validate(); err != nil {
		return err
	}
	return r.retarget(spec, multiple)
}

// Continue carries a restored run on under spec, which may differ from the
// run's own only in its tolerances, confidence, min_seeds, budget, measurement and on_failure. Any
// other difference is an ErrCheckpoint. A stopped run is reopened.
func (r *Run) Continue(spec Spec, objective Objective) error {
	spec, err := resolve(spec, objective)
	if err != nil {
		return err
	}
	if key := firstDifference(r.spec, spec); key != "" {
		return checkpointErrorf("it was made with a spec that differs in %s: only tolerances, confidence, min_seeds, budget, measurement and on_failure may change", key)
	}
	multiple := r.s.Multiple
	if !sameTolerances(r.spec, spec) {
		multiple = 0
	}
	if err := r.retarget(spec, multiple); err != nil {
		return err
	}
	if e := r.s.Ending; e != nil && Reason(e.Reason) == Stopped {
		r.reopen()
	} else if e != nil && e.Hurried && !r.outOfTime() { // stopped during the final loss
		e.Hurried, e.Done = false, e.Round.Size < 2 || e.Round.Count == e.Round.Size
	}
	return nil
}

// retarget adopts a spec that differs only in what the run aims for.
func (r *Run) retarget(spec Spec, multiple float64) error {
	old, s := r.spec, r.s
	if err := r.setSpec(spec); err != nil {
		return err
	}
	sameGoal := sameTolerances(old, spec) && old.Stop.Confidence == spec.Stop.Confidence && old.Stop.MinSeeds == spec.Stop.MinSeeds
	s.Multiple = multiple
	if e := s.Ending; e != nil && Reason(e.Reason) != Stopped && (!sameGoal || old.Budget != spec.Budget) {
		r.reopen()
	}
	if !sameGoal {
		s.Due, s.Stale = true, true
	}
	return nil
}

func sameTolerances(a, b Spec) bool {
	return a.Stop.Tolerance == b.Stop.Tolerance &&
		slices.EqualFunc(a.Parameters, b.Parameters, func(p, q Parameter) bool { return p.Tolerance == q.Tolerance })
}

// firstDifference names a key in which two specs differ, apart from those that
// may change in a run, or returns "".
func firstDifference(a, b Spec) string {
	sameParameter := func(p, q Parameter) bool {
		p.Tolerance = q.Tolerance
		return reflect.DeepEqual(p, q)
	}
	for _, key := range []struct {
		name string
		same bool
	}{
		{"problem", a.Problem == b.Problem},
		{"options", sameOptions(a.Options, b.Options)},
		{"parameters", slices.EqualFunc(a.Parameters, b.Parameters, sameParameter)},
		{"constraints", slices.Equal(a.Constraints, b.Constraints)},
		{"limits", slices.Equal(a.Limits, b.Limits)},
		{"maximize", a.Maximize == b.Maximize},
		{"method", a.Method == b.Method},
		{"seed", a.Seed == b.Seed},
		{"gains", reflect.DeepEqual(a.Gains, b.Gains)},
		{"replications", a.Replications == b.Replications},
		{"width", a.Width == b.Width},
		{"common_random_numbers", a.commonSeeds() == b.commonSeeds()},
		{"stop.rule", a.Stop.Rule == b.Stop.Rule},
		{"stop.hessian", slices.EqualFunc(a.Stop.Hessian, b.Stop.Hessian, slices.Equal)},
		{"stop.noise", slices.EqualFunc(a.Stop.Noise, b.Stop.Noise, slices.Equal)},
	} {
		if !key.same {
			return key.name
		}
	}
	return ""
}

// sameOptions compares by meaning, whatever the order and spacing of the keys.
func sameOptions(a, b json.RawMessage) bool {
	var x, y map[string]any
	if json.Unmarshal(a, &x) != nil && len(a) > 0 || json.Unmarshal(b, &y) != nil && len(b) > 0 {
		return bytes.Equal(a, b)
	}
	return len(x)+len(y) == 0 || reflect.DeepEqual(x, y)
}
