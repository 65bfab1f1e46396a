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
	p := profile{"Moré and Wild's 53 problems", "Runs that leave under 0.1% of the gap", []int{10, 30, 100, 300}, make([][]float64, len(r.solvers()))}
	for _, k := range p.multiples {
		var trials []compare.Trial
		for _, problem := range problems {
			trials = append(trials, problem.Trials(perParameter(k, &problem), r.firstSeed, r.trialsOr(1))...)
		}
		cells := []string{fmt.Sprint(k)}
		for i, s := range r.solvers() {
			outcomes := r.run(ctx, s, trials)
			var solved []float64
			for _, share := range []float64{1e-1, 1e-3, 1e-5} {
				solved = append(solved, percent(outcomes.Solved(share), len(outcomes)))
			}
			cells, p.solved[i] = append(cells, slashed("%.0f", solved)), append(p.solved[i], solved[1])
		}
		r.row(cells...)
	}
	r.profiles = append(r.profiles, p)
	r.endTable()
	return nil
}
