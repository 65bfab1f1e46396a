package workflows_test

import (
	"testing"
	"time"

	"github.com/sastop/sastop/internal/tools/temporaltest"
	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/worker"
	"github.com/sastop/sastop/workflows"
)

func TestAWidthOfAThousandIsInFlightInABatch(t *testing.T) {
	r := on(t, usual)
	g := newGate(0)
	r.Serve(g.problems(), workflows.WithBatchLength(time.Second))
	spec := wide(1000, 6000)
	id := r.Begin(spec)
	r.Until("the width is in flight", g.holds(1000))
	g.open()
	temporaltest.Same(t, r.Finish(id), temporaltest.InProcess(t, spec))
	checkLimits(r, id)
}

func TestRemoteRoundsThatOverlapOutliveAnAdjustment(t *testing.T) {
	r := on(t, usual)
	const width = 20
	g := newGate(30)
	r.Serve(nil)
	r.Run(worker.NewMeasurer(r.Temporal, r.Queue+"-measure", g.problems(), 2*width))
	spec := remote(r, wide(width, 100), 0)
	id := r.Begin(spec)
	r.Until("the width is in flight", g.holds(width))
	spec.Budget.Evaluations = 120
	temporaltest.Check(t, r.Adjust(r.Ctx, id, sastop.Adjustment{Budget: spec.Budget}))
	g.open()
	temporaltest.Same(t, r.Finish(id), temporaltest.InProcess(t, spec))
}
