package study

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sastop/sastop/problems"
	"github.com/sastop/sastop/sastop"
)

func parse(t testing.TB, text string) (sastop.Spec, sastop.Problem) {
	t.Helper()
	var spec sastop.Spec
	if err := json.Unmarshal([]byte(text), &spec); err != nil {
		t.Fatal(err)
	}
	return spec, problems.All()[spec.Problem]
}

// altered is a problem whose objective has been changed.
func altered(problem sastop.Problem, change func(sastop.Spec, *sastop.Objective)) sastop.Problem {
	return func(spec sastop.Spec) (sastop.Objective, error) {
		objective, err := problem(spec)
		change(spec, &objective)
		return objective, err
	}
}

func mustRun(t *testing.T, spec sastop.Spec, problem sastop.Problem, options Options) Summary {
	t.Helper()
	summary, err := Run(t.Context(), spec, problem, options)
	if err != nil {
		t.Fatal(err)
	}
	return summary
}

func mustOptimize(t *testing.T, spec sastop.Spec, problem sastop.Problem) sastop.Result {
	t.Helper()
	result, err := sastop.Optimize(t.Context(), spec, problem)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func outcomeOf(t *testing.T, spec sastop.Spec, problem sastop.Problem, i int) Outcome {
	t.Helper()
	trial := StartTrial(spec, problem, i)
	if err := trial.Advance(t.Context(), 0); err != nil {
		t.Fatal(err)
	}
	return trial.Outcome()
}

func TestDistance(t *testing.T) {
	minima := [][]float64{{9, 9}, {0, 0}}
	for want, parameters := range map[float64][]sastop.Parameter{
		5: {{}, {}}, 6: {{Tolerance: 0.5}, {Tolerance: 1}}, 2: {{Fixed: true}, {Tolerance: 2}},
	} {
		if got, _, err := distance([]float64{3, -4}, minima, parameters); err != nil || got != want {
			t.Errorf("got %v, %v, want %v", got, err, want)
		}
	}
	if _, _, err := distance([]float64{1}, minima, []sastop.Parameter{{}}); err == nil {
		t.Error("a minimum of another length was accepted")
	}
}

const improvementSpec = `{"problem": "newsvendor", "stop": {"rule": "improvement", "tolerance": 0.002}}`

// carriedOn returns a run's result, and the one after as many iterations again. The rule and the
// tolerance decide the audit's share of a run, so no fresh run has the same path.
func carriedOn(t *testing.T, spec sastop.Spec, objective sastop.Objective) (first, later sastop.Result) {
	t.Helper()
	run, err := sastop.Start(spec, objective)
	finish := func() sastop.Result {
		for err == nil && run.Status() != sastop.Done {
			err = run.Advance(t.Context(), objective, sastop.Batch{})
			run.EvaluateStop()
		}
		if err != nil {
			t.Fatal(err)
		}
		return run.Result(objective)
	}
	first = finish()
	err = run.Adjust(sastop.Adjustment{Tolerance: 1e-300, Budget: sastop.Budget{Iterations: 2 * first.Iterations}})
	if later = finish(); later.Iterations != 2*first.Iterations {
		t.Fatalf("it was carried on from %d iterations to %d", first.Iterations, later.Iterations)
	}
	return first, later
}

func TestImprovementIsJudgedByTwiceTheIterations(t *testing.T) {
	spec, problem := parse(t, improvementSpec)
	objective, err := problem(spec)
	if err != nil {
		t.Fatal(err)
	}
	measured := altered(problem, func(_ sastop.Spec, o *sastop.Objective) { o.Expected = nil })
	for i := range 5 {
		own := spec
		own.Seed = int64(i)
		first, later := carriedOn(t, own, objective)
		want := objective.Expected(later.Theta) - objective.Expected(first.Theta)

		got := outcomeOf(t, spec, problem, i)
		if got.Error != float32(want) || got.Verdict != verdictOf(want, 0.002) || got.Iterations != first.Iterations || got.Evaluations != first.Evaluations {
			t.Errorf("trial %d: got %+v, want a gain of %v after %d iterations", i, got, want, first.Iterations)
		}
		// On one demand the profits differ by at most 4 for each unit ordered, and there are 500 pairs or more.
		stderr := 4 * math.Abs(later.Theta[0]-first.Theta[0]) / math.Sqrt(500)
		got = outcomeOf(t, spec, measured, i)
		if !got.HasError || math.Abs(float64(got.Error)-want) > 4*stderr || got.Verdict != verdictOf(want, 0.002) && !got.Close {
			t.Errorf("trial %d: measured %+v, want a gain of %v", i, got, want)
		}
	}
}

func TestAClaimThatCarryingOnRefutesIsFalse(t *testing.T) {
	spec, problem := parse(t, improvementSpec)
	for _, sign := range []float64{1, -1} {
		// The claimed estimate is valued first, and the later one a whole unit better or worse.
		got := outcomeOf(t, spec, altered(problem, func(_ sastop.Spec, o *sastop.Objective) {
			profit := 0.0
			o.Expected = func([]float64) float64 { profit += sign; return profit }
		}), 0)
		if float64(got.Error) != sign || (got.Verdict == FalseClaim) != (sign > 0) {
			t.Errorf("a gain of %v: got %+v", sign, got)
		}
	}
	broken := altered(problem, func(_ sastop.Spec, o *sastop.Objective) { o.Expected = func([]float64) float64 { panic("no") } })
	if got := outcomeOf(t, spec, broken, 0); got.Verdict != Unjudged || got.HasError {
		t.Errorf("with nothing to measure: got %+v", got)
	}
}

func TestSavingAtEveryStepChangesNothing(t *testing.T) {
	for _, text := range []string{improvementSpec, `{"problem": "paper", "budget": {"evaluations": 4000}}`, `{"problem": "paper", "budget": {"iterations": 50}}`} {
		spec, problem := parse(t, text)
		problem = altered(problem, func(_ sastop.Spec, o *sastop.Objective) { o.Expected = nil })
		trial, steps := StartTrial(spec, problem, 3), 0
		for ; !trial.Done(); steps++ {
			err := trial.Advance(t.Context(), time.Nanosecond)
			if err == nil {
				trial, err = ResumeTrial(trial.Bytes(), problem)
			}
			if err != nil {
				t.Fatal(err)
			}
		}
		if want := outcomeOf(t, spec, problem, 3); trial.Outcome() != want || want.Verdict == Failed || steps < 2 {
			t.Errorf("%s: got %+v in %d steps, want %+v", text, trial.Outcome(), steps, want)
		}
	}
	for _, damaged := range []string{"", "{}", `{"run": {"a": 1}}`} {
		if _, err := ResumeTrial([]byte(damaged), nil); !errors.Is(err, sastop.ErrCheckpoint) {
			t.Errorf("%q: got %v", damaged, err)
		}
	}
}

func TestCancellingChangesNothing(t *testing.T) {
	spec, problem := parse(t, improvementSpec)
	var calls atomic.Int64
	var interrupt atomic.Pointer[context.CancelFunc]
	problem = altered(problem, func(_ sastop.Spec, o *sastop.Objective) {
		loss := o.Loss
		o.Expected, o.Loss = nil, func(ctx context.Context, theta []float64, seed int64) (float64, error) {
			if cancel := interrupt.Load(); cancel != nil && calls.Add(1)%301 == 0 {
				(*cancel)()
				return 0, context.Canceled
			}
			return loss(ctx, theta, seed)
		}
	})
	want, trial := outcomeOf(t, spec, problem, 0), StartTrial(spec, problem, 0)
	for !trial.Done() {
		ctx, cancel := context.WithCancel(t.Context())
		interrupt.Store(&cancel)
		if err := trial.Advance(ctx, 0); !trial.Done() && !errors.Is(err, context.Canceled) {
			t.Fatalf("got %v", err)
		}
		cancel()
	}
	if trial.Outcome() != want {
		t.Errorf("got %+v, want %+v", trial.Outcome(), want)
	}
	ctx, cancel := context.WithCancel(t.Context())
	interrupt.Store(nil)
	if _, err := Run(ctx, spec, problem, Options{Trials: 1000, Progress: func(int) { cancel() }}); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled study gave %v", err)
	}
}

func TestFailures(t *testing.T) {
	spec, problem := parse(t, `{"problem": "bounded", "budget": {"iterations": 10}}`)
	failing := func(fails func(seed int64) bool) sastop.Problem {
		return altered(problem, func(spec sastop.Spec, o *sastop.Objective) {
			if fails(spec.Seed) {
				o.Loss = func(context.Context, []float64, int64) (float64, error) {
					return 0, fmt.Errorf("out of licences (%w)", sastop.ErrPermanent)
				}
			}
		})
	}
	s := mustRun(t, spec, failing(func(seed int64) bool { return seed%4 == 2 }), Options{Trials: 8})
	if s.Failures != 2 || s.Iterations.Min != 10 || !strings.Contains(s.Warnings[0], "trial 2: ") || !strings.Contains(s.Warnings[0], "out of licences") {
		t.Errorf("got %+v", s)
	}
	for trials, want := range map[int]string{3: "every trial failed", 1000: "the first 20 trials all failed"} {
		_, err := Run(t.Context(), spec, failing(func(int64) bool { return true }), Options{Trials: trials})
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "out of licences") {
			t.Errorf("%d trials: got %v", trials, err)
		}
	}
}

func TestBadStudiesFailAtOnce(t *testing.T) {
	for text, options := range map[string]Options{
		`{"problem": "paper", "options": {"nois": 1}}`:             {Trials: 1},
		`{"problem": "paper", "stop": {"confidence": 2}}`:          {Trials: 1},
		`{"problem": "paper", "measurement": {"task_queue": "q"}}`: {Trials: 1},
		`{"problem": "paper"}`:                                     {},
		`{"problem": "mm1"}`:                                       {Trials: MaxTrials + 1},
		`{"problem": "valley"}`:                                    {Trials: 1, Parallel: -1},
	} {
		spec, problem := parse(t, text)
		if _, err := Run(t.Context(), spec, problem, options); !errors.Is(err, sastop.ErrSpec) {
			t.Errorf("%s: got %v", text, err)
		}
	}
}

// Neither trial can take a measurement until the other has asked for one.
func TestTrialsRunAtTheSameTime(t *testing.T) {
	spec, problem := parse(t, `{"problem": "bounded", "budget": {"iterations": 10}}`)
	asked := [2]chan struct{}{make(chan struct{}), make(chan struct{})}
	problem = altered(problem, func(spec sastop.Spec, o *sastop.Objective) {
		loss, announce := o.Loss, sync.OnceFunc(func() { close(asked[spec.Seed]) })
		o.Loss = func(ctx context.Context, theta []float64, seed int64) (float64, error) {
			announce()
			select {
			case <-asked[1-spec.Seed]:
				return loss(ctx, theta, seed)
			case <-time.After(time.Minute):
				return 0, sastop.ErrPermanent
			}
		}
	})
	if s := mustRun(t, spec, problem, Options{Trials: 2, Parallel: 2}); s.Failures != 0 {
		t.Errorf("got %+v", s)
	}
}

// BenchmarkScaling reports how many times faster a study is on two cores than on one.
func BenchmarkScaling(b *testing.B) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	RelaxCollector()
	spec, problem := parse(b, `{"problem": "paper"}`)
	var spent [2]time.Duration
	for b.Loop() {
		for i := range spent {
			runtime.GOMAXPROCS(i + 1)
			began := time.Now()
			if _, err := Run(b.Context(), spec, problem, Options{Trials: 200}); err != nil {
				b.Fatal(err)
			}
			spent[i] += time.Since(began)
		}
	}
	b.ReportMetric(spent[0].Seconds()/spent[1].Seconds(), "speed-up")
}
