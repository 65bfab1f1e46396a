package workflows

import (
	"encoding/json"
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/sastop"
)

// optimize is the workflow sastop.Optimize. Only continue-as-new passes carried.
func (s settings) optimize(ctx workflow.Context, spec protocol.Spec, from json.RawMessage, carried *protocol.Carried) (sastop.Result, error) {
	defer failTaskOnError()
	r, err := s.newRun(ctx, from, carried)
	if err == nil {
		err = r.open(spec)
	}
	for err == nil && r.result == nil {
		r.await(func() bool { return r.hasWork() || r.held() && r.state.Flying && !r.askedLands })
		if !r.hasWork() {
			r.lands, r.askedLands = workflow.GetVersion(r.ctx, "land-when-paused", workflow.DefaultVersion, 1) == 1, true
			continue
		}
		switch {
		case r.commanded():
			err = r.prepare()
		case r.faults > 0 && r.mustContinueAsNew():
			return sastop.Result{}, r.continueAsNew()
		case r.undecided || r.state.Deciding:
			err = r.evaluateStop()
		case r.mustContinueAsNew():
			return sastop.Result{}, r.continueAsNew()
		case r.state.Remote != nil:
			err = r.measure()
		default:
			err = r.runBatch()
		}
	}
	r.close(err)
	switch {
	case err != nil:
		return sastop.Result{}, err
	case ctx.Err() != nil:
		return sastop.Result{}, temporal.NewCanceledError(*r.result)
	}
	return *r.result, nil
}

// run is the state of one execution of sastop.Optimize.
type run struct {
	// ctx outlives a cancellation, which only stops the run, so that it ends with
	// an estimate.
	ctx workflow.Context
	controls
	remote

	heartbeatTimeout time.Duration

	checkpoint json.RawMessage
	state      protocol.State
	result     *sastop.Result
	undecided  bool  // a batch has run since the stop was last evaluated
	batching   bool  // a batch is out
	marked     bool  // the memo says paused
	lands      bool  // a pause takes in the remote measurements in flight
	askedLands bool  // history has said whether it does
	faults     int   // steps that workers could not take, since the run last advanced
	ended      State // empty until the workflow returns
	// worked keeps a server that always suggests continue-as-new from getting
	// nothing else.
	worked bool
}

func (s settings) newRun(ctx workflow.Context, checkpoint json.RawMessage, carried *protocol.Carried) (*run, error) {
	r := &run{checkpoint: checkpoint, heartbeatTimeout: s.heartbeatTimeout()}
	r.ctx, _ = workflow.NewDisconnectedContext(ctx)
	if carried != nil {
		r.state, r.paused, r.marked = carried.State, carried.Paused, carried.Paused
	}
	r.describe()
	return r, r.listen(ctx)
}

func (r *run) hasWork() bool {
	// An update that has been applied is answered first, or continue-as-new would lose the answer.
	if len(r.adjustments) == 0 && !workflow.AllHandlersFinished(r.ctx) {
		return false
	}
	return !r.held() || r.commanded() || r.undecided || r.state.Deciding || len(r.flights) > 0 || r.mustContinueAsNew() || r.mustLand()
}

// mustLand reports whether a paused run has remote measurements to take in. A worker of an
// earlier release does not, and may have written the history so far.
func (r *run) mustLand() bool { return r.held() && r.state.Flying && r.lands }

func (r *run) mustContinueAsNew() bool {
	return r.worked && !r.stopping() && len(r.flights) == 0 && historyIsLong(r.ctx)
}

func (r *run) continueAsNew() error {
	if workflow.GetInfo(r.ctx).CronSchedule != "" {
		workflow.GetLogger(r.ctx).Warn("This run continues as new, which ends its cron schedule: use a Temporal Schedule instead.")
	}
	carried := &protocol.Carried{State: r.state, Paused: r.paused}
	return continueAsNew(r.ctx, Optimize, protocol.Spec{Problem: r.state.Problem}, r.checkpoint, carried)
}

// close refuses the updates that came too late.
func (r *run) close(err error) {
	switch {
	case err != nil:
		r.ended = Failed
	case r.cancelled():
		r.ended = Canceled
	default:
		r.ended = Completed
	}
	for _, a := range r.adjustments {
		a.settle(endedMessage)
	}
	r.await(func() bool { return workflow.AllHandlersFinished(r.ctx) })
	r.describe()
}
