package compare

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// A detector counts the traffic of some flows.
type detector struct {
	flows     []int
	observed  float64
	deviation float64 // of a simulated count
}

func (d detector) count(x []float64) (sum float64) {
	for _, i := range d.flows {
		sum += x[i]
	}
	return sum
}

// flows calibrates 300 traffic flows of about 60 against 100 detectors, from 70% of the truth. The loss is
// the root mean square miss over the mean count. Seeds do not share the noise of the counts.
func flows(random *rand.Rand) Problem {
	const (
		p, detectorCount      = 300, 100
		meanFlow, mostFlow    = 60, 2000
		startShare            = 0.7
		leastSeen, mostSeen   = 5, 55 // flows at one detector
		shareOfPoissonScatter = 0.5
	)
	truth := generate(p, func() float64 { return meanFlow * uniform(random, 0.3, 1.7) })
	detectors := make([]detector, detectorCount)
	var total float64
	for k := range detectors {
		d := &detectors[k]
		d.flows = random.Perm(p)[:int(logUniform(random, leastSeen, mostSeen))]
		d.observed = d.count(truth)
		d.deviation = shareOfPoissonScatter * math.Sqrt(d.observed)
		total += d.observed
	}
	relative := func(squares float64) float64 { return math.Sqrt(detectorCount*squares) / total }
	return Problem{
		Parameters: within(0, mostFlow, floats.ScaleTo(make([]float64, p), startShare, truth)...),
		Best:       truth, NotIsolated: true, Units: repeated(p, meanFlow/6), Cells: budgets(200, 1000, 4000),
		// A sum of squares with mean m and variance v has a mean root of √m (1 − v/8m²),
		// which over this many detectors is right to about four digits.
		Exact: func(x []float64) float64 {
			var m, v float64
			for _, d := range detectors {
				miss, noise := square(d.count(x)-d.observed), square(d.deviation)
				m, v = m+miss+noise, v+4*miss*noise+2*noise*noise
			}
			return relative(m) * (1 - v/(8*m*m))
		},
		Residuals: func(x []float64, seed int64) (misses []float64) {
			noise := SourceAt(seed, x)
			for _, d := range detectors {
				misses = append(misses, d.count(x)+d.deviation*noise.NormFloat64()-d.observed)
			}
			return misses
		},
		Measure: func(x []float64, seed int64) float64 {
			var squares float64
			noise := SourceAt(seed, x)
			for _, d := range detectors {
				squares += square(d.count(x) + d.deviation*noise.NormFloat64() - d.observed)
			}
			return relative(squares)
		},
	}
}
