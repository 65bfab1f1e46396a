package main

import (
	"context"
	"fmt"
	"slices"

	"github.com/sastop/sastop/internal/tools/compare"
)

func (r *report) large(ctx context.Context) error {
	const floor = 1e-6 // far below the families', since some of these problems are about the last digits
	families := slices.DeleteFunc(compare.Large(), func(f compare.Family) bool { return !r.wants(f.Name) })
	if len(families) == 0 {
		return nil
	}
	r.printf("Large and stalling problems: the share of the start's gap that is left, as a geometric mean, and in brackets the mean loss.\n\n")
	r.header(append([]string{"Problem", "Start", "Best", "Measurements"}, r.solverNames()...)...)
	for _, f := range families {
		trials := r.draw(f, r.trialsOr(10))
		var start, best float64
		for _, t := range trials {
			start += t.Problem.Value(t.Problem.Start()) / float64(len(trials))
			best += t.Problem.BestValue() / float64(len(trials))
		}
		for _, c := range trials[0].Problem.Cells {
			for i := range trials {
				trials[i].Budget = c.Budget
			}
			cells := []string{f.Name, fmt.Sprintf("%.4g", start), fmt.Sprintf("%.4g", best), fmt.Sprint(c.Budget)}
			for _, s := range r.solvers() {
				outcomes := r.run(ctx, s, trials)
				cells = append(cells, fmt.Sprintf("%.3g%% (%.4g)", 100*outcomes.TypicalLeft(floor), outcomes.MeanValue()))
			}
			r.row(cells...)
		}
	}
	r.endTable()
	return nil
}
