package backend

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/sastop/sastop/cmd/sastop/internal/folder"
	"github.com/sastop/sastop/cmd/sastop/internal/job"
	"github.com/sastop/sastop/internal/pause"
	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/starter"
	"github.com/sastop/sastop/workflows"
)

// Launch says how to start a job.
type Launch struct {
	// ID is derived from the job by default.
	ID string
	// TaskQueue is OwnQueue by default.
	TaskQueue string
	// Await marks the run, so that its result is owed until the mark is cleared.
	Await bool
	// Trials makes it a study, with at most Concurrency trials at once.
	Trials, Concurrency int
}

// OwnQueue is a task queue for one run alone. A worker on it has that run's
// program, and must not lend it to another.
func OwnQueue(id string) string { return workflows.DefaultTaskQueue + "-" + id }

// Launch starts the job's run, or finds the one that the same command began, and
// tells the user which. The run that it returns is open on the server, or finished.
func (s *Backend) Launch(ctx context.Context, j *job.Job, l Launch) (folder.Run, error) {
	fingerprint, name := j.Fingerprint(), j.Name()
	if l.Trials > 0 {
		fingerprint[job.TrialsKey], name = fmt.Sprint(l.Trials), name+"-study"
	}
	var run folder.Run
	var err error
	if l.ID == "" {
		run, err = s.choose(ctx, fingerprint.ID(name), l.Await)
	} else if run, err = s.find(ctx, l.ID); err == nil {
		err = match(run, j, fingerprint)
	} else if errors.Is(err, starter.ErrNotFound) {
		run, err = folder.Run{ID: l.ID}, nil
	}
	if err != nil {
		return run, err
	}
	if l.Await {
		s.Marks.Set(run.ID)
	}
	switch {
	case run.Finished():
		s.say("%s has finished already.", title(run))
	case run.Open() && run.Live && !l.Await:
		s.say("%s is under way already%s.", title(run), position(run))
	case run.Open() && run.Live:
		s.say("Resuming %s%s.", run.ID, position(run))
	default:
		run.Study, run.Fingerprint, run.TaskQueue = l.Trials > 0, fingerprint, cmp.Or(l.TaskQueue, OwnQueue(run.ID))
		return s.begin(ctx, run, j, l)
	}
	return run, s.save(run)
}

// choose returns the first run of the series ID, ID-2, ID-3… that is unfinished,
// owed or unused. An unused one has no state.
func (s *Backend) choose(ctx context.Context, base string, await bool) (folder.Run, error) {
	// Marks come first, since a server may have forgotten the start of the series.
	for _, id := range s.Marks.List() {
		if await && (id == base || strings.HasPrefix(id, base+"-")) {
			if run, err := s.find(ctx, id); !errors.Is(err, starter.ErrNotFound) {
				return run, err
			}
			s.Marks.Clear(id)
		}
	}
	for n, id, last := 2, base, ""; ; n, id, last = n+1, fmt.Sprint(base, "-", n), id {
		switch run, err := s.look(ctx, id); {
		case errors.Is(err, starter.ErrNotFound):
			if last != "" {
				s.say("The same command finished before, as %s.", last)
			}
			return folder.Run{ID: id}, nil
		case err != nil:
			return run, err
		case !run.Finished():
			return s.find(ctx, id)
		}
	}
}

// match refuses a job that is not the one which began the run.
func match(run folder.Run, j *job.Job, fingerprint job.Fingerprint) error {
	const wayOut = "choose another --id, and add --from to carry the run on"
	if run.Study != (fingerprint[job.TrialsKey] != "") {
		return protocol.AsBadSpec(fmt.Errorf("the ID %q is taken, and a run and a study cannot share one: choose another --id", run.ID))
	}
	if run.Fingerprint == nil {
		if engine, err := run.Engine(); err == nil {
			if err := j.Fits(engine); err != nil {
				return fmt.Errorf("run %q: %w; %s", run.ID, err, wayOut)
			}
		}
		return nil
	}
	failed := !run.Open() && !run.Finished()
	if failed && run.Checkpoint == nil {
		return nil // a worker refused that spec, and this is the mended one
	}
	keys := slices.DeleteFunc(fingerprint.Differences(run.Fingerprint), func(key string) bool {
		// Mending a program may take other arguments.
		return key == job.FromKey && j.From == nil || key == job.CommandKey && (failed || run.Fingerprint[key] == "")
	})
	if len(keys) == 0 {
		return nil
	}
	return protocol.AsBadSpec(fmt.Errorf("%q was started with a spec that differs in %s: %s", run.ID, strings.Join(keys, ", "), wayOut))
}

// begin starts a workflow for a run that is new, has failed, or is only in the folder.
func (s *Backend) begin(ctx context.Context, run folder.Run, j *job.Job, l Launch) (folder.Run, error) {
	var err error
	switch {
	case run.Study:
		s.say("Starting %s.", run.ID)
		_, err = s.stamping(run.Fingerprint).StartStudy(ctx, j.Spec,
			starter.StudyOptions{ID: run.ID, TaskQueue: run.TaskQueue, Trials: l.Trials, Concurrency: l.Concurrency})
	case run.Checkpoint == nil:
		s.say("Starting %s.", run.ID)
		if j.Engine != nil {
			run.Checkpoint = j.Engine.Checkpoint()
		}
		_, err = s.stamping(run.Fingerprint).Start(ctx, j.Spec, starter.StartOptions{ID: run.ID, TaskQueue: run.TaskQueue, From: j.From})
	case run.Open():
		s.say("Resuming %s%s, from its saved checkpoint.", run.ID, position(run))
		err = s.revive(ctx, run, &j.Spec.Measurement)
	default:
		s.say("Resuming %s%s, from the checkpoint at which it failed.", run.ID, position(run))
		err = s.revive(ctx, run, &j.Spec.Measurement)
	}
	if errors.Is(err, starter.ErrRunning) {
		return s.find(ctx, run.ID) // the same command has just started it elsewhere
	}
	if err != nil {
		return run, err
	}
	if !run.Open() {
		run.State = workflows.Running
	}
	run.Started, run.Ended, run.Failure, run.Live = cmp.Or(run.Started, time.Now()), time.Time{}, "", true
	return run, s.save(run)
}

// revive starts a workflow from a run's checkpoint. It takes the spec from there
// too, which keeps the adjustments, but for a new measurement if one is given.
func (s *Backend) revive(ctx context.Context, run folder.Run, measurement *sastop.Measurement) error {
	engine, err := run.Engine()
	if err != nil {
		if s.Local() {
			err = fmt.Errorf("%w; move %s away to start afresh", err, s.folder.Dir(run.ID))
		}
		return err
	}
	spec := engine.Spec()
	if measurement != nil {
		spec.Measurement = *measurement
	}
	_, err = s.stamping(run.Fingerprint).Start(ctx, spec, starter.StartOptions{ID: run.ID, TaskQueue: run.TaskQueue, From: run.Checkpoint})
	if err == nil && run.State == workflows.Paused {
		err = s.Runs.Pause(ctx, run.ID)
	}
	return err
}

// offersWait outlasts the offers of a protocol.Opening, which the server spaces by about a second.
const offersWait = 2 * protocol.Refusals * time.Second

// Accepted waits a moment for a worker to check a new run's spec. It returns the
// worker's refusal, or false if no worker has answered.
func (s *Backend) Accepted(ctx context.Context, run folder.Run) (bool, error) {
	if !s.Served(ctx, run.TaskQueue) {
		return false, nil
	}
	for began := time.Now(); pause.For(ctx, 50*time.Millisecond); {
		if waited := time.Since(began); waited > offersWait || waited > patience && !s.offered(ctx, run.ID) {
			break
		}
		switch progress, err := s.Runs.Progress(ctx, run.ID); {
		case err != nil || progress.Rule != "":
			return true, err
		case progress.State == workflows.Failed:
			return true, s.outcome(ctx, &run)
		}
	}
	return false, nil
}

// offered reports whether a worker has begun a run's workflow. One that refuses
// the spec offers it to the others before the run fails.
func (s *Backend) offered(ctx context.Context, id string) bool {
	const untouched = 2 // the start, and the task that waits for a worker
	described, err := s.Client.DescribeWorkflow(ctx, id, "")
	return err == nil && described.HistoryLength > untouched
}
