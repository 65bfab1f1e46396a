// Package study repeats a run over seeds and judges its claims. Trial i is the
// spec with its seed raised by i.
//
// Run does it all in one process. To spread the work, call NewPlan once, take
// each Trial to its Outcome anywhere, and give the outcomes to Summarize in the
// order of their trials. The figures are the same either way.
package study

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/sastop/sastop/sastop"
)

// MaxTrials is the size of the largest study.
const MaxTrials = 1_000_000

// Plan is what a study's trials have in common, with the defaults filled in.
type Plan struct {
	Problem    string      `json:"problem"`
	Rule       sastop.Rule `json:"rule"`
	Tolerance  float64     `json:"tolerance"`
	Confidence float64     `json:"confidence"`
}

// NewPlan checks a study without measuring anything. Its errors wrap sastop.ErrSpec.
func NewPlan(spec sastop.Spec, problem sastop.Problem, trials int) (Plan, error) {
	if trials < 1 || trials > MaxTrials {
		return Plan{}, fmt.Errorf("%w: trials: wanted 1 to %d, got %d", sastop.ErrSpec, MaxTrials, trials)
	}
	if spec.Measurement.TaskQueue != "" {
		return Plan{}, fmt.Errorf("%w: measurement.task_queue: a study measures where its trials run; leave it out", sastop.ErrSpec)
	}
	run, _, err := start(spec, problem)
	if err != nil {
		return Plan{}, err
	}
	stop := run.Spec().Stop
	return Plan{Problem: spec.Problem, Rule: stop.Rule, Tolerance: run.Progress().Tolerance, Confidence: stop.Confidence}, nil
}

// Options size a study.
type Options struct {
	Trials int
	// Parallel is the most trials run at once. The default is one for each core.
	Parallel int
	// Progress, if set, is told how many trials have ended, one call at a time.
	Progress func(done int)
}

// Run carries out a study. Each trial builds its own objective from the problem.
func Run(ctx context.Context, spec sastop.Spec, problem sastop.Problem, options Options) (Summary, error) {
	if options.Parallel < 0 {
		return Summary{}, fmt.Errorf("%w: parallel: wanted 1 or more, got %d", sastop.ErrSpec, options.Parallel)
	}
	plan, err := NewPlan(spec, problem, options.Trials)
	if err != nil {
		return Summary{}, err
	}
	l := ledger{outcomes: make([]Outcome, options.Trials), progress: options.Progress}
	group, ctx := errgroup.WithContext(ctx)
	for range min(cmp.Or(options.Parallel, runtime.GOMAXPROCS(0)), options.Trials) {
		group.Go(func() error { return l.work(ctx, spec, problem) })
	}
	if err := group.Wait(); err != nil {
		return Summary{}, err
	}
	return Summarize(plan, l.outcomes)
}

// ledger hands out trials and collects their outcomes.
type ledger struct {
	mu          sync.Mutex
	taken, done int
	outcomes    []Outcome
	progress    func(done int)
}

func (l *ledger) work(ctx context.Context, spec sastop.Spec, problem sastop.Problem) error {
	for i := l.take(); i < len(l.outcomes); i = l.take() {
		trial := StartTrial(spec, problem, i)
		if err := trial.Advance(ctx, 0); err != nil {
			return err
		}
		if err := l.record(i, trial.Outcome()); err != nil {
			return err
		}
	}
	return nil
}

func (l *ledger) take() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.taken++
	return l.taken - 1
}

func (l *ledger) record(i int, outcome Outcome) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.outcomes[i] = outcome
	l.done++
	if l.progress != nil {
		l.progress(l.done)
	}
	return Hopeless(l.outcomes)
}
