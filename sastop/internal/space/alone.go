package space

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// Alone returns the move from x that changes coordinate i by a length, and the others as little as the
// equalities allow. Those that lie at a bound change only if no other can.
func (s *Space) Alone(x []float64, i int, length float64) []float64 {
	const held = 1e-4 // tuned: the share of its size in which such a coordinate is counted
	move := make([]float64, s.N)
	equalities := slices.DeleteFunc(slices.Clone(s.Constraints), func(f Face) bool { return !f.Equal })
	if move[i] = length; len(equalities) == 0 {
		return move
	}
	units := make([]float64, s.N)
	for j := range units {
		if units[j] = s.Size(j); s.Room(j, x[j]) == 0 {
			units[j] *= held
		}
	}
	units[i] = 0
	factors, broken := mat.NewDense(len(equalities), s.N, nil), mat.NewVecDense(len(equalities), nil)
	for k, f := range equalities {
		for _, t := range f.Terms {
			factors.Set(k, t.Index, t.Factor*units[t.Index])
		}
		broken.SetVec(k, -f.Rate(move))
	}
	var svd mat.SVD
	var others mat.VecDense
	if !svd.Factorize(factors, mat.SVDThin) || svd.Rank(parallel) == 0 {
		return move
	}
	svd.SolveVecTo(&others, broken, svd.Rank(parallel))
	for j, unit := range units {
		move[j] += unit * others.AtVec(j)
	}
	return move
}

// Pinned returns the space in which the inequalities that x lies on are equalities. It is s itself if there are none.
func (s *Space) Pinned(x []float64) *Space {
	pinned := s
	for k, f := range s.Constraints {
		if f.Equal || f.Slack(x) > 0 {
			continue
		}
		if pinned == s {
			pinned = new(*s)
			pinned.Constraints = slices.Clone(s.Constraints)
		}
		pinned.Constraints[k].Equal = true
	}
	return pinned
}

// Stopped reports whether x lies on a face that a move heads through, other than the bounds of coordinate i.
func (s *Space) Stopped(x, move []float64, i int) bool {
	for j, v := range move {
		if j != i && math.Abs(v) > slightShare*math.Abs(move[i]) && (v < 0 && x[j] <= s.Low[j] || v > 0 && x[j] >= s.High[j]) {
			return true
		}
	}
	return slices.ContainsFunc(s.Constraints, func(f Face) bool { return !f.Equal && f.Slack(x) == 0 && f.Rate(move) > 0 })
}

// slightShare of a move is what Alone leaves in a coordinate that it holds at a bound. Derived: it is well over the square of that weight.
const slightShare = 1e-5

// Move returns the offset from x in coordinate i that is nearest to a wanted one and that its parameter can
// take, and by how much that changes the parameter. A plain whole number's offset must be whole already.
func (s *Space) Move(i int, x, wanted float64) (offset, change float64) {
	p, from, to := &s.parameters[s.Free[i]], s.Value(i, x), s.Value(i, x+wanted)
	if !p.Integer || !p.Log {
		return wanted, to - from
	}
	from, to = max(math.Round(from), 1), math.Round(to)
	if to == from {
		to += math.Copysign(1, wanted)
	}
	if to > p.High || to < max(p.Low, 1) {
		to = from - math.Copysign(1, wanted)
	}
	return math.Log(to / from), to - from
}

// Step is a move from x in coordinate i by which its effect can be compared with the others': its
// scale, or else a tenth of its horizon or its period. It fits between the bounds on at least one side.
func (s *Space) Step(i int, x float64) float64 {
	const share = 0.1 // tuned
	step := s.Scale[i]
	if step == 0 && math.IsInf(s.Period(i), 1) {
		step = share * s.Horizon(i, x)
	} else if step == 0 {
		step = share * s.Period(i)
	}
	if step = min(step, s.Width(i)/2); s.Integer(i) {
		return max(math.Floor(step), 1)
	}
	return step
}
