package main

import (
	"context"
	"fmt"

	"github.com/sastop/sastop/internal/tools/compare"
	"github.com/sastop/sastop/sastop"
)

// fixedTrials is the usual number of runs in a cell of a fixed problem.
const fixedTrials = 100

func (r *report) score(ctx context.Context, p *compare.Problem, s solver, budget int64, trials int) compare.Score {
	return r.run(ctx, s, p.Trials(budget, r.firstSeed, trials)).Score()
}

func (r *report) fixedHeader() []string {
	header := []string{"Problem", "Measurements", plain.name, tolerant.name}
	if r.rivals {
		header = append(header, "Tuned SPSA", cmaes.name)
	}
	return header
}

// fixedRow returns the cells under fixedHeader, and sastop's scores without and with a tolerance.
func (r *report) fixedRow(ctx context.Context, p *compare.Problem, budget int64) (cells []string, ours [2]compare.Score, err error) {
	score := func(s solver) compare.Score { return r.score(ctx, p, s, budget, r.trialsOr(fixedTrials)) }
	ours = [...]compare.Score{score(plain), score(tolerant)}
	cells = []string{p.Name, fmt.Sprint(budget), fmt.Sprintf("%.1f ± %.1f", ours[0].Gap, ours[0].Stderr), fmt.Sprintf("%.1f", ours[1].Gap)}
	if !r.rivals {
		return cells, ours, nil
	}
	tuned, err := compare.TunedSPSA(ctx, p, budget)
	if err != nil {
		return nil, ours, err
	}
	return append(cells, fmt.Sprintf("%.1f", score(solver{"Tuned SPSA", tuned}).Gap), fmt.Sprintf("%.1f", score(cmaes).Gap)), ours, nil
}

func (r *report) simOpt(ctx context.Context) error {
	problems := r.wanted(compare.Public())
	if len(problems) == 0 {
		return nil
	}
	r.header(append(r.fixedHeader(), "Best recorded peer")...)
	var all, ahead, worse, runs int
	var worst float64
	for _, p := range problems {
		for _, c := range p.Cells {
			cells, ours, err := r.fixedRow(ctx, &p, c.Budget)
			if err != nil {
				return err
			}
			r.row(append(cells, fmt.Sprintf("%g, %s", c.Peer, c.PeerName))...)
			all++
			ratio := max(ours[0].Ratio(c), ours[1].Ratio(c))
			if ratio <= 1 {
				ahead++
			}
			worst, worse, runs = max(worst, ratio), worse+ours[0].Worse+ours[1].Worse, runs+ours[0].Trials+ours[1].Trials
		}
	}
	r.endTable()
	r.printf("At or ahead of the best peer in %d of %d cells, and at worst %.2f times its gap.\n", ahead, all, worst)
	r.printf("%.2f%% of runs end worse than the start by over 5%% of its gap.\n\n", percent(worse, runs))
	return nil
}

func (r *report) games(ctx context.Context) error { return r.fixedTable(ctx, compare.MostlyNoise()) }

// fixedTable prints problems that have no recorded peers.
func (r *report) fixedTable(ctx context.Context, problems []compare.Problem) error {
	if problems = r.wanted(problems); len(problems) == 0 {
		return nil
	}
	r.header(r.fixedHeader()...)
	for _, p := range problems {
		for _, c := range p.Cells {
			cells, _, err := r.fixedRow(ctx, &p, c.Budget)
			if err != nil {
				return err
			}
			r.row(cells...)
		}
	}
	r.endTable()
	return nil
}

func (r *report) airline(ctx context.Context) error {
	// CMA-ES and the longest run take seconds each at this size.
	const cmaesTrials, longTrials, longBudget = 10, 20, 2_000_000
	p, err := compare.Airline()
	if err != nil || !r.wants(p.Name) {
		return err
	}
	delay := func(s solver, budget int64, most int) string {
		return fmt.Sprintf("%.0f", r.score(ctx, &p, s, budget, min(r.trialsOr(fixedTrials), most)).Value)
	}
	header := []string{"The airline's weighted delay after", plain.name}
	if r.rivals {
		header = append(header, "SPSA with hand-picked gains", cmaes.name)
	}
	r.header(header...)
	for _, c := range []struct {
		budget       int64
		step, offset float64
	}{{2000, 1, 50}, {20_000, 0.3, 500}} {
		all := r.trialsOr(fixedTrials)
		cells := []string{fmt.Sprint(c.budget, " measurements"), delay(plain, c.budget, all)}
		if r.rivals {
			picked := compare.Sastop(sastop.Spec{Gains: sastop.Gains{Step: c.step, StepOffset: &c.offset, Perturbation: 6}})
			cells = append(cells, delay(solver{"SPSA", picked}, c.budget, all), delay(cmaes, c.budget, cmaesTrials))
		}
		r.row(cells...)
	}
	long := make([]string, len(header))
	long[0], long[1] = "A million iterations", delay(plain, longBudget, longTrials)
	r.row(long...)
	r.endTable()
	return nil
}
