package activities

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"runtime/debug"
	"strconv"
	"time"

	"go.temporal.io/sdk/activity"
	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/internal/halt"
	"github.com/sastop/sastop/internal/notes"
	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/internal/wire"
	"github.com/sastop/sastop/sastop"
)

// MeasureOptions are a measuring worker's own settings. None changes a result.
type MeasureOptions struct {
	// Grace is how long measurements in flight get to land once the worker shuts down. The
	// others are then handed back, so the worker's WorkerStopTimeout must be a little longer.
	// Zero means until that timeout, after which the server has to notice their loss.
	Grace time.Duration
}

// RegisterMeasure serves problems as the activity "measure", for runs whose
// measurement.task_queue is this worker's.
//
// A problem is built for each measurement, from a spec that holds the problem's
// name, the options, the method and the parameters' names. The worker's
// MaxConcurrentActivityExecutionSize limits how many are taken at once.
func RegisterMeasure(registry Registry, problems sastop.Problems) {
	RegisterMeasureWithOptions(registry, problems, MeasureOptions{})
}

// RegisterMeasureWithOptions is RegisterMeasure with options.
func RegisterMeasureWithOptions(registry Registry, problems sastop.Problems, options MeasureOptions) {
	var measurements tasks[json.RawMessage]
	register(registry, protocol.Measure, func(ctx context.Context, in protocol.Measurement) (json.RawMessage, error) {
		return measurements.run(ctx, options.pace(activity.GetInfo(ctx)), func(ctx context.Context, _ *task[json.RawMessage]) (json.RawMessage, error) {
			switch answer, err := measure(ctx, problems, in); {
			case ctx.Err() != nil || err != nil && isStopping(ctx):
				return nil, errShutDown // what it returns may have been cut short, by us or by the same signal
			case errors.Is(err, halt.Err):
				return nil, (&protocol.Failure{Type: protocol.MeasurementHalted, Message: err.Error()}).Err()
			case errors.Is(err, sastop.ErrPermanent) || errors.Is(err, sastop.ErrSpec):
				return nil, protocol.Classify(err).Err()
			case errors.Is(err, context.Canceled):
				return nil, fmt.Errorf("the objective failed: %w", err) // bare, it would read as a shutdown
			case err == nil && len(answer) > protocol.MaxAnswer:
				return nil, (&protocol.Failure{Type: protocol.AnswerTooLarge, Message: protocol.TooLargeMessage(len(answer))}).Err()
			default:
				return answer, err
			}
		})
	})
}

func (o MeasureOptions) pace(info activity.Info) pace {
	// An attempt gives up this share of its timeout, and at most a second, to report it. Tuned.
	const reporting = 10
	timeout := info.StartToCloseTimeout
	p := pace{heartbeat: protocol.IntervalFor(info.HeartbeatTimeout), grace: cmp.Or(o.Grace, untilStopTimeout), early: min(timeout/reporting, time.Second)}
	// The first heartbeat carries the mark, so it comes before the timeout, and at once where nothing else would tell of a death.
	if p.first = min(p.heartbeat, timeout/2); info.HeartbeatTimeout == 0 || info.HeartbeatTimeout >= timeout {
		p.first = time.Nanosecond
	}
	return p
}

func measure(ctx context.Context, problems sastop.Problems, in protocol.Measurement) (answer json.RawMessage, err error) {
	defer func() {
		if value := recover(); value != nil {
			err = fmt.Errorf("the objective panicked (%w): %v\n%s", sastop.ErrPermanent, value, debug.Stack())
		}
	}()
	ctx, pad := notes.Collect(ctx)
	objective, err := problems.Objective(specOf(in))
	switch kind := wire.KindFor(in.Method); {
	case errors.Is(err, sastop.ErrPermanent):
		return nil, protocol.Classed{Cause: err, Class: halt.Err}
	case err != nil:
		return nil, err
	case kind == wire.Gradient && objective.Gradient != nil:
		values := make([]float64, len(in.Theta))
		err := objective.Gradient(ctx, in.Theta, in.Seed, values)
		return withNotes("gradient", append(appendNumbers([]byte("["), values...), ']'), pad.Read()), err
	case kind == wire.Residuals && objective.Residuals != nil:
		values, err := objective.Residuals(ctx, in.Theta, in.Seed)
		return withNotes("residuals", append(appendNumbers([]byte("["), values...), ']'), pad.Read()), err
	case kind == wire.Loss && objective.Loss != nil:
		loss, err := objective.Loss(ctx, in.Theta, in.Seed)
		if pad.Read() == nil {
			return appendNumbers(nil, loss), err
		}
		return withNotes("loss", appendNumbers(nil, loss), pad.Read()), err
	}
	return nil, protocol.AsBadSpec(fmt.Errorf("method: problem %q cannot be measured for %s", in.Problem, in.Method))
}

// withNotes returns an answer as an object. Notes that would change how it is read are left out.
func withNotes(key string, value, further json.RawMessage) json.RawMessage {
	plain := fmt.Appendf(nil, `{%q:%s}`, key, value)
	keys := map[string]json.RawMessage{key: value}
	if further == nil || json.Unmarshal(further, &keys) != nil {
		return plain
	}
	full, _ := json.Marshal(keys) // it has just been read
	want, _ := wire.ParseAnswer(plain, wire.Kind(key))
	if got, err := wire.ParseAnswer(full, wire.Kind(key)); err != nil || !floats.Same(got, want) {
		return plain
	}
	return full
}

func specOf(in protocol.Measurement) sastop.Spec {
	parameters := make([]sastop.Parameter, len(in.Theta))
	for i, x := range in.Theta {
		parameters[i].Start = x
		if i < len(in.Names) {
			parameters[i].Name = in.Names[i]
		}
	}
	return sastop.Spec{Problem: in.Problem, Options: in.Options, Method: in.Method, Parameters: parameters}
}

// appendNumbers writes values exactly, with quotes around those that JSON lacks.
func appendNumbers(text []byte, values ...float64) []byte {
	for i, x := range values {
		if i > 0 {
			text = append(text, ',')
		}
		number := strconv.FormatFloat(x, 'g', -1, 64)
		if math.IsNaN(x) || math.IsInf(x, 0) {
			number = strconv.Quote(number)
		}
		text = append(text, number...)
	}
	return text
}
