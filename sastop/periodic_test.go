package sastop_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sastop/sastop/sastop"
)

const cycle = 90

// signals has its minimum at the offsets given. It fails the test if one is outside the cycle.
func signals(t *testing.T, best []float64) sastop.Problem {
	return sastop.Loss(func(theta []float64, seed int64) float64 {
		loss := 0.05 * noise(theta, seed)
		for i, v := range theta {
			if v < 0 || v >= cycle {
				t.Errorf("an offset of %v was measured", v)
			}
			angle := 2 * math.Pi * (v - best[i]) / cycle
			loss += 1 - math.Cos(angle) + 0.3*(math.Sin(angle)-math.Sin(2*angle)/2) // it is lopsided
		}
		return loss
	})
}

func offsets(p int, more string) string {
	one := `{"start": 0, "min": 0, "max": 90, "periodic": true` + more + `}`
	return `"parameters": [` + strings.Repeat(one+",", p-1) + one + `]`
}

func roundDistance(a, b []float64) (distance float64) {
	for i := range a {
		distance = math.Hypot(distance, math.Remainder(a[i]-b[i], cycle))
	}
	return distance
}

func TestSignalOffsetsGoRound(t *testing.T) {
	t.Parallel()
	best := []float64{75, 20, 68, 35}
	for _, more := range []string{``, `, "integer": true`} {
		for seed := range 5 {
			result := optimize(t, fmt.Sprintf(`{%s, "seed": %d, "budget": {"evaluations": 1000}}`, offsets(4, more), seed), signals(t, best))
			if near(t, result, 3, best...); more != "" && result.Theta[0] != math.Round(result.Theta[0]) {
				t.Errorf("%v are not whole", result.Theta)
			}
		}
	}
}

func TestClaimsOnPeriodicParametersAreTrue(t *testing.T) {
	t.Parallel()
	const tolerance = 3
	var claims, wrong int
	for seed := range int64(*trials) {
		random := rand.New(rand.NewPCG(uint64(*firstSeed+seed), 7))
		best := []float64{cycle * random.Float64(), cycle * random.Float64(), 2*random.Float64() - 1} // the last is where the ends meet
		result := optimize(t, fmt.Sprintf(`{%s, "seed": %d, "stop": {"tolerance": %d}, "budget": {"evaluations": 200000}}`, offsets(3, ""), *firstSeed+seed, tolerance), signals(t, best))
		if result.Reason == sastop.ToleranceMet {
			claims++
		}
		if result.Bound != nil && roundDistance(result.Theta, best) > *result.Bound {
			wrong++
		}
	}
	allowed := distuv.Binomial{N: float64(*trials), P: 0.1}
	if t.Logf("%d claims and %d exceeded bounds in %d runs", claims, wrong, *trials); 10*claims < 9**trials || allowed.CDF(float64(wrong-1)) > 0.99 {
		t.Fail()
	}
}

func TestEveryMethodTakesPeriodicParameters(t *testing.T) {
	t.Parallel()
	const many = 30
	best := make([]float64, many)
	for i := range best {
		best[i] = math.Mod(float64(60+2*i), cycle)
	}
	gradient := sastop.Gradient(func(_ context.Context, theta []float64, seed int64, grad []float64) error {
		for i, v := range theta {
			grad[i] = math.Sin(2*math.Pi*(v-best[i])/cycle) + 0.1*noise(theta, seed+int64(i)<<31)
		}
		return nil
	})
	residuals := sastop.Residuals(func(_ context.Context, theta []float64, seed int64) (misses []float64, _ error) {
		for i, v := range theta {
			sin, cos := math.Sincos(2 * math.Pi * (v - best[i]) / cycle)
			misses = append(misses, sin+0.01*noise(theta, seed+int64(i)<<31), cos-1)
		}
		return misses, nil
	})
	for _, problem := range []sastop.Problem{signals(t, best), gradient, residuals} {
		for _, p := range []int{3, many} {
			spec := parse(t, `{`+offsets(p, "")+`, "budget": {"evaluations": 20000}}`)
			run, objective := start(t, spec, problem)
			if result := finish(t, run, objective); roundDistance(result.Theta, best) > math.Sqrt(float64(p)) {
				t.Errorf("%s ends at %.3g", run.Spec().Method, result.Theta)
			}
		}
	}
}

func TestWhatCannotGoRoundIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		`"parameters": [{"start": 0, "min": 0, "periodic": true}]`:                              "one period apart",
		`"parameters": [{"start": 1, "min": 1, "max": 9, "log": true, "periodic": true}]`:       "log",
		`"parameters": [{"start": 0, "min": 0, "max": 6.5, "integer": true, "periodic": true}]`: "whole min and max",
		offsets(2, "") + `, "constraints": ["theta1 <= theta2"]`:                                "theta1 has periodic",
	} {
		_, err := sastop.Optimize(t.Context(), parse(t, "{"+text+"}"), sastop.Loss(bowl))
		fails(t, err, want)
	}
}
