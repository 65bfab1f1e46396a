package activities

import (
	"context"

	"go.temporal.io/sdk/activity"

	"github.com/sastop/sastop/sastop"
)

// The signal that stops a worker may reach its simulators too, as under systemd. So an
// objective's error during a shutdown is not held against it, and the measurement is taken again.

func isStopping(ctx context.Context) bool {
	select {
	case <-activity.GetWorkerStopChannel(ctx):
		return true
	default:
		return false
	}
}

// excusing returns an objective whose errors during a shutdown interrupt the task, before the engine can count them.
func (t *task[T]) excusing(o sastop.Objective) sastop.Objective {
	excuse := func(err error) error {
		if err != nil && isStopping(t.ctx) {
			t.interrupt()
		}
		return err
	}
	if loss := o.Loss; loss != nil {
		o.Loss = func(ctx context.Context, theta []float64, seed int64) (float64, error) {
			y, err := loss(ctx, theta, seed)
			return y, excuse(err)
		}
	}
	if residuals := o.Residuals; residuals != nil {
		o.Residuals = func(ctx context.Context, theta []float64, seed int64) ([]float64, error) {
			y, err := residuals(ctx, theta, seed)
			return y, excuse(err)
		}
	}
	if gradient := o.Gradient; gradient != nil {
		o.Gradient = func(ctx context.Context, theta []float64, seed int64, grad []float64) error {
			return excuse(gradient(ctx, theta, seed, grad))
		}
	}
	return o
}
