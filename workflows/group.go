package workflows

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/sastop"
)

const (
	// unclaimed is how long a measurement waits for a worker before it goes back to its run, which
	// asks again. It ends the groups of a run that was terminated while no worker could see to them.
	unclaimed = 24 * time.Hour
	// pageRoom keeps a page under the server's warning at 512 KiB. Derived: JSON adds a third.
	pageRoom = 360 << 10
	// longestCause limits what is kept of an error.
	longestCause = 4000
)

// group is the state of one execution of sastop.Measurements.
type group struct {
	protocol.Group
	outcomes []protocol.Outcome
}

// measureGroup is the workflow sastop.Measurements. It gives each point one attempt that counts. The
// run's batch decides on any further one, so errors add nothing to this history.
func measureGroup(ctx workflow.Context, in protocol.Group) (protocol.Page, error) {
	defer failTaskOnError()
	g := &group{Group: in}
	if err := workflow.SetQueryHandler(ctx, protocol.PageQuery, g.page); err != nil {
		return protocol.Page{}, err
	}
	// The deadlock detector times each goroutine, and so one call of a slow codec at a time.
	flying := workflow.NewWaitGroup(ctx)
	for _, point := range in.Points {
		flying.Go(ctx, func(ctx workflow.Context) {
			defer failTaskOnError()
			outcome := g.measure(ctx, point)
			g.outcomes = append(g.outcomes, outcome)
		})
	}
	flying.Wait(ctx)
	return g.page(g.ids())
}

func (g *group) ids() (ids []int64) {
	for _, point := range g.Points {
		ids = append(ids, point.ID)
	}
	return ids
}

func (g *group) page(wanted []int64) (protocol.Page, error) {
	page, size := protocol.Page{IDs: g.ids()}, 0
	for _, outcome := range g.outcomes {
		if !slices.Contains(wanted, outcome.ID) {
			continue
		}
		if size += len(outcome.Text); size > pageRoom {
			page.More = true
			break
		}
		page.Outcomes = append(page.Outcomes, outcome)
	}
	return page, nil
}

// measure runs a point's activity. The server's retries would count a lost worker like an error, so it
// makes none. A lost activity is scheduled anew under its ID, by which a worker that lives can still answer.
func (g *group) measure(ctx workflow.Context, point protocol.Point) protocol.Outcome {
	id, began := strconv.FormatInt(point.ID, 10), workflow.Now(ctx)
	ctx = workflow.WithActivityOptions(ctx, workflow.ActivityOptions{
		ActivityID:             id,
		TaskQueue:              g.Policy.TaskQueue,
		ScheduleToStartTimeout: unclaimed,
		StartToCloseTimeout:    time.Duration(g.Policy.Timeout),
		HeartbeatTimeout:       time.Duration(g.Policy.Heartbeat),
		RetryPolicy:            &temporal.RetryPolicy{MaximumAttempts: 1},
	})
	o := protocol.Outcome{ID: point.ID, Digest: point.Digest(), Deaths: point.Deaths}
	for again, first := true, true; again; first = false {
		var err error
		o.Text, err = answerOf(ctx, workflow.ExecuteActivity(ctx, g.Policy.Activity, g.Input(point)))
		if o.Kind = kindOf(err); err != nil {
			o.Text = fmt.Appendf(nil, "%.*s", longestCause, causeOf(err))
		} else if len(o.Text) > protocol.MaxAnswer {
			o.Kind, o.Text = protocol.TooLarge, []byte(protocol.TooLargeMessage(len(o.Text)))
		}
		if ctx.Err() != nil && err != nil { // somebody has cancelled the group
			o.Kind = protocol.HandedBack
		}
		if drain(workflow.GetSignalChannel(ctx, protocol.AliveSignal(id))) > 0 {
			o.Deaths = 0
		}
		silent := o.Kind == protocol.Lost || o.Kind == protocol.Overdue
		if silent {
			o.Deaths++
		}
		again = (silent && o.Deaths < protocol.MaxDeaths || first && answerWasNotSent(err)) && !historyIsLong(ctx)
	}
	o.Took = sastop.Duration(workflow.Now(ctx).Sub(began))
	return o
}

// answerOf returns the text of a measurement's result.
func answerOf(ctx workflow.Context, future workflow.Future) ([]byte, error) {
	if err := outcome(ctx, future); err != nil {
		return nil, err
	}
	var text json.RawMessage
	if err := future.Get(ctx, &text); err != nil {
		// Bytes, and Python's NaN, are not JSON. Only a codec can keep them from being read raw.
		var raw converter.RawValue
		_ = get(ctx, future, &raw) // its outcome is known
		text = raw.Payload().GetData()
	}
	if len(text) == 0 {
		return []byte("nothing"), nil
	}
	return text, nil
}

// kindOf says who is to blame for how an activity has ended.
func kindOf(err error) protocol.Kind {
	if timeout, ok := errors.AsType[*temporal.TimeoutError](err); ok {
		marks := timeout.Failure().GetTimeoutFailureInfo().GetLastHeartbeatDetails().GetPayloads()
		switch kind := timeout.TimeoutType(); {
		case kind == enums.TIMEOUT_TYPE_HEARTBEAT:
			return protocol.Lost
		case kind == enums.TIMEOUT_TYPE_SCHEDULE_TO_START:
			return protocol.HandedBack
		case len(marks) == len(protocol.MeasurerMark()):
			return protocol.Overdue
		}
		return protocol.Failed
	}
	// The SDKs that are built on Temporal's Rust core end an activity with this type when their worker stops.
	const coreShutdown = "WorkerShutdown"
	switch kind := errorType(err); {
	case err == nil:
		return protocol.Answered
	case kind == protocol.Interrupted || kind == coreShutdown:
		return protocol.HandedBack
	case temporal.IsCanceledError(err) || causeOf(err) == context.Canceled.Error(): // any other worker, as it stops or loses the server
		return protocol.Lost
	case neverReadInput(err):
		return protocol.Unread
	case answerWasNotSent(err):
		return protocol.HandedBack
	case kind == protocol.BadSpec:
		return protocol.Refused
	case kind == protocol.AnswerTooLarge || overServersLimit(err):
		return protocol.TooLarge
	case kind == protocol.MeasurementHalted:
		return protocol.Halted
	case isNonRetryable(err):
		return protocol.FailedForGood
	}
	return protocol.Failed
}

// overServersLimit reports whether an answer was too large for the server to take. That is marked by a message alone.
func overServersLimit(err error) bool {
	cause, ok := errors.AsType[*temporal.ServerError](err)
	return ok && strings.Contains(cause.Message(), "exceeds size limit")
}

// neverReadInput reports whether a Go worker failed before its activity began, as
// it does while its codec is down. The SDK marks that by its message alone.
func neverReadInput(err error) bool {
	cause, ok := errors.AsType[*temporal.ApplicationError](err)
	return ok && strings.HasPrefix(cause.Message(), "unable to decode the activity function input")
}

// answerWasNotSent reports whether a Go worker's codec failed on the answer, with the error that marks a passing fault.
func answerWasNotSent(err error) bool {
	for cause := err; cause != nil; cause = errors.Unwrap(cause) {
		if errorType(cause) == "WorkflowTaskFailureError" {
			return !neverReadInput(err)
		}
	}
	return false
}

// causeOf words the error of a measurement's activity.
func causeOf(err error) string {
	if timeout, ok := errors.AsType[*temporal.TimeoutError](err); ok {
		return timeout.Message() + "; see measurement.timeout and measurement.heartbeat"
	}
	if overServersLimit(err) {
		return protocol.FarTooLargeMessage()
	}
	if panicked, ok := errors.AsType[*temporal.PanicError](err); ok {
		return "panic: " + panicked.Error()
	}
	if cause, ok := errors.AsType[*temporal.ApplicationError](err); ok {
		return cmp.Or(cause.Message(), cause.Type())
	}
	return err.Error()
}
