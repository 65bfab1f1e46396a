package job

import (
	"context"
	"time"

	"github.com/sastop/sastop/sastop"
)

// RunHere takes the job's Engine to its end in this process. If ctx ends first,
// the run is stopped with its estimate so far.
func (j *Job) RunHere(ctx context.Context, progress func(sastop.Progress), retry func(error, time.Duration)) (sastop.Result, error) {
	run := j.Engine
	batch := sastop.Batch{Parallel: j.Parallel, Timeout: j.Timeout, Save: func() { progress(run.Progress()) }, Retry: retry, Log: j.Log}
	for run.Status() != sastop.Done {
		err := run.Advance(ctx, j.objective, batch)
		if ctx.Err() != nil {
			run.Stop()
			// All that is left is the final loss, and the estimate stands without it.
			_ = run.Advance(context.WithoutCancel(ctx), j.objective, batch)
			break
		}
		if err != nil {
			return sastop.Result{}, err
		}
		run.EvaluateStop()
	}
	return run.Result(j.objective), nil
}
