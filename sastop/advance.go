package sastop

import (
	"cmp"
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/sastop/sastop/sastop/internal/measure"
)

// Batch says how one call of Advance works. None of it changes the result.
type Batch struct {
	// Duration is how long the batch goes on starting measurements. Zero means no limit.
	Duration time.Duration
	// Enough, if set, is asked about twice a second whether the batch should end, as it does
	// after Duration. Such a batch keeps its slots filled for as long as it has to wait for a
	// straggler. It may read the run, and must not change it.
	Enough func() bool
	// Parallel and Timeout, unless zero, override the spec's.
	Parallel int
	Timeout  time.Duration
	// Save, if set, is called about twice a second while there is news, when
	// the run is consistent. It may read the run, and must not change it.
	Save func()
	// Retry, if set, is told of each failed attempt that will be repeated. It
	// may be called from any goroutine.
	Retry func(err error, wait time.Duration)
	// Log, if set, is given each measurement that the run counts, on the caller's goroutine.
	// Its error ends the batch, and leaves that measurement to be taken again.
	Log func(Record) error
}

const (
	savePeriod = 500 * time.Millisecond
	hurry      = 2 * time.Second // what a stopped run gives its final loss
	// Measurements quicker than this are taken on the caller's goroutine.
	quick = 200 * time.Microsecond
)

var errHurry = errors.New("out of time for the final loss")

// Advance measures and iterates until the run is no longer Measuring, or the
// batch's time is up, or ctx ends, or a measurement has failed for good.
// Whatever it returns, the run is consistent and can be advanced again.
func (r *Run) Advance(ctx context.Context, objective Objective, batch Batch) error {
	if r.Status() != Measuring {
		return nil
	}
	if err := objective.serves(r.spec.Method); err != nil {
		return err
	}
	e := r.s.Ending
	if e == nil || !e.Hurried {
		return r.newDriver(objective, batch).drive(ctx)
	}
	brief, cancel := context.WithTimeoutCause(ctx, hurry, errHurry)
	defer cancel()
	batch.Duration = 0
	_ = r.newDriver(objective, batch).drive(brief) // the estimate stands without its loss
	e.Done = true
	return nil
}

// driver takes the measurements of one batch.
type driver struct {
	*Run
	policy   measure.Policy
	parallel int
	save     func()
	enough   func() bool
	log      func(Record) error

	deadline time.Time   // zero if there is none
	alarm    atomic.Bool // set by a timer, since reading the clock costs as much as an iteration
	timer    *time.Timer
	last     time.Time // when time was last counted
	saved    int64     // the measurements that the last save held
	over     bool      // the batch's time is up
	streak   int       // successive quick measurements
	answer   []float64
	stragglers
}

func (r *Run) newDriver(objective Objective, batch Batch) *driver {
	m := r.spec.Measurement
	d := &driver{
		Run:      r,
		policy:   measure.Policy{Loss: objective.Loss, Timeout: cmp.Or(batch.Timeout, time.Duration(m.Timeout)), Attempts: m.Attempts, Lenient: r.spec.OnFailure == Skip, Retry: batch.Retry},
		parallel: max(cmp.Or(batch.Parallel, m.Parallel, r.spec.Width), 1),
		save:     batch.Save,
		enough:   batch.Enough,
		log:      batch.Log,
		last:     time.Now(),
		answer:   make([]float64, r.answerSize()),
	}
	switch r.spec.Method {
	case RobbinsMonro:
		d.policy.Gradient = objective.Gradient
	case LeastSquares:
		d.policy.Residuals = objective.Residuals
	}
	d.saved = d.evaluations()
	limit := batch.Duration
	if budget := r.searchTime(); budget > 0 && r.s.Ending == nil {
		limit = min(cmp.Or(limit, budget), budget-r.s.Elapsed)
	}
	if limit > 0 {
		d.deadline = d.last.Add(limit)
	}
	return d
}

func (d *driver) drive(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	d.timer = time.AfterFunc(d.untilAlarm(), func() { d.alarm.Store(true) })
	defer d.timer.Stop()
	defer d.countTime()
	for d.Status() == Measuring && !d.over {
		var err error
		switch {
		case ctx.Err() != nil:
			return context.Cause(ctx)
		case !d.staysHere():
			err = d.measureApart(ctx)
		default:
			err = d.measureHere(ctx)
		}
		if err != nil {
			return err
		}
		d.tick()
	}
	return nil
}

// staysHere reports whether the measurements are so quick that other goroutines would only slow them.
func (d *driver) staysHere() bool {
	const streak = 4
	return d.streak >= streak && d.policy.Timeout == 0 && d.log == nil
}

func (d *driver) untilAlarm() time.Duration {
	if d.deadline.IsZero() {
		return savePeriod
	}
	return min(savePeriod, time.Until(d.deadline))
}

func (d *driver) countTime() {
	now := time.Now()
	d.Spend(now.Sub(d.last))
	d.last = now
}

// tick does what the alarm calls for.
func (d *driver) tick() {
	if !d.alarm.Load() {
		return
	}
	d.alarm.Store(false)
	d.countTime()
	d.over = d.over || !d.deadline.IsZero() && !d.last.Before(d.deadline) || d.enough != nil && d.enough()
	news := d.evaluations() - d.saved
	if news < int64(savePeriod/quick) {
		d.streak = 0
	}
	if news > 0 && d.save != nil {
		d.save()
	}
	d.saved += news
	if d.over {
		d.timer.Reset(savePeriod)
	} else {
		d.timer.Reset(d.untilAlarm())
	}
}
