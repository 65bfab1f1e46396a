package space

import "math"

// Face is one side of the space: the sum of its terms is at most Limit or, if Equal, just that.
type Face struct {
	Terms []Term
	Limit float64
	Equal bool
}

// Term is a multiple of a coordinate.
type Term struct {
	Index  int
	Factor float64
}

// rounding is the share of a sum's terms below which the sum counts as zero.
const rounding = 1e-14

// parallel is the same for a direction or a slack, which have been through more arithmetic.
const parallel = 1e-11

// sum returns that of the face's terms at v, and that of their sizes.
func (f Face) sum(v []float64) (sum, size float64) {
	for _, t := range f.Terms {
		sum, size = sum+t.Factor*v[t.Index], size+math.Abs(t.Factor*v[t.Index])
	}
	return sum, size
}

// Rate is how fast a move along v approaches the face.
func (f Face) Rate(v []float64) float64 {
	if rate, size := f.sum(v); math.Abs(rate) > parallel*size {
		return rate
	}
	return 0
}

// excess is how far x is beyond the face, or 0 if that is within rounding.
func (f Face) excess(x []float64) float64 {
	if sum, size := f.sum(x); math.Abs(sum-f.Limit) > rounding*size {
		return sum - f.Limit
	}
	return 0
}

// Slack is how far x is from the face, in the units of Rate.
func (f Face) Slack(x []float64) float64 {
	if sum, size := f.sum(x); !f.Equal && f.Limit-sum > parallel*size {
		return f.Limit - sum
	}
	return 0
}

// Holds reports whether x is on the right side of the face, but for a few roundings.
func (f Face) Holds(x []float64) bool {
	const few = 16
	sum, size := f.sum(x)
	return math.Abs(sum-f.Limit) <= few*rounding*size || sum < f.Limit && !f.Equal
}

// Faces returns every side of the space.
func (s *Space) Faces() []Face {
	faces := append([]Face(nil), s.Constraints...)
	for i := range s.N {
		if !math.IsInf(s.Low[i], -1) {
			faces = append(faces, Face{Terms: []Term{{i, -1}}, Limit: -s.Low[i]})
		}
		if !math.IsInf(s.High[i], 1) {
			faces = append(faces, Face{Terms: []Term{{i, 1}}, Limit: s.High[i]})
		}
	}
	return faces
}

// Reach returns the multiples of v that can be added to x without leaving the faces.
func Reach(faces []Face, x, v []float64) (low, high float64) {
	low, high = math.Inf(-1), math.Inf(1)
	for _, f := range faces {
		switch rate := f.Rate(v); {
		case rate != 0 && f.Equal:
			return 0, 0
		case rate > 0:
			high = min(high, f.Slack(x)/rate)
		case rate < 0:
			low = max(low, f.Slack(x)/rate)
		}
	}
	return low, high
}
