package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/sastop/sastop/internal/tools/compare"
	"github.com/sastop/sastop/sastop"
)

// A report prints tables in Markdown, as the flags ask.
type report struct {
	out       io.Writer
	only      string
	trials    int // 0 leaves it to each set
	firstSeed int64
	rivals    bool
	plotPath  string

	runs     int
	profiles []profile
	failures []error // since the last table
}

// print runs a comma-separated list of sets.
func (r *report) print(ctx context.Context, list string) error {
	chosen, err := choose(list)
	if err != nil {
		return err
	}
	if r.trials < 0 {
		return fmt.Errorf("-trials: %d is negative", r.trials)
	}
	for _, s := range chosen {
		if err := s.print(r, ctx); err != nil {
			return fmt.Errorf("%s: %w", s.name, err)
		}
	}
	if r.runs == 0 {
		return fmt.Errorf("-only: no name in these sets contains %q", r.only)
	}
	if r.plotPath == "" {
		return nil
	}
	return os.WriteFile(r.plotPath, plot(r.profiles, r.solverNames()), 0o644)
}

type solver struct {
	name  string
	solve compare.Solver
}

var (
	plain = solver{"sastop", compare.Sastop(sastop.Spec{})}
	// tolerant has a tolerance that it cannot meet.
	tolerant = solver{"With a tolerance", compare.Sastop(sastop.Spec{Stop: sastop.Stop{Tolerance: 1e-9}})}
	cmaes    = solver{"CMA-ES", compare.CMAES}
	spsa     = solver{"Plain SPSA", compare.PlainSPSA}
)

// solvers returns sastop, and then the untuned rivals if they are wanted.
func (r *report) solvers() []solver {
	if !r.rivals {
		return []solver{plain}
	}
	return []solver{plain, cmaes, spsa}
}

func (r *report) solverNames() (names []string) {
	for _, s := range r.solvers() {
		names = append(names, s.name)
	}
	return names
}

func (r *report) trialsOr(usual int) int { return cmp.Or(r.trials, usual) }

func (r *report) wants(name string) bool { return strings.Contains(name, r.only) }

func (r *report) wanted(problems []compare.Problem) []compare.Problem {
	return slices.DeleteFunc(problems, func(p compare.Problem) bool { return !r.wants(p.Name) })
}

// run makes the trials, and keeps their errors for the foot of the table.
func (r *report) run(ctx context.Context, s solver, trials []compare.Trial) compare.Outcomes {
	outcomes := compare.Run(ctx, s.solve, trials)
	r.runs += len(trials)
	for _, err := range outcomes.Errors() {
		r.failures = append(r.failures, fmt.Errorf("%s on %w", s.name, err))
	}
	return outcomes
}

func (r *report) printf(format string, values ...any) { _, _ = fmt.Fprintf(r.out, format, values...) }

func (r *report) row(cells ...string) { r.printf("| %s |\n", strings.Join(cells, " | ")) }

// header begins a table whose columns after the first are set to the right.
func (r *report) header(cells ...string) {
	r.row(cells...)
	r.printf("|---|%s\n", strings.Repeat("--:|", len(cells)-1))
}

// endTable shows the first few errors of the table's runs.
func (r *report) endTable() {
	const shown = 5
	r.printf("\n")
	if len(r.failures) == 0 {
		return
	}
	r.printf("Runs that failed, and count as answering the start: %d.\n\n", len(r.failures))
	for _, err := range r.failures[:min(shown, len(r.failures))] {
		r.printf("- %v\n", err)
	}
	r.printf("\n")
	r.failures = nil
}

func percent(count, of int) float64 { return 100 * float64(count) / float64(of) }

// slashed formats the values for one cell.
func slashed(format string, values []float64) string {
	texts := make([]string, len(values))
	for i, v := range values {
		texts[i] = fmt.Sprintf(format, v)
	}
	return strings.Join(texts, " / ")
}

// perParameter is the budget k(p + 1).
func perParameter(k int, p *compare.Problem) int64 { return int64(k * (len(p.Parameters) + 1)) }
