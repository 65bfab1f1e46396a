package backend

import (
	"bytes"
	"context"
	"errors"
	"time"

	"github.com/sastop/sastop/cmd/sastop/internal/folder"
	"github.com/sastop/sastop/internal/pause"
	"github.com/sastop/sastop/starter"
)

// keepEvery is how often an open run is copied to the folder. Only the loss of
// the server's database goes back to that copy.
const keepEvery = 5 * time.Second

func (s *Backend) save(run folder.Run) error {
	if !s.Local() || !run.Live {
		return nil
	}
	return s.folder.Save(run)
}

// Keep copies a run from a local server to its folder. It works even if ctx has
// ended, since that is when it matters most.
func (s *Backend) Keep(ctx context.Context, id string) error {
	if !s.Local() {
		return nil
	}
	limit := 10 * briefly // enough for the server to be restarted
	if ctx.Err() != nil {
		limit = briefly
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), limit)
	defer cancel()
	return s.keep(ctx, id)
}

func (s *Backend) keep(ctx context.Context, id string) error {
	run, err := s.find(ctx, id)
	if err != nil {
		return err
	}
	if stored, _ := s.stored(id); run.Open() && stored.State == run.State && bytes.Equal(stored.Checkpoint, run.Checkpoint) {
		return nil
	}
	return s.save(run)
}

// KeepAll copies every run that has changed, as Keep does.
func (s *Backend) KeepAll(ctx context.Context) error {
	if !s.Local() {
		return nil
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 2*briefly)
	defer cancel()
	return s.keepAll(ctx)
}

func (s *Backend) keepAll(ctx context.Context) error {
	live, err := s.Runs.List(ctx, 100*listed)
	stored, _ := s.folder.List()
	// The server's list lags, so the folder's open runs are asked for by name.
	due, ended := map[string]bool{}, map[string]time.Time{}
	for _, run := range stored {
		due[run.ID], ended[run.ID] = run.Open(), run.Ended
	}
	for _, run := range live {
		due[run.ID] = due[run.ID] || run.Ended.IsZero() || run.Ended.After(ended[run.ID])
	}
	for id, changed := range due {
		if !changed {
			continue
		}
		if failed := s.keep(ctx, id); err == nil && !errors.Is(failed, starter.ErrNotFound) {
			err = failed
		}
	}
	return err
}

// Tend copies runs to the folder now and then, until the function that it
// returns is called. Runs that others start on this server are among them.
func (s *Backend) Tend(ctx context.Context) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	done := make(chan struct{})
	go func() {
		defer close(done)
		for failures := 0; s.Local() && pause.For(ctx, keepEvery); {
			err := s.keepAll(ctx)
			if failures++; err == nil {
				failures = 0
			} else if failures == 2 && ctx.Err() == nil { // one may be a restart of the server
				s.say("The copies of the runs %s are falling behind: %v", s, err)
			}
		}
	}()
	return func() {
		cancel()
		<-done
	}
}

// Restore puts a task queue's open runs back on a local server that has lost
// them, as one of another version has.
func (s *Backend) Restore(ctx context.Context, queue string) {
	stored, _ := s.folder.List()
	for _, run := range stored {
		if !run.Open() || run.TaskQueue != queue {
			continue
		}
		run, err := s.look(ctx, run.ID)
		if err == nil && !run.Live {
			s.say("Resuming %s%s, from its saved checkpoint.", run.ID, position(run))
			err = s.revive(ctx, run, nil)
		}
		if err != nil {
			s.say("%v", err)
		}
	}
}

// Shared reports whether the folder has another open run on a run's task queue.
func (s *Backend) Shared(run folder.Run) bool {
	stored, _ := s.folder.List()
	for _, other := range stored {
		if other.Open() && other.TaskQueue == run.TaskQueue && other.ID != run.ID {
			return true
		}
	}
	return false
}
