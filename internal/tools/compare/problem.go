// Package compare measures how good an answer sastop finds from a small budget,
// beside other optimizers.
package compare

import (
	"context"
	"math"
	"slices"

	"github.com/sastop/sastop/sastop"
)

// Problem is a loss with a known best value.
type Problem struct {
	Name       string
	Parameters []sastop.Parameter
	// Constraints are linear, over the parameters' names.
	Constraints []string
	Maximize    bool
	Measure     func(x []float64, seed int64) float64
	// Residuals, if set, are what a run of least squares measures instead.
	Residuals func(x []float64, seed int64) []float64
	// Limits hold the means of further outputs. Best meets them.
	Limits []Limit
	// Exact is the measurement's mean. If it is nil, Seeds fresh measurements stand in for it.
	Exact func(x []float64) float64
	Seeds int
	// PerUnit, unless 0, is how much a measurement changes for a unit of Exact.
	PerUnit float64
	// Best is the optimum, or the best point known. It may be nil where Least is set.
	Best []float64
	// Least, if set, is the best value, and takes the place of the value at Best.
	Least *float64
	// NotIsolated says that points beside Best are as good as it is.
	NotIsolated bool
	// Local, where there may be several local minima, returns the one downhill of x.
	Local func(x []float64) []float64
	// Units, if set, holds each parameter's natural unit. The start is a few of them from Best.
	Units []float64
	Cells []Cell

	faces []face // the Constraints as numbers
}

// Cell is a budget, with the best recorded peer's share of the gap left, in percent.
type Cell struct {
	Budget   int64
	Peer     float64
	PeerName string
}

// firstFreshSeed is beyond the seeds that a run can use.
const firstFreshSeed = 1 << 40

// Value returns the mean measurement at x. Every point gets the same seeds.
func (p *Problem) Value(x []float64) (mean float64) {
	if p.Exact != nil {
		return p.Exact(x)
	}
	for i := range int64(p.Seeds) {
		mean += p.Measure(x, firstFreshSeed+i) / float64(p.Seeds)
	}
	return mean
}

// BestValue returns the best mean measurement that is known.
func (p *Problem) BestValue() float64 {
	if p.Least != nil {
		return *p.Least
	}
	return p.Value(p.Best)
}

// Gap returns how much worse the start is than the best.
func (p *Problem) Gap() float64 { return math.Abs(p.Value(p.Start()) - p.BestValue()) }

// Left returns the share of the start's gap that is left at x: 1 at the start, and 0 at the best.
func (p *Problem) Left(x []float64) float64 { return p.ends().left(p.Value(x)) }

// ends holds the values at the start and at the best, which are dear where they are simulated.
type ends struct{ start, best float64 }

func (p *Problem) ends() ends { return ends{p.Value(p.Start()), p.BestValue()} }

func (e ends) left(value float64) float64 { return (value - e.best) / (e.start - e.best) }

// Start returns the parameters' starts.
func (p *Problem) Start() (x []float64) {
	for _, parameter := range p.Parameters {
		x = append(x, parameter.Start)
	}
	return x
}

// Spec returns a spec with the problem's parameters, constraints, limits and sense alone.
func (p *Problem) Spec() sastop.Spec {
	return sastop.Spec{Parameters: p.Parameters, Constraints: p.Constraints, Limits: p.limitTexts(), Maximize: p.Maximize}
}

// Objective is the problem as sastop takes it.
func (p *Problem) Objective(sastop.Spec) (sastop.Objective, error) {
	var minima [][]float64
	switch {
	case p.NotIsolated:
		minima = [][]float64{}
	case p.Best != nil:
		minima = [][]float64{p.Best}
	}
	o := sastop.Objective{Minima: minima, Expected: p.Value}
	if p.Measure != nil {
		o.Loss = func(ctx context.Context, x []float64, seed int64) (float64, error) {
			p.note(ctx, x, seed)
			return p.Measure(x, seed), nil
		}
	}
	if p.Residuals != nil {
		o.Residuals = func(ctx context.Context, x []float64, seed int64) ([]float64, error) {
			p.note(ctx, x, seed)
			return p.Residuals(x, seed), nil
		}
	}
	return o, nil
}

func atLeast(low float64, start ...float64) []sastop.Parameter {
	parameters := make([]sastop.Parameter, len(start))
	for i, v := range start {
		parameters[i] = sastop.Parameter{Start: v, Min: &low}
	}
	return parameters
}

func repeated(n int, v float64) []float64 { return slices.Repeat([]float64{v}, n) }

// Public returns the six SimOpt problems. The peers are SimOpt's ASTRO-DF, Nelder-Mead,
// STRONG and SPSA and Optuna 3.1's TPE and CMA-ES, each the mean of 10 recorded runs.
func Public() []Problem {
	return []Problem{
		{
			Name: "CNTNEWS-1", Parameters: atLeast(0, 0), Maximize: true, Measure: newsvendor, Seeds: 20_000, Best: []float64{0.18779},
			Cells: []Cell{{100, 9.9, "ASTRO-DF"}, {300, 6.4, "SPSA"}, {1000, 2.4, "ASTRO-DF"}},
		},
		{
			Name: "MM1-1", Parameters: atLeast(0, 5), Measure: queue, Seeds: 500, Best: []float64{2.8293},
			Cells: []Cell{{100, 1, "TPE"}, {300, 1, "TPE"}, {1000, 1, "Nelder-Mead"}},
		},
		{
			Name: "SSCONT-1", Parameters: atLeast(0, 600, 600), Measure: inventory, Seeds: 1000, Best: []float64{600, 120},
			Cells: []Cell{{100, 12, "CMA-ES"}, {300, 5.7, "TPE"}, {1000, 5.2, "TPE"}},
		},
		{
			Name: "IRONORECONT-1", Parameters: atLeast(0, 80, 40, 100), Maximize: true, Measure: mine, Seeds: 1000, Best: []float64{100, 100, 100},
			Cells: []Cell{{100, 46, "TPE"}, {300, 11, "TPE"}, {1000, 3.8, "ASTRO-DF"}},
		},
		{
			Name: "DYNAMNEWS-1", Parameters: atLeast(0, repeated(10, 3)...), Maximize: true, Measure: dynamicNewsvendor, Seeds: 1,
			Best:  repeated(10, math.Nextafter(2, 3)),
			Cells: []Cell{{100, 43, "CMA-ES"}, {300, 37, "STRONG"}, {1000, 16, "ASTRO-DF"}},
		},
		{
			Name: "SAN-1", Parameters: atLeast(0.01, repeated(13, 8)...), Measure: network, Seeds: 4000, Best: networkMinimum,
			Cells: []Cell{{100, 73, "CMA-ES"}, {300, 62, "CMA-ES"}, {10_000, 1.4, "Nelder-Mead"}},
		},
	}
}

// networkMinimum solves the first-order conditions over four million seeds, to about 0.002.
var networkMinimum = []float64{1.035, 1.923, 1.733, 1.143, 2.060, 1.546, 1.320, 1.509, 1.580, 1.569, 1.224, 1.507, 1.276}
