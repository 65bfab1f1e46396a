package sastop

import (
	"cmp"
	"math"
	"time"

	"gonum.org/v1/gonum/stat"
)

// verdict is what a look at the rule found.
type verdict struct {
	Bound float64 // NaN where nothing can be claimed
	// Theta and Uncertainty are set by the rules that have their own estimate.
	Theta, Uncertainty []float64
	// Note says what stands in the way of a claim, or of a better one.
	Note string
	// Needed estimates the further measurements that the tolerance takes, or is 0.
	Needed float64
	// Evaluations counts those made before the look.
	Evaluations int64
}

const (
	tooEarly   = "too few iterations so far"
	unchanging = "the objective has not changed with the parameters: check that it uses them, or give them a larger scale"
)

func noClaim(why string) verdict { return verdict{Bound: math.NaN(), Note: why} }

// tolerance is what the rule's bound must come down to.
func (r *Run) tolerance() float64 {
	if r.spec.Stop.Rule == None {
		return 0
	}
	return cmp.Or(r.spec.Stop.Tolerance, 1)
}

// judge applies the rule to the data so far, and changes nothing. It returns
// the plan to follow if the run goes on. Unless final, a bound far above the
// tolerance may be rough.
func (r *Run) judge(final bool) (v verdict, plan func()) {
	switch r.spec.Stop.Rule {
	case Improvement:
		return r.judgeImprovement(), func() {}
	case Distance:
		return r.judgeDistance(final)
	case Spectral, Asymptotic:
		return r.judgeDispersion()
	}
	return noClaim(""), func() {}
}

// look screens the rule within a batch. Only a look that could end the run
// waits for EvaluateStop, so the others cost no round trip.
func (r *Run) look() {
	v, plan := r.judge(false)
	v.Evaluations = r.s.Evaluations
	r.s.Verdict = v
	if r.s.Due = v.Bound <= r.tolerance(); !r.s.Due {
		plan()
	}
}

// EvaluateStop decides whether a Deciding run ends. If it does, the estimate
// of the final loss may remain to be measured.
func (r *Run) EvaluateStop() {
	if r.Status() != Deciding {
		return
	}
	if r.s.Due {
		r.look()
	}
	if r.s.Due {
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

// ending is the last stage of a run. It leaves the rest of the state as it
// was, so dropping it carries the run on as if it had never ended.
type ending struct {
	Reason  Reason
	Verdict verdict
	Size    int // measurements of the final loss
	Round   round
	Hurried bool // they get only a moment
	Done    bool
}

const maxFinalLosses = 1000

// finalLosses is the share of a run's measurements that its final loss takes.
func (r *Run) finalLosses(evaluations int64) int64 {
	if r.spec.Method == RobbinsMonro {
		return 0
	}
	return min(max(evaluations/50, 4), maxFinalLosses)
}

func (r *Run) end(reason Reason) {
	s := &r.s
	e := &ending{Reason: reason, Verdict: s.Verdict, Hurried: r.outOfTime()}
	if reason != ToleranceMet {
		e.Verdict, _ = r.judge(true)
	}
	size := r.finalLosses(s.Evaluations)
	if limit := r.spec.Budget.Evaluations; limit > 0 {
		size = min(size, limit-s.Evaluations-int64(s.Round.Count))
	}
	e.Size, e.Done = int(size), size < 2
	s.Ending = e
}

func (r *Run) outOfTime() bool {
	limit := time.Duration(r.spec.Budget.Time)
	return limit > 0 && r.s.Elapsed >= limit
}

// exhausted reports whether the next round would go past the budget.
func (r *Run) exhausted() bool {
	size, _ := r.task().shape()
	return r.outOfTime() || !r.fits(size)
}

func (r *Run) fits(size int) bool {
	b, s := &r.spec.Budget, &r.s
	return (b.Iterations == 0 || s.K < b.Iterations) &&
		(b.Evaluations == 0 || s.Evaluations+int64(size)+r.finalLosses(b.Evaluations) <= b.Evaluations)
}

func (r *Run) verdict() verdict {
	if e := r.s.Ending; e != nil {
		return e.Verdict
	}
	return r.s.Verdict
}

// estimate returns the parameters that the run would report.
func (r *Run) estimate() []float64 {
	if x := r.verdict().Theta; x != nil {
		return r.space.report(x)
	}
	return r.space.report(r.s.Average.estimate())
}

// finalLoss is the round that measures the estimate with fresh seeds.
type finalLoss struct{ *Run }

func (r finalLoss) shape() (size, width int) { return r.s.Ending.Size, 1 }

func (r finalLoss) point(i int, theta []float64) int64 {
	copy(theta, r.estimate())
	random := streamAt(r.spec.Seed, forFinalLoss, r.s.K, i)
	return random.seed()
}

func (r finalLoss) keep(int, []float64, []float64) {}

func (r finalLoss) absorb([]float64) error {
	r.s.Ending.Done = true
	return nil
}

// loss returns the mean of the final measurements, if there are two or more.
func (e *ending) loss() (mean, stderr float64, ok bool) {
	var losses []float64
	for i, v := range e.Round.Answers {
		if e.Round.has(i) && finite(v) {
			losses = append(losses, v)
		}
	}
	if len(losses) < 2 {
		return 0, 0, false
	}
	mean, sd := stat.MeanStdDev(losses, nil)
	return mean, sd / math.Sqrt(float64(len(losses))), true
}
