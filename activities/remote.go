package activities

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/internal/wire"
	"github.com/sastop/sastop/sastop"
)

const (
	// A run hands out this many requests at a time, or more if more may run at once.
	usualRequests = 64
	// maxRequestBytes limits a share's size.
	maxRequestBytes = 200_000
	// maxNamed is the most parameters that a request also gives by name, which
	// more than doubles its size.
	maxNamed = 1000
)

// remotePolicy completes a spec's policy, or returns nil if measurements are
// taken in the batch.
func (h *host) remotePolicy(spec sastop.Spec) *sastop.Measurement {
	const usualAttempts, beforeSkipping = 8, 2
	m := spec.Measurement
	if m.TaskQueue == "" {
		return nil
	}
	m.Parallel = min(cmp.Or(h.options.Parallel, m.Parallel), protocol.MaxRemote)
	m.Timeout = cmp.Or(sastop.Duration(h.options.Timeout), m.Timeout, sastop.Duration(24*time.Hour))
	if spec.OnFailure == sastop.Skip {
		m.Attempts = cmp.Or(m.Attempts, beforeSkipping)
	}
	m.Attempts = cmp.Or(m.Attempts, usualAttempts)
	return &m
}

// requests lists the measurements that the run waits for, as many as fit.
func (r *run) requests() []protocol.Request {
	spec := r.Spec()
	names := requestNames(spec.Parameters)
	var requests []protocol.Request
	bytes := 0
	for _, asked := range r.Ask(max(usualRequests, r.remote.Parallel)) {
		input := protocol.Measurement{
			Request: wire.Request{Theta: asked.Theta, Seed: asked.Seed, Parameters: byName(names, asked.Theta)},
			Problem: spec.Problem, Options: spec.Options, Method: spec.Method, Names: names,
		}
		if bytes += size(input); bytes > maxRequestBytes && len(requests) > 0 {
			break
		}
		requests = append(requests, protocol.Request{ID: asked.ID, Input: input})
	}
	return requests
}

func requestNames(parameters []sastop.Parameter) []string {
	if len(parameters) > maxNamed {
		return nil
	}
	names := make([]string, len(parameters))
	for i, p := range parameters {
		names[i] = p.Name
	}
	return names
}

func byName(names []string, theta []float64) map[string]float64 {
	values := make(map[string]float64, len(names))
	for i, name := range names {
		values[name] = theta[i]
	}
	return values
}

// tell hands the run every answer that it can take, and reports the first that it cannot.
func (r *run) tell(answers []protocol.Answer) (failure *protocol.Failure) {
	for _, answer := range answers {
		if err := r.tellOne(answer); err != nil && failure == nil {
			failure = &protocol.Failure{Type: protocol.ObjectiveFailed, Message: err.Error()}
		}
	}
	return failure
}

func (r *run) tellOne(answer protocol.Answer) error {
	record, waiting := r.Record(answer.ID)
	if !waiting {
		return nil
	}
	values, cause := wire.ParseAnswer(answer.Text, record.Gradient)
	switch {
	case answer.Failure != "":
		cause = errors.New(answer.Failure)
	case cause != nil:
		cause = fmt.Errorf("activity %q on task queue %q answered %.200q: %w", r.remote.Activity, r.remote.TaskQueue, answer.Text, cause)
	case record.Gradient && len(values) != len(record.Theta):
		return r.Tell(answer.ID, values) // for its error
	}
	if cause != nil && r.Spec().OnFailure != sastop.Skip {
		return cause
	}
	if r.log != nil {
		record.Answer, record.Took, record.Notes = values, time.Duration(answer.Took), wire.Further(answer.Text)
		if cause != nil {
			record.Failure = cause.Error()
		}
		if err := r.log(record); err != nil {
			return fmt.Errorf("cannot log a measurement: %w", err)
		}
	}
	if cause != nil {
		return r.Skip(answer.ID, cause)
	}
	return r.Tell(answer.ID, values)
}
