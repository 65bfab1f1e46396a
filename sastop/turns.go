package sastop

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/audit"
	"github.com/sastop/sastop/sastop/internal/checkpoint"
	"github.com/sastop/sastop/sastop/internal/method"
	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/search"
)

// The search proposes, and the audit decides. This file shares the measurements between them.

const (
	// The search has this many measurements for each parameter and one more, before any audit. Tuned.
	leastSearch = 20
	// An audit that forecasts a claim within this many times the run's measurements so far gets all further ones. Tuned.
	withinReach = 5
	// Any other gets this share of the run, to keep its forecast and the result's bound up to date. Tuned.
	scoutingShare = 0.3
	// One whose forecast is over outOfSight times the run gets distantShare, since its measurements are mostly lost to the search.
	// Once it has had usualCosts times the least that a bound takes, the share falls as the logarithm of that ratio rises. Tuned.
	outOfSight, distantShare, usualCosts = 1000, 0.2, 1.6
	// An audit corrects for the third derivative, so it can begin with probes this much longer than the search's. Tuned.
	longerProbes = 1.5
	// Beside gains that the user gave it gets at most this share, so that a budget of iterations still ends the run. Tuned.
	mostBeside = 0.9
)

// begin sets up the search at the state's origin, with no audit. Rounds that were out are dropped, and their answers still count.
func (r *Run) begin() {
	s := r.s
	r.c = &checkpoint.Cache{Search: search.New(r.setting, s.Origin, &s.Ledger), Turns: checkpoint.Turns{Searched: s.Origin.Measured}}
	r.method = r.c.Search.Method()
	for _, round := range s.Rounds {
		if s.FirstID += int64(round.Size); r.counts(&round) {
			s.Counted += int64(round.Count)
		}
		r.writeOff(&round)
	}
	s.Rounds = nil
	r.plan()
}

// writeOff counts the answers to a round that nothing will take in.
func (r *Run) writeOff(round *checkpoint.Round) {
	r.s.Unused += int64(round.Count)
	r.s.Failures.NotFinite += r.notFinite(round)
	r.s.Failures.Skipped += int64(round.Skipped)
}

// origin returns where the search stands.
func (r *Run) origin() method.Origin {
	o := method.Origin{Estimate: r.method.Estimate(), Measured: r.c.Turns.Searched}
	if r.space.N <= checkpoint.MaxSpare {
		o.Lengths = r.method.Lengths()
	}
	return o
}

// plan adds rounds until as many are out as may be. A look that could end the run lets them all come in first.
func (r *Run) plan() {
	s, turns := r.s, &r.c.Turns
	if r.isCounting() {
		s.Rounds = []checkpoint.Round{{Size: 1}}
		return
	}
	for len(s.Rounds) < r.lag && (!s.Due || s.Stale) {
		size, audits := 0, r.auditIsNext()
		if audits {
			size = r.planAudit()
		}
		if size == 0 {
			size, audits = r.method.Plan(), false
			turns.Searched += int64(size)
		}
		if size == 0 {
			return
		}
		// The room for answers of an earlier round is used again.
		s.Rounds = slices.Grow(s.Rounds, 1)[:len(s.Rounds)+1]
		round := &s.Rounds[len(s.Rounds)-1]
		*round = checkpoint.Round{Size: size, Audit: audits, Have: round.Have[:0], Answers: round.Answers[:0]}
	}
}

// auditIsNext reports whether it is the audit's turn, and if so readies it.
func (r *Run) auditIsNext() bool {
	if r.auditing == nil {
		return false
	}
	c, turns := r.c, &r.c.Turns
	total, audited := float64(turns.Searched+turns.Audited), float64(turns.Audited)
	if c.Audit == nil {
		least := r.auditing.LeastCost(r.goal().LeastSeeds())
		if total < max(least/(withinReach-1), leastSearch*float64(r.space.N+1)) {
			return false
		}
		turns.Anchor, turns.Needed, turns.Foreseen = r.method.Estimate(), least, math.Inf(1)
		c.Relay.Prices = r.prices()
		c.Audit = audit.New(r.auditing, r.hint(), r.s.Evaluations+r.s.Unused)
		for _, seed := range c.Suspects {
			c.Audit.Suspect(seed)
		}
		c.Suspects = nil
	}
	if turns.Postponed > 0 && len(c.Audit.Rounds) == 0 {
		if total < turns.Postponed {
			return false
		}
		turns.Postponed = 0
		r.anchor()
	}
	share := max(withinReach*total/max(turns.Needed-audited, 1), scoutingShare)
	if numeric.Finite(turns.Needed) && turns.Needed > outOfSight*total {
		if share = distantShare; audited > usualCosts*r.auditing.LeastCost(r.goal().LeastSeeds()) {
			share *= math.Log(outOfSight) / math.Log(turns.Needed/total)
		}
	}
	if r.spec.givesGains() {
		share = min(share, mostBeside)
	}
	if satisfied := turns.Needed == 0; satisfied || audited > share*total {
		return false
	}
	if len(c.Audit.Rounds) == 0 && (c.Audit.StageIsOver() || r.searchHasMovedOn()) {
		r.anchor()
	}
	return true
}

// anchor has the audit start again from the search's estimate.
func (r *Run) anchor() {
	turns := &r.c.Turns
	turns.Anchor, turns.Travels, r.c.Relay.Prices = r.method.Estimate(), 0, r.prices()
	if r.c.Audit.Restart(r.hint()); r.c.Audit.StageIsOver() { // there is no room to measure in
		r.look()
	}
}

func (r *Run) hint() audit.Hint {
	axes, n := r.method.Axes(), r.space.N
	if axes == nil {
		axes = make([]float64, n*n)
		for i, length := range r.method.Lengths() {
			axes[i*n+i] = length
		}
	}
	floats.Scale(max(longerProbes, r.toTolerance()), axes)
	return audit.Hint{Centre: r.c.Turns.Anchor, Axes: axes, Backing: float64(r.c.Turns.Searched)}
}

// searchHasMovedOn reports whether the search has gone somewhere that the audit has not looked at.
func (r *Run) searchHasMovedOn() bool {
	x := r.method.Estimate()
	return r.apart(x, r.c.Turns.Anchor) && r.apart(x, r.c.Audit.Design.Centre)
}

// apart reports whether two points lie farther apart than the search and the audit probe.
func (r *Run) apart(x, y []float64) bool {
	widths, lengths := r.c.Audit.Design.Widths(), r.method.Lengths()
	for i := range x {
		if math.Abs(x[i]-y[i]) > widths[i]+lengths[i] {
			return true
		}
	}
	return false
}
