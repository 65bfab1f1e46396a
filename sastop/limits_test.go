package sastop_test

import (
	"context"
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/sastop/sastop/sastop"
)

// withLevel is the bowl, with the first parameter and some noise as a further output. Under
// level >= 2 the minimum is 1, at (2, 1, 1, …), and a unit of slack saves 2.
func withLevel(problem sastop.Problem) sastop.Problem {
	note := func(ctx context.Context, theta []float64, seed int64) {
		sastop.NoteOutputs(ctx, map[string]float64{"level": theta[0] + 0.2*noise(nil, seed), "other": theta[1]})
	}
	return func(spec sastop.Spec) (sastop.Objective, error) {
		o, err := problem(spec)
		if inner := o; inner.Loss != nil {
			o.Loss = func(ctx context.Context, theta []float64, seed int64) (float64, error) {
				note(ctx, theta, seed)
				return inner.Loss(ctx, theta, seed)
			}
		} else {
			o.Residuals = func(ctx context.Context, theta []float64, seed int64) ([]float64, error) {
				note(ctx, theta, seed)
				return inner.Residuals(ctx, theta, seed)
			}
		}
		return o, err
	}
}

var limitedBowl = withLevel(sastop.Loss(bowl))

func TestLimitsAreMetInAnyOrderAndThroughRestarts(t *testing.T) {
	const limits = `"limits": ["level >= 2", "other <= 9"], `
	for name, c := range map[string]struct {
		spec    string
		problem sastop.Problem
	}{
		"budget":        {from(2, `"start": 0`) + `, "budget": {"evaluations": 2000}`, limitedBowl},
		"iterations":    {from(2, `"start": 5`) + `, "width": 16, "budget": {"iterations": 800}`, limitedBowl},
		"gap":           {from(2, `"start": 5`) + `, "stop": {"rule": "gap", "tolerance": 0.2}`, limitedBowl},
		"distance":      {from(2, `"start": 5`) + `, "width": 8, "stop": {"tolerance": 0.5}`, limitedBowl},
		"least squares": {from(2, `"start": 0`) + `, "stop": {"rule": "gap", "tolerance": 0.2}`, withLevel(misses(2))},
		"many":          {from(24, `"start": 0`) + `, "budget": {"evaluations": 5000}`, limitedBowl},
		"many in a fit": {from(24, `"start": 0`) + `, "budget": {"evaluations": 3000}`, withLevel(misses(24))},
	} {
		t.Run(name, func(t *testing.T) {
			result := sameInAnyOrder(t, "{"+limits+c.spec+"}", c.problem, 97)
			near(t, result, 0.15, 2, 1)
			level, binding, slack := result.Outputs["level"], result.Limits[0], result.Limits[1]
			if !*result.LimitsMet || result.Theta[0] < 2 || math.Abs(level.Mean-result.Theta[0]) > 4*level.Stderr {
				t.Errorf("the level is %v at %v: %s", level, result.Theta, result.Claim)
			}
			if !binding.Binding || math.Abs(binding.Price-2) > 0.6 || slack != (sastop.Limit{Limit: "other <= 9", Output: "other", Met: true}) {
				t.Errorf("the limits are %+v, want a price of 2 on the first alone", result.Limits)
			}
			if says(t, result.Claim, "With 90% confidence the estimate meets the limits"); strings.Contains(c.spec, "stop") {
				says(t, result.Claim, "of a constrained local minimum")
				x, y := result.Theta[0]-1, result.Theta[1]-1
				off := map[sastop.Rule]float64{
					sastop.Gap:      x*x + y*y - 1,
					sastop.Distance: math.Hypot(x-1, y),
				}[result.Rule]
				if result.Reason != sastop.ToleranceMet || off > *result.Bound || *result.Bound > result.Tolerance {
					t.Errorf("%s, %g off: %s", result.Reason, off, result.Claim)
				}
			}
		})
	}
}

func TestLimitsGoWithMaximizeWholeNumbersAndConstraints(t *testing.T) {
	result := optimize(t, `{"parameters": [{"start": 9, "integer": true}, {"start": 9}], "maximize": true, "constraints": ["theta2 >= theta1 - 1"],
		"limits": ["2.5 <= level"], "budget": {"evaluations": 1500}}`, withLevel(sastop.Loss(func(theta []float64, seed int64) float64 { return -bowl(theta, seed) })))
	if near(t, result, 0.05, 3, 2); !*result.LimitsMet || math.Abs(result.Loss.Mean+5) > 0.3 {
		t.Errorf("the objective is %v: %s", result.Loss, result.Claim)
	}
}

func TestLimitsThatCannotBeMetShowTheNearestPoint(t *testing.T) {
	for _, n := range []int{2, 24} {
		result := optimize(t, `{`+from(n, `"start": 0, "max": 3`)+`, "limits": ["level >= 4", "other <= 9"], "stop": {"rule": "gap", "tolerance": 100, "min_seeds": 20},
			"budget": {"evaluations": 6000}}`, limitedBowl)
		near(t, result, 0.01, 3)
		says(t, result.Claim, "No point was found that meets the limits", "for the limit level >= 4.")
		if *result.LimitsMet || result.Limits[0].Met || !result.Limits[1].Met || result.Bound != nil || result.Reason != sastop.BudgetExhausted || result.Evaluations > 6000 {
			t.Errorf("%d parameters: %+v", n, result)
		}
	}
}

// The output is 1 once in 30 wherever it is measured, so a few seeds often show none.
func TestARareOutcomeDoesNotPassForNone(t *testing.T) {
	for seed := range int64(20) {
		spec := parse(t, `{`+from(1, `"start": 0`)+`, "limits": ["crashed <= 0.01"], "budget": {"evaluations": 100}}`)
		spec.Seed = seed
		result, err := sastop.Optimize(t.Context(), spec, sastop.Loss(func(ctx context.Context, theta []float64, seed int64) (float64, error) {
			sastop.NoteOutputs(ctx, map[string]float64{"crashed": float64(1 - min(seed%30, 1))})
			return bowl(theta, seed), nil
		}))
		if check(t, err); *result.LimitsMet {
			t.Fatal(result.Claim)
		}
	}
}

func TestARunWithLimitsCanBeStoppedAndCarriedOnAtAnyMoment(t *testing.T) {
	const text = `{"parameters": [{"start": 0}, {"start": 0}], "limits": ["level >= 2"], "budget": {"evaluations": 200}}`
	for _, problem := range []sastop.Problem{limitedBowl, withLevel(misses(2))} {
		want := optimize(t, text, problem)
		for told := 0; told < int(want.Evaluations); told += 13 {
			run, objective := start(t, parse(t, text), problem)
			for range told {
				run.EvaluateStop()
				q := run.Ask(1)[0]
				values, noted := measured(t, objective, q)
				check(t, run.TellNoted(q.ID, values, noted))
			}
			run.Stop()
			run.Ask(1) // there is no time for more
			if stopped := reload(t, run).Result(objective); *stopped.LimitsMet && stopped.Theta[0] < 1.9 || !*stopped.LimitsMet && !strings.HasPrefix(stopped.Claim, "No point") {
				t.Errorf("stopped after %d at %v: %s", told, stopped.Theta, stopped.Claim)
			}
			run = reload(t, run)
			check(t, run.Continue(parse(t, text), objective))
			same(t, finish(t, run, objective), want)
		}
	}
}

func TestBadLimitsAreQuickErrors(t *testing.T) {
	for keys, want := range map[string]string{
		`"limits": ["level"]`:                                                   `limits[0] ("level"): wanted a key`,
		`"limits": ["a <= 1", "level >= 80%"]`:                                  `limits[1] ("level >= 80%"): wanted a key`,
		`"limits": ["level > 1"]`:                                               "strict inequality",
		`"limits": ["level == 1"]`:                                              "give a range",
		`"limits": ["loss <= 1"]`:                                               "no further key",
		`"limits": ["3 <= level <= 2"]`:                                         `no room beside "level >= 3"`,
		`"limits": ["levle >= 1"]`:                                              `lacks the key "levle" for the limit "levle >= 1", and has ["level" "other"]`,
		`"method": "least-squares"`:                                             "needs residuals",
		`"method": "least-squares", "maximize": true`:                           "maximize cannot be used with method: least-squares",
		`"limits": ["a <= 1"], "method": "robbins-monro"`:                       "robbins-monro cannot be used with limits",
		`"limits": ["a <= 1"], "gains": {"step": 1}`:                            "gains cannot be used with limits",
		`"limits": ["a <= 1"], "stop": {"tolerance": 1}`:                        "use gap",
		`"limits": [` + strings.Repeat(`"a <= 1", `, 10) + `"b <= 1"]`:          "at most 10 limits",
		`"limits": ["a <= 1"], "stop": {"rule": "improvement", "tolerance": 1}`: "improvement cannot be used with limits",
	} {
		_, err := sastop.Optimize(t.Context(), parse(t, `{`+from(2, `"start": 0, "integer": true`)+`, "on_failure": "skip", `+keys+`}`), limitedBowl)
		if fails(t, err, want); !errors.Is(err, sastop.ErrSpec) && !errors.Is(err, sastop.ErrPermanent) {
			t.Errorf("%s: %v would be tried again", keys, err)
		}
	}
}
