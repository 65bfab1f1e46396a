package spsa

import (
	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/method"
	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/random"
)

// A round is the recipe of some measurements. One of losses is a list of pairs:
//
//	the centre and its twin, which is so near that little but noise can differ
//	the singles, which are pairs along one coordinate each
//	the pairs along signs Δ, which give the gradients
//
// All up to the first few of the last kind are the frame, which shares one seed. Every other pair has its own.
type round struct {
	Position        int64 // of its first measurement in the run
	Pair            int64 // the number of its first Δ
	Gradients       int
	Lead            int     // the pairs before those along Δ, or 0 if it has no frame
	Single, Singles int     // the coordinate of the first, and their number
	Laps            int     // unless 0, it is a race
	Length          float64 // the common one
	Stale           bool    // the move to its centre has been taken back
	// What may change while it is out is kept only where rounds overlap. Mean is the average, for a race.
	Centre, Lengths, Mean []float64
	Heading               []int8
}

func (r *round) isRace() bool { return r.Laps > 0 }

// frame counts the pairs of the frame.
func (r *round) frame() int {
	if r.Lead == 0 {
		return 0
	}
	return r.Lead + min(framedPairs, r.Gradients)
}

func (r *round) size(s *method.Setting) int {
	switch {
	case r.isRace():
		return r.Laps * runners(s)
	case s.Gradient:
		return r.Gradients
	}
	return 2 * (r.Lead + r.Gradients)
}

// roundSize is the number of measurements that a round should hold.
func roundSize(s *method.Setting) int {
	_, least := s.Overlap()
	return max(min(usualRound, 1+mostAnswered/s.Outputs()), least)
}

// shortestBlock, in iterations, gives a race something to judge.
func shortestBlock(s *method.Setting) int64 {
	return int64(blockRounds * max(roundSize(s)/s.Cost(), 1))
}

func (a *Adaptive) planIterations(r *round) {
	s, count := a.setting, roundSize(a.setting)
	if !s.Gradient {
		count = (count + 1) / 2
		if stream := random.At(s.Seed, random.Frame, r.Position, 1); a.age() < settled || stream.Uint64()%sparseFrames == 0 {
			r.Single, r.Singles = a.Sizes.planSingles(count)
			r.Lead = 1 + r.Singles
		}
	}
	r.Gradients = (max(count-r.Lead, 1) + s.Replications - 1) / s.Replications * s.Replications
}

// kept returns what a round has kept of a vector, or else the vector as it is now.
func kept[T any](then, now []T) []T {
	if then != nil {
		return then
	}
	return now
}

func (a *Adaptive) centre(r *round) []float64 { return kept(r.Centre, a.Iterate.Theta) }

// Point implements method.Method.
func (a *Adaptive) Point(place, i int, x []float64) int64 {
	r, s := &a.Rounds[place], a.setting
	member := i % 2 // of the group that shares a seed and its rounding
	switch {
	case r.isRace():
		member = i % runners(s)
	case s.Gradient:
		member = 0
	case i < 2*r.frame():
		member = i
	}
	stream := random.At(s.Seed, random.Iteration, r.Position+int64(i-member), 0)
	seed := stream.GroupSeed(member, s.Common)
	switch {
	case r.isRace():
		a.runner(r, member, x)
		return seed
	case s.Gradient:
		copy(x, a.centre(r))
	default:
		a.probe(r, i, x)
	}
	if sp := s.Space; sp.Constraints != nil {
		lengths := kept(r.Lengths, a.lengths)
		sp.Project(x, floats.MulTo(a.scratch, lengths, lengths))
	}
	s.Space.Dither(x, stream)
	return seed
}

// Compared implements method.Paired. Each side of a single is compared with the centre.
func (a *Adaptive) Compared() []method.Pair {
	r := &a.Rounds[0]
	pairs := successive(a.setting, 2*r.Lead, r.Gradients)
	for i := 2; i < 2*r.Lead; i++ {
		pairs = append(pairs, method.Pair{First: i, Single: true})
	}
	return pairs
}

// successive returns so many pairs, or gradients, from a first measurement on.
func successive(s *method.Setting, first, count int) (pairs []method.Pair) {
	each := s.Cost() / s.Replications
	for i := first; i < first+each*count; i += each {
		pairs = append(pairs, method.Pair{First: i, Second: i + each - 1})
	}
	return pairs
}

// probe writes measurement i of a round of losses into x.
func (a *Adaptive) probe(r *round, i int, x []float64) {
	switch pair, side := i/2, float64(1-2*(i%2)); {
	case pair >= r.Lead:
		a.perturb(r, x, r.Pair+int64(pair-r.Lead), side)
	case pair == 0:
		a.perturb(r, x, r.Pair, twinDistance*float64(i))
	default:
		k, _, reach := a.single(r, pair-1)
		a.perturb(r, x, r.Pair, 0)
		x[k] += side * reach
		a.setting.Space.Clip(x)
	}
}

// perturb writes centre + side·lengths·Δ into x. Bounds cut each side of a pair short by itself, so a
// coordinate at a bound stays there on one side, and the centre is taken midway between the two.
func (a *Adaptive) perturb(r *round, x []float64, pair int64, side float64) {
	centre, sp := a.centre(r), a.setting.Space
	n := len(centre)
	x, signs, lengths := x[:n], a.signs.at(pair)[:n], kept(r.Lengths, a.lengths)[:n]
	if !sp.Bounded {
		for i, v := range centre {
			x[i] = v + side*lengths[i]*signs[i]
		}
		return
	}
	low, high := sp.Low[:n], sp.High[:n]
	for i, v := range centre {
		if x[i] = v + side*lengths[i]*signs[i]; v-lengths[i] < low[i] || v+lengths[i] > high[i] {
			share := (1 + side*signs[i]) / 2
			x[i] = numeric.Clamp((1-share)*max(v-lengths[i], low[i])+share*min(v+lengths[i], high[i]), low[i], high[i])
		}
	}
}
