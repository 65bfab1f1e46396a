package sastop

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sastop/sastop/sastop/internal/checkpoint"
	"github.com/sastop/sastop/sastop/internal/ledger"
	"github.com/sastop/sastop/sastop/internal/method"
	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/random"
	"github.com/sastop/sastop/sastop/internal/stop"
	"github.com/sastop/sastop/sastop/internal/wild"
)

// EvaluateStop decides whether a Deciding run ends. If it does, the closing
// check of the estimate against the start may remain to be measured.
func (r *Run) EvaluateStop() {
	if r.Status() != Deciding {
		return
	}
	s := r.s
	if s.Due = s.Look.Verdict.Bound <= r.tolerance(); s.Stale {
		r.look()
	}
	if r.plan(); s.Due {
		r.end(ToleranceMet)
	} else if r.exhausted() {
		r.end(BudgetExhausted)
	}
}

// Stop ends the run with the estimate so far. One more Advance, of about two
// seconds at most, or one more Ask, makes it Done.
func (r *Run) Stop() {
	if r.s.Ending == nil {
		r.end(Stopped)
	}
	r.s.Ending.Hurried = true
}

func (r *Run) end(reason Reason) {
	s := r.s
	e := &checkpoint.Ending{Reason: string(reason), Look: s.Look, Stall: r.stall(), Paired: true, Alternating: true, Widened: true, Hurried: r.outOfTime()}
	if reason != ToleranceMet {
		e.Look, _ = r.judge(r.model(), true)
		if r.forecast(&e.Look); e.Look.Theta == nil {
			e.Look.Theta = r.concluded()
		}
	}
	if s.Ending, r.final = e, nil; r.limits != nil {
		r.checkLimits()
	} else {
		r.beginClosing()
	}
}

// beginClosing sets out the closing check, if the budget has room for one.
func (r *Run) beginClosing() {
	e := r.s.Ending
	e.Round, e.Profiles = checkpoint.Round{Size: int(r.closingSize())}, r.modelProfiles()
	e.Done = e.Round.Size < 4
}

func (r *Run) closingSize() int64 {
	size := r.finalSize(r.evaluations())
	if limit := r.spec.Budget.Evaluations; limit > 0 {
		size = min(size, (limit-r.evaluations())&^1)
	}
	if r.isCounting() { // there is no telling what room the answers take
		return 0
	}
	return max(size, 0)
}

// close ends the closing check. A claim that it refutes is void: the run starts afresh from the best point that
// it has verified, and stays ended only if the budget is spent.
func (r *Run) close() {
	s, e := r.s, r.s.Ending
	if e.Checking {
		r.absorbTrial()
		return
	}
	e.Done = true
	f := r.finals()
	if Reason(e.Reason) != ToleranceMet || !f.worse {
		return
	}
	s.Origin = method.Origin{Estimate: r.space.Start(), Measured: r.c.Turns.Searched}
	if best := r.fallback(f); best != nil {
		s.Origin.Estimate = slices.Clone(best.Point)
	}
	s.Voided++
	r.writeOff(&e.Round)
	r.reopen()
	s.Look, s.Due, s.Ledger = checkpoint.Look{Verdict: stop.None(stop.Refuted), Evaluations: s.Evaluations}, false, ledger.Ledger{}
	if r.begin(); r.exhausted() {
		s.Ending, e.Reason, e.Refuted = e, string(BudgetExhausted), true
	}
}

// fallback returns the best point that the run has verified, if that is surely better than the start.
func (r *Run) fallback(f finals) *checkpoint.Verified {
	const sure = 2 // standard errors
	if best := r.s.Verified; best != nil && f.startLoss.Mean-best.Loss > sure*math.Hypot(f.startLoss.Stderr, best.Stderr) {
		return best
	}
	return nil
}

// reopen drops the ending.
func (r *Run) reopen() { r.s.Ending, r.final = nil, nil }

func (r *Run) latestLook() *checkpoint.Look {
	if e := r.s.Ending; e != nil {
		return &e.Look
	}
	return &r.s.Look
}

// concluded returns the estimate of a copy of the search that has taken in a round which was cut short,
// so that no answer is wasted. It returns nil if there is no such round, or no room to keep the result.
func (r *Run) concluded() []float64 {
	if len(r.s.Rounds) == 0 || r.space.N > checkpoint.MaxSpare {
		return nil
	}
	round := &r.s.Rounds[0]
	if round.Audit || round.Count == 0 {
		return nil
	}
	answers := slices.Clone(round.Answers)
	for i := range answers {
		if !round.Have[i/r.setting.Outputs()] {
			answers[i] = math.NaN()
		}
	}
	return r.c.Search.Concluded(&r.s.Ledger, answers)
}

// estimate returns the coordinates that the run has found. The caller must not change them.
func (r *Run) estimate() []float64 {
	if r.final != nil {
		return r.final
	}
	x := slices.Clone(r.latestLook().Theta)
	if x == nil {
		x = r.method.Estimate()
	}
	if r.space.Snap(x); r.s.Ending != nil {
		r.final = x
	}
	return x
}

// finalPoint writes the coordinates of a measurement of the final loss, and returns its seed.
func (r *Run) finalPoint(i int, x []float64) int64 {
	if r.s.Ending.Checking {
		return r.trialPoint(i, x)
	}
	copy(x, r.estimate())
	if !r.s.Ending.Paired {
		stream := random.At(r.spec.Seed, random.FinalLoss, r.iterations(), i)
		return stream.Seed()
	}
	if ofStart(r.s.Ending, i) {
		copy(x, r.space.Start())
		r.space.Snap(x)
	}
	stream := random.At(r.spec.Seed, random.FinalLoss, r.iterations(), i/2)
	return stream.GroupSeed(i%2, r.setting.Common)
}

// ofStart reports whether measurement i of the closing check is of the start. The two take turns
// to go first, so that an effect of the order within a seed cancels.
func ofStart(e *checkpoint.Ending, i int) bool {
	swapped := e.Alternating && i/2%2 == 1
	return e.Paired && (i%2 == 1) != swapped
}

// finals is what the final measurements show, with the sign of a loss. Each is nil without two of them.
type finals struct {
	loss, startLoss, saving *Mean
	// worse says that the estimate is surely worse than the start.
	worse bool
	wild  int64 // the number of answers that are
	// The numbers of seeds behind each.
	losses, startLosses, savings float64
}

func (r *Run) finals() finals {
	e := r.s.Ending
	if e == nil || e.Checking || r.setting.Gradient {
		return finals{}
	}
	answers := r.closingLosses()
	sound := func(i int) bool { return e.Round.Has(i) && numeric.Finite(answers[i]) }
	var losses, startLosses, savings []float64
	for i, y := range answers {
		switch {
		case !sound(i):
		case !ofStart(e, i):
			losses = append(losses, y)
		case i^1 < e.Round.Size && sound(i^1):
			savings = append(savings, y-answers[i^1])
			fallthrough
		default:
			startLosses = append(startLosses, y)
		}
	}
	f := finals{loss: meanOf(losses), startLoss: meanOf(startLosses), saving: meanOf(savings)}
	f.losses, f.startLosses, f.savings = float64(len(losses)), float64(len(startLosses)), float64(len(savings))
	for _, series := range [...][]float64{losses, startLosses} {
		count, _ := new(wild.Watch).See(series, 1)
		f.wild += count
	}
	if f.saving != nil && r.limits == nil { // a start that breaks them may well cost less
		// A claim is evidence for the estimate, so it takes more to overturn one.
		surely := 0.95
		if Reason(e.Reason) == ToleranceMet {
			surely = 0.999
		}
		t := distuv.StudentsT{Sigma: 1, Nu: float64(len(savings) - 1)}.Quantile(surely)
		// A few huge losses must not decide it alone, so the typical seed has to agree, or the case be overwhelming.
		const overwhelming = 2
		if numeric.Median(savings) > 0 {
			t *= overwhelming
		}
		f.worse = f.saving.Mean+t*f.saving.Stderr < 0
	}
	return f
}

func meanOf(values []float64) *Mean {
	if len(values) < 2 {
		return nil
	}
	mean, deviation := stat.MeanStdDev(values, nil)
	return &Mean{mean, deviation / math.Sqrt(float64(len(values)))}
}
