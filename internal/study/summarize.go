package study

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/studies"
)

// Summary is a study's figures.
type Summary = studies.Summary

// Hopeless returns an error if a study's first 20 trials, or all of a smaller
// one's, have failed. Each failure waits out its retries, so a large study of a
// broken objective would otherwise take hours to say so.
func Hopeless(outcomes []Outcome) error {
	first := outcomes[:min(len(outcomes), 20)]
	switch {
	case len(first) == 0 || slices.ContainsFunc(first, func(o Outcome) bool { return o.Verdict != Failed }):
		return nil
	case len(first) == len(outcomes):
		return fmt.Errorf("every trial failed; trial 0: %s", first[0].Failure)
	}
	return fmt.Errorf("the first %d trials all failed; trial 0: %s", len(first), first[0].Failure)
}

// Summarize takes the outcome of every trial, in order.
func Summarize(plan Plan, outcomes []Outcome) (Summary, error) {
	if err := Hopeless(outcomes); err != nil {
		return Summary{}, err
	}
	t := tallyOf(outcomes)
	if len(outcomes) == 0 || t.verdicts[Pending] > 0 {
		return Summary{}, errors.New("a study cannot be summarized before its trials have ended")
	}
	right, wrong := t.verdicts[TrueClaim], t.verdicts[FalseClaim]
	s := Summary{
		Problem: plan.Problem, Rule: plan.Rule, Tolerance: plan.Tolerance, Box: plan.Box, Confidence: plan.Confidence,
		Trials: len(outcomes), Claims: right + wrong + t.verdicts[Unjudged], Failures: t.verdicts[Failed],
		Iterations: *describe(t.iterations), Evaluations: *describe(t.evaluations), Error: describe(t.errors),
		Coverage: share(right, right+wrong),
	}
	if plan.Rule != sastop.None && (t.verdicts[Unjudged] == 0 || right+wrong > 0) {
		s.FalseClaims = share(wrong, right+wrong+t.verdicts[NoClaim])
	}
	s.Warnings = t.warnings(s)
	return s, nil
}

type tally struct {
	verdicts                        [FalseClaim + 1]int
	close                           int
	iterations, evaluations, errors []float64
	firstFailure                    string
}

func tallyOf(outcomes []Outcome) (t tally) {
	for i, o := range outcomes {
		t.verdicts[o.Verdict]++
		if o.Verdict == Failed {
			if t.firstFailure == "" {
				t.firstFailure = fmt.Sprintf("trial %d: %s", i, o.Failure)
			}
			continue
		}
		t.iterations, t.evaluations = append(t.iterations, float64(o.Iterations)), append(t.evaluations, float64(o.Evaluations))
		if o.HasError {
			t.errors = append(t.errors, float64(o.Error))
		}
		if o.Close {
			t.close++
		}
	}
	return t
}

func (t tally) warnings(s Summary) []string {
	warnings := []string{}
	warn := func(count int, what string) {
		if count > 0 {
			warnings = append(warnings, fmt.Sprintf("%d of %d trials %s", count, s.Trials, what))
		}
	}
	warn(s.Failures, "failed, and are left out of every figure. The first was "+t.firstFailure)
	switch s.Rule {
	case sastop.None:
	case sastop.Improvement:
		warn(t.verdicts[NoClaim], "spent their budget without a claim and were not carried on; their stopping times are that budget.")
		warn(t.verdicts[Unjudged], "made a claim that cannot be judged, since the gain from carrying on could not be measured.")
		warn(t.close, "gained within two standard errors of the tolerance by carrying on, so their verdicts could go either way.")
	default:
		warn(t.verdicts[NoClaim], "spent their budget without a claim; their stopping times are that budget.")
		warn(t.verdicts[Unjudged], "made a claim that cannot be judged, since the true optimum is not known.")
		warn(t.close, "ended within two standard errors of the tolerance, so their verdicts could go either way.")
		if s.Error == nil {
			warn(t.verdicts[FalseClaim], "made a claim that counts as false, since the problem has no isolated optimum.")
		}
	}
	if f := s.FalseClaims; f != nil && f.Mean-2*f.Stderr > 1-s.Confidence {
		warn(t.verdicts[FalseClaim], "made a false claim, which is more than the confidence allows.")
	}
	return warnings
}

// share is a proportion with its binomial standard error, or nil of nothing.
func share(count, of int) *sastop.Mean {
	if of == 0 {
		return nil
	}
	p := float64(count) / float64(of)
	return &sastop.Mean{Mean: p, Stderr: math.Sqrt(p * (1 - p) / float64(of))}
}

// describe sorts the values. It returns nil if there are none.
func describe(values []float64) *studies.Distribution {
	n := len(values)
	if n == 0 {
		return nil
	}
	slices.Sort(values)
	d := &studies.Distribution{Mean: values[0], Median: (values[(n-1)/2] + values[n/2]) / 2, Min: values[0], Max: values[n-1]}
	if d.Min == d.Max {
		d.Histogram, d.Edges = []int{n}, []float64{d.Min, d.Max}
		return d
	}
	mean, deviation := stat.MeanStdDev(values, nil)
	d.Mean, d.Stderr = mean, deviation/math.Sqrt(float64(n))
	d.Edges = edges(d, n)
	d.Histogram = make([]int, len(d.Edges)-1)
	bin := 0
	for _, v := range values {
		for bin+1 < len(d.Histogram) && v >= d.Edges[bin+1] {
			bin++
		}
		d.Histogram[bin]++
	}
	return d
}

// edges spaces the bins of n values by ratio if a few lie so far out that equal
// widths would put the rest into one.
func edges(d *studies.Distribution, n int) []float64 {
	const mostBins = 40
	at := make([]float64, 1+min(int(math.Ceil(math.Sqrt(float64(n)))), mostBins))
	if d.Min > 0 && d.Max > 10*d.Median {
		floats.LogSpan(at, d.Min, d.Max)
	} else {
		floats.Span(at, d.Min, d.Max)
	}
	at[0], at[len(at)-1] = d.Min, d.Max // free of rounding
	return at
}
