// Package sweep keeps a linear model of each output, where they or the parameters are too many for the trust region's regression.
//
// Pairs of probes sweep through orthogonal directions, and each corrects the slopes along its own (round.go), as in
// Kaczmarz's method. So the model needs no ledger, and is of use long before a sweep is over. Its damped
// minimum (step.go) races the centre, as in Levenberg and Marquardt's method, on more seeds the less it promises.
package sweep

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/method"
	"github.com/sastop/sastop/sastop/internal/numeric"
)

// Sweep implements method.Method and method.Limited. Its exported fields are its stored form.
type Sweep struct {
	Centre []float64
	// Levels are the outputs at the centre, over Backing seeds.
	Levels  []float64
	Backing float64
	// Slopes has a row for each output, and in it the change for a unit of each coordinate.
	Slopes numeric.Compact
	// Length is that of the probes, in units. Damping is what a step pays for each squared unit, or 0 before the first.
	Length, Damping float64
	// Homing is the share of the way back to the start that a step goes, where the residuals leave that open.
	Homing float64

	Race  *Race
	Seeds float64 // of the next race

	Rounds []Round // those that are out, the oldest first
	// Planned counts the measurements so far, and Pairs the directions.
	Planned, Pairs int64
	Changed        bool // some answers have differed

	setting *method.Setting
	units   []float64
	loss    float64
}

// A Race compares a rival with the centre, on seeds that they share.
type Race struct {
	Point []float64
	// Promise is the model's change in the merit, which has these Penalties.
	Promise   float64
	Penalties []float64
	// Unplanned and Unanswered count its seeds, and Sound those that gave both answers.
	Unplanned, Unanswered int64
	Sound                 float64
	// Changes are the means of the rival's outputs less the centre's, Own the centre's, and Sum and Squares are of each seed's change in the merit.
	Changes, Own []float64
	Sum, Squares float64
}

// All are tuned.
const (
	// A race has at least leastSeeds. They are multiplied by moreSeeds while its promise is under audible standard errors, and divided beyond loud.
	leastSeeds, moreSeeds, audible, loud = 2, 1.2, 1, 4
	// The damping is multiplied by stiffer if a move keeps under poor of its promise, and divided if over good. Where noise may explain that, by a root of it.
	stiffer, poor, good, inDoubt = 3, 0.25, 0.6, 0.35
	// The homing grows by homingFactor with a move that wins, and shrinks with one that does not.
	leastHoming, mostHoming, homingFactor = 0.01, 0.5, 2
	// A move is short up to this share of a probe, and the levels remember at most so many races.
	shortMove, memory = 0.2, 8
)

// New starts a search at the origin.
func New(s *method.Setting, o method.Origin) *Sweep {
	w := &Sweep{
		Centre: slices.Clone(o.Estimate), Levels: make([]float64, s.Outputs()), Slopes: make(numeric.Compact, s.Outputs()*s.Space.N),
		Length: 1, Homing: mostHoming, Seeds: leastSeeds, Planned: o.Measured,
	}
	s.Space.Snap(w.Centre)
	w.Bind(s)
	return w
}

// Absorb implements method.Method. It has no errors.
func (w *Sweep) Absorb(answers []float64) error {
	w.record(answers)
	if w.Race != nil && w.Race.Unanswered == 0 {
		w.judge(w.Race)
		w.Race = nil
	}
	if w.Race == nil && w.Backing > 0 && w.Changed {
		w.propose()
	}
	return nil
}

// propose has the model's step race, if it leads anywhere.
func (w *Sweep) propose() {
	m := w.model(w.Levels)
	if w.Damping == 0 {
		w.Damping = m.firstDamping()
	}
	w.Damping = m.confine(w.Damping)
	m.pullHome(w.Homing * w.Damping)
	s := m.step(w.Damping, nil)
	promise := w.setting.Merit(m.outputs(s.point), s.penalties) - w.setting.Merit(w.Levels, s.penalties)
	if !(promise < 0) { // rounding may have left nothing of it
		w.Damping, w.Homing = w.Damping/math.Pow(stiffer, inDoubt), w.Homing/homingFactor
		return
	}
	seeds, outputs := int64(w.Seeds)*int64(w.setting.Replications), len(w.Levels)
	w.Race = &Race{
		Point: s.point, Promise: promise, Penalties: s.penalties, Unplanned: seeds, Unanswered: seeds,
		Changes: make([]float64, outputs), Own: make([]float64, outputs),
	}
}

// change returns the rival's merit less the centre's, from its outputs less those. Whether a limit is broken goes by all the centre's seeds.
func (w *Sweep) change(own, changes, penalties []float64) float64 {
	from := slices.Concat(own[:w.setting.Objectives()], w.Levels[w.setting.Objectives():])
	return w.setting.Merit(floats.AddTo(make([]float64, len(from)), from, changes), penalties) - w.setting.Merit(from, penalties)
}

// judge ends a race.
func (w *Sweep) judge(r *Race) {
	if r.Sound == 0 {
		w.Damping, w.Homing = w.Damping*stiffer, w.Homing/homingFactor
		return
	}
	change := w.change(r.Own, r.Changes, r.Penalties)
	stderr := math.Sqrt(max(r.Squares-r.Sum*r.Sum/r.Sound, 0) / max(r.Sound-1, 1) / r.Sound)
	power, way := 1.0, floats.SubTo(make([]float64, len(w.Centre)), r.Point, w.Centre)
	if size := max(-r.Promise, math.Abs(change)/loud); size < audible*stderr {
		power, w.Seeds = inDoubt, min(moreSeeds*w.Seeds, leastSeeds+float64(w.Planned)/groupSize)
	} else if size > loud*stderr {
		w.Seeds = max(w.Seeds/moreSeeds, leastSeeds)
	}
	if kept := change / r.Promise; kept > good {
		w.Damping /= math.Pow(stiffer, power)
	} else if kept < poor {
		w.Damping *= math.Pow(stiffer, power)
	}
	if !(change < 0) {
		w.Homing /= homingFactor
		return
	}
	w.Homing = numeric.Clamp(homingFactor*w.Homing, leastHoming, mostHoming)
	// What was known of the levels is carried along a move as far as that was short.
	foreseen, short := w.model(w.Levels).outputs(r.Point), 1/(1+numeric.Square(w.distance(way)/shortMove))
	w.Backing = short*min(w.Backing, memory*r.Sound) + r.Sound
	for j, y := range foreseen {
		w.Levels[j] = y + (r.Own[j]+r.Changes[j]-y)*r.Sound/w.Backing
	}
	w.Centre = r.Point
}

// distance is a move's length, in probes.
func (w *Sweep) distance(way []float64) float64 {
	return floats.Norm(floats.DivTo(make([]float64, len(way)), way, w.Lengths()), 2) / math.Sqrt(float64(len(way)))
}

// Conclude implements method.Method.
func (w *Sweep) Conclude(answers []float64) {
	if w.record(answers); w.Race != nil && w.Race.Sound > 0 {
		w.judge(w.Race)
	}
}

// Estimate implements method.Method.
func (w *Sweep) Estimate() []float64 { return slices.Clone(w.Centre) }

// Latest implements method.Method.
func (w *Sweep) Latest() method.Latest { return method.Latest{Point: w.Centre, Loss: w.loss} }

// Lengths implements method.Method.
func (w *Sweep) Lengths() []float64 { return w.lengths(w.Length) }

func (w *Sweep) lengths(length float64) []float64 {
	sp, lengths := w.setting.Space, make([]float64, len(w.units))
	for i, unit := range w.units {
		lengths[i] = min(length*unit, sp.Width(i)/2)
	}
	for _, i := range sp.Integers {
		lengths[i] = max(lengths[i], 1)
	}
	return lengths
}

// Axes implements method.Method.
func (w *Sweep) Axes() []float64 { return nil }

// Stall implements method.Method.
func (w *Sweep) Stall() method.Stall {
	if !w.Changed {
		return method.Unchanging
	}
	return method.NotStalled
}

// Solve implements method.Limited.
func (w *Sweep) Solve(excesses []float64) method.Solution {
	solution, count := w.setting.Staying(w.Estimate()), w.setting.Objectives()
	if w.Damping == 0 {
		return solution
	}
	levels := slices.Clone(w.Levels)
	copy(levels[count:], excesses)
	// The limits that bind are those that would stop a first step. Their prices are the multipliers where the centre just meets them.
	m, met := w.model(levels), slices.Clone(levels)
	for j := count; j < len(levels); j++ {
		levels[j] += method.Clearance * floats.Norm(m.slopes.RawRowView(j), 2)
	}
	for j, multiplier := range m.step(m.firstDamping(), nil).multipliers {
		if met[count+j] = 0; multiplier == 0 {
			met[count+j] = -numeric.Largest
		}
	}
	solution.Prices = w.model(met).step(dampingRange*m.firstDamping(), nil).multipliers
	// No race will bear the move out, so it is the shortest that brings those limits to 0, and keeps the others.
	solution.Point = m.step(dampingRange*m.firstDamping(), solution.Prices).point
	outputs := m.outputs(solution.Point)
	solution.Cost = w.setting.Loss(outputs) - w.setting.Loss(levels)
	floats.SubTo(solution.Changes, outputs[count:], levels[count:])
	return solution
}
