// Command compare sets sastop's answers beside those of other optimizers, and prints the
// tables of docs/search.md.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"os"

	"github.com/sastop/sastop/internal/tools/compare"
	"github.com/sastop/sastop/sastop"
)

var (
	trials    = flag.Int("trials", 100, "runs of each solver in each cell")
	plotPath  = flag.String("plot", "", "also draw the public set in this SVG `file`")
	firstSeed = flag.Int64("seed", 9_000_001, "the first of their seeds; the search was developed on lower ones")

	plain = compare.Sastop(sastop.Spec{})
	// tolerant has a tolerance that it cannot meet.
	tolerant = compare.Sastop(sastop.Spec{Stop: sastop.Stop{Tolerance: 1e-9}})
)

func main() {
	flag.Parse()
	ctx := context.Background()
	public(ctx)
	table(ctx, compare.Aside())
	table(ctx, compare.MostlyNoise())
	airline(ctx)
}

func score(ctx context.Context, p *compare.Problem, solver compare.Solver, budget int64) compare.Score {
	s, err := p.Score(ctx, solver, budget, *firstSeed, *trials)
	if err != nil {
		log.Fatalf("%s: %v", p.Name, err)
	}
	return s
}

// row prints the start of a table's row, and returns sastop's scores without and with a tolerance.
func row(ctx context.Context, p *compare.Problem, budget int64) (ours [2]compare.Score) {
	spsa, err := compare.TunedSPSA(ctx, p, budget)
	if err != nil {
		log.Fatalf("%s: %v", p.Name, err)
	}
	ours = [...]compare.Score{score(ctx, p, plain, budget), score(ctx, p, tolerant, budget)}
	fmt.Printf("| %s | %d | %.1f ± %.1f | %.1f | %.1f | %.1f |", p.Name, budget,
		ours[0].Gap, ours[0].Stderr, ours[1].Gap, score(ctx, p, spsa, budget).Gap, score(ctx, p, compare.CMAES, budget).Gap)
	return ours
}

const header = "| Problem | Measurements | sastop | With a tolerance | Tuned SPSA | CMA-ES |"

func public(ctx context.Context) {
	fmt.Println(header, "Best recorded peer |\n|---|--:|--:|--:|--:|--:|---|")
	var cells, ahead, worse, runs int
	var worst float64
	var dots []dot
	for _, p := range compare.Public() {
		for _, c := range p.Cells {
			ours := row(ctx, &p, c.Budget)
			fmt.Printf(" %g, %s |\n", c.Peer, c.PeerName)
			dots = append(dots, dot{fmt.Sprint(p.Name, ", ", c.Budget), ours[0].Gap, c.Peer})
			ratio := max(ours[0].Ratio(c), ours[1].Ratio(c))
			if cells++; ratio <= 1 {
				ahead++
			}
			worst, worse, runs = max(worst, ratio), worse+ours[0].Worse+ours[1].Worse, runs+ours[0].Trials+ours[1].Trials
		}
	}
	if *plotPath != "" {
		if err := os.WriteFile(*plotPath, plot(dots), 0o644); err != nil {
			log.Fatal(err)
		}
	}
	fmt.Printf("\nAt or ahead of the best peer in %d of %d cells, and at worst %.2f times its gap.\n", ahead, cells, worst)
	fmt.Printf("%.2f%% of runs end worse than the start by over 5%% of its gap.\n\n", 100*float64(worse)/float64(runs))
}

// table prints problems that have no recorded peers.
func table(ctx context.Context, problems []compare.Problem) {
	fmt.Println(header, "\n|---|--:|--:|--:|--:|--:|")
	for _, p := range problems {
		for _, c := range p.Cells {
			row(ctx, &p, c.Budget)
			fmt.Println()
		}
	}
	fmt.Println()
}

func airline(ctx context.Context) {
	p, err := compare.Airline()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("| The airline's weighted delay after | sastop | SPSA with hand-picked gains | CMA-ES |\n|---|--:|--:|--:|")
	for _, c := range []struct {
		budget       int64
		step, offset float64
	}{{2000, 1, 50}, {20_000, 0.3, 500}} {
		picked := compare.Sastop(sastop.Spec{Gains: sastop.Gains{Step: c.step, StepOffset: &c.offset, Perturbation: 6}})
		ours, spsa := score(ctx, &p, plain, c.budget), score(ctx, &p, picked, c.budget)
		const few = 10 // CMA-ES takes seconds a run at this size
		cmaes, err := p.Score(ctx, compare.CMAES, c.budget, *firstSeed, min(*trials, few))
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("| %d measurements | %.0f | %.0f | %.0f |\n", c.budget, ours.Value, spsa.Value, cmaes.Value)
	}
	const million, few = 2_000_000, 20
	long, err := p.Score(ctx, plain, million, *firstSeed, min(*trials, few))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("| A million iterations | %.0f | | |\n", long.Value)
}
