package compare

import (
	"context"
	"fmt"
	"math"
	"runtime"

	"golang.org/x/sync/errgroup"
)

// Trial is one run to make.
type Trial struct {
	Problem      *Problem
	Budget, Seed int64
}

// Outcome is how a trial ended. One that failed counts as having answered the start.
type Outcome struct {
	// Value is the mean measurement at the answer, and Left the share of the start's gap that this leaves.
	Value, Left float64
	Err         error
}

// Outcomes are in the order of their trials.
type Outcomes []Outcome

// Run makes the trials on all cores.
func Run(ctx context.Context, solve Solver, trials []Trial) Outcomes {
	outcomes, known := make(Outcomes, len(trials)), map[*Problem]ends{}
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, t := range trials {
		ends, ok := known[t.Problem]
		if !ok {
			ends = t.Problem.ends()
			known[t.Problem] = ends
		}
		group.Go(func() error {
			x, err := solve(ctx, t.Problem, t.Budget, t.Seed)
			if err != nil {
				outcomes[i] = Outcome{ends.start, 1, fmt.Errorf("%s, budget %d, seed %d: %w", t.Problem.Name, t.Budget, t.Seed, err)}
				return nil
			}
			value := t.Problem.Value(x)
			outcomes[i] = Outcome{Value: value, Left: ends.left(value)}
			return nil
		})
	}
	_ = group.Wait() // the errors are in the outcomes
	return outcomes
}

// Errors returns those of the trials that failed.
func (os Outcomes) Errors() (errs []error) {
	for _, o := range os {
		if o.Err != nil {
			errs = append(errs, o.Err)
		}
	}
	return errs
}

// Solved counts the answers that leave at most this share of the gap.
func (os Outcomes) Solved(share float64) (count int) {
	for _, o := range os {
		if o.Left <= share {
			count++
		}
	}
	return count
}

// Worse counts the answers that are worse than the start by over 5% of its gap.
func (os Outcomes) Worse() int { return len(os) - os.Solved(1.05) }

// TypicalLeft is the geometric mean of the shares left. Each counts as at least floor, and
// as at most 100 gaps, so that a run that diverges leaves the mean finite.
func (os Outcomes) TypicalLeft(floor float64) float64 {
	const ceiling = 100
	var sum float64
	for _, o := range os {
		if o.Left < ceiling {
			sum += math.Log(max(o.Left, floor))
		} else {
			sum += math.Log(ceiling)
		}
	}
	return math.Exp(sum / float64(len(os)))
}

// MeanValue is the mean of the values.
func (os Outcomes) MeanValue() (mean float64) {
	for _, o := range os {
		mean += o.Value / float64(len(os))
	}
	return mean
}
