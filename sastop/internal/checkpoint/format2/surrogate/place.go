package surrogate

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/space"
)

// Wish is how a real axis is to be placed.
type Wish struct {
	Slide bool // its length matters more than its symmetry
	// Fence holds how far its nodes may go below and above the centre, where those are not 0.
	Fence [2]float64
}

// Place fits the axes around the centre into the space, with a wish for each. It sets no Lines.
func (s *Stencil) Place(sp *space.Space, wishes []Wish) {
	sp.Snap(s.Centre)
	// Whole numbers are pinned with steps of one, and get their lengths back afterwards.
	lengths := make([]float64, sp.N)
	for _, j := range sp.Integers {
		lengths[j] = math.Round(math.Abs(s.Axis(j)[j]))
		clear(s.Axis(j))
		s.Axis(j)[j] = 1
	}
	faces := sp.Faces()
	s.pin(sp, faces)
	for j := range sp.N {
		if sp.Integer(j) {
			s.placeWhole(j, faces, lengths[j])
		} else {
			s.place(j, faces, wishes[j])
		}
	}
}

// place sets the length of a real axis. Unless it is to slide, it is shortened to keep
// its nodes symmetric, which cancels the even derivatives from the slope.
func (s *Stencil) place(j int, faces []space.Face, wish Wish) {
	const (
		margin            = 0.8  // the share of the way to a bound that nodes may go
		shortestSymmetric = 0.05 // the least share of its length that an axis keeps for the sake of symmetry
	)
	low, high := space.Reach(faces, s.Centre, s.Axis(j))
	if low == high {
		return
	}
	below, above := margin*-low, margin*high
	if wish.Fence[0] > 0 {
		below = min(below, wish.Fence[0])
	}
	if wish.Fence[1] > 0 {
		above = min(above, wish.Fence[1])
	}
	factor, least := min(1, (below+above)/AllNodes), shortestSymmetric
	if wish.Slide {
		least = 0.7
	}
	if symmetric := min(below, above) / 2; symmetric >= least*factor {
		factor = min(factor, symmetric)
	}
	floats.Scale(factor, s.Axis(j))
}

// placeWhole sets the length of an axis of whole numbers.
func (s *Stencil) placeWhole(j int, faces []space.Face, wanted float64) {
	low, high := space.Reach(faces, s.Centre, s.Axis(j))
	low, high = math.Ceil(low-1e-9), math.Floor(high+1e-9)
	whole := max(min(wanted, math.Floor((high-low)/(AllNodes+1))), 1)
	if symmetric := math.Floor(min(-low, high) / 2); symmetric >= whole/2 {
		whole = min(whole, symmetric)
	}
	floats.Scale(whole, s.Axis(j))
}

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
		orders = 24
		ample  = 1 // axes of room
	)
	vectors, shuffler := slices.Clone(s.Vectors), rand.New(rand.NewPCG(math.Float64bits(floats.Sum(s.Vectors)), 0))
	best, most := *s, -1.0
	for order := 0; order < orders && most < ample && (order == 0 || sp.Constraints != nil); order++ {
		tried := Stencil{Centre: s.Centre, Vectors: slices.Clone(vectors)}
		pinned := make([]*space.Face, sp.N)
		for tried.pinNext(sp, faces, pinned, order == 0) {
		}
		if room := tried.leastRoom(faces, pinned); room > most {
			best, most = tried, room
		}
		shuffler.Shuffle(len(faces), func(a, b int) { faces[a], faces[b] = faces[b], faces[a] })
	}
	*s = best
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
	pinned[pivot] = &f
	for j := range sp.N {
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
	rates, best := make([]float64, sp.N), -1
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
