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
	"os"
	"runtime"
	"runtime/debug"
	"slices"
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
	Box        bool        `json:"box,omitempty"`
	Confidence float64     `json:"confidence"`
}

// Boxed reports whether the parameters of a run's spec carry its tolerances, so
// that its bound is a multiple of them.
func Boxed(spec sastop.Spec) bool {
	return spec.Stop.Rule != sastop.None && spec.Stop.Rule != sastop.Improvement && spec.Stop.Rule != sastop.Gap &&
		slices.ContainsFunc(spec.Parameters, func(p sastop.Parameter) bool { return p.Tolerance > 0 && !p.Fixed })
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
	spec = run.Spec()
	return Plan{
		Problem: spec.Problem, Rule: spec.Stop.Rule, Tolerance: run.Progress().Tolerance, Box: Boxed(spec), Confidence: spec.Stop.Confidence,
	}, nil
}

// RelaxCollector makes garbage collection rarer in the whole process, unless GOGC
// is set. Short trials allocate much and keep little, so by default it would run
// hundreds of times a second, and take from the cores that a study fills.
func RelaxCollector() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(800)
	}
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
