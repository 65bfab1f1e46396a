package main

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// reading is a guess at what the paper computed. Given a path's visits one by
// one, it returns the proxy's covariance for the next iterate, if it has one.
type reading func(step float64, v visit) (p matrix, ok bool)

// readings try to account for the paper's stopping times, which the true H and Σ do not give.
var readings = [...]struct {
	name  string
	start func() reading
}{
	{"Asymptotic, true H at the iterate", func() reading {
		return func(step float64, v visit) (matrix, bool) {
			return lyapunov(hessian(v.theta), noise.scaled(step))
		}
	}},
	{"Asymptotic, H and Σ by regression", func() reading {
		var r regression
		return func(step float64, v visit) (matrix, bool) {
			h, residual, fitted := r.add(v)
			p, definite := lyapunov(h, residual.scaled(step))
			return p, fitted && definite
		}
	}},
	{"Surrogate, H and Σ by regression", func() reading {
		var r regression
		var p matrix
		return func(step float64, v visit) (matrix, bool) {
			h, residual, fitted := r.add(v)
			if !fitted {
				return p, false
			}
			before, keep := p.largest(), identity.plus(-step, h)
			p = keep.times(p).times(keep).plus(step*step, residual)
			return p, p.largest() <= before // P starts at zero, and means nothing while it grows
		}
	}},
}

// regression fits the gradients so far to the iterates by least squares.
type regression struct {
	count      float64
	mean       visit
	tt, gt, gg matrix // centred sums of products of θ and g
}

// add returns the fit's slope, made symmetric, and its residuals' covariance.
func (r *regression) add(v visit) (h, residual matrix, ok bool) {
	const coefficients = 3
	r.count++
	t, g := v.theta.plus(-1, r.mean.theta), v.gradient.plus(-1, r.mean.gradient)
	r.mean = visit{r.mean.theta.plus(1/r.count, t), r.mean.gradient.plus(1/r.count, g)}
	weight := 1 - 1/r.count
	r.tt, r.gt, r.gg = r.tt.plus(weight, outer(t, t)), r.gt.plus(weight, outer(g, t)), r.gg.plus(weight, outer(g, g))
	determinant := r.tt.determinant()
	if r.count < coefficients+2 || determinant <= 1e-12*r.tt.xx*r.tt.yy {
		return h, residual, false
	}
	slope := r.gt.times(r.tt.adjugate()).scaled(1 / determinant)
	residual = r.gg.plus(-1, slope.times(r.gt.transposed())).scaled(1 / (r.count - coefficients))
	return slope.plus(1, slope.transposed()).scaled(0.5), residual, true
}

// readingStops sums up, for each reading, the paths that it stopped.
type readingStops [len(readings)]struct {
	times                  []float64
	stopped, error, within sample
}

func (s *readingStops) add(path []visit, steps []float64, g goal) {
	for i, r := range readings {
		k := firstPassage(r.start(), path, steps, g.limit())
		if s[i].stopped.add(indicator(k > 0)); k > 0 {
			distance := path[k].theta.plus(-1, minimum).length()
			s[i].times = append(s[i].times, float64(k))
			s[i].error.add(distance)
			s[i].within.add(indicator(distance <= g.Tolerance))
		}
	}
}

// firstPassage returns the iteration at which a reading stops a path, or 0.
func firstPassage(next reading, path []visit, steps []float64, limit float64) int {
	for k, v := range path[:len(path)-1] {
		if p, ok := next(steps[k], v); ok && p.largest() <= limit {
			return k + 1
		}
	}
	return 0
}

func readingsTable(groups []readingStops, g goal) table {
	t := table{
		title:  "Application 1: other readings, on the paths of the first step",
		header: []string{"Reading", "Paths stopped", "Mean time", "Median", "Mean error", fmt.Sprintf("Within %g", g.Tolerance)},
	}
	var total readingStops
	for i, r := range readings {
		s := &total[i]
		for _, group := range groups {
			s.stopped.merge(group[i].stopped)
			s.times = append(s.times, group[i].times...)
			s.error.merge(group[i].error)
			s.within.merge(group[i].within)
		}
		stopped := fmt.Sprintf("%.1f%%", 100*s.stopped.mean())
		if len(s.times) < 2 {
			t.add(r.name, stopped, "", "", "", "")
			continue
		}
		slices.Sort(s.times)
		mean, deviation := stat.MeanStdDev(s.times, nil)
		t.add(r.name, stopped, withError(mean, stat.StdErr(deviation, s.error.count)), withError(stat.Quantile(0.5, stat.Empirical, s.times, nil), 0),
			withError(s.error.estimate()), percent(s.within.estimate()))
	}
	return t
}
