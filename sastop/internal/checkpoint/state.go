// Package checkpoint is a run's stored form, its limits, and the way from each earlier form.
//
// A checkpoint has two layers. State is the first: a small schema that every later release reads.
// Cache is the second, which only the same version of the engine reads. Any other starts afresh from the first.
package checkpoint

import (
	"time"

	"github.com/sastop/sastop/sastop/internal/audit"
	"github.com/sastop/sastop/sastop/internal/effect"
	"github.com/sastop/sastop/sastop/internal/further"
	"github.com/sastop/sastop/sastop/internal/ledger"
	"github.com/sastop/sastop/sastop/internal/limit"
	"github.com/sastop/sastop/sastop/internal/method"
	"github.com/sastop/sastop/sastop/internal/search"
	"github.com/sastop/sastop/sastop/internal/stop"
	"github.com/sastop/sastop/sastop/internal/wild"
)

// State is the first layer. Its fields, and the exported ones of the types in it, are the format: gob matches them by name.
type State struct {
	Spec []byte // compressed JSON, with the defaults filled in
	// Evaluations counts the measurements of finished rounds, and Counted those of
	// them that count toward the iterations.
	Evaluations, Counted int64
	// Unused counts the answers to rounds that were dropped, until the next round ends.
	Unused  int64
	Elapsed time.Duration

	// Origin is where the search stands, and Ledger the measurements that it keeps.
	Origin method.Origin
	Ledger ledger.Ledger
	// Recursion, unless nil, stands for the origin's estimate.
	Recursion *Recursion
	// Effects, unless nil, tells how the loss depends on each coordinate where the search keeps no model.
	Effects *effect.Tally
	// Verified, unless nil, is the point whose measured loss was surely the lowest.
	Verified *Verified
	// Voided counts the claims that a closing check has refuted.
	Voided int

	// Rounds are those that are out, the oldest first. Their requests have the IDs from FirstID on.
	Rounds   []Round
	FirstID  int64
	Failures Failures
	Trail    Trail
	// Noted says that gradients come with further outputs, for which the run keeps a closing check.
	Noted bool
	// Residuals is the number in each answer, once one has told it.
	Residuals int

	Look   Look // the latest
	Due    bool // it may end the run, and awaits the decision
	Stale  bool // the goal has changed since
	Ending *Ending
	// Multiple, unless zero, is what adjustments have multiplied the parameters' tolerances by.
	Multiple float64

	// Cache is the second layer, in gob.
	CacheVersion int
	Cache        []byte
}

// cacheVersion must rise with any change to the types under Cache, or to what the engine does with them.
const cacheVersion = 3

// Cache is the second layer.
type Cache struct {
	Search search.Search
	Watch  wild.Watch // of the search's answers
	// Suspects are seeds that gave the search a wild answer before there was an audit.
	Suspects []int64
	Audit    *audit.Audit
	Turns    Turns
	Relay    Relay
}

// Relay stands between the audit, which takes a loss, and answers that have several outputs.
type Relay struct {
	// Prices are what the audit's loss charges for each limit's excess.
	Prices []float64
	// Handed counts the losses of the audit's rounds that are in the run's, and Losses holds those of its oldest that have come.
	Handed int
	Losses []float64
}

// Turns is what decides whether the next round is the search's or the audit's.
type Turns struct {
	// Searched and Audited count the measurements that each has planned.
	Searched, Audited int64
	// Needed forecasts what the audit will have measured when it meets its aim. It is infinite if there is no telling.
	Needed, Foreseen float64
	// Anchor is the estimate that the audit was last given, and Travels counts its long moves since.
	Anchor  []float64
	Travels int
	// Attempts counts the claims that the check of the limits has failed. After one, the audit waits until Postponed measurements are planned.
	Attempts  int
	Postponed float64
}

// Round holds the answers to one that have come so far.
type Round struct {
	Size    int
	Audit   bool // it is the audit's, and not the search's
	Have    []bool
	Answers []float64 // a fixed number for each measurement, with the sign of a loss
	Count   int
	// Skipped counts the answers that stand for a failure, and Cause is the error of the last.
	Skipped int
	Cause   string
	Noted   bool // some gradient has come with a further output
}

// Has reports whether measurement i has been answered.
func (r *Round) Has(i int) bool { return r.Count > 0 && r.Have[i] }

// Failures counts the measurements that gave no number, and those that gave a wild one.
type Failures struct {
	NotFinite, Skipped, Wild int64
	// Strikes rises with each of the first two and falls with each other measurement, so it grows while most fail.
	Strikes int
}

// Verified is a point with the mean of the losses that were measured there.
type Verified struct {
	Point        []float64
	Loss, Stderr float64
}

// Look is a verdict, with when it was reached and of what.
type Look struct {
	Verdict stop.Verdict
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
	Stall  method.Stall
	// Round is the closing check. Paired says that it measures the estimate and the start on each
	// seed, and Alternating that they take turns to go first.
	Round               Round
	Paired, Alternating bool
	Widened             bool // its standard errors allow for how few its seeds are
	Hurried             bool // its measurements get only a moment
	Done                bool
	// Check is that of the limits, if there are any. It comes first, and Round is its own while Checking.
	// Spent counts the measurements of its finished rounds, of which NotFinite and Skipped gave no number.
	Check                     *limit.Check
	Checking                  bool
	Spent, NotFinite, Skipped int64
	// Profiles, unless nil, are those of a model along each coordinate from the estimate.
	Profiles []effect.Profile
	// Outputs sums the further keys of its answers.
	Outputs further.Tally
	// Refuted says that it voided a claim. Its measurements are then among the run's own.
	Refuted bool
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
