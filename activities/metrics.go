package activities

import (
	"go.temporal.io/sdk/client"

	"github.com/sastop/sastop/sastop"
)

// meter sends a run's progress to the host's metrics handler. It tags by problem
// and not by run, which would make a time series for each.
type meter struct {
	handler                 client.MetricsHandler
	iterations, evaluations int64 // counted so far
}

func newMeter(handler client.MetricsHandler, problem string, from sastop.Progress) meter {
	return meter{handler.WithTags(map[string]string{"problem": problem}), from.Iterations, from.Evaluations}
}

func (m *meter) update(p sastop.Progress) {
	m.handler.Counter("sastop_iterations").Inc(max(0, p.Iterations-m.iterations))
	m.handler.Counter("sastop_evaluations").Inc(max(0, p.Evaluations-m.evaluations))
	m.iterations, m.evaluations = p.Iterations, p.Evaluations
	if p.Bound != nil {
		m.handler.Gauge("sastop_bound").Update(*p.Bound)
	}
}
