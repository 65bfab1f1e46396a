package activities

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/internal/wire"
	"github.com/sastop/sastop/sastop"
)

// The waits before a failed measurement's further attempts double between these.
const firstBackoff, longestBackoff = time.Second, time.Minute

// setAside is the longest that a refused measurement waits for the run's first answer. Tuned.
const setAside = 10 * time.Minute

// landed is an outcome, and the group that it came from.
type landed struct {
	protocol.Outcome
	group int
}

// land takes in a group's news, and has the slots that it frees refilled.
func (d *dispatcher) land(news landing) {
	for _, outcome := range news.outcomes {
		d.early = append(d.early, landed{outcome, news.group})
	}
	// An answer can make the engine plan the request of an outcome that came before it.
	for left := -1; left != len(d.early); {
		left = len(d.early)
		d.early = slices.DeleteFunc(d.early, d.take)
	}
	if news.last {
		d.unfollow(news.group)
		d.strike(news.group, func(id int64) bool {
			return !slices.ContainsFunc(d.early, func(l landed) bool { return l.group == news.group && l.ID == id })
		})
	}
	gathering := d.gathering()
	if len(d.following) == 0 {
		gathering = 0
	}
	d.relaunch = time.After(gathering - time.Since(d.launched))
}

// strike takes points of a group off those in flight.
func (d *dispatcher) strike(group int, landed func(id int64) bool) {
	if d.fleet.Flying[group] = slices.DeleteFunc(d.fleet.Flying[group], landed); len(d.fleet.Flying[group]) == 0 {
		delete(d.fleet.Flying, group)
	}
}

// take acts on an outcome, and reports false if the engine is not waiting for it.
func (d *dispatcher) take(l landed) bool {
	record, waiting := d.Record(l.ID)
	if !waiting {
		return false
	}
	d.strike(l.group, func(id int64) bool { return id == l.ID })
	if l.Digest != protocol.NewPoint(record.Request).Digest() {
		return true
	}
	record.Took = time.Duration(l.Took)
	if err := d.judge(l, record); err != nil && d.fleet.Failure == nil {
		d.fleet.Failure = protocol.Classify(err)
	}
	return true
}

// judge tells the engine of an outcome, or leaves its request to go out again. Its error ends the run.
// Only the objective's own failures use up attempts, and only they are ever skipped.
func (d *dispatcher) judge(l landed, record sastop.Record) error {
	setback, cause := d.fleet.Setbacks[l.ID], errors.New(string(l.Text))
	proven, alone := d.Progress().Evaluations > 0, len(d.fleet.Flying) == 0
	if l.Kind == protocol.Answered {
		if d.took = record.Took; !proven {
			maps.DeleteFunc(d.due, func(_ int64, due time.Time) bool { return time.Until(due) > longestBackoff })
		}
		var values []float64
		if values, cause = wire.ParseAnswer(l.Text, wire.KindFor(d.Spec().Method)); cause == nil {
			return d.tell(record, l.Text, values)
		} else if l.Kind = protocol.Failed; !errors.Is(cause, wire.ErrReported) {
			return d.giveUp(record, fmt.Errorf("activity %q on task queue %q answered %.200q: %w", d.remote.Activity, d.remote.TaskQueue, l.Text, cause))
		}
	}
	place := protocol.Place(record.Theta, record.Seed)
	final := fmt.Errorf("activity %q on task queue %q failed for good at %s: %v", d.remote.Activity, d.remote.TaskQueue, place, cause)
	wait := firstRetry
	switch setback.Deaths = l.Deaths; l.Kind {
	case protocol.TooLarge, protocol.Halted:
		return final
	case protocol.FailedForGood:
		return d.giveUp(record, final)
	case protocol.Failed:
		wait, setback.Deaths = doubled(firstBackoff, setback.Failures), 0
		if setback.Failures++; setback.Failures >= d.remote.Attempts {
			return d.giveUp(record, final)
		}
	case protocol.Refused, protocol.Unread:
		// Until some worker has answered, the spec may be what is wrong. But any measurement in flight may yet
		// show that it is not, so only the last one is offered again and again. A codec gets longer to come back.
		if l.Kind == protocol.Refused && !proven {
			if !alone {
				wait = setAside
			} else if d.fleet.Refusals++; d.fleet.Refusals >= protocol.Refusals {
				return protocol.AsBadSpec(final)
			}
			break
		}
		wait = doubled(firstRetry, setback.Refusals)
		if setback.Refusals++; setback.Refusals > protocol.Refusals && !proven && alone {
			return final
		}
	case protocol.Lost, protocol.Overdue:
		switch {
		case l.group < d.fleet.Excused:
			setback.Deaths = 0
		case l.Deaths >= protocol.MaxDeaths && l.Kind == protocol.Overdue:
			return d.giveUp(record, final)
		case l.Deaths >= protocol.MaxDeaths:
			return keptDying(place)
		}
	default: // it was handed back
		wait = min(doubled(firstRetry, setback.Refusals), longestRetry)
		setback.Refusals++
	}
	d.fleet.Setbacks[l.ID], d.due[l.ID] = setback, time.Now().Add(wait)
	return nil
}

func doubled(first time.Duration, times int) time.Duration {
	const doublings = 20 // past the limit, and short of an overflow
	return min(first<<min(times, doublings), longestBackoff)
}

func (d *dispatcher) tell(record sastop.Record, text []byte, values []float64) error {
	further := wire.Further(text, wire.KindFor(d.Spec().Method))
	if !record.Gradient || len(values) == len(record.Theta) { // or else Tell has the error
		record.Answer, record.Notes = values, further
		if err := d.write(record); err != nil {
			return err
		}
	}
	return d.TellNoted(record.ID, values, further)
}

// giveUp leaves out a measurement that has failed for good, if the spec says so.
func (d *dispatcher) giveUp(record sastop.Record, cause error) error {
	switch {
	case d.Spec().OnFailure == sastop.Skip:
	case d.Progress().Evaluations > 0: // others have worked
		return fmt.Errorf("%w\nTo leave out measurements that fail, set on_failure: skip", cause)
	default:
		return cause
	}
	record.Failure = cause.Error()
	if err := d.write(record); err != nil {
		return err
	}
	return d.Skip(record.ID, cause)
}

func (d *dispatcher) write(record sastop.Record) error {
	if d.log == nil {
		return nil
	}
	if err := d.log(record); err != nil {
		return fmt.Errorf("cannot log a measurement: %w", err)
	}
	return nil
}
