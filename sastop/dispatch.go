package sastop

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/sastop/sastop/internal/halt"
	"github.com/sastop/sastop/internal/notes"
	"github.com/sastop/sastop/sastop/internal/measure"
)

// measureHere takes quick measurements on this goroutine, until the alarm.
func (d *driver) measureHere(ctx context.Context) (err error) {
	var inObjective bool
	var t task
	var i int
	defer func() {
		if inObjective {
			err = d.settle(ctx, &t, i, nil, nil, measure.Failure(d.request(t, i), 1, measure.Panicked("the objective", fmt.Sprint(recover()))))
		}
	}()
	noting, pad := notes.Collect(ctx)
	for d.Status() == Measuring && !d.alarm.Load() {
		t, i, _ = d.next(0)
		for left := t.allowed - t.round.Count; ; i++ {
			if t.round.Has(i) {
				continue
			}
			theta, seed := d.point(&t, i)
			inObjective = true
			answer, err := d.policy.Call(noting, theta, seed, d.answer)
			if inObjective = false; ctx.Err() != nil {
				return context.Cause(ctx)
			}
			if err != nil {
				answer, err = d.policy.Persist(noting, d.request(t, i), true, err)
			}
			if err := d.settle(ctx, &t, i, answer, pad.Take(), err); err != nil || d.alarm.Load() {
				return err
			}
			if left--; left <= 0 {
				break
			}
		}
	}
	return nil
}

// settle records the outcome of measurement i, once it has had its attempts.
func (d *driver) settle(ctx context.Context, t *task, i int, answer []float64, noted json.RawMessage, err error) error {
	switch {
	case err == nil:
		return d.record(t, i, answer, noted)
	case ctx.Err() != nil || errors.Is(err, halt.Err):
		return err
	case d.policy.Lenient:
		return d.skip(t, i, err)
	case d.evaluations() > 0: // others have worked
		return fmt.Errorf("%w\nTo leave out measurements that fail, set on_failure: skip", err)
	}
	return err
}

// outcome is a finished measurement.
type outcome struct {
	id     int64
	answer []float64
	took   time.Duration
	notes  json.RawMessage
	err    error
}

// measureApart takes the run's measurements on other goroutines, up
// to d.parallel at once. After a failure it starts no more, and lets those in
// flight finish, since they are paid for.
func (d *driver) measureApart(ctx context.Context) error {
	var from int64 // every request before it has been started
	outcomes := make(chan outcome, d.parallel)
	var failed error
	for flying := 0; ; {
		for ; failed == nil && d.hasRoom(flying); flying++ {
			t, i, found := d.next(from)
			if !found {
				break
			}
			q, proven := d.request(t, i), d.evaluations() > 0
			go func() { outcomes <- d.take(ctx, q, proven) }()
			if from = q.ID + 1; d.enough != nil && !d.over {
				d.began(q.ID)
			}
		}
		if flying == 0 {
			return failed
		}
		o, landed := d.await(outcomes)
		if !landed {
			d.tick()
			continue
		}
		flying--
		d.landed(o.id, o.took)
		if d.streak++; o.took > quick {
			d.streak = 0
		}
		err := d.writeLog(ctx, o)
		if t, i, waiting := d.find(o.id); err == nil && waiting {
			err = d.settle(ctx, &t, i, o.answer, o.notes, o.err)
		}
		failed = cmp.Or(failed, err)
		d.tick()
	}
}

// hasRoom reports whether another measurement may start beside those in flight.
func (d *driver) hasRoom(flying int) bool {
	wanted := d.Status() == Measuring && flying < min(d.parallel, d.unanswered())
	return wanted && (!d.over || d.straggles()) && !d.staysHere()
}

func (d *driver) take(ctx context.Context, q measure.Request, proven bool) outcome {
	ctx, pad := notes.Collect(ctx)
	begun := time.Now()
	answer, err := d.policy.Take(ctx, q, proven)
	return outcome{q.ID, answer, time.Since(begun), pad.Read(), err}
}

// await returns the next outcome, or reports false when it is time to save what has come in or to look for a straggler.
func (d *driver) await(outcomes <-chan outcome) (o outcome, landed bool) {
	if d.evaluations() == d.saved && d.enough == nil {
		return <-outcomes, true
	}
	select {
	case o = <-outcomes:
		return o, true
	case <-time.After(savePeriod):
		return o, false
	}
}
