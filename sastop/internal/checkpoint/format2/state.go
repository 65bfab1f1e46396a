package format2

import (
	"time"

	"github.com/sastop/sastop/sastop/internal/checkpoint/format2/search"
)

// State is what is read of a checkpoint. Its fields, and the exported ones of the types
// in it, are the format: gob matches them by name.
type State struct {
	Spec []byte // compressed JSON, with the defaults filled in
	// Evaluations counts the measurements of finished rounds, and Counted those of
	// them that count toward the iterations.
	Evaluations, Counted int64
	// Unused counts the answers to a round that a migration dropped, until the next round ends.
	Unused  int64
	Retired int64 // IDs of requests that a migration withdrew
	Elapsed time.Duration

	Search   search.Search
	Round    Round
	Failures Failures
	Trail    Trail

	Look   Look // the latest
	Due    bool // it may end the run, and awaits the decision
	Stale  bool // the goal has changed since
	Ending *Ending
	// Multiple, unless zero, is what adjustments have multiplied the parameters' tolerances by.
	Multiple float64
}

// Round holds the answers that have come so far.
type Round struct {
	Have    []bool
	Answers []float64 // a fixed number for each measurement, with the sign of a loss
	Count   int
	// Skipped counts the answers that stand for a failure, and Cause is the error of the last.
	Skipped int
	Cause   string
}

// Failures counts the measurements that gave no number.
type Failures struct {
	NotFinite, Skipped int64
	// Strikes rises with each of them and falls with each other measurement, so it grows while most fail.
	Strikes int
}

// Look is a verdict, with when it was reached and of what.
type Look struct {
	Verdict Verdict
	// Theta, unless nil, is the estimate that the verdict is about, where that is not the search's own.
	Theta       []float64
	Evaluations int64
	// Note, unless empty, is the sentence that an earlier format stored in place of a cause.
	Note string
}

// Ending is the last stage of a run. It leaves the rest of the state as it
// was, so dropping it carries the run on as if it had never ended.
type Ending struct {
	Reason string
	Look   Look
	Size   int // measurements of the final loss
	// Paired says that every other one is of the start, with the same seed.
	Paired  bool
	Round   Round
	Hurried bool // they get only a moment
	Done    bool
	// Warnings are those that an earlier format implied, and this one cannot.
	Warnings []string
}

// Trail collects the trace.
type Trail struct {
	Points []TracePoint
	Next   int64 // the iteration of the next point
	// The measured losses since the last point, less Base, which keeps their squares accurate.
	Base, Sum, Squares, Count float64
	// The mean loss before the last point, and its standard error.
	Loss, Stderr float64
}

// TracePoint is the stored form of the public type of that name.
type TracePoint struct {
	Iteration   int64
	Evaluations int64
	Loss        float32
	Step        float32
	Bound       float32
	Theta       []float64
}

// Verdict is what a look at a rule found.
type Verdict struct {
	Bound       float64
	Uncertainty []float64
	Cause       int
	Along, Open []int
	Reach       float64
	Seeds       float64
	Needed      float64
	NextLook    int64
}

// The limits on the trace, and on the measurements of the final loss.
const (
	MaxTracePoints = 220
	MaxTraced      = 12
	MaxFinal       = 1000
)
