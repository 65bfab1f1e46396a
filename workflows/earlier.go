package workflows

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/internal/wire"
	"github.com/sastop/sastop/sastop"
)

// Earlier releases took remote measurements in the run's own workflow, and their histories must
// replay. Such a run leaves this file for good when an activity of this release first reports on it.

// remote holds the measurements of such a run.
type remote struct {
	requests []protocol.Request // what the engine waits for
	flights  []flight
	answers  []protocol.Answer // landed, and not yet told to the engine
	spent    time.Duration
	failure  *protocol.Failure // of the first measurement whose policy is spent

	// A worker that cannot build the problem or read the request refuses a measurement,
	// which is then asked for again. refusal is the latest since the engine was last told.
	refusal  *protocol.Failure
	refused  int
	answered bool
}

// flight is a measurement under way.
type flight struct {
	request protocol.Request
	future  workflow.Future
	abandon workflow.CancelFunc
	began   time.Time
	// reported counts its answers of {"error": …}.
	reported int
}

// measure takes the requested measurements and tells the engine.
//
// A pause or a failure starts no more, but lets those under way land, since they
// are paid for. A command returns at once and leaves them flying.
func (r *run) measure() error {
	for r.launch(); len(r.flights) > 0 && !r.commanded(); r.launch() {
		since, held := workflow.Now(r.ctx), r.held()
		r.await(func() bool { return r.commanded() || r.held() != held || slices.ContainsFunc(r.flights, flight.landed) })
		if !held {
			r.spent += workflow.Now(r.ctx).Sub(since)
		}
		r.collect()
	}
	landed := len(r.answers) > 0
	if err := r.prepare(); err != nil || len(r.flights) > 0 || r.stopping() {
		return err
	}
	refusal := r.refusal
	r.refusal = nil
	switch {
	case r.failure != nil || refusal == nil || landed:
		return r.failure.Err()
	case r.proven():
		r.delay(refusal.Err())
	case r.refused >= protocol.Refusals:
		return refusal.Err()
	}
	return nil
}

// proven reports whether some worker has answered one of the run's measurements.
func (r *run) proven() bool { return r.answered || r.state.Progress.Evaluations > 0 }

func (f flight) landed() bool { return f.future.IsReady() }

func (f flight) serves(request protocol.Request) bool { return f.request.ID == request.ID }

func (r *run) launch() {
	policy := r.state.Remote
	for len(r.requests) > 0 && len(r.flights) < policy.Parallel && !r.held() && !r.commanded() && r.failure == nil {
		request := r.requests[0]
		r.requests = r.requests[1:]
		if slices.ContainsFunc(r.flights, func(f flight) bool { return f.serves(request) }) {
			continue
		}
		ctx, abandon := workflow.WithCancel(r.ctx)
		r.worked = true
		r.flights = append(r.flights, flight{request: request, future: take(ctx, *policy, request), abandon: abandon, began: workflow.Now(ctx)})
	}
}

// take starts the activity of one measurement.
func take(ctx workflow.Context, policy sastop.Measurement, request protocol.Request) workflow.Future {
	return workflow.ExecuteActivity(workflow.WithActivityOptions(ctx, workflow.ActivityOptions{
		TaskQueue:           policy.TaskQueue,
		StartToCloseTimeout: time.Duration(policy.Timeout),
		HeartbeatTimeout:    time.Duration(policy.Heartbeat),
		RetryPolicy: &temporal.RetryPolicy{
			MaximumAttempts: int32(min(policy.Attempts, math.MaxInt32)),
			MaximumInterval: time.Minute,
		},
	}), policy.Activity, request.Input)
}

// again repeats a flight whose answer reported an error. To the server that was a
// success, so the wait and the count of attempts are kept here.
func (f flight) again(ctx workflow.Context, policy sastop.Measurement) flight {
	wait := min(time.Second<<min(f.reported, 6), time.Minute)
	f.reported++
	policy.Attempts -= f.reported
	ctx, f.abandon = workflow.WithCancel(ctx)
	// The activity's own future takes this one's place. A chained one would decode
	// the answer as the workflow's, which a codec may refuse.
	waiting, settable := workflow.NewFuture(ctx)
	future := &struct{ workflow.Future }{waiting}
	f.future = future
	workflow.Go(ctx, func(ctx workflow.Context) {
		defer failTaskOnError()
		if err := workflow.Sleep(ctx, wait); err != nil {
			settable.SetError(err)
			return
		}
		future.Future = take(ctx, policy, f.request)
	})
	return f
}

// reportedError returns the error that an answer reports, if any. It reads JSON,
// which looks nondeterministic only by its caches.
//
//workflowcheck:ignore
func reportedError(answer []byte) error {
	if _, err := wire.ParseAnswer(answer, wire.Loss); errors.Is(err, wire.ErrReported) {
		return err
	}
	return nil
}

// collect takes in the flights that have landed.
func (r *run) collect() {
	var flying []flight
	for _, f := range r.flights {
		if !f.landed() {
			flying = append(flying, f)
			continue
		}
		f.abandon()
		took := sastop.Duration(workflow.Now(r.ctx).Sub(f.began))
		switch text, err := f.answer(r.ctx); {
		case errors.Is(err, wire.ErrReported) && f.reported+1 < r.state.Remote.Attempts:
			flying = append(flying, f.again(r.ctx, *r.state.Remote))
		case err == nil:
			r.answers, r.answered = append(r.answers, protocol.Answer{ID: f.request.ID, Text: text, Took: took}), true
		case (errorType(err) == protocol.BadSpec || r.proven() && neverReadInput(err)) && outlastsFaults(r.ctx):
			r.refusal, r.refused = f.failure(*r.state.Remote, err), r.refused+1
		case r.state.Skips:
			r.answers = append(r.answers, protocol.Answer{ID: f.request.ID, Failure: fmt.Sprintf("%.1000s", f.failure(*r.state.Remote, err).Message), Took: took})
		case r.failure == nil:
			if r.failure = f.failure(*r.state.Remote, err); r.proven() && r.failure.Type == protocol.ObjectiveFailed {
				r.failure.Message += "\nTo leave out measurements that fail, set on_failure: skip"
			}
		}
	}
	r.flights = flying
}

// answer returns the text of a flight's result.
func (f flight) answer(ctx workflow.Context) ([]byte, error) {
	text, err := answerOf(ctx, f.future)
	if err != nil {
		return nil, err
	}
	return text, reportedError(text)
}

func (f flight) failure(policy sastop.Measurement, err error) *protocol.Failure {
	failure := protocol.Failure{Type: protocol.ObjectiveFailed, Message: causeOf(err)}
	if errorType(err) == protocol.BadSpec {
		failure.Type = protocol.BadSpec
	}
	failure.Message = fmt.Sprintf("activity %q on task queue %q failed for good at %s: %s",
		policy.Activity, policy.TaskQueue, protocol.Place(f.request.Input.Theta, f.request.Input.Seed), failure.Message)
	return &failure
}

// takeAnswers returns what the engine has not been told.
func (r *run) takeAnswers() ([]protocol.Answer, sastop.Duration) {
	r.collect()
	answers, spent := r.answers, r.spent
	r.answers, r.spent = nil, 0
	return answers, sastop.Duration(spent)
}

// abandonUnwanted cancels the flights that the engine no longer waits for, as
// after a stop or a cut in the budget.
func (r *run) abandonUnwanted() {
	r.flights = slices.DeleteFunc(r.flights, func(f flight) bool {
		if slices.ContainsFunc(r.requests, f.serves) {
			return false
		}
		f.abandon()
		return true
	})
}
