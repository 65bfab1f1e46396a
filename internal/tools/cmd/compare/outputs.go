package main

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/sastop/sastop/internal/tools/compare"
	"github.com/sastop/sastop/sastop"
)

var leastSquares = solver{"Least squares", compare.Sastop(sastop.Spec{Method: sastop.LeastSquares})}

// fits sets least squares beside the same runs on the sum of squares alone.
func (r *report) fits(ctx context.Context) error {
	solvers, names := []solver{leastSquares}, []string{leastSquares.name}
	if r.rivals {
		solvers, names = append(solvers, plain), append(names, "As one loss")
	}
	row := func(name, budget string, trials []compare.Trial, figure func(compare.Outcomes) string) {
		if !r.wants(name) {
			return
		}
		cells := []string{name, budget}
		for _, s := range solvers {
			cells = append(cells, figure(r.run(ctx, s, trials)))
		}
		r.row(cells...)
	}
	r.printf("Least squares. For drawn families: the share of the start's gap that is left, as a geometric mean that counts under 0.0001%% as that.\n\n")
	r.header(append([]string{"Problem", "Measurements"}, names...)...)
	choice := compare.Choice()
	for _, budget := range []int64{30, 40, 100} {
		row("choice: worst share off, in points", fmt.Sprint(budget), choice.Trials(budget, r.firstSeed, r.trialsOr(100)), func(os compare.Outcomes) string {
			return fmt.Sprintf("%.2f, and %.0f%% within 1", os.MeanValue(), percent(os.Solved(1/choice.Gap()), len(os)))
		})
	}
	for _, k := range []int{10, 30, 100} {
		var trials []compare.Trial
		for _, p := range compare.MoreWild() {
			trials = append(trials, p.Trials(perParameter(k, &p), r.firstSeed, max(r.trialsOr(0)/20, 1))...)
		}
		row("morewild: % solved to 1e-1 / 1e-3 / 1e-5", fmt.Sprintf("%d(p + 1)", k), trials, func(os compare.Outcomes) string {
			return slashed("%.0f", []float64{percent(os.Solved(1e-1), len(os)), percent(os.Solved(1e-3), len(os)), percent(os.Solved(1e-5), len(os))})
		})
	}
	for _, budget := range []int64{200, 1000, 4000} {
		flows := compare.Large()[0]
		trials := r.draw(flows, r.trialsOr(10))
		for i := range trials {
			trials[i].Budget = budget
		}
		row(flows.Name+": relative miss", fmt.Sprint(budget), trials, func(os compare.Outcomes) string { return fmt.Sprintf("%.3f", os.MeanValue()) })
	}
	for _, f := range compare.Fits() {
		for _, k := range []int{10, 100} {
			trials := r.draw(f, r.trialsOr(20))
			for i, t := range trials {
				trials[i].Budget = perParameter(k, t.Problem)
			}
			row(f.Name, fmt.Sprintf("%d(p + 1)", k), trials, func(os compare.Outcomes) string { return fmt.Sprintf("%.2g%%", 100*os.TypicalLeft(1e-6)) })
		}
	}
	r.endTable()
	return nil
}

// limits shows how often a run finds a point that meets them, and what that costs.
func (r *report) limits(ctx context.Context) error {
	r.printf("Limits. The loss above the best is of the runs that found a point: for the call centre in agents, and else as a share of the problem's scale.\n\n")
	r.header("Problem", "Measurements", "Found a point", "It broke a limit", "Loss above the best, median", "Within 2 agents, or the median error of a price")
	loads, thirties := []float64{6, 14, 22, 17, 11, 5}, slices.Repeat([]float64{30}, 6)
	for _, p := range []compare.Problem{compare.CallCentre(true, loads...), compare.CallCentre(true, thirties...), compare.CallCentre(false, loads...), compare.CallCentre(false, thirties...)} {
		if err := r.limitRow(ctx, fmt.Sprintf("%s from %v, best %v", p.Name, p.Start(), p.BestValue()), "1500", p.Trials(1500, r.firstSeed, r.trialsOr(100))); err != nil {
			return err
		}
	}
	for _, f := range compare.Limited() {
		for _, k := range []int{50, 500} {
			trials := r.draw(f, r.trialsOr(20))
			for i, t := range trials {
				trials[i].Budget = perParameter(k, t.Problem)
			}
			if err := r.limitRow(ctx, f.Name, fmt.Sprintf("%d(p + 1)", k), trials); err != nil {
				return err
			}
		}
	}
	r.endTable()
	return nil
}

func (r *report) limitRow(ctx context.Context, name, budget string, trials []compare.Trial) error {
	if !r.wants(name) {
		return nil
	}
	results, err := limitedResults(ctx, trials)
	if r.runs += len(trials); err != nil {
		return err
	}
	var above, priceErrors []float64
	var broke, near int
	for i, result := range results {
		p := trials[i].Problem
		if !*result.LimitsMet {
			continue
		}
		loss := p.Value(result.Theta) - p.BestValue()
		if p.Breaks(result.Theta) {
			broke++
		} else if loss <= 2 {
			near++
		}
		if p.Units != nil {
			loss /= p.Scale()
		}
		above = append(above, loss)
		for j, l := range p.Limits {
			if l.Price > 0 {
				priceErrors = append(priceErrors, math.Abs(result.Limits[j].Price/l.Price-1))
			}
		}
	}
	share := func(count int) string { return fmt.Sprintf("%.0f%%", percent(count, len(trials))) }
	loss, last := fmt.Sprintf("%.0f", median(above)), share(near)
	if trials[0].Problem.Units != nil {
		loss, last = fmt.Sprintf("%.2g%%", 100*median(above)), fmt.Sprintf("%.0f%%", 100*median(priceErrors))
	}
	r.row(name, budget, share(len(above)), share(broke), loss, last)
	return nil
}

func limitedResults(ctx context.Context, trials []compare.Trial) ([]sastop.Result, error) {
	results := make([]sastop.Result, len(trials))
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, t := range trials {
		group.Go(func() (err error) {
			spec := t.Problem.Spec()
			spec.Seed, spec.Budget.Evaluations = t.Seed, t.Budget
			results[i], err = sastop.Optimize(ctx, spec, t.Problem.Objective)
			return err
		})
	}
	return results, group.Wait()
}

// median is 0 of no values.
func median(values []float64) float64 {
	if len(values) == 0 {
		return 0
	}
	return slices.Sorted(slices.Values(values))[len(values)/2]
}
