package search

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

// The runners of the race after a block.
const (
	latestMean = iota // the incumbent
	earlierMean
	onward // as far again as from the one to the other
	iterate
	above // a pair around the latest mean
	below
	beside // so near it that only noise which seeds do not share can differ
	runners
)

// runner writes a point of the race into x.
func (a *Adaptive) runner(c int, x []float64) {
	it, average := &a.Iterate, &a.Iterate.Average
	way := [runners]float64{latestMean: 1, onward: 2, above: 1, below: 1, beside: 1}[c]
	if floats.AddScaledTo(x, average.Mean, way/average.Count, average.Sum); c == iterate {
		copy(x, it.Theta)
	}
	it.setting.Space.Clip(x)
	if side := [runners]float64{above: 1, below: -1, beside: 0.02}[c]; side != 0 {
		it.draw(0)
		it.perturb(x, x, side*it.c)
	}
}

func (a *Adaptive) endBlock() {
	const share = 0.04 // of the block's measurements
	it, s := &a.Iterate, a.Iterate.setting
	if s.Gradient || it.Average.Count == 0 {
		a.review()
		return
	}
	race := newRace(runners, int(numeric.Clamp(share*it.Average.Count*float64(s.Cost()), leastRound+1, float64(s.longestCheck()))))
	a.Check = &race
}

// review sets the gains for the next block.
func (a *Adaptive) review() {
	it, race := &a.Iterate, a.Check
	a.Check = nil
	factor := a.pace()
	if race != nil {
		if race.score(earlierMean) > sureScore || race.fit(earlierMean) && !race.fit(latestMean) {
			copy(it.Theta, it.Average.Mean)
			it.Average.drop()
			factor, it.Stretches = 1.0/3, nil
		} else {
			factor = weigh(race, factor)
		}
		if !it.givenPerturbation() {
			it.Length = numeric.Clamp(it.Length*lengthFactor(race), numeric.Tiny, a.longest())
		}
	}
	a.Gain *= factor
	it.closeBlock(shortestBlock * a.iterations())
	a.Narrowed, it.drawn = it.K, -1
	a.fitUnits()
}

// pace returns a factor on the step from the block's path alone. A random walk's mean
// shifts by two thirds of its squared steps from one block to the next. Steps that
// line up shift it more, and could be longer. Steps that undo each other shift it far less.
func (a *Adaptive) pace() float64 {
	const fastestGrowth, undoing = 3, 0.1
	average := &a.Iterate.Average
	if average.Path == 0 || math.IsInf(average.Path, 1) {
		return 1
	}
	var shift float64
	for i, sum := range average.Sum {
		shift += numeric.Square(sum/average.Count) / a.Iterate.rate[i]
	}
	ratio := shift / average.Path / (2.0 / 3)
	chance := 1 + 2*math.Sqrt(2/float64(len(average.Sum))) // the factor by which luck can change the ratio
	if ratio > chance {
		return min(math.Sqrt(ratio/min(chance, 1.5)), fastestGrowth)
	}
	factor := numeric.Clamp(math.Sqrt(ratio/undoing), 0.5, 1)
	// Once the first descent is long over, an iterate that is held in place only wanders. A shorter step
	// loses nothing then, and keeps the average nearer to a bound or to the floor of a skewed loss.
	const settled, heldInPlace, gently = 4, 0.65, 0.7
	if float64(a.Iterate.K) > settled*patience(len(average.Sum)) {
		return min(factor, numeric.Clamp(math.Sqrt(ratio*chance/heldInPlace), gently, 1))
	}
	return factor
}

// weigh corrects the factor by the race.
func weigh(race *Race, factor float64) float64 {
	// The step rises if going on would surely pay, and falls if the iterate's wandering
	// costs several times what the block gained. The average hides less than that.
	const rise, fall, wasteful = 1.25, 0.8, 4
	gain, _ := race.lead(earlierMean)
	wander, deviation := race.lead(iterate)
	switch {
	case race.score(onward) > sureScore:
		return max(factor, rise)
	case race.score(iterate) < -winningScore && -wander-deviation > -gain*wasteful:
		return min(factor, fall)
	}
	return factor
}

// lengthFactor weighs the perturbation. Where even points close together differ by the
// whole noise, a longer one lifts the slope out of it, so it grows until its bend shows.
// Where seeds cancel the noise, length only smooths the loss, so it shrinks.
func lengthFactor(race *Race) float64 {
	const (
		grow, shrink = 1.4, 0.8
		cancelled    = 0.5  // of the pair's noise is left between nearer points
		smoothed     = 0.25 // the bend, as a share of the pair's difference
	)
	up, upError := race.lead(above)
	down, downError := race.lead(below)
	_, nearError := race.lead(iterate)
	bend, pairError := -(up+down)/2, (upError+downError)/2
	switch noise := pairError * math.Sqrt(race.Run); {
	case !race.fit(above) || !race.fit(below):
		return 0.5
	case 4*race.Leads[beside].Variance() >= race.Leads[above].Variance()+race.Leads[below].Variance() && bend <= noise && math.Abs(up-down) <= 2*noise:
		return grow
	case nearError <= cancelled*pairError && bend > winningScore*pairError && bend > smoothed*math.Abs(up-down):
		return shrink
	}
	return 1
}

// longest limits Length: to a few times a scale that the user gave or a range suggests.
func (a *Adaptive) longest() float64 {
	const ofScale, ofRange, ofGuess = 4, 2, 1e3 // the perturbation's decay takes about half of that back
	sp := a.Iterate.setting.Space
	switch {
	case slices.Min(sp.Scale) > 0:
		return ofScale
	case numeric.Finite(floats.Distance(sp.High, sp.Low, 1)):
		return ofRange
	}
	return ofGuess
}
