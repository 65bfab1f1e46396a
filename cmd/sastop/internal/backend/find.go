package backend

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/sastop/sastop/cmd/sastop/internal/folder"
	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/internal/strict"
	"github.com/sastop/sastop/starter"
	"github.com/sastop/sastop/workflows"
)

const (
	// briefly limits a question to a server that may have gone.
	briefly = 3 * time.Second
	// listed is the most runs that a server is asked to list.
	listed = 100
)

// Find returns all that is known of a run. If there is none, the error wraps
// starter.ErrNotFound and names the nearest ID.
func (s *Backend) Find(ctx context.Context, id string) (folder.Run, error) {
	run, err := s.find(ctx, id)
	if errors.Is(err, starter.ErrNotFound) {
		err = protocol.Classed{Cause: s.unknown(ctx, id), Class: starter.ErrNotFound}
	}
	return run, err
}

func (s *Backend) find(ctx context.Context, id string) (folder.Run, error) {
	return s.ask(ctx, id, true)
}

// look is find without the round trips for a checkpoint and a result.
func (s *Backend) look(ctx context.Context, id string) (folder.Run, error) {
	return s.ask(ctx, id, false)
}

// ask prefers the server's word to the folder's.
func (s *Backend) ask(ctx context.Context, id string, inFull bool) (folder.Run, error) {
	stored, storedErr := s.stored(id)
	if !s.reachable() || errors.Is(storedErr, folder.ErrNewer) {
		return stored, storedErr
	}
	asking := ctx
	if s.guest() {
		var cancel context.CancelFunc
		asking, cancel = context.WithTimeout(ctx, briefly)
		defer cancel()
	}
	described, err := s.Runs.Describe(asking, id)
	// Another server version may have finished a run that this one's database has open.
	if errors.Is(err, starter.ErrNotFound) || err == nil && stored.Finished() && described.Started.Before(stored.Ended) {
		return stored, storedErr
	}
	run := folder.Run{
		ID: id, Study: described.Workflow == workflows.Study, TaskQueue: described.TaskQueue,
		State: described.State, Started: described.Started, Ended: described.Ended, Live: true,
	}
	if storedErr == nil && !stored.Finished() {
		run.Started, run.Checkpoint = stored.Started, stored.Checkpoint
	}
	if err == nil && inFull {
		err = s.fill(asking, &run)
	}
	if err != nil && ctx.Err() == nil && !s.reachable() {
		return s.stored(id)
	}
	return run, err
}

func (s *Backend) stored(id string) (folder.Run, error) {
	if !s.Local() {
		return folder.Run{}, starter.ErrNotFound
	}
	run, err := s.folder.Load(id)
	if errors.Is(err, fs.ErrNotExist) {
		err = starter.ErrNotFound
	}
	return run, err
}

// fill adds the fingerprint, the checkpoint and the outcome.
func (s *Backend) fill(ctx context.Context, run *folder.Run) error {
	var err error
	if run.Fingerprint, err = s.fingerprint(ctx, run.ID); err != nil {
		return err
	}
	if !run.Study {
		if err := s.fillCheckpoint(ctx, run); err != nil {
			return err
		}
	}
	if run.Open() {
		return nil
	}
	if err = s.outcome(ctx, run); err != nil && !run.Finished() && ctx.Err() == nil {
		run.Failure, err = err.Error(), nil
	}
	return err
}

func (s *Backend) fillCheckpoint(ctx context.Context, run *folder.Run) error {
	checkpoint, err := s.Runs.Checkpoint(ctx, run.ID)
	if err == nil {
		run.Checkpoint = checkpoint
		return nil
	}
	// A run that no worker has opened has none, and no error in its progress.
	_, err = s.Runs.Progress(ctx, run.ID)
	return err
}

// outcome waits for a run's result or a study's summary.
func (s *Backend) outcome(ctx context.Context, run *folder.Run) error {
	if run.Study {
		summary, err := s.Runs.WaitStudy(ctx, run.ID)
		if err == nil {
			run.Summary = &summary
		}
		return err
	}
	result, err := s.Runs.Wait(ctx, run.ID)
	if err == nil {
		run.Result = &result
	}
	return err
}

// List returns the runs, the open ones first and then the latest. It tells the
// user of those that cannot be read.
func (s *Backend) List(ctx context.Context) ([]folder.Run, error) {
	ids, err := s.ids(ctx)
	if err != nil {
		return nil, err
	}
	runs := make([]folder.Run, len(ids))
	var finding errgroup.Group
	finding.SetLimit(8)
	for i, id := range ids {
		finding.Go(func() error {
			run, err := s.find(ctx, id)
			if err != nil && !errors.Is(err, starter.ErrNotFound) && ctx.Err() == nil {
				s.say("%v", err)
			}
			runs[i] = run
			return context.Cause(ctx)
		})
	}
	err = finding.Wait()
	runs = slices.DeleteFunc(runs, func(r folder.Run) bool { return r.State == "" })
	slices.SortStableFunc(runs, func(a, b folder.Run) int {
		switch {
		case a.Open() == b.Open():
			return b.Started.Compare(a.Started)
		case a.Open():
			return -1
		}
		return 1
	})
	return runs, err
}

func (s *Backend) ids(ctx context.Context) (ids []string, err error) {
	if s.Local() {
		stored, unread := s.folder.List()
		if unread != nil {
			s.say("%v", unread)
		}
		for _, run := range stored {
			ids = append(ids, run.ID)
		}
	}
	if s.reachable() {
		live, err := s.Runs.List(ctx, listed)
		if err != nil && s.reachable() {
			return nil, err
		}
		for _, run := range live {
			ids = append(ids, run.ID)
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids), nil
}

func (s *Backend) unknown(ctx context.Context, id string) error {
	ids, _ := s.ids(ctx)
	// Of a hundred IDs, only a near one is worth naming.
	if _, nearest, ok := strings.Cut(strict.Unknown("run", id, ids).Error(), "; did you mean "); ok {
		return fmt.Errorf("there is no run %q %s; did you mean %s", id, s, nearest)
	}
	return fmt.Errorf("there is no run %q %s; `sastop status` lists the runs", id, s)
}
