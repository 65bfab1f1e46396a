package sastop

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sastop/sastop/sastop/internal/checkpoint"
	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/random"
	"github.com/sastop/sastop/sastop/internal/stop"
)

// EvaluateStop decides whether a Deciding run ends. If it does, the estimate
// of the final loss may remain to be measured.
func (r *Run) EvaluateStop() {
	if r.Status() != Deciding {
		return
	}
	s := r.s
	if s.Due = s.Look.Verdict.Bound <= r.tolerance(); s.Stale {
		r.look()
	}
	if s.Due {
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
	size := r.finalSize(r.evaluations())
	if limit := r.spec.Budget.Evaluations; limit > 0 {
		size = min(size, (limit-r.evaluations())&^1)
	}
	e := &checkpoint.Ending{Reason: string(reason), Look: s.Look, Size: int(max(size, 0)), Paired: true, Hurried: r.outOfTime(), Done: size < 4}
	if s.Ending, r.final = e, nil; reason != ToleranceMet {
		x := r.searchEstimate()
		if e.Look = r.judge(x, true); e.Look.Theta == nil {
			r.space.Snap(x)
			r.final = x
		}
	}
}

// reopen drops the ending.
func (r *Run) reopen() { r.s.Ending, r.final = nil, nil }

func (r *Run) latestLook() *checkpoint.Look {
	if e := r.s.Ending; e != nil {
		return &e.Look
	}
	return &r.s.Look
}

// searchEstimate returns the search's estimate. Where the run has ended in the middle of a
// round, a copy of the search takes in the answers that there are, so that none is wasted.
func (r *Run) searchEstimate() []float64 {
	s := r.s
	if s.Ending == nil || s.Round.Count == 0 || Reason(s.Ending.Reason) == ToleranceMet || s.Search.Textbook != nil || s.Search.Surveying {
		return s.Search.Leader().Estimate()
	}
	answers, width := slices.Clone(s.Round.Answers), r.setting.Width()
	for i := range answers {
		if !s.Round.Have[i/width] {
			answers[i] = math.NaN()
		}
	}
	method := s.Search.Clone().Leader()
	method.Conclude(answers)
	return method.Estimate()
}

// estimate returns the coordinates that the run has found. The caller must not change them.
func (r *Run) estimate() []float64 {
	if r.final != nil {
		return r.final
	}
	x := slices.Clone(r.latestLook().Theta)
	if x == nil {
		x = r.searchEstimate()
	}
	if r.space.Snap(x); r.s.Ending != nil {
		r.final = x
	}
	return x
}

// finalPoint writes the coordinates of a measurement of the final loss, and returns its seed.
func (r *Run) finalPoint(i int, x []float64) int64 {
	copy(x, r.estimate())
	if !r.s.Ending.Paired {
		stream := random.At(r.spec.Seed, random.FinalLoss, r.iterations(), i)
		return stream.Seed()
	}
	if i%2 == 1 {
		copy(x, r.space.Start())
		r.space.Snap(x)
	}
	stream := random.At(r.spec.Seed, random.FinalLoss, r.iterations(), i/2)
	return stream.GroupSeed(i%2, r.setting.Common)
}

// finals is what the final measurements show, with the sign of a loss. Each is nil without two of them.
type finals struct {
	loss, startLoss, saving *Mean
	// worse says that the estimate is surely worse than the start.
	worse bool
}

func (r *Run) finals() finals {
	e := r.s.Ending
	if e == nil {
		return finals{}
	}
	sound := func(i int) bool { return e.Round.Has(i) && numeric.Finite(e.Round.Answers[i]) }
	var losses, startLosses, savings []float64
	for i, y := range e.Round.Answers {
		switch {
		case !sound(i):
		case !e.Paired || i%2 == 0:
			losses = append(losses, y)
		case sound(i - 1):
			savings = append(savings, y-e.Round.Answers[i-1])
			fallthrough
		default:
			startLosses = append(startLosses, y)
		}
	}
	f := finals{loss: meanOf(losses), startLoss: meanOf(startLosses), saving: meanOf(savings)}
	if f.saving != nil {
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

// atStart returns what can still be claimed when the start is returned in place of the estimate.
func (r *Run) atStart() checkpoint.Look {
	switch rule := r.spec.Stop.Rule; {
	case rule.ofLoss(): // a lower loss leaves no more to gain
		return r.s.Ending.Look
	case rule == Distance && r.s.Search.Newton != nil:
		return checkpoint.Look{Verdict: stop.Distance(r.goal(), r.local(r.space.Start(), true))}
	}
	return checkpoint.Look{Verdict: stop.None(stop.NoCause)}
}
