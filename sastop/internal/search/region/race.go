package region

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/ledger"
	"github.com/sastop/sastop/sastop/internal/numeric"
)

// A long move has to prove itself. A shorter and a longer form of it race the centre on fresh
// seeds, and what they measure is weighed against what the model said.

// A Rival is a point that is to race the centre.
type Rival struct {
	Point    []float64
	Distance float64 // in axes
	// Change is its loss less the centre's by the model, and Doubt the standard error of that.
	// Noise is the standard error with which one seed measures it.
	Change, Doubt, Noise float64
}

// All are tuned.
const (
	// The trust radius is in axes, for one parameter. It follows a share of the distance that won, and falls by
	// at most radiusKept then. After a refusal it is a share of the shortest distance that lost.
	firstRadius, leastRadius, mostRadius = 2.3, 0.5, 8
	ofWinner, radiusKept, ofLoser        = 0.85, 0.8, 0.35
	// A short move multiplies it by recovery, up to the first.
	recovery = 1.3
	// A step uses the share 1 − wary/significance of it, and up to leastUsed once the curvature stands out. While neither does, the centre stays.
	wary, leastUsed, standingOut = 1.5, 0.3, 4

	// A move is long beyond shortMove axes, or where the model's doubt is informative times the noise of a race.
	shortMove, informative = 1, 8
	// Its other forms are these multiples of it.
	shorter, longer = 0.35, 2

	// A gain is sure at sureScore standard errors. Until it has raced, a rival is the estimate if it gains at likelyScore.
	sureScore, likelyScore = 4, 0.6
	// A probe races if it seems better than the move by probeScore.
	probeScore = 2
	// A sure gain leaves this share of the count of measurements since the last.
	unsettling = 0.5
)

// mostRivals counts the three forms of a move and the best probe.
const mostRivals = 4

// reach is how far a step may go on m axes.
func reach(radius float64, m int) float64 { return radius * math.Sqrt(float64(m+1)/2) }

func (m *model) rival(x []float64) Rival {
	z, v := m.coordinates(x), &m.variances
	change, stderr := m.change(make([]float64, m.m), z)
	square := floats.Dot(z, z)
	noise := 2*v[white] + v[slopes]*square
	if m.gradient {
		noise = (v[white] + v[slopes]) * square
	}
	return Rival{x, math.Sqrt(square), m.unit * change, m.unit * math.Hypot(stderr, math.Sqrt(v[misfit]*square)*square), m.unit * math.Sqrt(noise)}
}

// update takes in the change as so many seeds have measured it, unless that is NaN.
func (r *Rival) update(change float64, seeds int64) {
	if noise := r.Noise / math.Sqrt(float64(seeds)); !math.IsNaN(change) {
		doubt := max(r.Doubt, change-r.Change-sureScore*noise) // a promise that is surely broken counts for little
		weight := numeric.Square(doubt / max(math.Hypot(doubt, noise), numeric.Tiny))
		r.Change, r.Doubt = r.Change+weight*(change-r.Change), noise*math.Sqrt(weight)
	}
}

// bestProbe returns the lowest point of a frame around the centre, and whether it is surely lower than a move.
func (m *model) bestProbe(f *ledger.Frame, merits []float64, move Rival) (best Rival, better bool) {
	t, lowest := &f.All, 0
	if m.gradient || t.Counts[0] == 0 || !slices.Equal(f.Design.Point(0, m.n), m.centre) {
		return best, false
	}
	for i, y := range merits {
		if t.Counts[i] > 0 && y < merits[lowest] {
			lowest = i
		}
	}
	best = m.rival(f.Design.Point(lowest, m.n))
	best.update(merits[lowest]-merits[0], t.Seeds)
	better = best.Change+probeScore*best.Doubt < min(move.Change, 0)
	best.Doubt = max(best.Doubt, -best.Change) // it was picked for its luck
	return best, better
}

// isUncharted reports whether x has a whole number or a bound that the centre has not, or may be
// where the loss fails. The model says little about those.
func (r *Region) isUncharted(x []float64) bool {
	sp := r.setting.Space
	for i, v := range x {
		if v != r.Centre[i] && (r.Failed || sp.Integer(i) || sp.Room(i, v) == 0) {
			return true
		}
	}
	return false
}

// propose takes the model's step if it is short, and otherwise has it race. It returns the step's length.
func (r *Region) propose(m *model, f *ledger.Frame) float64 {
	significance, curved := m.significance()
	s := newStepper(m, r.setting.Space)
	used := max(1-wary/significance, leastUsed*max(1-standingOut/curved, 0))
	if m.binds() { // it may call for a step where the Lagrangian has no slope
		used = 1
	}
	x, length := s.move(1, reach(r.Radius, m.m)*used)
	move := m.rival(x)
	if move.Change > 0 { // rounding has spoilt it
		move = m.rival(r.Centre)
	}
	if r.Racing {
		return length
	}
	r.Rivals, r.Levelling = nil, m.outputs != nil && m.wantsLevels(move.Point)
	long := move.Distance > shortMove || move.Doubt > informative*move.Noise/math.Sqrt(m.seeds)
	risky := r.isUncharted(move.Point) || !m.gradient && !m.scattered
	probe, better := m.bestProbe(f, r.merits(&f.All), move)
	switch {
	case long:
		near, _ := s.move(1, shorter*length)
		far, _ := s.move(longer, longer*length)
		r.enter(m.rival(near), move, m.rival(far))
	case risky || better:
		r.enter(move)
	default:
		r.Centre, r.Radius, r.Refusals = move.Point, max(r.Radius, min(recovery*r.Radius, firstRadius)), 0
	}
	if better {
		r.enter(probe)
	}
	if r.Decision = Moved; r.Rivals != nil {
		r.Decision = Proposed
	}
	return length
}

// enter adds the rivals that are new points.
func (r *Region) enter(rivals ...Rival) {
	for _, rival := range rivals {
		same := func(o Rival) bool { return slices.Equal(o.Point, rival.Point) }
		if !slices.Equal(rival.Point, r.Centre) && !slices.ContainsFunc(r.Rivals, same) {
			r.Rivals = append(r.Rivals, rival)
		}
	}
}

// measuredChanges returns each rival's loss less the centre's, or NaN. Gradients are integrated from one to the next.
func (r *Region) measuredChanges(f *ledger.Frame) (changes []float64) {
	t, n, last, sum := &f.All, len(r.Centre), 0, 0.0
	merits := r.merits(t)
	for i := len(t.Counts) - len(r.Rivals); i < len(t.Counts); i++ {
		switch {
		case t.Counts[i] == 0 || t.Counts[0] == 0:
			changes = append(changes, math.NaN())
		case r.setting.Gradient:
			way := floats.SubTo(make([]float64, n), f.Design.Point(i, n), f.Design.Point(last, n))
			sum, last = sum+(floats.Dot(way, t.Outputs(last))+floats.Dot(way, t.Outputs(i)))/2, i
			changes = append(changes, sum)
		default:
			changes = append(changes, merits[i]-merits[0])
		}
	}
	return changes
}

// score updates the rivals by a race, and returns what it measured.
//
// If the first gains much less than the model promised, the seeds may differ by more than the model
// knows. So the farther ones are charged that shortfall for each further length that they go.
func (r *Region) score(f *ledger.Frame) (changes []float64) {
	changes = r.measuredChanges(f)
	first := r.Rivals[0]
	for k, y := range changes {
		rival := &r.Rivals[k]
		rival.update(y, f.All.Seeds)
		if shortfall := changes[0] - first.Change - first.Doubt; shortfall > 0 && rival.Distance > first.Distance {
			rival.Change += shortfall * (min(rival.Distance/first.Distance, longer/shorter) - 1)
		}
	}
	return changes
}

// judge ends a race.
func (r *Region) judge(f *ledger.Frame) {
	promised := r.Rivals[0].Change+r.Rivals[0].Doubt*sureScore/2 < 0
	changes, rivals, winner, loss := r.score(f), r.Rivals, Rival{}, 0.0
	for k, rival := range rivals {
		if !math.IsNaN(changes[k]) && rival.Change < winner.Change {
			winner, loss = rival, r.merits(&f.All)[0]+changes[k]
		}
	}
	switch r.Rivals, r.Racing, r.Decision = nil, false, Refused; {
	case winner.Point != nil:
		a := r.axes() // they take what the radius has no room for
		a.stretch(a.coordinates(winner.Point), max(ofWinner*winner.Distance/mostRadius, 1))
		a.confine(r.setting.Space)
		r.Arrived = winner.Change+winner.Doubt >= 0
		r.Centre, r.Sound, r.Decision, r.Refusals = winner.Point, measured{winner.Point, loss}, Accepted, 0
		r.Radius = numeric.Clamp(max(ofWinner*winner.Distance, radiusKept*r.Radius), leastRadius, mostRadius)
		if winner.Change+sureScore*winner.Doubt < 0 {
			r.Settled = int64(unsettling * float64(r.Settled))
		}
	case f.All.Counts[0] > 0:
		if r.Radius = max(ofLoser*min(r.Radius, rivals[0].Distance), leastRadius); promised {
			r.Refusals++
		}
	}
}
