package job

import (
	"cmp"
	"fmt"

	"github.com/sastop/sastop/internal/figure"
	"github.com/sastop/sastop/sastop"
)

// ParallelHint returns one line if the run cannot take as many measurements at once as it is
// asked to, and else nothing.
func (j *Job) ParallelHint() string {
	spec := j.Spec
	if j.Engine != nil {
		spec = j.Engine.Spec()
	}
	wanted := cmp.Or(j.Parallel, spec.Width)
	if wanted <= 1 {
		return ""
	}
	asked := firstRequests(spec, wanted)
	if asked == 0 || asked == wanted {
		return ""
	}
	advice := fmt.Sprintf("set width: %d in the spec", wanted)
	if spec.Gains.Step != 0 { // its iterations never overlap
		advice = "raise replications, or do without gains.step and " + advice
	}
	return fmt.Sprintf("This run asks for about %s at a time, too few for %d at once: %s.", figure.Counted(int64(asked), "measurement"), wanted, advice)
}

// firstRequests counts those that a fresh run of the spec makes before it needs an answer, up to a
// limit and whatever its budget. It is 0 if only a worker can tell.
func firstRequests(spec sastop.Spec, limit int) int {
	// With a task queue a run starts without its objective.
	spec.Budget, spec.Measurement, spec.Limits = sastop.Budget{}, sastop.Measurement{TaskQueue: "unused"}, nil
	run, err := sastop.Start(spec, sastop.Objective{})
	if err != nil {
		return 0
	}
	if run.Spec().Method == sastop.LeastSquares { // its first measurement goes alone
		_ = run.Tell(run.Ask(1)[0].ID, []float64{1}) // any residual will do
	}
	return len(run.Ask(limit))
}
