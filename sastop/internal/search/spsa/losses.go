package spsa

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/wild"
)

// A gauge holds running means of what the pairs show. With the centre's loss y₀, a pair c·Δ away has
//
//	the half difference  d = (y₊ − y₋)/2      ≈ c gᵀΔ
//	the rise             r = (y₊ + y₋)/2 − y₀ ≈ c² ΔᵀHΔ/2, whose mean is c² tr H/2
type gauge struct {
	Slope     running // |d|/c
	Curvature running // r/c²
	Scatter   running // the standard deviation of r, over c: the noise and the roughness as far out as the probes
	Noise     running // half of what the twin differs by, which is |d| where there is nothing else
}

// running is a weighted mean over the latest values.
type running struct{ Mean, Weight float64 }

// add takes in v/weight, unless it is NaN. The earlier values fade over memory calls.
func (m *running) add(v, weight, memory float64) {
	if v = numeric.Clamp(v/weight, -numeric.Largest, numeric.Largest); !math.IsNaN(v) {
		m.Weight += weight - m.Weight/memory
		m.Mean += (v - m.Mean) * (weight / m.Weight)
	}
}

// response is how far the loss usually lies from the centre's, at the length c.
func (g *gauge) response(c float64) float64 { return (g.Slope.Mean + math.Abs(g.Curvature.Mean)*c) * c }

// memory is the number of rounds that the gauge averages. It grows with the run, so that the gains settle.
func (a *Adaptive) memory() float64 {
	return leastMemory + memoryShare*float64(a.Iterate.K)*float64(a.setting.Cost())/float64(roundSize(a.setting))
}

// leeway is how many times the usual size an outlier counts for. It rises as the step
// falls, so rare large outcomes come to count in full.
func (a *Adaptive) leeway() float64 { return firstLeeway * math.Sqrt(1+a.age()) }

// capOutliers turns the values that are wild beside the usual size into NaN, and shortens those that lie far beyond both
// that and their own median. If no size is usual yet, the least stands in. It returns their mean size.
func (a *Adaptive) capOutliers(values []float64, usual float64) float64 {
	most := a.leeway() * usual
	if slices.ContainsFunc(values, func(v float64) bool { return math.Abs(v) > most }) {
		var sizes []float64
		for _, v := range values {
			if math.Abs(v) > 0 {
				sizes = append(sizes, math.Abs(v))
			}
		}
		usual = cmp.Or(usual, slices.Min(sizes))
		sizes = slices.DeleteFunc(sizes, func(v float64) bool { return v > wild.Ratio*usual })
		most = a.leeway() * max(usual, wild.Median(append(sizes, usual)))
	}
	var sum, count float64
	for j, v := range values {
		if math.Abs(v) > wild.Ratio*usual { // it adds a little to the size, so that the gauge can follow a real change
			values[j], sum, count = math.NaN(), sum+firstLeeway*usual, count+1
		} else if !math.IsNaN(v) {
			values[j] = numeric.Clamp(v, -most, most)
			sum, count = sum+math.Abs(values[j]), count+1
		}
	}
	return sum / count
}

func halfDifference(answers []float64, pair int) float64 {
	return (answers[2*pair] - answers[2*pair+1]) / 2
}
func level(answers []float64, pair int) float64 { return (answers[2*pair] + answers[2*pair+1]) / 2 }
func rise(answers []float64, pair int) float64  { return level(answers, pair) - level(answers, 0) }

func (a *Adaptive) absorbLosses(r *round, answers []float64) {
	it, c := &a.Iterate, r.Length
	a.values = a.values[:0]
	for j := range r.Gradients {
		a.values = append(a.values, halfDifference(answers, r.Lead+j))
	}
	size := a.capOutliers(a.values, a.Gauge.Slope.Mean*c)
	var losses, count float64
	for j, d := range a.values {
		if !math.IsNaN(d) {
			floats.AddScaled(it.direction, d/c/float64(a.setting.Replications), a.signs.at(r.Pair+int64(j)))
			losses, count = losses+level(answers, r.Lead+j), count+1
		}
	}
	it.loss, a.Changed = losses/count, a.Changed || size > 0
	if a.Gauge.Slope.add(size, c, a.memory()/2); r.Lead > 0 {
		a.readFrame(r, answers, size)
	}
	a.setGain()
	if a.move(r); r.Lead > 0 && !givenPerturbation(a.setting) {
		a.adaptLengths(r, answers)
	}
}

// readFrame updates the gauge from a round whose half differences have this mean size.
func (a *Adaptive) readFrame(r *round, answers []float64, size float64) {
	g, c, leeway, memory := &a.Gauge, r.Length, a.leeway(), a.memory()
	rises := a.values[:0]
	for pair := r.Lead; pair < r.frame(); pair++ {
		rises = append(rises, rise(answers, pair))
	}
	if g.Curvature.Weight == 0 {
		a.capOutliers(rises, 0)
	} else {
		a.capOutliers(rises, g.response(c))
	}
	if rises = slices.DeleteFunc(rises, math.IsNaN); len(rises) == 0 {
		return
	}
	seen := numeric.Median(rises)
	if response := size + math.Abs(seen); response > 0 && response*outdated < g.response(c) {
		*g = gauge{Slope: running{size / c, c}}
	}
	if limit := leeway * g.response(c); g.Curvature.Weight > 0 {
		seen = numeric.Clamp(seen, -limit, limit)
	}
	g.Curvature.add(seen, c*c, memory)
	g.Scatter.add(min(stat.StdDev(rises, nil), leeway*g.Slope.Mean*c), c, memory)
	if noise := math.Abs(halfDifference(answers, 0)); noise <= wild.Ratio*g.response(c) {
		g.Noise.add(min(noise, leeway*g.Slope.Mean*c), 1, 2*memory)
	}
	if a.Level.add(min(answers[0], answers[1]), 1, memory); a.Level.Weight == 1 {
		a.FirstLevel = a.Level.Mean
	}
	a.Changed = a.Changed || seen != 0
}

// wantedRise returns the two parts of the rise that suits pairs of length c with this much noise. The first keeps the
// rise small beside the difference. The second keeps it large beside noise σ that hides the difference, since
// the gain c²/2r leaves an excess loss of about nσ²/16r.
func (a *Adaptive) wantedRise(c, noise float64) (forSlope, forNoise float64) {
	d := a.Gauge.Slope.Mean * c
	noise = min(noise, d)
	return slopeRise * d, noiseRise * math.Sqrt(float64(len(a.first))) * noise * (noise / (d + numeric.Tiny))
}

// setGain sets the step before its decay.
//
// On a quadratic, M pairs in flight gain most with a = 1/(tr H + Mλ), where λ is the curvature along the gradient.
// With λ some multiple k of the mean, that is c²/2r(1 + kM/n). The step is no longer than suits the wanted rise either, so it
// stays short beside the probes. Trust lifts that caution and undoes the decay, but never goes beyond the best step.
func (a *Adaptive) setGain() {
	it, g, s, c := &a.Iterate, &a.Gauge, a.setting, a.length()
	share := float64(a.lag()*max(roundSize(s), s.Cost())) / 2 / float64(s.Space.N) // M/n
	forSlope, forNoise := a.wantedRise(c, max(g.Noise.Mean, g.Scatter.Mean*c))
	stable, cautious := g.Curvature.Mean*c*c*(1+steepness*share), (forSlope+forNoise)*(1+share)
	if rise := max(max(stable, cautious)/a.Trust, stable*it.step.At(it.K)); rise > 0 {
		it.gain = min(float64(s.Replications)*c/(2*rise)*c, numeric.Largest)
	}
}
