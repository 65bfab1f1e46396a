package sastop_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/sastop/sastop/sastop"
)

func decades(x []float64, seed int64) float64 {
	return 0.1*(math.Pow(math.Log10(x[0]/3e-6), 2)+math.Pow(math.Log10(x[1]/0.02), 2)) + 0.02*noise(x, seed)
}

const decadesSpec = `{"parameters": [{"name": "rate", "start": 1e-3, "min": 1e-8, "max": 0.1, "log": %[1]t}, {"name": "decay", "start": 1, "min": 1e-4, "max": 100, "log": %[1]t}],
	"stop": {"tolerance": 0.1}, "budget": {"evaluations": 5000}}`

func TestLogGivesARelativeToleranceAndAnIntervalInTheUsersUnits(t *testing.T) {
	r := optimize(t, fmt.Sprintf(decadesSpec, true), sastop.Loss(decades))
	says(t, r.Claim, "by the logarithm")
	for i, best := range []float64{3e-6, 0.02} {
		low, high := r.Interval[i][0], r.Interval[i][1]
		if r.Reason != sastop.ToleranceMet || math.Abs(math.Log(r.Theta[i]/best)) > 0.1 || math.Abs(low*high/r.Theta[i]/r.Theta[i]-1) > 1e-9 || high/low > math.Exp(0.2) || high <= low {
			t.Errorf("%s: %g in %v", r.Reason, r.Theta[i], r.Interval[i])
		}
	}
	says(t, warnings(optimize(t, fmt.Sprintf(decadesSpec, false), sastop.Loss(decades))), "bounds of rate span 7 powers of ten", "log: true")
}

func TestLogAppliesTheChainRuleToAGradient(t *testing.T) {
	near(t, optimize(t, `{"parameters": [{"start": 20, "log": true}], "stop": {"tolerance": 0.05}}`, sastop.Gradient(bowlGradient)), 0.1, 1)
}

func TestNoMeasurementAndNoResultBreaksAConstraint(t *testing.T) {
	for _, extra := range []string{``, `"gains": {"step": 0.05, "perturbation": 0.1},`, `"gains": {"perturbation": 0.1},`, `"stop": {"tolerance": 0.01},`} {
		holds := func(x []float64) {
			if math.Abs(x[0]+x[1]+x[2]-1) > 1e-9 || min(x[0], x[1], x[2]) < 0 || x[3] > x[4]-1 || x[3] != math.Round(x[3]) || x[4] != math.Round(x[4]) {
				t.Fatalf("%s %v breaks a constraint", extra, x)
			}
		}
		r := optimize(t, `{`+extra+`"parameters": [{"name": "a", "start": 0.2, "min": 0}, {"name": "b", "start": 0.3, "min": 0}, {"name": "c", "start": 0.5, "min": 0},
			{"name": "low", "start": 2, "integer": true}, {"name": "high", "start": 7, "integer": true}],
			"constraints": ["a + b + c == 1", "low <= high - 1"], "budget": {"evaluations": 6000}}`,
			sastop.Loss(func(x []float64, seed int64) float64 {
				holds(x)
				return bowl([]float64{x[0] + 0.2, x[1] + 0.6, x[2] + 1.3, x[3]/5 - 0.2, x[4] / 5}, seed)
			}))
		holds(r.Theta)
		near(t, r, 0.2, 0.7, 0.3, 0)
	}
}

func TestABadConstraintIsRefusedAndQuoted(t *testing.T) {
	for constraints, want := range map[string][]string{
		`"a >= b"`:                {`"a >= b"`, "start breaks it"},
		`"a <= b", "a + b <= -1"`: {`"a + b <= -1"`, "no point meets it"},
		`"a <= bb"`:               {`"a <= bb"`, "bb"},
		`"a * b <= 9"`:            {`"a * b <= 9"`, "not linear"},
		`"a / b <= 9"`:            {`"a / b <= 9"`, "not linear"},
		`"a + b"`:                 {`"a + b"`, "<="},
		`"a + rate <= 9"`:         {`"a + rate <= 9"`, "log: true"},
		strings.Repeat(`"a <= b", `, 100) + `"a <= b"`: {"at most 100"},
	} {
		_, err := sastop.Optimize(t.Context(), parse(t, `{"parameters": [{"name": "a", "start": 1, "min": 0}, {"name": "b", "start": 2, "min": 0},
			{"name": "rate", "start": 1, "log": true}], "constraints": [`+constraints+`]}`), sastop.Loss(bowl))
		if fails(t, err, want...); !errors.Is(err, sastop.ErrSpec) {
			t.Errorf("%v is no ErrSpec", err)
		}
	}
}

// FuzzConstraint also runs whatever is accepted, since a strange face must not break the search.
func FuzzConstraint(f *testing.F) {
	for _, text := range []string{"a + 2*b <= 9", "0 ≤ b − a ≤ 3", "2(a - b)/3 == -2/3", "((((a)))) >= --1", "1e308*a*1e308 <= 1", "a/0 <= 1", "a - a == 0", "1e-300a <= b"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		spec := parse(t, `{"parameters": [{"name": "a", "start": 1}, {"name": "b", "start": 2}, {"name": "c", "start": 3}], "budget": {"evaluations": 100}}`)
		spec.Constraints = []string{text}
		if _, err := sastop.Optimize(t.Context(), spec, sastop.Loss(bowl)); err != nil && !errors.Is(err, sastop.ErrSpec) {
			t.Errorf("%q: %v", text, err)
		}
	})
}

func TestSkipLeavesOutMeasurementsThatKeepFailing(t *testing.T) {
	var crashes int64
	crashing := func(share float64) sastop.Problem {
		return sastop.Loss(func(_ context.Context, x []float64, seed int64) (float64, error) {
			if math.Erfc(noise(x, seed+1)/math.Sqrt2)/2 < share {
				crashes++
				return 0, fmt.Errorf("core dumped: %w", sastop.ErrPermanent)
			}
			return bowl(x, seed), nil
		})
	}
	r := optimize(t, `{`+plane+`, "on_failure": "skip", "stop": {"tolerance": 0.05}}`, crashing(0.03))
	if near(t, r, 0.05, 1, 1); r.Reason != sastop.ToleranceMet || r.Failed != crashes || crashes == 0 {
		t.Errorf("%s, and %d of %d crashes are counted", r.Reason, r.Failed, crashes)
	}
	says(t, warnings(r), fmt.Sprint(crashes, " of the measurements failed"))

	_, err := sastop.Optimize(t.Context(), parse(t, `{`+plane+`, "stop": {"tolerance": 0.05}}`), crashing(0.03))
	fails(t, err, "core dumped", "on_failure: skip")
	_, err = sastop.Optimize(t.Context(), parse(t, `{`+plane+`, "on_failure": "skip"}`), crashing(1))
	fails(t, err, "too many measurements fail", "core dumped")
}

func TestAWholeNumberThatLimitsARealOneFindsTheBetterNeighbour(t *testing.T) {
	// Between the whole numbers the best n would be 2.375, but 3 has a loss of 15, and 2 of 26.
	problem := sastop.Loss(func(x []float64, seed int64) float64 { return sq(x[1]-24) + 5*x[0] + 0.05*noise(x, seed) })
	for _, rule := range []string{"none", "distance", "gap"} {
		for _, r := range runEnsemble(t, parse(t, `{"parameters": [{"name": "n", "start": 0, "min": 0, "max": 10, "integer": true}, {"name": "x", "start": 0, "min": 0, "max": 100}],
			"constraints": ["x <= 10*n"], "stop": {"rule": "`+rule+`", "tolerance": 0.5}, "budget": {"evaluations": 3000}}`), problem, 10) {
			near(t, r, 0.5, 3, 24)
		}
	}
}

func TestARunWithNoSoundMeasurementFailsWhateverItsBudget(t *testing.T) {
	crashing := sastop.Loss(func(context.Context, []float64, int64) (float64, error) { return 0, errors.New("core dumped") })
	for budget := 1; budget < 70; budget++ {
		spec := parse(t, fmt.Sprintf(`{`+plane+`, "on_failure": "skip", "budget": {"evaluations": %d}}`, budget))
		_, err := sastop.Optimize(t.Context(), spec, crashing)
		fails(t, err, "core dumped")
		_, err = sastop.Optimize(t.Context(), spec, sastop.Loss(func([]float64, int64) float64 { return math.NaN() }))
		fails(t, err, "NaN")
	}
}

func TestNoiseIsNotBlamedWhereThereIsNone(t *testing.T) {
	r := optimize(t, `{"parameters": [{"start": 1, "log": true}], "stop": {"tolerance": 0.05}, "budget": {"evaluations": 4000}}`,
		sastop.Loss(func(x []float64, _ int64) float64 { return x[0] }))
	says(t, r.Claim, "give it min and max")
	r = optimize(t, `{"parameters": [{"name": "a", "start": 0.5}, {"name": "b", "start": 0.5}], "constraints": ["a == b", "a + b == 1"],
		"stop": {"tolerance": 0.05}, "budget": {"evaluations": 300}}`, sastop.Loss(bowl))
	says(t, r.Claim, "the constraints leave too little room")
}
