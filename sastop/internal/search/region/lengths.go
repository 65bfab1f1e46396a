package region

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/ledger"
	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/space"
)

// One rule sets the probes' lengths. Along each direction the axes change until the loss responds as much as along the
// others, and all together they change until the model's misfit is about as large as the noise.

// All are tuned.
const (
	// The first length is firstSizes of a notable change, but at most a share of the range.
	firstSizes, firstShare = 1.4, 1.0 / 8
	// The longest moves every parameter by about so many scales, or else that far in a logarithm, or else by half its range, or so many notable changes or ones.
	mostScales, mostLog, mostSizes = 2, 3, 1e4
	// It may always be as long as the way that the search has come, or this share of that against a scale.
	ofTravel = 0.1
	// leastWhole is the shortest along a whole number, and leastAlone the shortest where nothing else moves.
	leastWhole, leastAlone = 0.8, 0.5

	// A direction's response is its curvature, with slopeShare of its slope over the radius and doubtScore standard errors.
	slopeShare, doubtScore = 0.3, 2
	// Its length goes as this power of the usual response over its own, within these factors at once.
	turning, leastTurn, mostTurn = 0.4, 0.25, 2

	// The noise that counts has these shares of the seeds' own, which longer probes do not lower.
	slopesShare, curvatureShare = 0.1, 0.4
	// It is at least this share of the loss, whose last digits are rounding.
	lastDigits = 1e-10
	// The misfit's variance should be balance times that noise's, over this power of the number of frames, which average the noise alone.
	balance, depthPower = 0.5, 0.4
	// Nothing is gained once the signal is clearScore times the noise of one seed.
	clearScore = 30
	// While steps are long, the axes keep up with a stride's share of them, as long as the misfit stays within fairShare of the signal.
	stride, fairShare = 3, 0.25
	// A fit moves the lengths by this power of what each of those calls for, within these factors at once.
	pace, leastGrowth, mostGrowth = 0.3, 0.45, 1.4
	// misfitPace is the same for a ratio of variances, of which the misfit's goes as the sixth power of the length.
	misfitPace = 0.125

	// A direction along which both probes fail is shortened by retreat, and one along which nothing changes is lengthened by widening.
	retreat, widening = 0.5, 3
	// The axes are even if no two directions change by more than this ratio.
	evenRatio = 3
)

// A change multiplies the axes by a factor along a direction.
type change struct {
	direction []float64
	factor    float64
}

func firstLength(sp *space.Space, i int) float64 {
	length, width := firstSizes*sp.Size(i), sp.Width(i)
	if sp.Scale[i] == 0 && !sp.Log(i) {
		if sp.StartOf(i) == 0 && numeric.Finite(width) { // such a start says nothing of the size, and a range may be far too wide
			length = math.Sqrt(length * firstShare * width / 2)
		}
		length = min(length, firstShare*width)
	}
	if sp.Integer(i) {
		return max(length, 1)
	}
	return length
}

// confined returns the nearest length that probes along coordinate i may have at x.
func confined(sp *space.Space, i int, x, length float64) float64 {
	const ofValue, ofSize = 1e-11, 1e-30 // derived: rounding leaves a few digits of the one, and nothing needs more than the other
	least, most := max(ofValue*math.Abs(x), ofSize*sp.Size(i), numeric.Tiny), mostSizes*max(sp.Size(i), 1)
	travelled := math.Abs(x - sp.StartOf(i))
	if sp.Scale[i] > 0 {
		most, travelled = mostScales*math.Sqrt(float64(sp.N))*sp.Scale[i], ofTravel*travelled
	} else if sp.Log(i) {
		most = mostLog
	} else if numeric.Finite(sp.Width(i)) {
		most = sp.Width(i)
	}
	if sp.Integer(i) {
		least = max(least, leastWhole)
	}
	most = min(max(most, travelled), sp.Width(i)/2, numeric.Largest)
	return max(min(length, most), least)
}

// confine brings the lengths within their limits, but for those that the equalities have fixed at zero.
func (a *axes) confine(sp *space.Space) {
	for i, x := range a.centre {
		if length := a.length(i); length > 0 {
			a.stretch(a.b.RawRowView(i), confined(sp, i, x, length)/length)
		}
	}
	// A whole number needs that room with the others held, too. Several could otherwise come to move only together.
	for _, i := range sp.Integers {
		if a.length(i) > 0 {
			z := a.coordinates(floats.AddTo(make([]float64, a.n), a.centre, sp.Alone(a.centre, i, leastAlone)))
			a.stretch(z, max(floats.Norm(z, 2), 1))
		}
	}
}

// blindChanges returns those for the pairs of a frame that tell a model nothing: they
// failed on both sides of a sound centre, or gave just its answer.
func (a *axes) blindChanges(f *ledger.Frame, tiesCount bool) (changes []change) {
	t := &f.All
	for i := 1; i < 2*f.Design.Pairs && t.Counts[0] > 0; i += 2 {
		way := a.coordinates(f.Design.Point(i, a.n))
		floats.Sub(way, a.coordinates(f.Design.Point(i+1, a.n)))
		if t.Counts[i]+t.Counts[i+1] == 0 {
			changes = append(changes, change{way, retreat})
		} else if tiesCount && slices.Equal(t.Outputs(i), t.Outputs(0)) && slices.Equal(t.Outputs(i+1), t.Outputs(0)) {
			changes = append(changes, change{way, widening})
		}
	}
	return changes
}

// changes applies the rule after a step of this length, and reports whether the axes were about even.
func (m *model) changes(step, radius float64) (changes []change, even bool) {
	// The usual response is a geometric mean, in which a direction counts as far as it shows anything.
	var logs, weights float64
	seen := func(p parabola) float64 {
		return math.Abs(p.curvature) + slopeShare*math.Abs(p.slope)/radius + numeric.Tiny
	}
	for _, p := range m.parabolas {
		response := seen(p) + doubtScore*p.curvatureError
		logs, weights = logs+seen(p)/response*math.Log(response), weights+seen(p)/response
	}
	usual, growth, factors := math.Exp(logs/weights), m.growth(step), make([]float64, m.m)
	for j, p := range m.parabolas {
		// Doubt holds a lengthening back, but is no reason to shorten.
		ratio := max(usual/(seen(p)+doubtScore*p.curvatureError), min(usual/seen(p), 1))
		factors[j] = numeric.Clamp(math.Pow(ratio, turning), leastTurn, mostTurn)
		changes = append(changes, change{p.direction, growth * factors[j]})
	}
	return changes, floats.Max(factors) < evenRatio*floats.Min(factors)
}

// growth returns the factor for all axes together.
func (m *model) growth(step float64) float64 {
	var slope, signal float64
	for _, p := range m.parabolas {
		slope, signal = math.Hypot(slope, p.slope), signal+math.Abs(p.curvature)/2/float64(m.m)
	}
	signal += slope/math.Sqrt(float64(m.m)) + numeric.Tiny
	v, frames := &m.variances, max(float64(len(m.rows))/float64(2*m.m), 1)
	noise := (v[white]/2+slopesShare*v[slopes]+curvatureShare*v[curvature])/m.seeds + numeric.Square(lastDigits*m.level) + m.leastNoise()

	balanced := math.Pow(balance*noise/math.Pow(frames, depthPower)/v[misfit], misfitPace)
	audible := math.Pow(clearScore*math.Sqrt(noise*m.seeds)/signal, pace/2)
	if m.outputs != nil { // the minimum moves with the levels, as far as those are in doubt
		step = max(step, stride*doubtScore*math.Sqrt(m.outputs.doubt))
	}
	keepingUp := math.Pow(step/stride, pace)
	fair := math.Pow(numeric.Square(fairShare*signal)/v[misfit], misfitPace)
	return numeric.Clamp(max(min(balanced, audible), min(keepingUp, fair)), leastGrowth, mostGrowth)
}
