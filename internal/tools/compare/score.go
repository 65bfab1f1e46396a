package compare

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/stat"
)

// Score sums up a solver's answers over seeds.
type Score struct {
	// Gap is the mean percentage of the start's gap to the best loss that is left, and Stderr its standard error.
	Gap, Stderr float64
	Value       float64 // the mean of the objective
	// Worse counts the answers that are worse than the start by over 5% of its gap.
	Worse, Trials int
}

// Trials returns runs of the problem with seeds from firstSeed up.
func (p *Problem) Trials(budget, firstSeed int64, count int) []Trial {
	trials := make([]Trial, count)
	for i := range trials {
		trials[i] = Trial{p, budget, firstSeed + int64(i)}
	}
	return trials
}

// Score runs the solver with seeds from firstSeed up. Its error joins those of the runs.
func (p *Problem) Score(ctx context.Context, solve Solver, budget, firstSeed int64, trials int) (Score, error) {
	outcomes := Run(ctx, solve, p.Trials(budget, firstSeed, trials))
	return outcomes.Score(), errors.Join(outcomes.Errors()...)
}

// Score sums up the outcomes of one problem.
func (os Outcomes) Score() Score {
	percents := make([]float64, len(os))
	for i, o := range os {
		percents[i] = 100 * o.Left
	}
	s := Score{Value: os.MeanValue(), Worse: os.Worse(), Trials: len(os)}
	s.Gap, s.Stderr = stat.MeanStdDev(percents, nil)
	s.Stderr /= math.Sqrt(float64(len(os)))
	return s
}

// Ratio is the gap as a multiple of the peer's. A gap under 1% counts as 1%.
func (s Score) Ratio(c Cell) float64 { return max(s.Gap, 1) / max(c.Peer, 1) }
