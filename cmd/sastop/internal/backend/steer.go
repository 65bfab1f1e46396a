package backend

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/sastop/sastop/cmd/sastop/internal/folder"
	"github.com/sastop/sastop/cmd/sastop/internal/job"
	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/starter"
	"github.com/sastop/sastop/worker"
	"github.com/sastop/sastop/workflows"
)

const (
	// A live worker acts on a control within a heartbeat or two.
	workerWait = 10 * time.Second
	// An adjustment is lost if it is given up on, and a dead worker's tasks must time out first.
	longWait = time.Minute
)

// ErrUnheeded says that the server has a control, and no worker has acted on it yet.
var ErrUnheeded = errors.New("no worker has acted on it yet")

// Control is an operator's command.
type Control struct {
	send func(ctx context.Context, s *Backend, run folder.Run) error
	// heeded is nil if send itself waits for that.
	heeded func(folder.Run) bool
	// check refuses the control without a server.
	check func(*sastop.Run) error
}

// Pause holds a run.
func Pause() Control {
	return Control{
		send:   func(ctx context.Context, s *Backend, run folder.Run) error { return s.Runs.Pause(ctx, run.ID) },
		heeded: func(run folder.Run) bool { return run.State != workflows.Running },
	}
}

// Resume carries a paused run on.
func Resume() Control {
	return Control{
		send:   func(ctx context.Context, s *Backend, run folder.Run) error { return s.Runs.Resume(ctx, run.ID) },
		heeded: func(run folder.Run) bool { return run.State != workflows.Paused },
	}
}

// Stop ends a run with its estimate so far, or cancels a study.
func Stop() Control {
	return Control{
		send: func(ctx context.Context, s *Backend, run folder.Run) error {
			s.Marks.Clear(run.ID)
			if run.Study {
				return s.Client.CancelWorkflow(ctx, run.ID, "")
			}
			return s.Runs.Stop(ctx, run.ID)
		},
		heeded: func(run folder.Run) bool { return !run.Open() },
	}
}

// Adjust changes a run's goal.
func Adjust(a sastop.Adjustment) Control {
	return Control{
		send:  func(ctx context.Context, s *Backend, run folder.Run) error { return s.Runs.Adjust(ctx, run.ID, a) },
		check: func(engine *sastop.Run) error { return engine.Adjust(a) },
	}
}

// Program is what takes a run's measurements. It may be zero.
type Program struct{ Command, Templates []string }

// Steer sends a control, and returns the run once a worker has acted on it. In a
// data folder it supplies the server and the worker if need be, and that worker
// measures with the program, if there is one.
func (s *Backend) Steer(ctx context.Context, id string, control Control, program Program) (folder.Run, error) {
	run, err := s.steerable(ctx, id, control)
	if err != nil {
		return run, err
	}
	if s.Served(ctx, run.TaskQueue) {
		return s.send(ctx, run, control, workerWait)
	}
	catalog, err := s.standIns(run, program)
	if err != nil {
		return run, err
	}
	defer catalog.Close()
	s.Reclaim(ctx, run)
	// An idle measurement keeps its batch's slot, so the other runs on the queue need their own.
	w := worker.New(s.Client, run.TaskQueue, catalog.Problems, workflows.WithMaxBatches(100*listed), workflows.WithHeartbeat(s.Heartbeat()))
	if err := w.Start(); err != nil {
		return run, err
	}
	run, err = s.send(ctx, run, control, longWait)
	w.Stop()
	return run, errors.Join(err, s.Keep(ctx, id))
}

// steerable returns a run that is open on a server.
func (s *Backend) steerable(ctx context.Context, id string, control Control) (folder.Run, error) {
	run, err := s.Find(ctx, id)
	if engine, none := run.Engine(); err == nil && none == nil && run.Open() && control.check != nil {
		err = control.check(engine)
	}
	if err == nil {
		run, err = s.Refresh(ctx, run)
	}
	switch {
	case err != nil:
		return run, err
	case !run.Open():
		return run, protocol.Classed{Cause: fmt.Errorf("%q has ended (%s)", id, run.State), Class: starter.ErrEnded}
	case !run.Live:
		return run, s.revive(ctx, run, nil)
	}
	return run, nil
}

// Refresh asks the folder's server about a run that the files call open, since a
// kill may have come before they were brought up to date.
func (s *Backend) Refresh(ctx context.Context, run folder.Run) (folder.Run, error) {
	if !run.Open() || run.Live {
		return run, nil
	}
	if err := s.Connect(ctx); err != nil {
		return run, err
	}
	run, err := s.find(ctx, run.ID)
	if err == nil && !s.guest() {
		err = s.save(run)
	}
	return run, err
}

func (s *Backend) send(ctx context.Context, run folder.Run, control Control, wait time.Duration) (folder.Run, error) {
	sending, cancel := context.WithTimeout(ctx, longWait)
	defer cancel()
	if err := control.send(sending, s, run); err != nil {
		if sending.Err() != nil && ctx.Err() == nil {
			err = fmt.Errorf("no worker on task queue %q answered within %v: start one, and try again", run.TaskQueue, longWait)
		}
		return run, err
	}
	if control.heeded == nil {
		return run, nil
	}
	ctx, cancel = context.WithTimeoutCause(ctx, wait, ErrUnheeded)
	defer cancel()
	return s.poll(ctx, run.ID, control.heeded)
}

// standIns lets a worker take on any of the folder's runs without failing it. A
// command is never read from the folder, so programs stand idle unless one is given.
func (s *Backend) standIns(run folder.Run, program Program) (*job.Catalog, error) {
	catalog := job.NewCatalog()
	if engine, err := run.Engine(); err == nil && program.Command != nil {
		if err := catalog.Add(engine.Spec().Problem, program.Command, program.Templates...); err != nil {
			return nil, err
		}
	}
	stored, _ := s.folder.List()
	for _, other := range append(stored, run) {
		if !other.Open() || other.TaskQueue != run.TaskQueue {
			continue
		}
		if other.Checkpoint == nil {
			other, _ = s.folder.Load(other.ID)
		}
		engine, err := other.Engine()
		if err != nil {
			return nil, fmt.Errorf("%q needs a worker of its own: start `sastop worker --data %s` with its programs, and try again", other.ID, s.folder)
		}
		catalog.AddIdle(engine.Spec().Problem)
	}
	return catalog, nil
}
