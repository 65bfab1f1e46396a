package workflows

import (
	"fmt"
	"strings"
	"unicode"

	"go.temporal.io/sdk/workflow"

	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/sastop"
)

// State says whether a workflow is at work.
type State string

// The states.
const (
	Running    State = "running"
	Paused     State = "paused"
	Completed  State = "completed"
	Failed     State = "failed"
	Canceled   State = "canceled"
	Terminated State = "terminated" // or timed out
)

// Progress is the answer to a run's progress query.
type Progress struct {
	State   State  `json:"state"`
	Problem string `json:"problem"`
	sastop.Progress
}

// opened reports whether the checkpoint is the run's own, and not yet one that
// was offered to it. Every run has a rule.
func (r *run) opened() bool { return r.state.Progress.Rule != "" }

// current is Paused only once the batch is back, so that the figures stand still.
func (r *run) current() State {
	switch {
	case r.ended != "":
		return r.ended
	case r.paused && !r.stopAsked && !r.stopped && !r.batching:
		return Paused
	}
	return Running
}

// progress answers the query. A query decides nothing, so it may read the checkpoint.
//
//workflowcheck:ignore
func (r *run) progress() (Progress, error) {
	progress := Progress{State: r.current(), Problem: r.state.Problem, Progress: r.state.Progress}
	progress.Theta = []float64{}
	// A worker that is older than the checkpoint can still give the rest.
	if engine, err := sastop.Resume(r.checkpoint); err == nil && r.opened() {
		progress.Theta = engine.Progress().Theta
	}
	return progress, nil
}

// describe brings the memo and the web UI's line up to date.
func (r *run) describe() {
	state := r.current()
	if r.marked != (state == Paused) {
		r.marked = state == Paused
		memo := map[string]any{protocol.PausedMemo: true}
		if !r.marked {
			memo[protocol.PausedMemo] = nil
		}
		if err := workflow.UpsertMemo(r.ctx, memo); err != nil {
			workflow.GetLogger(r.ctx).Warn("Cannot note the pause in the memo.", "Error", err)
		}
	}
	workflow.SetCurrentDetails(r.ctx, line(state, r.state))
}

// line describes a run in Markdown.
func line(state State, s protocol.State) string {
	p := s.Progress
	text := fmt.Sprintf("%s: %d iterations, %d measurements", heading(state, s.Problem), p.Iterations, p.Evaluations)
	if p.Loss != nil {
		name := "loss"
		if p.Maximize {
			name = "objective"
		}
		text += fmt.Sprintf(", %s %.6g", name, *p.Loss)
	}
	if p.Bound != nil {
		text += fmt.Sprintf(", bound %.3g", *p.Bound)
	}
	if p.Tolerance > 0 {
		text += fmt.Sprintf(", tolerance %.3g", p.Tolerance)
	}
	if p.Note != "" {
		text += " (" + escape(p.Note) + ")"
	}
	return text
}

func heading(state State, problem string) string {
	if problem == "" {
		return string(state)
	}
	return escape(problem) + ", " + string(state)
}

// escape makes text read as itself in Markdown, on one line.
func escape(text string) string {
	var out strings.Builder
	for _, c := range text {
		switch {
		case !unicode.IsGraphic(c):
			c = ' '
		case strings.ContainsRune("\\`*_{}[]()<>#+-.!|&~:@=$", c):
			out.WriteByte('\\')
		}
		out.WriteRune(c)
	}
	return out.String()
}
