// Package region is a trust-region search on one regression, for few parameters.
//
// A stage measures pairs of probes around the centre, on seeds that they share (round.go). One quadratic is fitted to the
// contrasts of all stages in the ledger, each weighted by its noise and by a misfit that grows with its distance
// (contrasts.go, regression.go, model.go). Its minimum within a radius is the next centre (step.go), once it has won a race if it lies far
// off (race.go). The probes follow its curvature, and their length balances its misfit against its noise (lengths.go).
//
// Residuals and limits each get a quadratic from that regression, and the search works on one loss that is made of them (outputs.go).
package region

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/ledger"
	"github.com/sastop/sastop/sastop/internal/method"
	"github.com/sastop/sastop/sastop/internal/numeric"
)

// Region implements method.Method. Its exported fields are its stored form.
type Region struct {
	Centre []float64
	Sound  measured // the latest centre that has been borne out, if any has
	// Scatter, unless 0, bounds the standard deviation of a loss from seed to seed.
	Scatter float64
	Basis   []float64 // the axes' B, by rows
	Even    bool      // the loss responds about alike along all of them
	Radius  float64

	// Where an answer has several outputs, the rest of this group is as the last fit had it.
	Levels []float64 // at the centre
	Shared float64   // the share of their noise that is the seed's
	Bent   float64   // how many times too long the axes are for the loss to be quadratic
	Limits Limits
	// Levelling says that the next stage is of the centre alone.
	Levelling bool
	// Arrived says that no race has been won since the last probes of residuals, so the next come in pairs.
	Arrived bool

	Sharpest sharpest

	Rivals []Rival
	Racing bool // their stage is under way

	Rounds []Round // those that are out, the oldest first
	Stage  Round   // the newest
	// Planned counts the measurements so far, and Settled about those since the last sure gain.
	Planned, Settled int64
	Sets             int64 // of directions so far

	Decision Decision // the last round's
	Refusals int      // of successive races in which the model was sure of a gain
	Changed  bool     // some answers have differed
	Failed   bool     // some point has given no answer
	Drowned  bool     // the last fit showed nothing but noise

	setting *method.Setting
	ledger  *ledger.Ledger
	loss    float64
}

// measured is a point with its loss.
type measured struct {
	Point []float64
	Loss  float64
}

// Decision is what a round led to.
type Decision string

// The decisions.
const (
	Continued Decision = "continued" // its stage goes on, or a race that is out
	Moved     Decision = "moved"     // the centre took a short step
	Proposed  Decision = "proposed"  // a long one is to race it
	Accepted  Decision = "accepted"  // a rival won, and is the centre
	Refused   Decision = "refused"   // none did
	Escaped   Decision = "escaped"   // the centre failed or proved far worse, and has gone to a sound point
	Blind     Decision = "blind"     // there was nothing to fit, and only the probes changed
)

// New starts a search at the origin. It uses what the ledger holds, and adds to it.
func New(s *method.Setting, o method.Origin, l *ledger.Ledger) *Region {
	r := &Region{Centre: slices.Clone(o.Estimate), Radius: firstRadius, Limits: newLimits(s.Limits), Planned: o.Measured, Settled: o.Measured, setting: s, ledger: l, loss: math.NaN()}
	s.Space.Snap(r.Centre)
	lengths := slices.Clone(o.Lengths)
	for i, x := range r.Centre {
		if o.Lengths == nil {
			lengths = append(lengths, firstLength(s.Space, i))
		}
		lengths[i] = confined(s.Space, i, x, lengths[i])
	}
	r.Basis = firstAxes(s.Space, lengths)
	return r
}

func (r *Region) axes() *axes { return newAxes(r.Centre, r.Basis) }

// Absorb implements method.Method. It has no errors.
func (r *Region) Absorb(answers []float64) error {
	o, f := r.record(answers)
	if r.Decision = Continued; o.Left > 0 {
		return nil
	}
	r.Failed = r.Failed || slices.Contains(f.All.Counts, 0)
	escaped := r.escape(f)
	if o.Races {
		r.judge(f)
	}
	if o.Design.Pairs+o.Singles > 0 && !escaped {
		r.learn(f)
	}
	return nil
}

// escape leaves a centre that gives no answer, or a far higher loss than the last: for that one, or else for the frame's best point.
func (r *Region) escape(f *ledger.Frame) bool {
	t, n, merits := &f.All, len(r.Centre), r.merits(&f.All)
	fell := r.Scatter > 0 && merits[0]-r.Sound.Loss > sureScore*r.Scatter && !slices.Equal(r.Sound.Point, r.Centre)
	switch {
	case r.Racing || !slices.Equal(f.Design.Point(0, n), r.Centre):
		return false
	case t.Counts[0] > 0 && !fell:
		r.Sound = measured{r.Centre, merits[0]}
	case r.Sound.Point == nil:
		for i, count := range t.Counts {
			if y := merits[i]; count > 0 && (r.Sound.Point == nil || y < r.Sound.Loss) {
				r.Sound = measured{f.Design.Point(i, n), y}
			}
		}
	}
	if r.Sound.Point == nil || slices.Equal(r.Sound.Point, r.Centre) {
		return false
	}
	r.Centre, r.Rivals, r.Decision = r.Sound.Point, nil, Escaped
	return true
}

// learn fits the model after a stage of probes, and steps and changes the axes by it.
func (r *Region) learn(f *ledger.Frame) {
	a := r.axes()
	changes := a.blindChanges(f, r.tiesCount())
	retreating := slices.ContainsFunc(changes, func(c change) bool { return c.factor < 1 })
	if m := r.fitted(a); m != nil {
		slope, curvature := m.significance()
		r.Changed, r.Drowned = true, max(slope, curvature) < standingOut && !m.binds()
		if m.scattered && r.setting.Limits == 0 { // merits under limits compare only within a frame
			r.Scatter = m.unit*math.Sqrt(m.mostNoise) + numeric.Tiny
		}
		own, even := m.changes(r.propose(m, f), r.Radius)
		r.Even, changes = even && !retreating && r.Sets >= alignedSets, append(changes, own...)
		r.remember(m)
	} else { // a turned probe may find what those along the axes have not
		r.Decision, r.Even = Blind, !retreating
	}
	// Each of the rounds that overlap calls for the same change, before the first shows its effect.
	rounds, _ := r.setting.Overlap()
	for _, c := range changes {
		a.stretch(c.direction, math.Pow(c.factor, 1/math.Sqrt(float64(rounds))))
	}
	r.axes().confine(r.setting.Space)
}

// tiesCount reports whether equal answers show that probes are too short. Where seeds
// differ, as with wins and losses, they are often equal by chance, so whole frames of them must follow each other.
func (r *Region) tiesCount() bool {
	const successive = 8 // tuned
	latest := r.ledger.Frames[max(len(r.ledger.Frames)-successive, 0):]
	return r.Scatter <= numeric.Tiny || !slices.ContainsFunc(latest, func(f ledger.Frame) bool { return varies(&f, len(r.Centre), r.setting.Gradient) })
}

// Conclude implements method.Method.
func (r *Region) Conclude(answers []float64) {
	o, f := r.record(answers)
	if o.Races {
		r.score(f)
	} else if m := r.fitted(r.axes()); m != nil {
		r.propose(m, f)
	}
}

// Estimate implements method.Method.
func (r *Region) Estimate() []float64 {
	best, lowest := r.Centre, 0.0
	for _, rival := range r.Rivals {
		if likely := rival.Change + likelyScore*rival.Doubt; likely < lowest && !r.isUncharted(rival.Point) {
			best, lowest = rival.Point, likely
		}
	}
	return slices.Clone(best)
}

// Latest implements method.Method.
func (r *Region) Latest() method.Latest { return method.Latest{Point: r.Centre, Loss: r.loss} }

// Lengths implements method.Method.
func (r *Region) Lengths() []float64 {
	a, lengths := r.axes(), make([]float64, len(r.Centre))
	for i := range lengths {
		lengths[i] = a.length(i)
	}
	return lengths
}

// Axes implements method.Method. They are a Cholesky factor of BBᵀ, which keeps as near to the coordinates as it can.
// The one that reaches the most notable changes goes first, so a valley or an idle parameter has an axis to itself.
// Those that the equalities forbid are zero.
func (r *Region) Axes() []float64 {
	left := newAxes(r.Centre, floats.ScaleTo(make([]float64, len(r.Basis)), 1/max(r.Bent, 1), r.Basis))
	vectors, reaches := make([]float64, left.n*left.n), make([]float64, left.n)
	for j := range left.m {
		for i := range reaches {
			reaches[i] = left.length(i) / r.setting.Space.Size(i)
		}
		row := left.b.RawRowView(floats.MaxIdx(reaches))
		u := floats.ScaleTo(make([]float64, left.m), 1/floats.Norm(row, 2), row)
		copy(vectors[j*left.n:], left.offset(u))
		left.stretch(u, 0)
		clear(row)
	}
	return vectors
}

// Stall implements method.Method.
func (r *Region) Stall() method.Stall {
	const refuting = 4 // successive refusals; tuned
	switch {
	case !r.Changed:
		return method.Unchanging
	case r.Refusals >= refuting:
		return method.Refuted
	case r.Drowned:
		return method.Drowned
	}
	return method.NotStalled
}
