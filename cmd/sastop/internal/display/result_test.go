package display

import (
	"fmt"
	"io"
	"os"
	"strings"
	"testing"
	"time"
	"unicode"

	"github.com/sastop/sastop/internal/figure"
	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/studies"
)

func ExampleResult() {
	_ = Result(os.Stdout, sastop.Result{
		Reason: sastop.BudgetExhausted, Rule: sastop.Distance, Bound: new(0.0712), Tolerance: 0.05, Confidence: 0.9,
		Claim: "With 90% confidence the estimate is within 0.071 of a local minimum.",
		Names: []string{"service_rate", "速度", "servers"}, Theta: []float64{2.83456, -120.4567, 4}, Uncertainty: []float64{0.0471, 0.0052, 0},
		Loss: &sastop.Mean{Mean: 1.55321, Stderr: 0.002}, Iterations: 4100, Evaluations: 11350, EvaluationsNeeded: 12345,
		Warnings: []string{"3 measurements were not finite."},
		Table:    &sastop.Table{Title: "Minutes", Rows: []sastop.Row{{Name: "Waiting", Before: 20.5, After: 8.25}, {Name: "Idle", After: 3}}},
	}, sastop.Spec{}, "sastop run queue.yaml --from queue.checkpoint")
	// Output:
	// Parameter      Estimate  ± at 90%
	//   service_rate     2.835     0.047
	//   速度          -120.4567    0.0052
	//   servers          4
	//
	// Minutes
	//            Before  After  Change
	//   Waiting    20.5   8.25  -59.8%
	//   Idle        0     3
	//
	//   Loss          1.5532 ± 0.0020 (standard error)
	//   Bound         0.0712 (distance rule, tolerance 0.05)
	//   Iterations    4,100
	//   Measurements  11,350
	//
	// Warning: 3 measurements were not finite.
	//
	// The budget ran out before the tolerance was met. With 90% confidence the estimate is within 0.071 of a local minimum.
	//
	// About 13,000 more measurements may meet the tolerance. Carry on with a larger budget, or settle for this bound.
	//   sastop run queue.yaml --from queue.checkpoint
}

func written(t *testing.T, write func(io.Writer) error) string {
	t.Helper()
	var out strings.Builder
	if err := write(&out); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func wantAll(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(strings.Join(strings.Fields(text), " "), part) {
			t.Errorf("%q is missing from:\n%s", part, text)
		}
	}
}

func TestManyParametersStayReadable(t *testing.T) {
	for _, c := range []struct{ p, listed, lines int }{{1, 1, 10}, {84, 84, 35}, {85, 85, 36}, {8400, maxParameters, 48}} {
		r := sastop.Result{Reason: sastop.ToleranceMet}
		for i := range c.p {
			r.Names, r.Theta = append(r.Names, fmt.Sprintf("便%04d", i)), append(r.Theta, float64(i)/7)
		}
		text := written(t, func(w io.Writer) error { return Result(w, r, sastop.Spec{}) })
		if lines := strings.Split(text, "\n"); len(lines) > c.lines || widest(lines) > defaultWidth {
			t.Errorf("p = %d takes %d lines of %d columns:\n%s", c.p, len(lines), widest(lines), text)
		}
		for i := range c.listed {
			wantAll(t, text, r.Names[i]+" "+figure.Number(r.Theta[i], 6))
		}
		if strings.Contains(text, "8,280 more; --json") != (c.p > c.listed) {
			t.Errorf("p = %d:\n%s", c.p, text)
		}
	}
}

func TestLongNamesKeepBothEnds(t *testing.T) {
	got := shortName("start" + strings.Repeat("長", 500) + "e\u0301nd")
	if cells(got) > nameWidth || !strings.HasPrefix(got, "start") || !strings.HasSuffix(got, "e\u0301nd") {
		t.Error(got)
	}
}

func TestAdviceOnlyWhereTheToleranceWasMissed(t *testing.T) {
	for _, c := range []struct {
		result sastop.Result
		want   bool
	}{
		{sastop.Result{Reason: sastop.ToleranceMet, Tolerance: 1, Bound: new(0.5)}, false},
		{sastop.Result{Reason: sastop.BudgetExhausted, Rule: sastop.None}, false},
		{sastop.Result{Reason: sastop.BudgetExhausted, Tolerance: 1}, true},
		{sastop.Result{Reason: sastop.Stopped, Tolerance: 1, Bound: new(2.0)}, true},
	} {
		text := written(t, func(w io.Writer) error { return Result(w, c.result, sastop.Spec{}, "again") })
		if strings.Contains(text, "again") != c.want || strings.Contains(text, "calls for a change") != (c.want && c.result.Bound == nil) {
			t.Errorf("%+v:\n%s", c.result, text)
		}
	}
}

func TestUsersTextCannotSteerTheTerminal(t *testing.T) {
	const bad = "a\x1b]0;title\a\r\nforged\u009b2J\u202e\x9b\x00"
	row := Row{ID: bad, Problem: bad, State: bad}
	for i, write := range []func(io.Writer) error{
		func(w io.Writer) error {
			return Result(w, sastop.Result{
				Rule: bad, Claim: bad, Names: []string{bad}, Theta: []float64{1, 2}, Warnings: []string{bad}, Tolerance: 1,
				Table: &sastop.Table{Title: bad, Note: bad, Rows: []sastop.Row{{Name: bad}}},
			}, sastop.Spec{}, bad)
		},
		func(w io.Writer) error {
			return Summary(w, studies.Summary{Problem: bad, Rule: bad, Warnings: []string{bad}})
		},
		func(w io.Writer) error { return List(w, []Row{row}) },
		func(w io.Writer) error {
			return Status(w, row, &sastop.Progress{Note: bad, Rule: bad, Tolerance: 1}, sastop.Spec{})
		},
	} {
		text := written(t, write)
		unsafe := func(r rune) bool { return r != '\n' && !unicode.IsPrint(r) }
		if strings.ContainsFunc(text, unsafe) || strings.Contains(text, "\nforged") || !strings.Contains(text, `a\x1b]0;title\a`) {
			t.Errorf("writer %d: %q", i, text)
		}
	}
}

func TestSummary(t *testing.T) {
	s := studies.Summary{
		Problem: "paper", Rule: sastop.Spectral, Tolerance: 0.2, Confidence: 0.9, Trials: 10000, Claims: 9990, Failures: 2,
		Iterations: studies.Distribution{Mean: 2160.34, Stderr: 3.21, Median: 2150, Min: 900, Max: 4000},
		Error:      &studies.Distribution{Mean: 0.12764, Stderr: 0.0005, Median: 0.12, Min: 0.001, Max: 0.4},
		Coverage:   &sastop.Mean{Mean: 0.9163, Stderr: 0.0028},
	}
	wantAll(t, written(t, func(w io.Writer) error { return Summary(w, s) }),
		"10,000 trials of paper under the spectral rule, with tolerance 0.2 at 90% confidence.",
		"9,990 of 9,998", "Coverage 91.63% ± 0.28%", "Failed 2",
		"Iterations 2160.3 ± 3.2 2150 900 4000", "Distance to the optimum 0.12764 ± 0.00050")
}

func TestListAndStatus(t *testing.T) {
	runs := []Row{
		{"airline-1", "airline", "running", 123456, new(0.5), time.Date(2026, 1, 2, 3, 4, 0, 0, time.Local)},
		{ID: "待ち", State: "failed"},
	}
	const want = `ID         Problem  State    Iterations  Bound  Started
airline-1  airline  running     123,456    0.5  2026-01-02 03:04
待ち                failed            -      -  -
`
	if got := written(t, func(w io.Writer) error { return List(w, runs) }); got != want {
		t.Errorf("got:\n%s\nwant:\n%s", got, want)
	}
	wantAll(t, written(t, func(w io.Writer) error { return List(w, nil) }), "No runs.")
	wantAll(t, written(t, func(w io.Writer) error { return Status(w, runs[0], nil, sastop.Spec{}) }), "Iterations 123,456 Bound 0.5")
	wantAll(t, written(t, func(w io.Writer) error { return Status(w, runs[0], &progress, sastop.Spec{}) }),
		"airline-1: running", "123,456 (123k/s)", "0.123 (distance rule, tolerance 0.05)", "Time left 12s")
}

func TestEstimatesWithoutUncertaintyDropTheirNoise(t *testing.T) {
	hold := sastop.Parameter{Min: new(0.0), Max: new(60.0)}
	spec := sastop.Spec{Parameters: []sastop.Parameter{
		hold, hold, {Min: new(1000.0), Max: new(1001.0)}, {Min: new(0.0), Max: new(1e6)}, {Start: 500}, {Start: 1}, {Integer: true}, {Start: 1.23456, Fixed: true},
	}}
	theta := []float64{0.0322503, 9.65296, 1000.37123, 0.512345, 500.123456, 1.234567e-6, 7, 1.23456}
	var got []string
	for _, e := range Estimates(sastop.Result{Theta: theta}, spec) {
		got = append(got, e.Value)
	}
	if text := strings.Join(got, " "); text != "0.03 9.65 1000.37 0.512 500.123 1.23e-6 7 1.23456" {
		t.Error(text)
	}
}

func TestABoxIsExplained(t *testing.T) {
	spec := sastop.Spec{Parameters: []sastop.Parameter{{Tolerance: 0.2}}, Stop: sastop.Stop{Rule: sastop.Distance}}
	result := sastop.Result{Rule: sastop.Distance, Bound: new(0.8), Tolerance: 1}
	wantAll(t, written(t, func(w io.Writer) error { return Result(w, result, spec) }), "0.8 (distance rule, in each parameter's own tolerances; the goal is 1)")
	summary := studies.Summary{Trials: 1, Rule: sastop.Distance, Tolerance: 1, Box: true, Error: &studies.Distribution{}}
	wantAll(t, written(t, func(w io.Writer) error { return Summary(w, summary) }), "1 trial under", "a tolerance for each parameter", "Distance in tolerances")
	wantAll(t, Goal(spec, spec), "multiples")
}

func TestWrapBreaksBetweenWords(t *testing.T) {
	got := strings.Join(wrap("  within 0.049 of 速度 a_name_that_is_too_long by far", 14), "|")
	if got != "  within 0.049|  of 速度|  a_name_that_is_too_long|  by far" {
		t.Error(got)
	}
}

func TestAProfitIsNotCalledALoss(t *testing.T) {
	for maximize, want := range map[bool]string{false: "Loss", true: "Objective"} {
		if got := ResultFigures(sastop.Result{Loss: &sastop.Mean{Mean: 1}}, sastop.Spec{Maximize: maximize})[0].Label; got != want {
			t.Errorf("with maximize %t, the value is called %q", maximize, got)
		}
	}
}
