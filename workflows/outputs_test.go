package workflows_test

import (
	"context"
	"math/rand/v2"
	"testing"

	"github.com/sastop/sastop/internal/tools/temporaltest"
	"github.com/sastop/sastop/sastop"
)

func TestRemoteResidualsAndOutputsReachTheRun(t *testing.T) {
	fit := sastop.Residuals(func(ctx context.Context, theta []float64, seed int64) ([]float64, error) {
		noise := rand.New(rand.NewPCG(uint64(seed), 0))
		sastop.NoteOutputs(ctx, map[string]float64{"level": theta[0] + 0.01*noise.NormFloat64(), "twice": 2 * theta[0]})
		return []float64{theta[0] - 1 + 0.1*noise.NormFloat64(), theta[0] + 1}, nil
	})
	r := on(t, usual)
	r.Serve(nil)
	serveRemote(r, sastop.Problems{"fit": fit})
	spec := sastop.Spec{
		Problem: "fit", Method: sastop.LeastSquares, Parameters: []sastop.Parameter{{Start: 3}}, Limits: []string{"level >= 2"}, Budget: sastop.Budget{Evaluations: 70},
	}
	want, err := sastop.Optimize(t.Context(), spec, fit)
	temporaltest.Check(t, err)
	if !*want.LimitsMet || len(want.Residuals) != 2 || want.Outputs["twice"].Mean != 2*want.Theta[0] {
		t.Fatalf("in this process: %+v", want)
	}
	temporaltest.Same(t, r.Finish(r.Begin(remote(r, spec, 1))), want)
}
