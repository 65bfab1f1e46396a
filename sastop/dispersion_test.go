package sastop_test

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sastop/sastop/problems"
	"github.com/sastop/sastop/sastop"
)

// paperSetting is Application 1 of Hutchison and Spall, as docs/paper.md reads it.
const paperSetting = `{"problem": "paper", "gains": {"step": 0.03, "step_decay": 0.501},
	"parameters": [{"start": 0.5, "min": 0, "max": 2}, {"start": 0, "min": 0, "max": 2}],
	"stop": {"rule": "spectral", "tolerance": 0.25, "hessian": [[4, 4], [4, 10]], "noise": [[100, 0], [0, 100]]}}`

func dispersionSpec(t *testing.T, text string) sastop.Spec {
	t.Helper()
	var spec sastop.Spec
	if err := json.Unmarshal([]byte(text), &spec); err != nil {
		t.Fatal(err)
	}
	return spec
}

// ensemble holds the results of one spec over seeds.
type ensemble []sastop.Result

func runEnsemble(t *testing.T, spec sastop.Spec, problem sastop.Problem, trials int) ensemble {
	t.Helper()
	if problem == nil {
		problem = problems.All()[spec.Problem]
	}
	e := make(ensemble, trials)
	for i := range e {
		var err error
		spec.Seed = int64(i)
		if e[i], err = sastop.Optimize(context.Background(), spec, problem); err != nil {
			t.Fatalf("seed %d: %v", i, err)
		}
	}
	return e
}

func (e ensemble) values(of func(sastop.Result) float64) []float64 {
	values := make([]float64, len(e))
	for i, r := range e {
		values[i] = of(r)
	}
	return values
}

func (e ensemble) coordinate(i int) []float64 {
	return e.values(func(r sastop.Result) float64 { return r.Theta[i] })
}

func (e ensemble) centre() []float64 {
	return []float64{stat.Mean(e.coordinate(0), nil), stat.Mean(e.coordinate(1), nil)}
}

// within returns the share of estimates no farther than radius from x.
func (e ensemble) within(radius float64, x []float64) float64 {
	distances := e.values(func(r sastop.Result) float64 { return floats.Distance(r.Theta, x, 2) })
	return float64(floats.Count(func(d float64) bool { return d <= radius }, distances)) / float64(len(e))
}

func (e ensemble) wantClaims(t *testing.T) {
	t.Helper()
	for seed, r := range e {
		if r.Reason != sastop.ToleranceMet {
			t.Fatalf("seed %d ended %s after %d measurements: %s", seed, r.Reason, r.Evaluations, r.Claim)
		}
	}
}

// allowance is three standard errors of a share of 0.9.
func (e ensemble) allowance() float64 { return 3 * math.Sqrt(0.9*0.1/float64(len(e))) }

// tiltedBowl is ½θᵀHθ for H = [[3, 1], [1, 2]], with noise of unit variance
// in the loss, or of covariance [[1, 1], [1, 5]] in the gradient.
func tiltedBowl(sastop.Spec) (sastop.Objective, error) {
	source := func(x []float64, seed int64) *rand.Rand {
		return rand.New(rand.NewPCG(uint64(seed), 31*math.Float64bits(x[0])+math.Float64bits(x[1])))
	}
	return sastop.Objective{
		Loss: func(_ context.Context, x []float64, seed int64) (float64, error) {
			return 1.5*x[0]*x[0] + x[0]*x[1] + x[1]*x[1] + source(x, seed).NormFloat64(), nil
		},
		Gradient: func(_ context.Context, x []float64, seed int64, g []float64) error {
			random := source(x, seed)
			shared := random.NormFloat64()
			g[0], g[1] = 3*x[0]+x[1]+shared, x[0]+2*x[1]+shared+2*random.NormFloat64()
			return nil
		},
	}, nil
}

const bowlMatrices = `"hessian": [[3, 1], [1, 2]], "noise": [[1, 1], [1, 5]]`

func TestDispersionMatchesRealRuns(t *testing.T) {
	const trials = 1500
	for name, c := range map[string]struct {
		rule, gains string
		k           int
	}{
		"spectral":            {"spectral", `"step": 0.1, "step_decay": 0.602`, 100},
		"spectral, 1/k":       {"spectral", `"step": 0.4, "step_decay": 1`, 100},
		"spectral, constant":  {"spectral", `"step": 0.2, "step_decay": 0`, 100},
		"asymptotic":          {"asymptotic", `"step": 0.5, "step_decay": 0.501`, 600},
		"asymptotic, 1/k":     {"asymptotic", `"step": 0.8, "step_decay": 1`, 300},
		"asymptotic, 1/(k+A)": {"asymptotic", `"step": 1, "step_decay": 1, "step_offset": 10`, 300},
	} {
		t.Run(name, func(t *testing.T) {
			e := runEnsemble(t, dispersionSpec(t, fmt.Sprintf(`{"method": "robbins-monro", "gains": {%s},
				"parameters": [{"start": 1, "scale": 1.2}, {"start": -1}], "budget": {"iterations": %d},
				"stop": {"rule": %q, "tolerance": 1e-6, %s}}`, c.gains, c.k, c.rule, bowlMatrices)), tiltedBowl, trials)
			if e[0].Bound == nil {
				t.Fatal(e[0].Claim)
			}
			x, y := e.coordinate(0), e.coordinate(1)
			xx, yy, xy := stat.Variance(x, nil), stat.Variance(y, nil), stat.Covariance(x, y, nil)
			z, chi2 := distuv.UnitNormal.Quantile(0.95), -2*math.Log(0.1)
			want := []float64{z * math.Sqrt(xx), z * math.Sqrt(yy), math.Sqrt(chi2 * ((xx+yy)/2 + math.Hypot((xx-yy)/2, xy)))}
			// A sample's standard deviation has a relative error of 1/√(2·trials).
			for i, got := range append(e[0].Uncertainty, *e[0].Bound) {
				if math.Abs(got/want[i]-1) > 4/math.Sqrt(2*trials) {
					t.Errorf("figure %d is %.4g, and the runs show %.4g", i, got, want[i])
				}
			}
		})
	}
}

func TestDispersionRulesStopAtTheFirstPassingIteration(t *testing.T) {
	// The longest axis lies along H's eigenvalue 2, so one number tells its variance.
	step := func(k int) float64 { return 0.03 / math.Pow(float64(k+1), 0.501) }
	passes := func(variance float64) bool { return -2*math.Log(0.1)*variance <= 0.25*0.25 }
	spectral, asymptotic := 0, 1
	for p := 0.0; spectral == 0 || !passes(p); spectral++ {
		a := step(spectral)
		p = (1-2*a)*(1-2*a)*p + 100*a*a
	}
	for !passes(100 * step(asymptotic-1) / 4) {
		asymptotic++
	}
	for rule, want := range map[sastop.Rule]int{sastop.Spectral: spectral, sastop.Asymptotic: asymptotic} {
		spec := dispersionSpec(t, paperSetting)
		spec.Stop.Rule = rule
		for _, r := range runEnsemble(t, spec, nil, 3) {
			if r.Reason != sastop.ToleranceMet || r.Iterations != int64(want) || r.Evaluations != r.Iterations {
				t.Errorf("%s: %s after %d iterations and %d measurements, want a claim after %d", rule, r.Reason, r.Iterations, r.Evaluations, want)
			}
		}
	}
}

func TestSpectralBoxHoldsTheStatedShare(t *testing.T) {
	e := runEnsemble(t, dispersionSpec(t, `{"method": "robbins-monro", "gains": {"step": 0.3},
		"parameters": [{"start": 0, "tolerance": 0.07}, {"start": 0, "tolerance": 0.2}],
		"stop": {"rule": "spectral", `+bowlMatrices+`}}`), tiltedBowl, 2000)
	e.wantClaims(t)
	inside := stat.Mean(e.values(func(r sastop.Result) float64 {
		if math.Abs(r.Theta[0]) <= 0.07 && math.Abs(r.Theta[1]) <= 0.2 {
			return 1
		}
		return 0
	}), nil)
	if math.Abs(inside-0.9) > e.allowance() {
		t.Errorf("%.3f of the runs ended in the box, want 0.9", inside)
	}
	if !strings.Contains(e[0].Claim, "times its tolerance") {
		t.Errorf("the claim is %q", e[0].Claim)
	}
}

func TestDispersionRulesCoverWhateverIsEstimated(t *testing.T) {
	for _, method := range []struct{ name, gains, noise string }{
		{"robbins-monro", `"step": 0.3`, "[[1, 1], [1, 5]]"},
		{"robbins-monro", "", "[[1, 1], [1, 5]]"},
		// Each component of SPSA's gradient has noise of variance 2/(2c)².
		{"spsa", `"step": 0.3, "perturbation": 0.5, "perturbation_decay": 0`, "[[2, 0], [0, 2]]"},
		{"spsa", `"perturbation": 0.5, "perturbation_decay": 0`, "[[2, 0], [0, 2]]"},
		{"spsa", "", "null"},
	} {
		const h = "[[3, 1], [1, 2]]"
		for _, c := range slices.Compact([]struct{ rule, hessian, noise string }{
			{"spectral", h, method.noise}, {"spectral", h, "null"},
			{"spectral", "null", method.noise}, {"spectral", "null", "null"}, {"asymptotic", "null", "null"},
		}) {
			tolerance, trials := 0.25, 100
			if !strings.Contains(method.gains, `"step"`) {
				tolerance = 0.1 // it is within more than that by the time that it has found its step and measured H
			}
			if method.name == "spsa" && method.gains == "" {
				tolerance = 0.02 // it is within more than that by its first look
			}
			t.Run(fmt.Sprint(method.name, " ", method.gains, c), func(t *testing.T) {
				e := runEnsemble(t, dispersionSpec(t, fmt.Sprintf(`{"method": %q, "gains": {%s},
					"parameters": [{"start": 1}, {"start": -1}], "budget": {"evaluations": 200000},
					"stop": {"rule": %q, "tolerance": %g, "hessian": %s, "noise": %s}}`,
					method.name, method.gains, c.rule, tolerance, c.hessian, c.noise)), tiltedBowl, trials)
				e.wantClaims(t)
				if share := e.within(tolerance, e.centre()); share < 0.9-e.allowance() {
					t.Errorf("%.2f of the runs ended within the tolerance of their mean", share)
				}
				if e.within(tolerance/3, e.centre()) > 0.6 {
					t.Error("most runs went on to a third of the tolerance")
				}
			})
		}
	}
}

// The paper's first step throws the iterate into a corner of its box.
func TestEstimatedCurvatureOutlastsEarlyContactWithBounds(t *testing.T) {
	spec := dispersionSpec(t, paperSetting)
	spec.Budget.Iterations = 1
	if first := runEnsemble(t, spec, nil, 1)[0].Theta; first[1] != 2 {
		t.Fatalf("the first step ends at %v, which is off the bound", first)
	}
	spec.Stop.Hessian, spec.Stop.Noise, spec.Budget.Iterations = nil, nil, 200_000
	e := runEnsemble(t, spec, nil, 60)
	e.wantClaims(t)
	if share := e.within(0.25, e.centre()); share < 0.9-e.allowance() {
		t.Errorf("%.2f of the runs ended within the tolerance of their mean", share)
	}
}

func TestDispersionRulesSayWhyTheyClaimNothing(t *testing.T) {
	known := `"method": "robbins-monro", "parameters": [{"start": 1}, {"start": -1}], `
	for _, c := range []struct{ spec, want string }{
		// P is far below this tolerance from the first iteration on, but rising.
		{known + `"gains": {"step": 1e-4}, "budget": {"iterations": 1}, "stop": {"rule": "spectral", "tolerance": 1, ` + bowlMatrices + `}`, "still growing"},
		{known + `"gains": {"step": 1e-4}, "budget": {"iterations": 5000}, "stop": {"rule": "spectral", "tolerance": 1, ` + bowlMatrices + `}`, "still growing"},
		{known + `"gains": {"step": 0.1, "step_decay": 1}, "budget": {"iterations": 500}, "stop": {"rule": "asymptotic", "tolerance": 1, ` + bowlMatrices + `}`, "step is too small"},
		{known + `"gains": {"step": 0.1, "step_decay": 0}, "budget": {"iterations": 500}, "stop": {"rule": "spectral", "tolerance": 0.1, ` + bowlMatrices + `}`, "constant step"},
	} {
		r := runEnsemble(t, dispersionSpec(t, "{"+c.spec+"}"), tiltedBowl, 1)[0]
		if warnings := strings.Join(r.Warnings, " "); r.Reason != sastop.BudgetExhausted || !strings.Contains(warnings, c.want) {
			t.Errorf("%s\nended %s with %q, want %q", c.spec, r.Reason, warnings, c.want)
		}
	}
}

func TestDispersionRulesTakeAParameterAtItsBoundAsHeld(t *testing.T) {
	for _, gains := range []string{"", `"step": 0.3`} {
		for _, rule := range []string{"spectral", "asymptotic"} {
			e := runEnsemble(t, dispersionSpec(t, fmt.Sprintf(`{"method": "robbins-monro", "parameters": [{"start": 2, "min": 1}, {"start": 0}],
				"gains": {%s}, "budget": {"iterations": 100000}, "stop": {"rule": %q, "tolerance": 0.1}}`, gains, rule)), tiltedBowl, 100)
			e.wantClaims(t)
			if share := e.within(0.1, []float64{1, -0.5}); share < 0.9-e.allowance() {
				t.Errorf("%s with gains {%s}: %.2f of the runs ended within the tolerance", rule, gains, share)
			}
		}
	}
}

func TestDispersionRulesMistakeDriftForArrivalAndWarnOfIt(t *testing.T) {
	spec := dispersionSpec(t, paperSetting)
	spec.Parameters, spec.Gains.Step = []sastop.Parameter{{Start: 3}, {Start: 0}}, 0.01
	for _, spec.Stop.Rule = range []sastop.Rule{sastop.Spectral, sastop.Asymptotic} {
		e := runEnsemble(t, spec, nil, 100)
		e.wantClaims(t)
		if together, right := e.within(0.25, e.centre()), e.within(0.25, []float64{1, 1}); together < 0.9-e.allowance() || right > 0.05 {
			t.Errorf("%s: %.2f of the runs ended near their mean and %.2f near the minimum", spec.Stop.Rule, together, right)
		}
		if r := e[0]; strings.Contains(r.Claim, "minimum") || !strings.Contains(strings.Join(r.Warnings, " "), "does not guard against remaining drift") {
			t.Errorf("%s: the claim is %q, with warnings %q", spec.Stop.Rule, r.Claim, r.Warnings)
		}
	}
}
