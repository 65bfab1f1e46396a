// Package space maps between the user's parameters and the coordinates that a
// search works in: the free parameters, or their logarithms, within bounds and constraints.
package space

import (
	"math"
	"slices"

	"github.com/sastop/sastop/internal/circle"
	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/random"
)

// Parameter is one of the user's. It is held at Start unless it is Free.
type Parameter struct {
	Start, Low, High   float64
	Scale              float64 // the size of a notable change, or 0
	Free, Integer, Log bool
	Periodic           bool // High is Low again
}

// Space is the set of points that may be measured.
type Space struct {
	N         int
	Free      []int // each coordinate's index among the parameters
	Low, High []float64
	Scale     []float64 // 0 where none is given
	Integers  []int     // the coordinates that take whole numbers
	Logs      []int     // those that are logarithms
	// Periodics are those that go round. They have no bounds, and only Expand brings them back between their ends.
	Periodics []int
	// Constraints are the faces that are no bounds.
	Constraints []Face
	Bounded     bool // some coordinate has a bound
	Direct      bool // the coordinates are the parameters

	parameters []Parameter
	start      []float64 // the coordinates
}

// New returns the space of these parameters. The constraints hold no logarithm, and the start meets them.
func New(parameters []Parameter, constraints []Constraint) *Space {
	s := &Space{parameters: slices.Clone(parameters)}
	coordinate := make([]int, len(parameters))
	for index := range s.parameters {
		p := &s.parameters[index]
		if p.Start = numeric.Clamp(p.Start, p.Low, p.High); p.Free {
			coordinate[index] = s.N
			s.add(index, *p)
		} else if p.Integer {
			p.Start = math.Round(p.Start)
		}
	}
	for _, c := range constraints {
		face := Face{Limit: c.Limit, Equal: c.Equal}
		for _, t := range c.Terms {
			if p := s.parameters[t.Index]; p.Free {
				face.Terms = append(face.Terms, Term{coordinate[t.Index], t.Factor})
			} else {
				face.Limit -= t.Factor * p.Start
			}
		}
		if face.Terms != nil {
			s.Constraints = append(s.Constraints, face)
		}
	}
	s.Direct = s.N == len(parameters) && s.Logs == nil && s.Periodics == nil
	return s
}

func (s *Space) add(index int, p Parameter) {
	if p.Log {
		s.Logs = append(s.Logs, s.N)
		p = Parameter{Start: math.Log(p.Start), Low: math.Log(max(p.Low, 0)), High: math.Log(p.High), Scale: math.Log1p(p.Scale / p.Start)}
	} else if p.Integer {
		s.Integers = append(s.Integers, s.N)
	}
	if p.Periodic {
		s.Periodics, p.Low, p.High = append(s.Periodics, s.N), math.Inf(-1), math.Inf(1)
	}
	s.Free, s.start, s.Scale = append(s.Free, index), append(s.start, p.Start), append(s.Scale, p.Scale)
	s.Low, s.High = append(s.Low, p.Low), append(s.High, p.High)
	s.Bounded = s.Bounded || !math.IsInf(p.Low, -1) || !math.IsInf(p.High, 1)
	s.N++
}

// Width is the farthest that two values of coordinate i can lie apart: the distance between its bounds, or half its period.
func (s *Space) Width(i int) float64 { return min(s.High[i]-s.Low[i], s.Period(i)/2) }

// Period is that of coordinate i, or infinite if it has none.
func (s *Space) Period(i int) float64 {
	if p := &s.parameters[s.Free[i]]; p.Periodic {
		return p.High - p.Low
	}
	return math.Inf(1)
}

// Room is the distance from x to coordinate i's nearer bound.
func (s *Space) Room(i int, x float64) float64 { return min(x-s.Low[i], s.High[i]-x) }

// Integer reports whether coordinate i takes whole numbers.
func (s *Space) Integer(i int) bool {
	_, found := slices.BinarySearch(s.Integers, i)
	return found
}

// Log reports whether coordinate i is a logarithm.
func (s *Space) Log(i int) bool { return s.parameters[s.Free[i]].Log }

// Start returns the coordinates of the start.
func (s *Space) Start() []float64 { return slices.Clone(s.start) }

// StartOf returns coordinate i of the start.
func (s *Space) StartOf(i int) float64 { return s.start[i] }

// Clip moves x to the nearest point within the bounds.
func (s *Space) Clip(x []float64) {
	low, high := s.Low[:len(x)], s.High[:len(x)]
	for i, v := range x {
		x[i] = numeric.Clamp(numeric.Clamp(v, -numeric.Largest, numeric.Largest), low[i], high[i])
	}
}

// Snap moves x to a near point that may be measured.
func (s *Space) Snap(x []float64) {
	s.Project(x, nil)
	for _, i := range s.Integers {
		x[i] = math.Round(x[i]) + 0 // adding zero turns −0 into 0
	}
	s.repair(x)
}

// Dither rounds each whole-number coordinate up with a probability equal to its
// fraction, so that the expected loss interpolates between whole numbers. Points
// that get equal streams are rounded alike.
func (s *Space) Dither(x []float64, stream random.Stream) {
	for _, i := range s.Integers {
		x[i] = min(math.Floor(x[i]+stream.Uniform()), s.High[i])
	}
	s.repair(x)
}

// Value returns the parameter at coordinate i's x, before any rounding.
func (s *Space) Value(i int, x float64) float64 {
	switch p := &s.parameters[s.Free[i]]; {
	case !p.Log:
		return x
	case x == s.start[i]:
		return p.Start
	case x <= s.Low[i]:
		return p.Low
	case x >= s.High[i]:
		return p.High
	default:
		return numeric.Clamp(math.Exp(x), max(p.Low, numeric.Tiny), min(p.High, numeric.Largest))
	}
}

// Expand writes the parameters at x into theta. A whole number that is searched by
// its logarithm is dithered by the stream, or without one rounded.
func (s *Space) Expand(theta, x []float64, stream *random.Stream) {
	for index := range s.parameters {
		theta[index] = s.parameters[index].Start
	}
	for i, index := range s.Free {
		theta[index] = x[i]
	}
	for _, i := range s.Periodics {
		p := &s.parameters[s.Free[i]]
		theta[s.Free[i]] = circle.Wrap(x[i], p.Low, p.High)
	}
	for _, i := range s.Logs {
		v, p := s.Value(i, x[i]), &s.parameters[s.Free[i]]
		if p.Integer && stream != nil {
			v = numeric.Clamp(math.Floor(v+stream.Uniform()), 1, p.High)
		} else if p.Integer {
			v = max(math.Round(v), 1)
		}
		theta[s.Free[i]] = v
	}
}

// Report returns the parameters at x as a user sees them.
func (s *Space) Report(x []float64) []float64 {
	x = slices.Clone(x)
	s.Snap(x)
	theta := make([]float64, len(s.parameters))
	s.Expand(theta, x, nil)
	return theta
}
