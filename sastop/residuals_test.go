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

func residuals(f func(theta []float64, seed int64) []float64) sastop.Problem {
	return sastop.Residuals(func(_ context.Context, theta []float64, seed int64) ([]float64, error) { return f(theta, seed), nil })
}

// misses has so many residuals, which take the parameters in turn and want each at 1.
func misses(count int) sastop.Problem {
	return residuals(func(theta []float64, seed int64) []float64 {
		r := make([]float64, count)
		for j := range r {
			r[j] = theta[j%len(theta)] - 1 + 0.1*noise(theta, seed+int64(j)<<31)
		}
		return r
	})
}

// from lists n parameters with these keys.
func from(n int, keys string) string {
	return `"parameters": [` + strings.TrimSuffix(strings.Repeat("{"+keys+"},", n), ",") + "]"
}

// The mean of squares, (x − 2)² + x², is least at 1.
func TestNoiseThatGrowsDoesNotBiasAFit(t *testing.T) {
	growing := residuals(func(theta []float64, seed int64) []float64 {
		return []float64{theta[0] - 2 + theta[0]*noise(theta, seed)}
	})
	for _, goal := range []string{`"budget": {"evaluations": 4000}`, `"stop": {"tolerance": 0.15}`, `"stop": {"rule": "gap", "tolerance": 0.02}`} {
		result := optimize(t, `{"parameters": [{"start": 0.5}], `+goal+`}`, growing)
		if near(t, result, 0.15, 2); result.Loss.Mean > 1 || (result.Reason == sastop.ToleranceMet) != strings.Contains(goal, "stop") {
			t.Errorf("%s: %s, with a loss of %v where the mean of squares is 4", goal, result.Reason, result.Loss)
		}
	}
}

func TestAFitShowsWhatItStillMisses(t *testing.T) {
	result := optimize(t, `{"parameters": [{"start": 5}], "budget": {"evaluations": 3000}}`, residuals(func(theta []float64, seed int64) []float64 {
		return []float64{theta[0] - 1 + 0.5*noise(theta, seed), theta[0] - 3, 7}
	}))
	near(t, result, 0.1, 2)
	for j, want := range []sastop.Residual{{Mean: 1, Noise: 0.5}, {Mean: -1}, {Mean: 7}} {
		if got := result.Residuals[j]; math.Abs(got.Mean-want.Mean) > 0.1+4*got.Stderr || math.Abs(got.Noise-want.Noise) > 0.2 {
			t.Errorf("residual %d is %+v, want %+v", j, got, want)
		}
	}
	if loss, saving := result.Loss, result.Saving; math.Abs(loss.Mean-51) > 4*loss.Stderr || math.Abs(saving.Mean-18) > 4*saving.Stderr || loss.Stderr > 0.3 {
		t.Errorf("the loss is %v and the saving %v, want 51 and 18", loss, saving)
	}
}

// Only the sum of the parameters is observed, so each should rise alike.
func TestAFitStaysNearTheStartWhereTheDataLeaveItOpen(t *testing.T) {
	for _, n := range []int{3, 30} {
		result := optimize(t, `{`+from(n, `"start": 2`)+`, "budget": {"evaluations": 3000}}`, residuals(func(theta []float64, seed int64) []float64 {
			var mean float64
			for _, v := range theta {
				mean += v / float64(n)
			}
			return []float64{mean - 3 + 0.01*noise(theta, seed), 2*mean - 6 + 0.01*noise(theta, -seed)}
		}))
		for i, v := range result.Theta {
			if math.Abs(v-3) > 1 {
				t.Errorf("of %d parameters, number %d has gone to %g", n, i, v)
			}
		}
	}
}

func TestAnIdleParameterStaysAtItsStartBesideAResidualThatCannotBeMet(t *testing.T) {
	t.Parallel()
	for _, wanted := range []float64{1.5, 3} { // the second is beyond the bound
		for seed := range int64(10) {
			text := fmt.Sprintf(`{"parameters": [{"start": 1, "min": 0, "max": 2}, {"start": 0.5}, {"start": 1}], "seed": %d, "budget": {"evaluations": 300}}`, *firstSeed+seed)
			result := optimize(t, text, residuals(func(x []float64, seed int64) []float64 {
				return []float64{x[0] - wanted + 0.05*noise(x, seed), x[1] - 1 + 0.05*noise(x, -seed), 1 + 0.05*noise(x, seed+1<<31)}
			}))
			if math.Abs(result.Theta[2]-1) > 1 {
				t.Errorf("%s ends at %v", text, result.Theta)
			}
		}
	}
}

func TestAFitIsTheSameInAnyOrderAndThroughRestarts(t *testing.T) {
	for name, c := range map[string]struct {
		spec      string
		residuals int
	}{
		"few":            {from(3, `"start": 3`) + `, "stop": {"tolerance": 0.05, "min_seeds": 20}`, 40},
		"few and wide":   {from(3, `"start": 3`) + `, "width": 12, "stop": {"tolerance": 0.05, "min_seeds": 20}`, 60},
		"many residuals": {from(3, `"start": 3`) + `, "stop": {"tolerance": 0.05, "min_seeds": 20}`, 600},
		"many and wide":  {from(25, `"start": 3, "min": 0`) + `, "width": 24, "budget": {"evaluations": 900}`, 50},
		"whole numbers":  {from(25, `"start": 4, "integer": true`) + `, "budget": {"evaluations": 600}`, 25},
		"logarithms":     {from(2, `"start": 30, "log": true`) + `, "budget": {"evaluations": 300}`, 4},
	} {
		t.Run(name, func(t *testing.T) {
			result := sameInAnyOrder(t, "{"+c.spec+"}", misses(c.residuals), 29)
			if near(t, result, 0.15, 1, 1); (result.Reason == sastop.ToleranceMet) != strings.Contains(c.spec, "stop") || len(result.Residuals) != c.residuals {
				t.Errorf("%s with %d residuals: %s", result.Reason, len(result.Residuals), result.Claim)
			}
		})
	}
}

func TestAFitKeepsToBoundsAndConstraints(t *testing.T) {
	for _, n := range []int{4, 30} {
		spec := parse(t, `{`+from(n, `"start": 3, "min": 0`)+`, "constraints": ["theta1 + theta2 >= 5", "theta3 == theta4"], "budget": {"evaluations": 1500}}`)
		spec.Parameters[0].Min = new(2.9)
		inner, _ := misses(n)(spec)
		result, err := sastop.Optimize(t.Context(), spec, sastop.Residuals(func(ctx context.Context, x []float64, seed int64) ([]float64, error) {
			if x[0] < 2.9 || x[0]+x[1] < 5-1e-9 || math.Abs(x[2]-x[3]) > 1e-9 {
				t.Errorf("measured at %v", x[:4])
			}
			return inner.Residuals(ctx, x, seed)
		}))
		check(t, err)
		near(t, result, 0.15, 2.9, 2.1, 1, 1)
	}
}

func TestAFitLeavesAStartThatFails(t *testing.T) {
	for _, n := range []int{2, 25} {
		inner, _ := misses(n)(sastop.Spec{})
		result := optimize(t, `{`+from(n, `"start": 3`)+`, "on_failure": "skip", "budget": {"evaluations": 1500}}`,
			sastop.Residuals(func(ctx context.Context, x []float64, seed int64) ([]float64, error) {
				if x[0] > 2.9 {
					return []float64{math.NaN()}, nil
				} else if seed%20 == 0 {
					return nil, sastop.ErrPermanent
				}
				return inner.Residuals(ctx, x, seed)
			}))
		near(t, result, 0.2, 1, 1)
		says(t, warnings(result), "gave NaN", "failed")
	}
}

func TestBadResidualsAreQuickErrors(t *testing.T) {
	for want, c := range map[string]struct {
		parameters int
		count      func(call int) int
	}{
		"it has 3 residuals, and the first answer had 2":      {2, func(call int) int { return 2 + min(call/5, 1) }},
		"it has 0 residuals, and needs at least one":          {2, func(int) int { return 0 }},
		"it has 1001 residuals, and this run takes at most 1": {2, func(int) int { return 1001 }},
		"it has 900 residuals, and this run takes at most 1":  {300, func(int) int { return 900 }},
	} {
		calls := 0
		_, err := sastop.Optimize(t.Context(), parse(t, `{`+from(c.parameters, `"start": 1`)+`, "on_failure": "skip"}`), residuals(func([]float64, int64) []float64 {
			calls++
			return make([]float64, c.count(calls))
		}))
		if fails(t, err, want); calls > 5 || !errors.Is(err, sastop.ErrPermanent) {
			t.Errorf("after %d calls: %v", calls, err)
		}
	}
}

func TestTheLargestFitsStayWithinTheStatesLimit(t *testing.T) {
	for _, c := range []struct {
		n, count int
		more     string
	}{{10, 1000, `"stop": {"tolerance": 1e-9}`}, {8, 120, `"stop": {"tolerance": 1e-9}`}, {300, 180, `"seed": 1`}, {300, 80, `"width": 64`}} {
		run, objective := start(t, parse(t, fmt.Sprintf(`{%s, %s, "budget": {"evaluations": 1200}}`, from(c.n, `"start": 3`), c.more)), misses(c.count))
		largest := 0
		for ; run.Status() != sastop.Done; run.EvaluateStop() {
			requests := run.Ask(1000)
			for k := len(requests) - 1; k >= 0; k-- { // the oldest round ends last
				if k == 0 {
					largest = max(largest, len(run.Checkpoint()))
				}
				values, _ := measured(t, objective, requests[k])
				check(t, run.Tell(requests[k].ID, values))
			}
		}
		if largest > 450<<10 {
			t.Errorf("%+v: a checkpoint of %d KiB", c, largest>>10)
		}
	}
}
