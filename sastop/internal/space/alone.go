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

// Stopped reports whether x lies on an inequality that holds coordinate i.
func (s *Space) Stopped(x []float64, i int) bool {
	return slices.ContainsFunc(s.Constraints, func(f Face) bool {
		return !f.Equal && f.Slack(x) == 0 && slices.ContainsFunc(f.Terms, func(t Term) bool { return t.Index == i })
	})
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
