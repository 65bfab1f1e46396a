package region

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sastop/sastop/sastop/internal/ledger"
	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/random"
)

// A Round measures a design on some seeds. A stage is all the rounds of one design, and ends in a fit or a race's verdict.
type Round struct {
	Design   ledger.Design
	Races    bool  // the design ends with the rivals
	Singles  int   // its probes that have no pair
	Position int64 // of its first measurement in the run
	Seeds    int
	// First says that it begins its stage, and Left how many seeds later rounds have.
	First bool
	Left  int64
}

// All are tuned.
const (
	// A stage has these shares of the measurements since the last sure gain, and of all. So the ledger
	// spans most of a long run, which averages its noise, and the number of fits grows only as its logarithm.
	ofSettled, ofPlanned = 0.1, 0.02
	// Under a Width a design has pairs for half of a round, up to widestPairs, and seeds for the rest.
	widestPairs = 24
	// roundNumbers limits the answers to a round where no Width asks for more.
	roundNumbers = 1024
	// Every third set of directions is this much shorter, which tells misfit from noise.
	shortSet, shortSets = 0.6, 3
	// alignedSets lie along the axes before any is turned.
	alignedSets = 4
	// A pair that a corner leaves no room for is drawn again so many times.
	redraws = 8
	// A probe is left out if the constraints throw it this many times as far as it was meant to go.
	thrown = 4
)

func (r *Region) size(o *Round) int { return o.Seeds * o.Design.Size(len(r.Centre)) }

// Plan implements method.Method.
func (r *Region) Plan() int {
	rounds, least := r.setting.Overlap()
	if len(r.Rounds) >= rounds {
		return 0
	}
	o := &r.Stage
	if o.First = o.Left == 0; o.First {
		r.planStage(o, least)
	}
	points := o.Design.Size(len(r.Centre))
	room := max(roundNumbers/r.setting.Outputs()/points, (least+points-1)/points, 1)
	o.Position, o.Seeds = r.Planned, int(min(o.Left, int64(room)))
	o.Left -= int64(o.Seeds)
	size := r.size(o)
	r.Rounds, r.Planned, r.Settled = append(r.Rounds, *o), r.Planned+int64(size), r.Settled+int64(size)
	return size
}

// planStage lays out a race, or pairs of probes around the centre. Rounds that overlap always have
// probes, and while a race is out those lie around its likely winner.
func (r *Region) planStage(o *Round, least int) {
	a, centre := r.axes(), r.Centre
	pairs := max(a.m, min(least/4, widestPairs))
	wanted := int64(max(ofSettled*float64(r.Settled), ofPlanned*float64(r.Planned)))
	o.Left = max((wanted+int64(pairs))/int64(2*pairs+1), int64((least+2*pairs)/(2*pairs+1)), int64(r.setting.Replications))
	if o.Races = r.Rivals != nil && !r.Racing; r.Racing {
		centre = r.Rivals[(len(r.Rivals)-1)/2].Point
	} else if o.Races && least == 0 {
		pairs = 0
	} else if r.Levelling && !o.Races {
		pairs, o.Left, r.Levelling = 0, o.Left*int64(2*pairs+1), false
	}
	o.Design = ledger.Design{Points: slices.Clone(centre), Pairs: pairs}
	stream := random.At(r.setting.Seed, random.Frame, r.Planned, 0)
	var directions *mat.Dense
	for pair := range pairs {
		if pair%a.m == 0 {
			directions = r.directions(a.m, pair == 0 && !r.Even, &stream)
		}
		points := r.pair(a, centre, directions.RawRowView(pair%a.m), &stream)
		for try := 0; try < redraws && slices.Equal(points, slices.Concat(centre, centre)); try++ {
			points = r.pair(a, centre, r.directions(a.m, false, &stream).RawRowView(0), &stream)
		}
		o.Design.Points = append(o.Design.Points, points...)
	}
	if o.Singles = 0; r.setting.Residuals > 0 && least == 0 && pairs > 0 && !r.Arrived {
		o.Design, o.Singles, r.Arrived = a.oneSided(o.Design), pairs, true
	}
	for k := 0; k < len(r.Rivals) && o.Races; k++ {
		o.Design.Points, r.Racing = append(o.Design.Points, r.Rivals[k].Point...), true
	}
}

// oneSided keeps the farther probe of each pair. The slopes of residuals give the loss its curvature too, so those are enough on the way.
func (a *axes) oneSided(d ledger.Design) ledger.Design {
	const rounding = 1e-9 // derived: the two are equally far but for that, unless a face has stopped one
	points := slices.Clone(d.Point(0, a.n))
	for i := 1; i < 2*d.Pairs; i += 2 {
		x, other := d.Point(i, a.n), d.Point(i+1, a.n)
		if floats.Norm(a.coordinates(other), 2) > (1+rounding)*floats.Norm(a.coordinates(x), 2) {
			x = other
		}
		points = append(points, x...)
	}
	return ledger.Design{Points: points}
}

// directions returns m orthogonal ones as rows: the axes, or else a random turn of them.
// While the axes are uneven, the steepest would drown the others in every turned direction.
func (r *Region) directions(m int, aligned bool, stream *random.Stream) *mat.Dense {
	entries, normal := make([]float64, m*m), rand.New(stream)
	for k := range entries {
		if !aligned {
			entries[k] = normal.NormFloat64()
		} else if k%(m+1) == 0 {
			entries[k] = 1
		}
	}
	var qr mat.QR
	var directions mat.Dense
	qr.Factorize(mat.NewDense(m, m, entries))
	qr.QTo(&directions)
	if r.Sets++; r.Sets%shortSets == shortSets-1 {
		directions.Scale(shortSet, &directions)
	}
	return &directions
}

// pair returns the two points at ±z from a centre, each moved to where it may be measured.
func (r *Region) pair(a *axes, centre, z []float64, stream *random.Stream) []float64 {
	sp, exact := r.setting.Space, a.offset(z)
	d := slices.Clone(exact)
	for _, i := range sp.Integers {
		d[i] = math.Floor(d[i] + stream.Uniform())
	}
	if i := floats.MaxIdx(floats.MulTo(make([]float64, a.n), exact, exact)); floats.Norm(d, 1) == 0 {
		d[i] = math.Copysign(1, exact[i])
	}
	points, ease := slices.Concat(centre, centre), make([]float64, a.n)
	for i := range ease {
		ease[i] = max(numeric.Square(a.length(i)), numeric.Tiny)
	}
	for side, sign := range [...]float64{1, -1} {
		x := points[side*a.n:][:a.n]
		floats.AddScaled(x, sign, d)
		meant := floats.Distance(a.coordinates(x), a.coordinates(centre), 2)
		found := sp.Project(x, ease)
		if sp.Snap(x); !found || !(floats.Distance(a.coordinates(x), a.coordinates(centre), 2) <= thrown*meant) {
			copy(x, centre)
		}
	}
	return points
}

// Out implements method.Method.
func (r *Region) Out() []int {
	sizes := make([]int, len(r.Rounds))
	for k := range sizes {
		sizes[k] = r.size(&r.Rounds[k])
	}
	return sizes
}

// repeat returns the stream of a round's seed k, and how far the order of its points is rotated.
// So none is favoured by its place. But a run begins with its start.
func (r *Region) repeat(o *Round, k, points int) (stream random.Stream, rotation int) {
	position := o.Position + int64(k*points)
	stream = random.At(r.setting.Seed, random.Iteration, position, 0)
	return stream, int(stream.Uint64()>>32*uint64(points)>>32) * int(min(position, 1))
}

// Point implements method.Method.
func (r *Region) Point(round, i int, x []float64) int64 {
	o, s := &r.Rounds[round], r.setting
	points := o.Design.Size(len(x))
	stream, rotation := r.repeat(o, i/points, points)
	member := (i + rotation) % points
	copy(x, o.Design.Point(member, len(x)))
	if paired := member > 0 && member <= 2*o.Design.Pairs; paired && s.Gradient && s.Common {
		return stream.GroupSeed((member+1)/2, false) // a gradient's level needs many seeds, so only a pair shares one
	}
	return stream.GroupSeed(member, s.Common)
}

// record puts the answers to the oldest round into the ledger, and returns that round and its frame.
func (r *Region) record(answers []float64) (Round, *ledger.Frame) {
	o, n, outputs := r.Rounds[0], len(r.Centre), r.setting.Outputs()
	r.Rounds = slices.Delete(r.Rounds, 0, 1)
	points := o.Design.Size(n)
	if o.First {
		stream, _ := r.repeat(&o, 0, points)
		r.ledger.Open(o.Design, stream.GroupSeed(0, r.setting.Common), n, room(r.setting))
	}
	f, ordered := r.ledger.Last(), make([]float64, points*outputs)
	var losses, count float64
	for k := range o.Seeds {
		_, rotation := r.repeat(&o, k, points)
		own := answers[k*len(ordered):][:len(ordered)]
		copy(ordered, own[copy(ordered[rotation*outputs:], own):])
		if repeated := !o.First || o.Seeds > 1 || o.Left > 0; repeated {
			r.setting.EraseWild(ordered) // the regression can discount one, but not once it is in every mean
		}
		if f.Add(ordered, outputs); !r.setting.Gradient && !math.IsNaN(ordered[0]) {
			losses, count = losses+r.setting.Loss(ordered), count+1
		}
	}
	r.loss = losses / count
	return o, f
}
