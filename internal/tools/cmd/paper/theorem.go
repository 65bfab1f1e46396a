package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/sastop/sastop/internal/figure"
)

var (
	// remainders are the values of η. The last is the surrogate's.
	remainders = [...]float64{1, 0.3, 0.1, 0.03, 0.01, 0.001, 0}
	// horizons are early, since the remainder hardly acts near the minimum.
	horizons = [...]int{10, asymptoticTime, 100}
)

// scaledRemainder is the paper's equation 10, linearised at the minimum: the
// noisy gradient with its cubic term, which is the whole remainder, times η.
// The noise comes from the seed alone, so every η meets the same.
func scaledRemainder(eta float64) gradientFunc {
	deviation := math.Sqrt(noise.xx)
	return func(_ context.Context, t []float64, seed int64, grad []float64) error {
		theta, random := vector{t[0], t[1]}, rand.New(rand.NewPCG(uint64(seed), 0))
		u := across(theta)
		g := vector{deviation * random.NormFloat64(), deviation * random.NormFloat64()}
		g = g.plus(2, theta.plus(-1, minimum)).plus(2*u+eta*4*u*u*u, steep)
		grad[0], grad[1] = g.x, g.y
		return nil
	}
}

// gaps holds, by η and horizon, whether θ_k is in S_h, less whether the surrogate is.
type gaps struct {
	differences [len(remainders)][len(horizons)]sample
	surrogate   [len(horizons)]sample
}

func (e experiments) gaps(ctx context.Context) (total gaps, err error) {
	w, err := newWalker(e.paper, horizons[len(horizons)-1])
	if err != nil {
		return total, err
	}
	var groups [pathGroups]gaps
	err = inGroups(ctx, e.trials, func(ctx context.Context, group, trial int) error {
		return groups[group].add(ctx, w, trial, e.paper.Stop.Tolerance)
	})
	for _, g := range groups {
		for j := range horizons {
			total.surrogate[j].merge(g.surrogate[j])
			for i := range remainders {
				total.differences[i][j].merge(g.differences[i][j])
			}
		}
	}
	return total, err
}

// add takes one trial through every η. S_h is the square of half-width h around the minimum.
func (g *gaps) add(ctx context.Context, w walker, trial int, h float64) (err error) {
	var inside [len(remainders)][len(horizons)]float64
	var path []visit
	for i, eta := range remainders {
		w.gradient = scaledRemainder(eta)
		if path, err = w.path(ctx, trial, path); err != nil {
			return err
		}
		for j, k := range horizons {
			d := path[k].theta.plus(-1, minimum)
			inside[i][j] = indicator(max(math.Abs(d.x), math.Abs(d.y)) <= h)
		}
	}
	for j, surrogate := range inside[len(remainders)-1] {
		g.surrogate[j].add(surrogate)
		for i := range remainders {
			g.differences[i][j].add(inside[i][j] - surrogate)
		}
	}
	return nil
}

// theorem shows Theorem 1: the gap between the two probabilities is O(η).
func (e experiments) theorem(ctx context.Context) ([]table, error) {
	g, err := e.gaps(ctx)
	if err != nil {
		return nil, err
	}
	t := table{title: fmt.Sprintf("Theorem 1: P(θ_k in S_h) less the surrogate's, %s trials", figure.Count(e.trials)), header: []string{"η"}}
	last := []string{"P at η = 0"}
	for j, k := range horizons {
		t.header, last = append(t.header, fmt.Sprintf("k = %d", k)), append(last, percent(g.surrogate[j].estimate()))
	}
	for i, eta := range remainders[:len(remainders)-1] {
		row := []string{fmt.Sprint(eta)}
		for _, difference := range g.differences[i] {
			row = append(row, percent(difference.estimate()))
		}
		t.add(row...)
	}
	t.add(last...)
	return []table{t}, nil
}
