package compare

import (
	"context"
	"math"
	"runtime"

	"golang.org/x/sync/errgroup"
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

// Score runs the solver with seeds from firstSeed up.
func (p *Problem) Score(ctx context.Context, solve Solver, budget, firstSeed int64, trials int) (Score, error) {
	const worse = 105
	values := make([]float64, trials)
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := range values {
		group.Go(func() error {
			x, err := solve(ctx, p, budget, firstSeed+int64(i))
			if err == nil {
				values[i] = p.Value(x)
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return Score{}, err
	}
	ends := p.ends()
	s := Score{Value: stat.Mean(values, nil), Trials: trials}
	for i, v := range values {
		if values[i] = 100 * ends.left(v); values[i] > worse {
			s.Worse++
		}
	}
	s.Gap, s.Stderr = stat.MeanStdDev(values, nil)
	s.Stderr /= math.Sqrt(float64(trials))
	return s, nil
}

// Ratio is the gap as a multiple of the peer's. A gap under 1% counts as 1%.
func (s Score) Ratio(c Cell) float64 { return max(s.Gap, 1) / max(c.Peer, 1) }
