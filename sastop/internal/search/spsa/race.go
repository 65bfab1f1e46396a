package spsa

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/sastop/sastop/sastop/internal/method"
	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/random"
)

// The runners of a race. In each lap all are measured on one seed. Their whole numbers are rounded
// to the nearest, and where there is a champion, random roundings of the average run too.
const (
	incumbent = iota // the champion, or else the mean of the last closed block
	average
	iterate
	firstRounding
)

func runners(s *method.Setting) int { return firstRounding + min(championSize(s), 1)*roundings }

func (a *Adaptive) raceIsDue() bool {
	return a.Iterate.blockIsOver() && !a.setting.Gradient && !slices.ContainsFunc(a.Rounds, func(r round) bool { return r.isRace() })
}

func (a *Adaptive) planRace(r *round) {
	s, k := a.setting, runners(a.setting)
	_, least := s.Overlap()
	laps := numeric.Clamp(raceShare*a.Iterate.Average.Count*float64(s.Cost())/float64(k), leastLaps, mostLaps)
	if r.Laps = max(int(laps), (least+k-1)/k); s.Width > 0 {
		r.Mean = a.Iterate.Average.estimate()
	}
}

// runner writes one of the race's points into x. It is the same in every lap.
func (a *Adaptive) runner(r *round, k int, x []float64) {
	mean, sp := &a.Iterate.Average, a.setting.Space
	switch k {
	case incumbent:
		copy(x, kept(a.Champion, mean.Mean))
	case iterate:
		copy(x, a.centre(r))
	default:
		copy(x, kept(r.Mean, mean.estimate()))
	}
	if k >= firstRounding {
		sp.Dither(x, random.At(a.setting.Seed, random.Race, r.Position, k))
	}
	sp.Snap(x)
}

// lead returns how far runner k lies below runner j, and whether that is beyond chance. It is NaN if too many laps have failed.
func (a *Adaptive) lead(answers []float64, k, j int) (mean float64, sure bool) {
	var leads []float64
	for lap := range slices.Chunk(answers, runners(a.setting)) {
		leads = append(leads, lap[j]-lap[k])
	}
	a.capOutliers(leads, 0) // no lead is wild if every lap shows it
	if leads = slices.DeleteFunc(leads, math.IsNaN); len(leads) < 2 {
		return math.NaN(), false
	}
	mean, deviation := stat.MeanStdDev(leads, nil)
	count := float64(len(leads))
	return mean, mean > numeric.Student(sureScore, count-1)*deviation/math.Sqrt(count)
}

// failed reports whether runner k has no answer in any lap.
func (a *Adaptive) failed(answers []float64, k int) bool {
	for lap := range slices.Chunk(answers, runners(a.setting)) {
		if !math.IsNaN(lap[k]) {
			return false
		}
	}
	return true
}

// judge takes in a race. The average succeeds the champion unless it is behind, and any other runner only by a sure lead.
// The step may grow while the average gains and the iterate is still ahead of it, since then noise is not what holds the search back.
func (a *Adaptive) judge(r *round, answers []float64) {
	best, bestLead, allLost := incumbent, 0.0, true
	for k := average; k < runners(a.setting); k++ {
		lead, gained := a.lead(answers, k, incumbent)
		_, lost := a.lead(answers, incumbent, k)
		allLost = allLost && lost
		if lead >= bestLead && (gained || k == average) {
			best, bestLead = k, lead
		}
	}
	if a.Champion != nil {
		a.runner(r, best, a.Champion)
	}
	_, gaining := a.lead(answers, average, incumbent)
	_, a.Leading = a.lead(answers, iterate, average)
	if gaining && a.Leading {
		a.Trust = min(a.Trust*trustFactor, mostTrust)
	} else if a.Trust > 1 {
		a.Trust /= trustFactor
	}
	if allLost || a.failed(answers, iterate) && !a.failed(answers, incumbent) {
		a.refuse()
	} else {
		a.Decision, a.Refusals = Accepted, 0
	}
	a.Iterate.closeBlock(shortestBlock(a.setting))
}

// refuse takes back the open block, and shortens the step and the probes.
func (a *Adaptive) refuse() {
	it := &a.Iterate
	copy(it.Theta, it.Average.Mean)
	it.Average.drop()
	for k := range a.Rounds {
		a.Rounds[k].Stale = true
	}
	it.Stretches, a.Decision, a.Leading = nil, Refused, false
	a.Refusals, a.Trust = a.Refusals+1, max(min(a.Trust, 1)/trustFactor, 1/mostTrust)
	a.stretch(1 / retreat)
	a.Gauge = gauge{}
}
