package sweep

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/method"
	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/random"
)

// A Round is some groups of points, each on a seed of its own: the centre, pairs around it, and perhaps the rival.
type Round struct {
	Centre []float64
	Length float64
	Races  bool
	// Position and Pair are those of its first measurement and its first direction.
	Position, Pair int64
}

// A group has groupPairs, and a round at least leastGroups, whose centres differ by noise alone. Tuned.
const groupPairs, groupSize, leastGroups = 3, 2*groupPairs + 2, 2

func groups(s *method.Setting) int {
	_, least := s.Overlap()
	return max((least+groupSize-1)/groupSize, leastGroups)
}

func (o *Round) points() int {
	if o.Races {
		return groupSize
	}
	return groupSize - 1
}

// Plan implements method.Method.
func (w *Sweep) Plan() int {
	if rounds, _ := w.setting.Overlap(); len(w.Rounds) >= rounds {
		return 0
	}
	o, count := Round{Centre: w.Centre, Length: w.Length, Position: w.Planned, Pair: w.Pairs}, groups(w.setting)
	if r := w.Race; r != nil && r.Unplanned > 0 {
		o.Races, r.Unplanned = true, r.Unplanned-int64(count)
	}
	w.Rounds, w.Planned, w.Pairs = append(w.Rounds, o), w.Planned+int64(count*o.points()), w.Pairs+int64(count*groupPairs)
	return count * o.points()
}

// Out implements method.Method.
func (w *Sweep) Out() (sizes []int) {
	for _, o := range w.Rounds {
		sizes = append(sizes, groups(w.setting)*o.points())
	}
	return sizes
}

// member returns the stream of a round's measurement i, and which of its group's points that is. The order differs from seed to seed.
func (w *Sweep) member(o *Round, i int) (random.Stream, int) {
	stream := random.At(w.setting.Seed, random.Iteration, o.Position+int64(i-i%o.points()), 0)
	return stream, (i + int(stream.Uint64()>>48)) % o.points()
}

// Point implements method.Method.
func (w *Sweep) Point(round, i int, x []float64) int64 {
	o := &w.Rounds[round]
	stream, member := w.member(o, i)
	switch pair := (member - 1) / 2; {
	case member == 0:
		copy(x, o.Centre)
	case pair == groupPairs:
		copy(x, w.Race.Point)
	default:
		copy(x, w.probes(o, i/o.points()*groupPairs+pair)[(member-1)%2])
	}
	return stream.GroupSeed(member, w.setting.Common)
}

// probes returns a round's pair. A sweep's directions are the rows of Hartley's transform,
// which are orthogonal for any number of coordinates, in a random order and with random signs on those.
func (w *Sweep) probes(o *Round, pair int) [2][]float64 {
	sp, at := w.setting.Space, o.Pair+int64(pair)
	sweep, own := random.At(w.setting.Seed, random.Frame, at/int64(sp.N), 0), random.At(w.setting.Seed, random.Frame, at, 1)
	signs, lengths := random.NewSigns(sp.N), w.lengths(o.Length)
	sweep.Signs(signs)
	order := rand.New(&sweep).Perm(sp.N)
	d := make([]float64, sp.N)
	for i := range d {
		angle := 2 * math.Pi * float64(order[i]*order[at%int64(sp.N)]%sp.N) / float64(sp.N)
		d[i] = signs[i] * lengths[i] * math.Sqrt2 * math.Sin(angle+math.Pi/4)
	}
	for _, i := range sp.Integers {
		d[i] = math.Floor(d[i] + own.Uniform())
	}
	points := [2][]float64{floats.AddTo(make([]float64, sp.N), o.Centre, d), floats.SubTo(d, o.Centre, d)}
	floats.Mul(lengths, lengths)
	for _, x := range points {
		sp.Project(x, lengths)
		sp.Snap(x)
	}
	return points
}

// record takes in the answers to the oldest round.
func (w *Sweep) record(answers []float64) {
	o, outputs := w.Rounds[0], len(w.Levels)
	w.Rounds = slices.Delete(w.Rounds, 0, 1)
	g := newGauge(w.setting)
	var losses, sound float64
	var refuge []float64 // a probe that has given an answer
	for group := range groups(w.setting) {
		own, y := answers[group*o.points()*outputs:][:o.points()*outputs], make([][]float64, groupSize)
		w.setting.EraseWild(own)
		for i := range o.points() {
			if _, member := w.member(&o, group*o.points()+i); !math.IsNaN(own[i*outputs]) {
				y[member] = own[i*outputs:][:outputs]
			}
		}
		for pair := range groupPairs {
			w.takePair(&o, group*groupPairs+pair, y[0], y[1+2*pair], y[2+2*pair])
			g.addPair(y[0], y[1+2*pair], y[2+2*pair])
			if side := slices.IndexFunc(y[1+2*pair:][:2], func(y []float64) bool { return y != nil }); side >= 0 && w.Backing == 0 {
				refuge = w.probes(&o, group*groupPairs+pair)[side]
			}
		}
		if g.addCentre(y[0]); y[0] != nil {
			losses, sound = losses+w.setting.Loss(y[0]), sound+1
			if slices.Equal(o.Centre, w.Centre) {
				w.Backing++
				blend(w.Levels, y[0], w.Backing)
			}
		}
		if o.Races {
			w.takeRace(y[0], y[groupSize-1])
		}
	}
	if r := w.Race; o.Races {
		r.Unanswered = max(r.Unanswered-int64(groups(w.setting)), 0)
	}
	if w.Backing == 0 && refuge != nil && slices.Equal(o.Centre, w.Centre) { // the centre never has
		w.Centre = refuge
	}
	rounds, _ := w.setting.Overlap()
	w.Length = numeric.Clamp(w.Length*math.Pow(g.factor(), 1/float64(rounds)), shortest, longest)
	w.loss = losses / sound
}

// blend makes y the last of so many values in a mean.
func blend(mean, y []float64, count float64) {
	for j, v := range y {
		mean[j] += (v - mean[j]) / count
	}
}

// takePair corrects the slopes along a pair's direction. Once a race lasts for sweeps, those are averaged.
// The centre stands in for a probe that has failed.
func (w *Sweep) takePair(o *Round, pair int, centre, plus, minus []float64) {
	const races = 2 // tuned: how many the slopes remember
	sp, points := w.setting.Space, w.probes(o, pair)
	if plus == nil {
		plus, points[0] = centre, o.Centre
	} else if minus == nil {
		minus, points[1] = centre, o.Centre
	}
	if plus == nil || minus == nil {
		return
	}
	way, along := floats.SubTo(make([]float64, sp.N), points[0], points[1]), make([]float64, sp.N)
	for i, length := range w.lengths(o.Length) {
		span := (min(o.Centre[i]+length, sp.High[i]) - max(o.Centre[i]-length, sp.Low[i])) / w.units[i]
		way[i] /= w.units[i]
		along[i] = way[i] / (span*span + numeric.Tiny)
	}
	size := floats.Dot(way, along) * max(races*w.Seeds*groupPairs/float64(sp.N), 1)
	for j := 0; j < len(plus) && size > 0; j++ {
		row, miss := w.Slopes[j*sp.N:][:sp.N], plus[j]-minus[j]
		w.Changed = w.Changed || miss != 0
		for i, slope := range row {
			miss -= float64(slope) * way[i]
		}
		for i, slope := range row {
			row[i] = float32(numeric.Clamp(float64(slope)+miss/size*along[i], -math.MaxFloat32, math.MaxFloat32))
		}
	}
}

func (w *Sweep) takeRace(centre, rival []float64) {
	if centre == nil || rival == nil {
		return
	}
	r, changes := w.Race, floats.SubTo(make([]float64, len(rival)), rival, centre)
	change := w.change(centre, changes, r.Penalties)
	r.Sound, r.Sum, r.Squares = r.Sound+1, r.Sum+change, r.Squares+change*change
	blend(r.Own, centre, r.Sound)
	blend(r.Changes, changes, r.Sound)
}
