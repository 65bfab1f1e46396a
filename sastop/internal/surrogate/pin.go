package surrogate

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/space"
)

// A face near the centre is made a bound on one axis alone, by Gaussian elimination. The
// other axes then run along the face, with room on both sides, and the model's minimum
// on a face or in a corner is one within a box.

// nearFace is the distance, in axes, within which a face pins an axis.
const nearFace = 0.5

// pin aligns the axes with the near faces.
//
// A corner may have more faces than it needs, as shares that sum to 1 have when each is
// also at most 1. Pinning a spare face leaves an axis blocked by a needed one, so other
// orders are tried.
func (s *Stencil) pin(sp *space.Space, faces []space.Face) {
	const (
		orders  = 24
		ample   = 1    // axes of room
		cramped = 1e-6 // no room but for rounding
	)
	vectors, shuffler := slices.Clone(s.Vectors), rand.New(rand.NewPCG(math.Float64bits(floats.Sum(s.Vectors)), 0))
	best, most := *s, -1.0
	for order := 0; order < orders && most < ample && (order == 0 || sp.Constraints != nil); order++ {
		tried := Stencil{Centre: s.Centre, Vectors: slices.Clone(vectors), Lines: make([]Line, sp.N)}
		for _, j := range sp.Integers {
			tried.Lines[j].Pinned = true
		}
		pinned := make([]*space.Face, sp.N)
		for tried.pinNext(sp, faces, pinned, order == 0) {
		}
		if room := tried.leastRoom(faces, pinned); room > most {
			best, most = tried, room
		}
		shuffler.Shuffle(len(faces), func(a, b int) { faces[a], faces[b] = faces[b], faces[a] })
	}
	*s = best
	s.Blocked = most < cramped
}

// leastRoom is that of the axes, but for those that an equality holds.
func (s *Stencil) leastRoom(faces []space.Face, pinned []*space.Face) float64 {
	least := math.Inf(1)
	for j, f := range pinned {
		if low, high := space.Reach(faces, s.Centre, s.Axis(j)); f == nil || !f.Equal {
			least = min(least, high-low)
		}
	}
	return least
}

// pinNext pins an axis to an equality or a near face, the nearest or else the first, and reports whether there was any.
func (s *Stencil) pinNext(sp *space.Space, faces []space.Face, pinned []*space.Face, nearestFirst bool) bool {
	face, pivot, nearest := -1, -1, nearFace
	for k, f := range faces {
		if j := s.pivot(sp, f, pinned); j >= 0 {
			distance := f.Slack(s.Centre) / math.Abs(f.Rate(s.Axis(j)))
			if f.Equal {
				distance = -1
			} else if !nearestFirst && distance < nearFace {
				distance = 0
			}
			if distance < nearest {
				face, pivot, nearest = k, j, distance
			}
		}
	}
	if face < 0 {
		return false
	}
	f := faces[face]
	s.Lines[pivot].Pinned, pinned[pivot] = true, &f
	for j := range s.Lines {
		if rate := f.Rate(s.Axis(j)); j != pivot && rate != 0 {
			before := slices.Clone(s.Axis(j))
			floats.AddScaled(s.Axis(j), -rate/f.Rate(s.Axis(pivot)), s.Axis(pivot))
			for i, v := range s.Axis(j) {
				const rounding = 1e-12
				if math.Abs(v) < rounding*math.Abs(before[i]) {
					s.Axis(j)[i] = 0
				}
			}
		}
	}
	return true
}

// pivot returns the axis to pin to a face, or −1. That is the real one that approaches it fastest.
// Without any, it is a whole number's whose multiples cancel the others exactly.
func (s *Stencil) pivot(sp *space.Space, f space.Face, pinned []*space.Face) int {
	rates, best := make([]float64, len(s.Lines)), -1
	for j := range rates {
		if rates[j] = math.Abs(f.Rate(s.Axis(j))); rates[j] > 0 && pinned[j] == nil && !sp.Integer(j) && (best < 0 || rates[j] > rates[best]) {
			best = j
		}
	}
	if best >= 0 {
		return best
	}
	for _, j := range sp.Integers {
		divides := pinned[j] == nil && rates[j] > 0
		for other, rate := range rates {
			divides = divides && (rate == 0 || sp.Integer(other) && math.Abs(math.Remainder(rate/rates[j], 1)) < 1e-9)
		}
		if divides {
			return j
		}
	}
	return -1
}
