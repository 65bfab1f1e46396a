package main

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/sastop/sastop/internal/tools/compare"
)

const (
	// leastShare is the floor on what a run leaves, so that no solver gains by digits that nobody needs.
	leastShare = 0.01
	// behind is the ratio to the better rival at which a family counts as lost.
	behind = 1.5
)

// multiples are the budgets of a drawn family, in multiples of p + 1.
var multiples = []int{10, 30, 100}

func (r *report) families(ctx context.Context) error {
	r.familyTable(ctx, false)
	return nil
}

func (r *report) aside(ctx context.Context) error {
	r.familyTable(ctx, true)
	return r.fixedTable(ctx, compare.Aside())
}

// draw returns a trial of each of the family's first problems, without a budget.
func (r *report) draw(f compare.Family, count int) []compare.Trial {
	trials := make([]compare.Trial, count)
	for i := range trials {
		seed := r.firstSeed + int64(i)
		trials[i] = compare.Trial{Problem: new(f.Draw(seed)), Seed: seed}
	}
	return trials
}

// A standing is how the solvers did on one family.
type standing struct {
	left, solved [][]float64 // in percent, by solver and then by budget
	ours         compare.Outcomes
}

func (r *report) standing(ctx context.Context, f compare.Family) (s standing) {
	trials := r.draw(f, r.trialsOr(20))
	for i, solver := range r.solvers() {
		var left, solved []float64
		for _, k := range multiples {
			for t := range trials {
				trials[t].Budget = perParameter(k, trials[t].Problem)
			}
			outcomes := r.run(ctx, solver, trials)
			left = append(left, 100*outcomes.TypicalLeft(leastShare))
			solved = append(solved, percent(outcomes.Solved(leastShare), len(outcomes)))
			if i == 0 {
				s.ours = append(s.ours, outcomes...)
			}
		}
		s.left, s.solved = append(s.left, left), append(s.solved, solved)
	}
	return s
}

// ratios returns what sastop leaves over what the better rival leaves, at each budget.
func (s standing) ratios() (ratios []float64) {
	for k, ours := range s.left[0] {
		better := math.Inf(1)
		for _, rival := range s.left[1:] {
			better = min(better, rival[k])
		}
		ratios = append(ratios, ours/better)
	}
	return ratios
}

func (r *report) familyTable(ctx context.Context, aside bool) {
	families := slices.DeleteFunc(compare.Families(), func(f compare.Family) bool { return f.Aside != aside || !r.wants(f.Name) })
	if len(families) == 0 {
		return
	}
	r.printf("Drawn families: the percentage of the start's gap that is left after 10 / 30 / 100 times p + 1 measurements, as a geometric\n")
	r.printf("mean in which a run counts as at least 1%%. Worse is the share of sastop's runs that end above the start by over 5%% of its gap.\n\n")
	header := append([]string{"Family"}, r.solverNames()...)
	if r.rivals {
		header = append(header, "Ratio to the better rival")
	}
	r.header(append(header, "Worse", "Errors")...)
	var standings []standing
	for _, f := range families {
		s, cells := r.standing(ctx, f), []string{f.Name}
		for _, left := range s.left {
			cells = append(cells, slashed("%.1f", left))
		}
		if r.rivals {
			cells = append(cells, slashed("%.2f", s.ratios()))
		}
		r.row(append(cells, fmt.Sprintf("%.0f%%", percent(s.ours.Worse(), len(s.ours))), fmt.Sprint(len(s.ours.Errors())))...)
		standings = append(standings, s)
	}
	r.endTable()
	r.summarize(standings)
	r.profile(standings, aside)
}

// profile prints the data profile over the families, and keeps it for the plot.
func (r *report) profile(standings []standing, aside bool) {
	p := profile{title: fmt.Sprint(len(standings), " drawn families"), goal: "Runs that leave under 1% of the gap", multiples: multiples}
	if aside {
		p.title += ", kept aside"
	}
	for i, name := range r.solverNames() {
		solved := make([]float64, len(multiples))
		for _, s := range standings {
			floats.AddScaled(solved, 1/float64(len(standings)), s.solved[i])
		}
		p.solved = append(p.solved, solved)
		r.printf("%s leaves under 1%% in %s percent of its runs.\n", name, slashed("%.0f", solved))
	}
	r.profiles = append(r.profiles, p)
	r.printf("\n")
}

func (r *report) summarize(standings []standing) {
	var left, ratios [][]float64
	var ours compare.Outcomes
	for _, s := range standings {
		left, ratios, ours = append(left, s.left[0]), append(ratios, s.ratios()), append(ours, s.ours...)
	}
	r.printf("Over the families sastop leaves %s percent, and %.1f%% of its runs end worse.\n",
		slashed("%.2f", geometricMeans(left)), percent(ours.Worse(), len(ours)))
	if r.rivals {
		var onAverage, anywhere int
		for _, family := range ratios {
			if stat.GeometricMean(family, nil) > behind {
				onAverage++
			}
			if slices.Max(family) > behind {
				anywhere++
			}
		}
		means := geometricMeans(ratios)
		r.printf("The geometric mean of the ratios is %.2f (%s). Of %d families, %d are over %g across the budgets, and %d at some budget.\n",
			stat.GeometricMean(means, nil), slashed("%.2f", means), len(ratios), onAverage, behind, anywhere)
	}
	r.printf("\n")
}

// geometricMeans returns that of each column.
func geometricMeans(rows [][]float64) []float64 {
	means := slices.Repeat([]float64{1}, len(rows[0]))
	for _, row := range rows {
		for k, v := range row {
			means[k] *= math.Pow(v, 1/float64(len(rows)))
		}
	}
	return means
}
