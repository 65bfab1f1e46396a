package limit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sastop/sastop/sastop/internal/method"
	"github.com/sastop/sastop/sastop/internal/numeric"
)

// A Check is a few trials. Each measures one point on a number of fresh seeds that is fixed beforehand, and passes if
// every limit holds but for the trial's share of the risk. So no model, however wrong, can have a point pass that
// should not. The model only chooses each point, by what the earlier trials have measured.
//
// Its exported fields are its stored form.
type Check struct {
	Risk   float64
	Seeds  int64 // the most for all trials
	Trials []Trial
}

// Trial is one of them.
type Trial struct {
	Solution method.Solution
	// Wanted is its number of seeds, of which Measured have been.
	Wanted, Measured int64
	Excesses         []Sample
	// Priced is of the excesses at the audit's prices.
	Priced Sample
}

// plan gives each trial its share of the seeds and of the risk. While none has passed, each keeps so many more standard errors
// clear of the limits than it needs to pass half the time. The first mostly shows where the search's estimate stands. Tuned.
var plan = [...]struct{ seeds, risk, caution float64 }{
	{0.15, 0.05, 0},
	{0.35, 0.4, 0.3},
	{0.3, 0.35, 1},
	{0.2, 0.2, 2.5},
}

// modelError is the share by which a model's change of an excess is taken to be off. Tuned.
const modelError = 0.25

// Left is the number of seeds that no trial has been given.
func (c *Check) Left() int64 {
	left := c.Seeds
	for _, t := range c.Trials {
		left -= t.Wanted
	}
	return left
}

// Share returns the seeds that are due to the next trial, or 0 if there can be none.
func (c *Check) Share() int64 {
	var later float64
	for _, p := range plan[len(c.Trials):] {
		later += p.seeds
	}
	if later == 0 || c.Left() < fewest {
		return 0
	}
	return max(int64(plan[len(c.Trials)].seeds/later*float64(c.Left())), fewest)
}

// Begin adds a trial.
func (c *Check) Begin(s method.Solution, seeds int64) {
	c.Trials = append(c.Trials, Trial{Solution: s, Wanted: seeds, Excesses: make([]Sample, len(s.Changes))})
}

// Last returns the newest trial.
func (c *Check) Last() *Trial { return &c.Trials[len(c.Trials)-1] }

// Add takes in the excesses of one measurement, which are NaN if it failed.
func (t *Trial) Add(limits []Limit, excesses, prices []float64) {
	if t.Measured++; math.IsNaN(excesses[0]) {
		return
	}
	for j, l := range limits {
		s := &t.Excesses[j]
		s.add(excesses[j])
		s.Graded = s.Graded || excesses[j] != l.Sign*(0-l.Value) && excesses[j] != l.Sign*(1-l.Value)
	}
	if prices != nil {
		t.Priced.add(floats.Dot(prices, excesses))
	}
}

// Meets reports whether trial k has shown limit j to hold.
func (c *Check) Meets(k, j int, l Limit) bool {
	t := &c.Trials[k]
	return t.Measured == t.Wanted && t.Excesses[j].upper(l, c.Risk*plan[k].risk) <= 0
}

// Passed reports whether it has shown all to. They need not share the risk, since it takes each of them to pass (Berger, 1982).
func (c *Check) Passed(k int, limits []Limit) bool {
	for j, l := range limits {
		if !c.Meets(k, j, l) {
			return false
		}
	}
	return true
}

// Slack bounds what the unused part of the limits is worth at trial k's point, at the audit's prices.
func (c *Check) Slack(k int) float64 {
	s := &c.Trials[k].Priced
	return max(-s.Mean+s.margin(-1, s.Count, c.Risk*plan[k].risk), 0)
}

// Best returns the cheapest trial that has passed, or else the one that came nearest, or −1 if none has a mean.
func (c *Check) Best(limits []Limit) (best int, passed bool) {
	best, least := -1, math.Inf(1)
	for k, t := range c.Trials {
		if c.Passed(k, limits) && (!passed || t.Solution.Cost < c.Trials[best].Solution.Cost) {
			best, passed = k, true
		}
		if passed || t.Excesses[0].Count < 2 {
			continue
		}
		worst := math.Inf(-1)
		for j, l := range limits {
			first := &c.Trials[0].Excesses[j]
			worst = max(worst, t.Excesses[j].Mean/(math.Abs(l.Value)+math.Abs(first.Mean)+first.deviation()+numeric.Tiny))
		}
		if worst < least {
			best, least = k, worst
		}
	}
	return best, passed
}

// Aim returns the excesses that the first trial's point is to be taken to have, for the next trial to pass on so many seeds.
func (c *Check) Aim(limits []Limit, seeds int64) []float64 {
	next, excesses := plan[len(c.Trials)], make([]float64, len(limits))
	if _, passed := c.Best(limits); passed {
		next.caution = 0
	}
	for j, l := range limits {
		excess, stderr, like := c.pool(j)
		allowance := like.allowance(l, float64(seeds), c.Risk*next.risk)
		doubt := floats.Norm([]float64{stderr, like.deviation() / math.Sqrt(float64(seeds)), modelError * (math.Abs(excess) + allowance)}, 2)
		margin := allowance + next.caution*doubt
		excesses[j] = excess + margin - c.Last().Solution.Changes[j]
	}
	return excesses
}

// pool returns limit j's excess at the last trial's point by all the trials, its standard error, and the largest of their samples.
func (c *Check) pool(j int) (excess, stderr float64, largest *Sample) {
	largest = &c.Trials[0].Excesses[j]
	for k := range c.Trials {
		if s := &c.Trials[k].Excesses[j]; s.Count >= largest.Count {
			largest = s
		}
	}
	var weights float64
	for _, t := range c.Trials {
		if s := &t.Excesses[j]; s.Count > 0 {
			change := c.Last().Solution.Changes[j] - t.Solution.Changes[j]
			weight := 1 / (numeric.Square(largest.deviation())/s.Count + numeric.Square(modelError*change) + numeric.Tiny)
			weights += weight
			excess += weight / weights * (s.Mean + change - excess)
		}
	}
	return excess, 1 / math.Sqrt(weights+numeric.Tiny), largest
}

// SeedsFor returns about how many the next trial takes, to pass with a Slack of at most this.
func (c *Check) SeedsFor(slack float64) float64 {
	const luck = 1.5 // tuned: standard errors, for where the point will really lie
	next := plan[min(len(c.Trials), len(plan)-1)]
	score := -2*distuv.UnitNormal.Quantile(c.Risk*next.risk) + math.Sqrt2*next.caution + luck
	return numeric.Square(score * c.Last().Priced.deviation() / slack)
}

// Numbers bounds how many a check stores.
func Numbers(n, limits int) int {
	const perLimit, others = 7, 10
	return min(limits, 1) * len(plan) * (n + perLimit*limits + others)
}

// Fits reports whether a stored check is one of points with n coordinates and so many limits, with a trial under way if it should have.
func (c *Check) Fits(n, limits int, underWay bool) bool {
	unfit := func(t Trial) bool {
		s := &t.Solution
		shaped := len(s.Point) == n && numeric.HaveLength(limits, s.Changes, s.Prices) && len(t.Excesses) == limits
		return !shaped || !numeric.AllFinite(s.Point) || t.Measured < 0 || t.Measured > t.Wanted
	}
	return limits > 0 && c.Risk > 0 && c.Risk < 1 && len(c.Trials) <= len(plan) && !slices.ContainsFunc(c.Trials, unfit) && (c.Trials != nil || !underWay)
}
