package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/sastop/sastop/internal/figure"
	"github.com/sastop/sastop/sastop"
)

// The length of the paper's paths, and the mean stopping times that it reports.
const (
	pathLength     = 5000
	asymptoticTime = 22
	surrogateTime  = 2160
)

// goal is a tolerance at a confidence.
type goal sastop.Stop

// limit is the largest variance at which a normal confidence ellipse has no semi-axis
// longer than the tolerance. In two dimensions χ² is −2 log α.
func (g goal) limit() float64 { return g.Tolerance * g.Tolerance / (-2 * math.Log(1-g.Confidence)) }

// cloud sums up where the paths are at one iteration, relative to the minimum.
type cloud struct {
	sum           vector
	products      matrix
	error, within sample
}

func (c *cloud) add(theta vector, tolerance float64) {
	d := theta.plus(-1, minimum)
	c.sum, c.products = c.sum.plus(1, d), c.products.plus(1, outer(d, d))
	c.error.add(d.length())
	c.within.add(indicator(d.length() <= tolerance))
}

func (c *cloud) merge(o *cloud) {
	c.sum, c.products = c.sum.plus(1, o.sum), c.products.plus(1, o.products)
	c.error.merge(o.error)
	c.within.merge(o.within)
}

func (c *cloud) covariance() matrix {
	n := c.error.count
	return c.products.plus(-1/n, outer(c.sum, c.sum)).scaled(1 / (n - 1))
}

// survey holds a cloud for each group of paths and each iteration.
type survey [pathGroups][]cloud

// pooled merges the groups that pick names.
func (s *survey) pooled(pick func(int) int) []cloud {
	clouds := make([]cloud, len(s[0]))
	for i := range s {
		group := s[pick(i)]
		for k := range clouds {
			clouds[k].merge(&group[k])
		}
	}
	return clouds
}

func each(i int) int { return i }

// timeOf writes a stopping time, with a standard error from resampling the groups.
func (s *survey) timeOf(passage func([]cloud) int) string {
	k := passage(s.pooled(each))
	if k < 0 {
		return "none"
	}
	var times sample
	random := rand.New(rand.NewPCG(1, 1))
	for range 100 {
		if k := passage(s.pooled(func(int) int { return random.IntN(pathGroups) })); k >= 0 {
			times.add(float64(k))
		}
	}
	return withError(float64(k), math.Sqrt(times.variance()))
}

// ellipsePassage is the empirical stopping time: the first iteration, after the
// paths' confidence ellipse was largest, at which it meets the goal. It is −1
// if the ellipse is always too large, or never.
func (g goal) ellipsePassage(clouds []cloud) int {
	sizes := make([]float64, len(clouds))
	for k := range clouds {
		sizes[k] = clouds[k].covariance().largest()
	}
	peak, limit := slices.Index(sizes, slices.Max(sizes)), g.limit()
	if wait := slices.IndexFunc(sizes[peak:], func(size float64) bool { return size <= limit }); wait > 0 {
		return peak + wait
	}
	return -1
}

// ballPassage is the first iteration from which enough of the paths are always
// within the tolerance of the minimum, or −1.
func (g goal) ballPassage(clouds []cloud) int {
	k := len(clouds)
	for k > 0 && clouds[k-1].within.mean() >= g.Confidence {
		k--
	}
	if k == len(clouds) {
		return -1
	}
	return k
}

// paths follows the paper's method: it makes paths of a fixed length, and asks
// afterwards where they would have stopped. Smaller steps than the spec's show
// whether another constant would fit the paper better.
func (e experiments) paths(ctx context.Context) ([]table, error) {
	g := goal(e.paper.Stop)
	t := table{
		title: fmt.Sprintf("Application 1: %s paths of %s iterations", figure.Count(e.trials), figure.Count(pathLength)),
		header: []string{"Step", "Empirical stopping time", "Covered from", fmt.Sprintf("Error at %d", asymptoticTime),
			"Error at " + figure.Count(surrogateTime), fmt.Sprintf("Within %g at %s", g.Tolerance, figure.Count(surrogateTime))},
	}
	t.add("*The paper*", "3,359", "", "0.1785", "0.1276", "91.63%")
	var stops [pathGroups]readingStops
	for _, divisor := range []float64{1, 3, 10} {
		spec := e.paper
		spec.Gains.Step /= divisor
		w, err := newWalker(spec, pathLength)
		if err != nil {
			return nil, err
		}
		steps := w.steps()
		s, err := w.survey(ctx, e.trials, g.Tolerance, func(group int, path []visit) {
			if divisor == 1 {
				stops[group].add(path, steps, g)
			}
		})
		if err != nil {
			return nil, err
		}
		clouds := s.pooled(each)
		t.add(figure.Number(spec.Gains.Step, 3), s.timeOf(g.ellipsePassage), s.timeOf(g.ballPassage), withError(clouds[asymptoticTime].error.estimate()),
			withError(clouds[surrogateTime].error.estimate()), percent(clouds[surrogateTime].within.estimate()))
	}
	return []table{t, readingsTable(stops[:], g)}, nil
}

// survey makes the paths, and shows each to also.
func (w walker) survey(ctx context.Context, trials int, tolerance float64, also func(group int, path []visit)) (*survey, error) {
	var s survey
	var buffers [pathGroups][]visit
	for group := range s {
		s[group] = make([]cloud, w.spec.Budget.Iterations)
	}
	return &s, inGroups(ctx, trials, func(ctx context.Context, group, trial int) error {
		path, err := w.path(ctx, trial, buffers[group])
		if buffers[group] = path; err != nil {
			return err
		}
		for k, v := range path {
			s[group][k].add(v.theta, tolerance)
		}
		also(group, path)
		return nil
	})
}
