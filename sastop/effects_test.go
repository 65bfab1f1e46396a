package sastop_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/sastop/sastop/sastop"
)

func effectOf(t *testing.T, result sastop.Result, i int) sastop.Effect {
	t.Helper()
	at := slices.IndexFunc(result.Effects, func(e sastop.Effect) bool { return e.Name == result.Names[i] })
	if at < 0 {
		t.Fatalf("%s is not among the effects of %+v", result.Names[i], result)
	}
	return result.Effects[at]
}

func about(m sastop.Mean, want float64) bool {
	return math.Abs(m.Mean-want) <= 3*m.Stderr+0.1*math.Abs(want) && m.Stderr < math.Abs(want)/2
}

// The first parameter matters most, the second is held at its max by a slope of 2, and the third and any after the fourth are idle.
func TestEffectsAgainstAClosedForm(t *testing.T) {
	t.Parallel()
	exact := func(x []float64) float64 { return 20*(x[0]-1)*(x[0]-1) + (x[1]-3)*(x[1]-3)/2 + 4*(x[3]+1)*(x[3]+1) }
	loss := sastop.Loss(func(x []float64, seed int64) float64 { return exact(x) + 0.05*noise(x, seed) })
	profit := sastop.Loss(func(x []float64, seed int64) float64 { return -exact(x) + 0.05*noise(x, seed) })
	gradient := sastop.Gradient(func(_ context.Context, x []float64, seed int64, grad []float64) error {
		for i := range grad {
			grad[i] = 0.1 * noise(x, seed+int64(i)<<31)
		}
		grad[0], grad[1], grad[3] = grad[0]+40*(x[0]-1), grad[1]+x[1]-3, grad[3]+8*(x[3]+1)
		return nil
	})
	residuals := sastop.Residuals(func(_ context.Context, x []float64, seed int64) ([]float64, error) {
		return []float64{math.Sqrt(20)*(x[0]-1) + 0.01*noise(x, seed), (x[1] - 3) / math.Sqrt2, 2 * (x[3] + 1)}, nil
	})
	for name, c := range map[string]struct {
		problem sastop.Problem
		p       int
		more    string
	}{
		"region": {loss, 4, ``}, "maximize": {profit, 4, `, "maximize": true`}, "audit": {loss, 4, `, "stop": {"rule": "gap", "tolerance": 0.01}`},
		"gradient": {gradient, 4, ``}, "residuals": {residuals, 4, ``}, "spsa": {loss, 40, ``}, "spsa on gradients": {gradient, 40, ``},
		"wide spsa": {loss, 40, `, "width": 32`}, "textbook": {loss, 4, `, "gains": {"step": 0.1, "perturbation": 0.3}`},
	} {
		t.Run(name, func(t *testing.T) {
			one := `{"start": 0, "min": -4, "max": 4}`
			result := optimize(t, `{"parameters": [`+one+`, {"start": 0.8, "min": -7, "max": 1}`+strings.Repeat(","+one, c.p-2)+`], "budget": {"evaluations": 4000}`+c.more+`}`, c.problem)
			sign := 1.0
			if name == "maximize" {
				sign = -1
			}
			for rank, i := range []int{0, 3, 1} {
				e, moved := effectOf(t, result, i), slices.Clone(result.Theta)
				moved[i] += e.Step
				if want := sign * (exact(moved) - exact(result.Theta)); math.Abs(e.Step) != 0.8 || !about(e.Change, want) || e.Finding != sastop.Matters || len(e.Curve) < 10 {
					t.Errorf("%+v should change it by %.3g", e, want)
				}
				if (e.Held != "") != (i == 1) || result.Effects[rank].Name != e.Name {
					t.Errorf("%s is held at %q, and should be number %d", e.Name, e.Held, rank)
				}
			}
			if e := effectOf(t, result, 1); e.Held != "max" || !about(*e.Price, 2) || e.Curve[len(e.Curve)-1].Offset > 0.05 {
				t.Errorf("%+v has a price of %v", e, e.Price)
			}
			if e := effectOf(t, result, 2); e.Finding != sastop.NoEffect || e.Curve != nil {
				t.Errorf("the idle one is %+v", e)
			}
		})
	}
}

func TestThePriceOfABoundAllowsForLogarithmsAndEqualities(t *testing.T) {
	t.Parallel()
	logged := optimize(t, `{"parameters": [{"start": 20, "min": 5, "log": true}, {"start": 0}], "budget": {"evaluations": 1000}}`, sastop.Loss(bowl))
	if e := effectOf(t, logged, 0); e.Held != "min" || !about(*e.Price, 8) {
		t.Errorf("%+v has a price of %v", e, e.Price)
	}
	// With x + y = 6, the slope at x = 1 is 0 − 2·4.
	shared := optimize(t, `{"parameters": [{"start": 0, "max": 1}, {"start": 6}], "constraints": ["theta1 + theta2 == 6"], "budget": {"evaluations": 1000}}`, sastop.Loss(bowl))
	if e := effectOf(t, shared, 0); e.Held != "max" || !about(*e.Price, 8) {
		t.Errorf("%+v has a price of %v", e, e.Price)
	}
}

// One flag in four has a cost of 1 to 3 either way, and the noise is 0.3.
func TestFlagsThatMatterAreToldFromThoseThatDoNot(t *testing.T) {
	t.Parallel()
	for p, budget := range map[int]int{8: 1000, 40: 1000} {
		counts := map[bool]map[sastop.Finding]int{true: {}, false: {}}
		for seed := range int64(*trials) {
			random, costs := rand.New(rand.NewPCG(uint64(*firstSeed+seed), 3)), make([]float64, p)
			for _, i := range random.Perm(p)[:p/4] {
				costs[i] = (1 + 2*random.Float64()) * float64(1-2*random.IntN(2))
			}
			one := `{"start": 0, "min": 0, "max": 1, "integer": true}`
			text := fmt.Sprintf(`{"parameters": [%s], "seed": %d, "budget": {"evaluations": %d}}`, strings.Repeat(one+",", p-1)+one, *firstSeed+seed, budget)
			result := optimize(t, text, sastop.Loss(func(x []float64, seed int64) float64 {
				loss := 0.3 * noise(x, seed)
				for i, on := range x {
					loss += costs[i] * on
				}
				return loss
			}))
			for i, cost := range costs[:min(len(result.Effects), p)] { // a run that falls back on its start has none
				e := effectOf(t, result, i)
				if counts[cost != 0][e.Finding]++; e.Held != "" {
					t.Errorf("a flag has no further values, and %+v is held", e)
				}
			}
		}
		costly, idle := *trials*p/4, *trials*p*3/4
		t.Logf("p = %d: of %d that matter %v, and of %d idle ones %v", p, costly, counts[true], idle, counts[false])
		if 100*counts[true][sastop.Matters] < 90*costly || 20*counts[false][sastop.Matters] > idle || 3*counts[false][sastop.NoEffect] < idle {
			t.Fail()
		}
	}
}

func TestAFewAmongAThousandStandOut(t *testing.T) {
	t.Parallel()
	runs := max(*trials/6, 1)
	var found, wrong int
	for seed := range int64(runs) {
		result := optimize(t, fmt.Sprintf(`{%s, "seed": %d, "budget": {"evaluations": 4000}}`, parameters(1000), *firstSeed+seed),
			sastop.Loss(func(x []float64, seed int64) float64 { return bowl(x[500:505], seed) }))
		for _, e := range result.Effects {
			if matters := e.Finding == sastop.Matters; matters && slices.Contains(result.Names[500:505], e.Name) {
				found++
			} else if matters {
				wrong++
			}
		}
	}
	if t.Logf("%d of %d that matter are found, and %d of %d idle ones seem to", found, 5*runs, wrong, 995*runs); found < 4*runs || wrong > 5*runs {
		t.Fail()
	}
}

// unwavering returns a loss whose noise is all the seed's, so that it drops out of every comparison.
func unwavering(exact func(x []float64) float64) sastop.Problem {
	return sastop.Loss(func(x []float64, seed int64) float64 { return exact(x) + 0.3*noise(nil, seed) })
}

func TestEffectsOutlastProbesThatShrinkToNothing(t *testing.T) {
	t.Parallel()
	for name, exact := range map[string]func(x []float64) float64{
		"bowl":       func(x []float64) float64 { return (x[0]-2)*(x[0]-2) + (x[1]-1)*(x[1]-1) },
		"at a bound": func(x []float64) float64 { return -x[0] + (x[1]-1)*(x[1]-1) },
		"corner":     func(x []float64) float64 { return x[0] + 3*x[1] },
	} {
		for _, problem := range []sastop.Problem{unwavering(exact), sastop.Loss(func(x []float64, _ int64) float64 { return exact(x) })} {
			result := optimize(t, `{"parameters": [{"start": 1, "min": 0, "max": 4}, {"start": 0.5, "min": 0, "max": 4}], "budget": {"evaluations": 2000}}`, problem)
			for i := range result.Theta {
				e, moved := effectOf(t, result, i), slices.Clone(result.Theta)
				if moved[i] += e.Step; e.Finding != sastop.Matters || !about(e.Change, exact(moved)-exact(result.Theta)) || len(result.Warnings) > 0 {
					t.Errorf("%s: %+v, with the warnings %q", name, e, result.Warnings)
				}
			}
		}
	}
}

// The loss is −2x − y, and x + y is at most 3. So y must give way to x, and room for x gains 1.
func TestAParameterThatIsHeldInPlaceMatters(t *testing.T) {
	t.Parallel()
	problem := sastop.Loss(func(ctx context.Context, x []float64, seed int64) (float64, error) {
		sastop.NoteOutputs(ctx, map[string]float64{"sum": x[0] + x[1] + 0.05*noise(x, -seed)})
		return -2*x[0] - x[1] + 0.05*noise(x, seed), nil
	})
	for _, held := range []string{`"limits": ["sum <= 3"]`, `"constraints": ["theta1 + theta2 <= 3"]`} {
		result := optimize(t, `{"parameters": [{"start": 1, "min": 0, "max": 2}, {"start": 0.5, "min": 0, "max": 4}], "budget": {"evaluations": 1000}, `+held+`}`, problem)
		if x := effectOf(t, result, 0); !about(x.Change, 0.4) || x.Held != "max" || x.Price == nil || !about(*x.Price, 1) {
			t.Errorf("%s: %+v has a price of %v", held, x, x.Price)
		}
		if y := effectOf(t, result, 1); y.Finding != sastop.Matters || !about(y.Change, 0.4) || y.Held != "" {
			t.Errorf("%s: %+v", held, y)
		}
	}
	// In the corner at (3, 0), y can only rise at the expense of x.
	result := optimize(t, `{"parameters": [{"start": 1, "min": 0, "max": 4}, {"start": 1, "min": 0, "max": 4}], "budget": {"evaluations": 1000}, "constraints": ["theta1 + theta2 <= 3"]}`, problem)
	if y := effectOf(t, result, 1); !about(y.Change, 0.4) || y.Held != "min" || y.Price == nil || !about(*y.Price, 1) {
		t.Errorf("%+v has a price of %v", y, y.Price)
	}
}

func TestAWholeNumberMovesAndIsPricedByWholeSteps(t *testing.T) {
	t.Parallel()
	plain := func(n, best float64) float64 { return (n - best) * (n - best) }
	logged := func(n, best float64) float64 { return 100 * plain(math.Log(n), math.Log(best)) }
	for _, c := range []struct {
		most, best float64
		log        bool
	}{{8, 8.2, false}, {8, 9.5, false}, {80, 160, true}, {80, 3, true}} {
		loss := map[bool]func(n, best float64) float64{false: plain, true: logged}[c.log]
		text := fmt.Sprintf(`{"parameters": [{"start": 6, "min": 1, "max": %v, "integer": true, "log": %v}, {"start": 0}], "budget": {"evaluations": 2000}}`, c.most, c.log)
		result := optimize(t, text, sastop.Loss(func(x []float64, seed int64) float64 { return loss(x[0], c.best) + x[1]*x[1] + 0.05*noise(x, seed) }))
		e, gain := effectOf(t, result, 0), loss(c.most, c.best)-loss(c.most+1, c.best)
		if e.Step != math.Round(e.Step) || (e.Held == "max") != (gain > 0) || gain > 0 && !about(*e.Price, gain) {
			t.Errorf("with %+v, %+v has a price of %v", c, e, e.Price)
		}
	}
}
