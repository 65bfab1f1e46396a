package sastop

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"
)

// Batch says how one call of Advance works. None of it changes the result.
type Batch struct {
	// Duration is how long the batch goes on starting measurements. Zero means no limit.
	Duration time.Duration
	// Parallel and Timeout, unless zero, override the spec's.
	Parallel int
	Timeout  time.Duration
	// Save, if set, is called about twice a second while there is news, when
	// the run is consistent. It may read the run, and must not change it.
	Save func()
	// Retry, if set, is told of each failed attempt that will be repeated. It
	// may be called from any goroutine.
	Retry func(err error, wait time.Duration)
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
	policy   policy
	parallel int
	save     func()

	deadline time.Time   // zero if there is none
	alarm    atomic.Bool // set by a timer, since reading the clock costs as much as an iteration
	timer    *time.Timer
	last     time.Time // when time was last counted
	saved    int64     // the measurements that the last save held
	over     bool      // the batch's time is up
	streak   int       // successive quick measurements
	answer   []float64
}

func (r *Run) newDriver(objective Objective, batch Batch) *driver {
	m := r.spec.Measurement
	d := &driver{
		Run: r,
		policy: policy{
			objective: objective,
			gradient:  r.spec.Method == RobbinsMonro,
			timeout:   cmp.Or(batch.Timeout, time.Duration(m.Timeout)),
			attempts:  m.Attempts,
			retry:     batch.Retry,
		},
		parallel: max(cmp.Or(batch.Parallel, m.Parallel), 1),
		save:     batch.Save,
		last:     time.Now(),
		answer:   make([]float64, r.answerSize()),
	}
	d.saved = d.measured()
	limit := batch.Duration
	if budget := time.Duration(r.spec.Budget.Time); budget > 0 && r.s.Ending == nil {
		limit = min(cmp.Or(limit, budget), budget-r.s.Elapsed)
	}
	if limit > 0 {
		d.deadline = d.last.Add(limit)
	}
	return d
}

func (d *driver) measured() int64 { return d.s.Evaluations + int64(d.round().Count) }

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
		case d.streak < 4 || d.policy.timeout > 0:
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
	d.over = !d.deadline.IsZero() && !d.last.Before(d.deadline)
	news := d.measured() - d.saved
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

// measureHere takes quick measurements on this goroutine, until the alarm.
func (d *driver) measureHere(ctx context.Context) (err error) {
	var inObjective bool
	var t task
	var i int
	defer func() {
		if inObjective {
			err = failure(d.request(t, i), 1, panicError("the objective", fmt.Sprint(recover())))
		}
	}()
	for d.Status() == Measuring && !d.alarm.Load() {
		t = d.task()
		if _, iterating := t.(iteration); iterating && d.singlePairs() {
			if err := d.iteratePairs(ctx, &inObjective, &i); err != nil {
				return err
			}
			continue
		}
		size, _ := t.shape()
		for i = range size {
			if d.round().has(i) {
				continue
			}
			seed := t.point(i, d.scratch.theta)
			inObjective = true
			err := d.policy.call(ctx, d.scratch.theta, seed, d.answer)
			inObjective = false
			if err := d.settle(ctx, t, i, err); err != nil || d.alarm.Load() {
				return err
			}
		}
	}
	return nil
}

// settle records d.answer as measurement i, after more attempts if the first
// ended in err.
func (d *driver) settle(ctx context.Context, t task, i int, err error) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	if err != nil {
		if d.answer, err = d.policy.persist(ctx, d.request(t, i), true, err); err != nil {
			return err
		}
	}
	return d.record(t, i, d.answer)
}

func (r *Run) singlePairs() bool {
	return r.spec.Method == SPSA && r.spec.Replications == 1 && r.space.direct && r.s.Round.Count == 0 && r.s.Guard.Strikes == 0
}

// iteratePairs is the short way through plain SPSA iterations. It does the
// same arithmetic as their rounds do, and hands anything unusual over to them.
func (d *driver) iteratePairs(ctx context.Context, inObjective *bool, side *int) error {
	r, s, loss := d.Run, &d.s, d.policy.objective.Loss
	points := [2][]float64{r.scratch.plus, r.scratch.minus}
	for {
		random, c := r.drawSigns(0), r.perturbation()
		r.perturb(c)
		var y [2]float64
		for i, x := range points {
			seeds := random
			*side, *inObjective = i, true
			v, err := loss(ctx, x, r.groupSeed(&seeds, i))
			*inObjective = false
			if err != nil || !finite(v) || ctx.Err() != nil {
				if i == 1 {
					_ = r.record(iteration{r}, 0, y[:1]) // half a round cannot fail
				}
				d.answer[0] = v
				return d.settle(ctx, iteration{r}, i, err)
			}
			y[i] = v
		}
		s.Evaluations += 2
		if err := r.stepFromPair(r.sign*y[0], r.sign*y[1], c); err != nil {
			return err
		}
		if s.Due || s.Calibration.Open != nil || s.Local != nil && s.Local.Probes.Owed > 0 || !r.fits(2) || d.alarm.Load() {
			return nil
		}
	}
}
