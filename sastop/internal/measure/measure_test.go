package measure

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// Every duration here is on synctest's clock, so nothing really waits.

var (
	errBroken = errors.New("broken")
	request   = Request{Theta: []float64{1, 2}, Seed: 7}
)

func lossOf(f func(ctx context.Context) error) func(context.Context, []float64, int64) (float64, error) {
	return func(ctx context.Context, _ []float64, _ int64) (float64, error) { return 3, f(ctx) }
}

func TestAttemptsAndTheirWaits(t *testing.T) {
	const s = time.Second
	doubling := []time.Duration{s / 4, s / 2, s, 2 * s, 4 * s, 8 * s, 16 * s, 32 * s, 60 * s, 60 * s}
	for name, c := range map[string]struct {
		policy Policy
		proven bool
		err    error
		waits  []time.Duration
	}{
		"never worked":      {err: errBroken, waits: doubling[:4]},
		"has worked":        {proven: true, err: errBroken, waits: doubling[:7]},
		"given":             {policy: Policy{Attempts: 11}, err: errBroken, waits: doubling},
		"one":               {policy: Policy{Attempts: 1}, err: errBroken},
		"lenient":           {policy: Policy{Lenient: true}, proven: true, err: errBroken, waits: []time.Duration{0}},
		"lenient and given": {policy: Policy{Lenient: true, Attempts: 3}, err: errBroken, waits: doubling[:2]},
		"permanent":         {proven: true, err: fmt.Errorf("no licence (%w)", ErrPermanent)},
	} {
		synctest.Test(t, func(t *testing.T) {
			var told, waited []time.Duration
			last := time.Now()
			c.policy.Retry = func(_ error, wait time.Duration) { told = append(told, wait) }
			c.policy.Loss = lossOf(func(context.Context) error {
				waited, last = append(waited, time.Since(last)), time.Now()
				return c.err
			})
			_, err := c.policy.Take(t.Context(), request, c.proven)
			if !slices.Equal(told, c.waits) || !slices.Equal(waited[1:], c.waits) {
				t.Errorf("%s: it told of %v and waited %v, want %v", name, told, waited[1:], c.waits)
			}
			want := fmt.Sprintf("theta = [1 2] with seed 7 failed %d times:", len(waited))
			if !errors.Is(err, c.err) || !strings.Contains(err.Error(), strings.Replace(want, " 1 times", "", 1)) {
				t.Errorf("%s: %v", name, err)
			}
		})
	}
}

func TestAnAttemptLeavesNothingToTheNext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		calls := 0
		p := Policy{Gradient: func(_ context.Context, theta []float64, seed int64, grad []float64) error {
			grad[1] += theta[0] + float64(seed)
			if theta[0], calls = 100, calls+1; calls < 3 {
				return errBroken
			}
			return nil
		}}
		if answer, err := p.Take(t.Context(), request, false); err != nil || !slices.Equal(answer, []float64{0, 8}) || calls != 3 || request.Theta[0] != 1 {
			t.Errorf("%v after %d calls, %v", answer, calls, err)
		}
		answer := []float64{5, 5}
		if _, err := p.Call(t.Context(), []float64{1, 2}, 7, answer); err != nil || !slices.Equal(answer, []float64{0, 8}) {
			t.Errorf("Call gives %v, %v", answer, err)
		}
	})
}

func TestTimeouts(t *testing.T) {
	const timeout, timedOut = time.Hour, "failed: timed out after 1h0m0s"
	for name, c := range map[string]struct {
		loss   func(ctx context.Context) error
		took   time.Duration
		ending string
	}{
		"heeds its context":   {func(ctx context.Context) error { <-ctx.Done(); return ctx.Err() }, timeout, timedOut},
		"says why it ended":   {func(ctx context.Context) error { <-ctx.Done(); return errBroken }, timeout, timedOut + "\nbroken"},
		"answers cut short":   {func(ctx context.Context) error { <-ctx.Done(); return nil }, timeout, timedOut},
		"ignores its context": {func(context.Context) error { time.Sleep(2 * timeout); return nil }, timeout + grace, timedOut},
	} {
		synctest.Test(t, func(t *testing.T) {
			p, start := Policy{Loss: lossOf(c.loss), Timeout: timeout, Attempts: 1}, time.Now()
			answer, err := p.Take(t.Context(), request, true)
			if answer != nil || err == nil || !strings.HasSuffix(err.Error(), c.ending) || time.Since(start) != c.took {
				t.Errorf("one that %s: %v after %v, %v", name, answer, time.Since(start), err)
			}
			time.Sleep(timeout) // for the one that was left behind
		})
	}
}

func TestEachAttemptHasTheWholeTimeout(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		durations := make(chan time.Duration, 2)
		durations <- 2 * time.Minute
		durations <- 59 * time.Second
		p := Policy{Timeout: time.Minute, Loss: lossOf(func(ctx context.Context) error {
			select {
			case <-ctx.Done():
			case <-time.After(<-durations):
			}
			return ctx.Err()
		})}
		if answer, err := p.Take(t.Context(), request, false); err != nil || !slices.Equal(answer, []float64{3}) {
			t.Errorf("%v, %v", answer, err)
		}
	})
}

func TestCancellingEndsAnAttemptOrAWaitWithItsCause(t *testing.T) {
	for name, loss := range map[string]func(ctx context.Context) error{
		"an attempt": func(ctx context.Context) error { <-ctx.Done(); return ctx.Err() },
		"a wait":     func(context.Context) error { return errBroken },
	} {
		synctest.Test(t, func(t *testing.T) {
			const after = 3 * time.Second
			cause, start := errors.New("stopped"), time.Now()
			ctx, cancel := context.WithTimeoutCause(t.Context(), after, cause)
			defer cancel()
			if _, err := (&Policy{Loss: lossOf(loss)}).Take(ctx, request, true); !errors.Is(err, cause) || time.Since(start) != after {
				t.Errorf("%s ends after %v with %v", name, time.Since(start), err)
			}
		})
	}
}

func TestAPanicIsAnErrorThatIsNotRetried(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		calls := 0
		_, err := (&Policy{Loss: lossOf(func(context.Context) error { calls++; panic("out of range") })}).Take(t.Context(), request, true)
		if !errors.Is(err, ErrPermanent) || calls != 1 || !strings.Contains(err.Error(), "out of range") || !strings.Contains(err.Error(), "measure_test.go") {
			t.Errorf("after %d calls: %v", calls, err)
		}
	})
}

func TestAnObjectiveThatEndsItsGoroutineFails(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, err := (&Policy{Loss: lossOf(func(context.Context) error { runtime.Goexit(); return nil })}).Take(t.Context(), request, true)
		if err == nil || !strings.Contains(err.Error(), "ended its goroutine") {
			t.Error(err)
		}
	})
}

func TestALongRequestIsShortened(t *testing.T) {
	want := "theta = [" + strings.Repeat("0 ", 20) + "and 80 more] with seed 3"
	if got := (Request{Theta: make([]float64, 100), Seed: 3}).String(); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
