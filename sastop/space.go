package sastop

import (
	"math"
	"slices"
)

// space maps between the user's parameters and the free ones, which are the
// coordinates that the engine works in.
type space struct {
	n         int
	free      []int     // each coordinate's index among the parameters
	start     []float64 // of all parameters
	low, high []float64
	integers  []int // coordinates that take whole numbers
	bounded   bool  // some coordinate has a bound
	direct    bool  // a point can go to the objective as it is
}

func newSpace(parameters []Parameter) space {
	s := space{free: freeIndices(parameters)}
	s.n = len(s.free)
	for _, p := range parameters {
		low, high := p.bounds()
		start := clamp(p.Start, low, high)
		if p.free() {
			if p.Integer {
				s.integers = append(s.integers, len(s.low))
			}
			s.low, s.high = append(s.low, low), append(s.high, high)
			s.bounded = s.bounded || p.Min != nil || p.Max != nil
		} else if p.Integer {
			start = math.Round(start)
		}
		s.start = append(s.start, start)
	}
	s.direct = s.n == len(parameters) && len(s.integers) == 0
	return s
}

func freeIndices(parameters []Parameter) []int {
	var free []int
	for i, p := range parameters {
		if p.free() {
			free = append(free, i)
		}
	}
	return free
}

func (p Parameter) bounds() (low, high float64) {
	low, high = valueOr(p.Min, math.Inf(-1)), valueOr(p.Max, math.Inf(1))
	if p.Integer {
		return math.Ceil(low), math.Floor(high)
	}
	return low, high
}

func (s *space) width(i int) float64 { return s.high[i] - s.low[i] }

func (s *space) integer(i int) bool {
	_, found := slices.BinarySearch(s.integers, i)
	return found
}

// around returns centre + offset in coordinate i, with the centre moved inward
// until ±reach fits within the bounds. Clipping one side instead would bias
// the difference between the two.
func (s *space) around(i int, centre, reach, offset float64) float64 {
	low, high := s.low[i], s.high[i]
	return clamp(clamp(centre, low+reach, high-reach)+offset, low, high)
}

// expand writes the parameters at x into theta. A whole-number coordinate is
// rounded up with a probability equal to its fraction, so that the expected
// loss interpolates between whole numbers. Points that get equal streams are
// rounded alike.
func (s *space) expand(theta, x []float64, random stream) {
	copy(theta, s.start)
	for i, index := range s.free {
		theta[index] = x[i]
	}
	for _, i := range s.integers {
		theta[s.free[i]] = min(math.Floor(x[i]+random.uniform()), s.high[i])
	}
}

// report returns the parameters at x as a user sees them.
func (s *space) report(x []float64) []float64 {
	theta := slices.Clone(s.start)
	for i, index := range s.free {
		theta[index] = clamp(x[i], s.low[i], s.high[i])
	}
	for _, i := range s.integers {
		theta[s.free[i]] = math.Round(theta[s.free[i]]) + 0 // adding zero turns −0 into 0
	}
	return theta
}

// pick returns the free ones among values, which has one for each parameter.
func (s *space) pick(values []float64) []float64 {
	x := make([]float64, s.n)
	for i, index := range s.free {
		x[i] = values[index]
	}
	return x
}
