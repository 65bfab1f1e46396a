package backend

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/sastop/sastop/cmd/sastop/internal/display"
	"github.com/sastop/sastop/cmd/sastop/internal/folder"
	"github.com/sastop/sastop/internal/figure"
	"github.com/sastop/sastop/internal/pause"
	"github.com/sastop/sastop/workflows"
)

// watchEvery is as often as a local batch's heartbeat has news.
const watchEvery = time.Second

// Watch shows an open run's progress, and returns the run with its result or
// summary as soon as it has one.
func (s *Backend) Watch(ctx context.Context, run folder.Run, meter *display.Meter) (folder.Run, error) {
	if engine, err := run.Engine(); err == nil {
		meter.Run(engine.Progress(), run.State == workflows.Paused)
	}
	showing, cancel := context.WithCancel(ctx)
	var shown sync.WaitGroup
	shown.Go(func() { s.show(showing, run.ID, run.Study, meter) })
	defer meter.Clear()
	defer shown.Wait()
	defer cancel()
	ended := run // a copy, since show reads run
	if !s.guest() {
		err := s.outcome(ctx, &ended)
		return ended, err
	}
	// A holder saves its run and takes the server away, so there is no waiting on that.
	return s.poll(ctx, run.ID, func(run folder.Run) bool { return !run.Open() || !run.Live })
}

// poll returns a run once it meets a condition.
func (s *Backend) poll(ctx context.Context, id string, met func(folder.Run) bool) (folder.Run, error) {
	for {
		run, err := s.look(ctx, id)
		if err == nil && met(run) {
			return s.find(ctx, id)
		}
		if !pause.For(ctx, 100*time.Millisecond) {
			return run, context.Cause(ctx)
		}
	}
}

func (s *Backend) show(ctx context.Context, id string, study bool, meter *display.Meter) {
	// The first heartbeat with news takes a little longer.
	for failures, wait := 0, watchEvery*7/4; pause.For(ctx, wait); wait = watchEvery {
		err := s.showOnce(ctx, id, study, meter)
		if failures++; err == nil {
			failures = 0
		} else if failures == 2 && ctx.Err() == nil {
			s.say("No news of %s (%v). Still waiting.", id, err)
		}
	}
}

func (s *Backend) showOnce(ctx context.Context, id string, study bool, meter *display.Meter) error {
	ctx, cancel := context.WithTimeout(ctx, 2*briefly)
	defer cancel()
	if study {
		progress, err := s.Runs.StudyProgress(ctx, id)
		if err == nil {
			meter.Study(progress.Done, progress.Trials)
		}
		return err
	}
	progress, err := s.Runs.Progress(ctx, id)
	if err == nil && progress.Rule == "" && progress.State == workflows.Running {
		return errors.New("no worker has taken it")
	}
	if err == nil {
		meter.Run(progress.Progress, progress.State == workflows.Paused)
	}
	return err
}

func title(run folder.Run) string {
	if run.Study {
		return "Study " + run.ID
	}
	return "Run " + run.ID
}

// position says how far a run has come, as the end of a sentence.
func position(run folder.Run) string {
	engine, err := run.Engine()
	if err != nil {
		return ""
	}
	return " at iteration " + figure.Count(engine.Progress().Iterations)
}
