package main

import (
	"context"
	"fmt"

	"github.com/sastop/sastop/internal/tools/compare"
)

func (r *report) moreWild(ctx context.Context) error {
	problems := r.wanted(compare.MoreWild())
	if len(problems) == 0 {
		return nil
	}
	r.printf("Moré and Wild: the percentage of runs that leave at most 1e-1 / 1e-3 / 1e-5 of the start's gap, in k(p + 1) measurements.\n\n")
	r.header(append([]string{"k"}, r.solverNames()...)...)
	for _, k := range []int{10, 30, 100, 300} {
		var trials []compare.Trial
		for _, p := range problems {
			trials = append(trials, p.Trials(perParameter(k, &p), r.firstSeed, r.trialsOr(1))...)
		}
		cells := []string{fmt.Sprint(k)}
		for _, s := range r.solvers() {
			outcomes := r.run(ctx, s, trials)
			var solved []float64
			for _, share := range []float64{1e-1, 1e-3, 1e-5} {
				solved = append(solved, percent(outcomes.Solved(share), len(outcomes)))
			}
			cells = append(cells, slashed("%.0f", solved))
		}
		r.row(cells...)
	}
	r.endTable()
	return nil
}
