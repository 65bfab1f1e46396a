package sastop_test

import (
	"context"
	"encoding/json"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/sastop/sastop/internal/notes"
	"github.com/sastop/sastop/sastop"
)

func parse(t testing.TB, text string) (spec sastop.Spec) {
	t.Helper()
	check(t, json.Unmarshal([]byte(text), &spec))
	return spec
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// noise is standard normal, and differs between points that share a seed.
func noise(theta []float64, seed int64) float64 {
	hash := uint64(seed)
	for _, v := range theta {
		hash = (hash ^ math.Float64bits(v)) * 0x9e3779b97f4a7c15
		hash ^= hash >> 29
	}
	return rand.New(rand.NewPCG(uint64(seed), hash)).NormFloat64()
}

// bowl has its minimum at all ones.
func bowl(theta []float64, seed int64) float64 {
	loss := 0.1 * noise(theta, seed)
	for _, v := range theta {
		loss += (v - 1) * (v - 1)
	}
	return loss
}

func bowlGradient(_ context.Context, theta []float64, seed int64, grad []float64) error {
	for i, v := range theta {
		grad[i] = 2*(v-1) + noise(theta, seed+int64(i)<<31)
	}
	return nil
}

func optimize(t testing.TB, text string, problem sastop.Problem) sastop.Result {
	t.Helper()
	result, err := sastop.Optimize(t.Context(), parse(t, text), problem)
	check(t, err)
	return result
}

func start(t testing.TB, spec sastop.Spec, problem sastop.Problem) (*sastop.Run, sastop.Objective) {
	t.Helper()
	objective, err := problem(spec)
	check(t, err)
	run, err := sastop.Start(spec, objective)
	check(t, err)
	return run, objective
}

func finish(t testing.TB, run *sastop.Run, objective sastop.Objective) sastop.Result {
	t.Helper()
	for run.Status() != sastop.Done {
		check(t, run.Advance(t.Context(), objective, sastop.Batch{}))
		run.EvaluateStop()
	}
	return run.Result(objective)
}

func reload(t testing.TB, run *sastop.Run) *sastop.Run {
	t.Helper()
	run, err := sastop.Resume(run.Checkpoint())
	check(t, err)
	return run
}

// answer measures one request.
func answer(t testing.TB, run *sastop.Run, objective sastop.Objective, q sastop.Request) {
	t.Helper()
	ctx, pad := notes.Collect(t.Context())
	values := make([]float64, len(q.Theta))
	var err error
	switch run.Spec().Method {
	case sastop.SPSA:
		values = values[:1]
		values[0], err = objective.Loss(ctx, q.Theta, q.Seed)
	case sastop.LeastSquares:
		values, err = objective.Residuals(ctx, q.Theta, q.Seed)
	default:
		err = objective.Gradient(ctx, q.Theta, q.Seed, values)
	}
	check(t, err)
	check(t, run.TellNoted(q.ID, values, pad.Read()))
}

// same compares results as JSON, which holds every bit of a number and refuses NaN.
func same(t testing.TB, got, want sastop.Result) {
	t.Helper()
	a, err := json.Marshal(got)
	check(t, err)
	b, err := json.Marshal(want)
	check(t, err)
	if string(a) != string(b) {
		t.Fatalf("results differ:\n got %.600s\nwant %.600s", a, b)
	}
}

func near(t testing.TB, result sastop.Result, tolerance float64, want ...float64) {
	t.Helper()
	for i, v := range want {
		if !(math.Abs(result.Theta[i]-v) <= tolerance) {
			t.Fatalf("theta is %v, not within %g of %v (%s)", result.Theta, tolerance, want, result.Claim)
		}
	}
}

func says(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Fatalf("%q lacks %q", text, part)
		}
	}
}

func fails(t testing.TB, err error, parts ...string) {
	t.Helper()
	if err == nil {
		t.Fatalf("no error, wanted one with %q", parts)
	}
	says(t, err.Error(), parts...)
}

func warnings(result sastop.Result) string { return strings.Join(result.Warnings, "\n") }
