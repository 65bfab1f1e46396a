package workflows

import (
	"go.temporal.io/sdk/workflow"

	"github.com/sastop/sastop/internal/protocol"
)

// open gives the run its state. An execution that the server retries, as after a
// codec's failure on its input or result, takes over from its failed attempts.
func (r *run) open(spec protocol.Spec) error {
	info := workflow.GetInfo(r.ctx)
	var recalled protocol.Recalled
	if info.Attempt > 1 && outlastsFaults(r.ctx) {
		if err := execute(r.ctx, protocol.Recall, false, info.ContinuedExecutionRunID, &recalled); err != nil {
			return err
		}
	}
	for _, signal := range recalled.Signals {
		switch signal {
		case protocol.PauseSignal, protocol.ResumeSignal:
			r.paused = signal == protocol.PauseSignal
		case protocol.StopSignal:
			r.stopAsked = true
		}
	}
	switch {
	case len(recalled.Checkpoint) > 0:
		r.checkpoint = recalled.Checkpoint
		return r.report(protocol.News{})
	case !r.opened():
		return r.report(protocol.News{Spec: &spec})
	}
	r.describe()
	return nil
}

// ownCheckpoint answers the query by which a retry takes over.
func (r *run) ownCheckpoint() ([]byte, error) {
	if !r.opened() {
		return []byte{}, nil
	}
	return r.checkpoint, nil
}
