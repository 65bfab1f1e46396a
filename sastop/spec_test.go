package sastop_test

import (
	"encoding/json"
	"errors"
	"strings"
	"testing"

	"github.com/sastop/sastop/sastop"
)

func parameters(n int) string {
	return `"parameters": [` + strings.Repeat(`{"start": 2},`, n-1) + `{"start": 2}]`
}

func TestABadSpecNamesItsCause(t *testing.T) {
	for text, want := range map[string]string{
		`{}`: "parameters are missing",
		`{"parameters": [{"name": "rate", "start": 12, "max": 10}]}`:                                "parameters[0] (rate): start 12 is above max 10",
		`{"parameters": [{"start": 1, "min": 2, "max": 0}]}`:                                        "min 2 is above max 0",
		`{"parameters": [{"name": "a", "start": 1}, {"name": "a", "start": 1}]}`:                    "the same name",
		`{"parameters": [{"start": 1, "fixed": true}], "stop": {"tolerance": 1, "hessian": [[2]]}}`: "nothing to tune",
		`{"parameters": [{"start": 1.3, "min": 1.2, "max": 1.8, "integer": true}]}`:                 "no whole number",
		`{"parameters": [{"start": 1, "tolerance": 1}, {"start": 1}]}`:                              "parameters[1] (theta2): tolerance is missing",
		`{"parameters": [{"start": 1, "tolerance": 1}], "stop": {"tolerance": 1}}`:                  "both given",
		`{` + plane + `, "stop": {"rule": "distnce", "tolerance": 1}}`:                              `"distance"`,
		`{` + plane + `, "stop": {"rule": "improvement"}}`:                                          "stop.tolerance is missing",
		`{` + plane + `, "stop": {"tolerance": -1}}`:                                                "stop.tolerance must not be negative",
		`{` + plane + `, "stop": {"tolerance": 1, "confidence": 95}}`:                               "stop.confidence",
		`{` + plane + `, "stop": {"tolerance": 1, "hessian": [[1]]}}`:                               "2 rows of 2",
		`{` + plane + `, "stop": {"tolerance": 1, "hessian": [[1, 2], [2, 1]]}}`:                    "not definite",
		`{` + plane + `, "stop": {"tolerance": 1, "noise": [[1, 0.5], [0, 1]]}}`:                    "not symmetric",
		`{` + plane + `, "method": "robbins-monro"}`:                                                "needs a gradient",
		`{` + plane + `, "gains": {"step_decay": 2}}`:                                               "gains.step_decay",
		`{` + plane + `, "budget": {"iterations": -1}}`:                                             "budget.iterations",
		`{` + parameters(101) + `, "stop": {"tolerance": 1}}`:                                       "at most 100 free parameters, and there are 101: use the improvement rule",
		`{` + parameters(10_001) + `}`:                                                              "the limit is 10000",
	} {
		_, err := sastop.Optimize(t.Context(), parse(t, text), sastop.Loss(bowl))
		if fails(t, err, want); !errors.Is(err, sastop.ErrSpec) {
			t.Errorf("%v is no ErrSpec", err)
		}
	}
}

func TestASpecIsReadStrictly(t *testing.T) {
	for text, want := range map[string]string{
		`{"stop": {"tolerence": 1}}`:      `"tolerance"`,
		`{"seed": 1, "Seed": 2}`:          "twice",
		`{"parameters": [{"name": "x"}]}`: "parameters[0]: start is missing",
		`{"budget": {"iterations": 1.5}}`: "budget.iterations",
		`{"budget": {"time": 60}}`:        "with its unit",
		`{"parameters": {"x": 1}}`:        "a list",
	} {
		var spec sastop.Spec
		fails(t, json.Unmarshal([]byte(text), &spec), want)
	}
	spec := parse(t, `{"Seed": "9007199254740993", "budget": {"iterations": 1e6, "time": "1.5d"}}`)
	if spec.Seed != 9007199254740993 || spec.Budget.Iterations != 1e6 || spec.Budget.Time != 36*3600e9 {
		t.Errorf("%+v", spec)
	}
}

// Whatever a spec holds, it is refused as one or runs to a result that encodes.
func FuzzSpec(f *testing.F) {
	for _, c := range variety {
		f.Add(c.spec)
	}
	f.Add(`{"parameters": [{"start": 1e150, "min": -1e308, "scale": 1e-300}], "stop": {"tolerance": 1e150}}`)
	f.Fuzz(func(t *testing.T, text string) {
		var spec sastop.Spec
		if json.Unmarshal([]byte(text), &spec) != nil || len(spec.Parameters) > 4 {
			return
		}
		spec.Budget, spec.Measurement = sastop.Budget{Evaluations: 1500}, sastop.Measurement{}
		result, err := sastop.Optimize(t.Context(), spec, func(sastop.Spec) (sastop.Objective, error) {
			objective, _ := sastop.Loss(bowl)(spec)
			objective.Gradient = bowlGradient
			return objective, nil
		})
		if err == nil {
			same(t, result, result)
		} else if !errors.Is(err, sastop.ErrSpec) && !errors.Is(err, sastop.ErrPermanent) {
			t.Fatal(err)
		}
	})
}
