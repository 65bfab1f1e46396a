package problems

import "math"

// stream is Steele, Lea and Flood's SplitMix64. Its whole state is one word, so
// a measurement can start one for nothing.
type stream uint64

func newStream(seed int64) stream { return stream(mix(uint64(seed))) }

// streamAt depends on the point as well as the seed. Its numbers can be
// reproduced, yet are independent between the two sides of an SPSA pair.
func streamAt(seed int64, theta []float64) stream {
	s := newStream(seed)
	for _, t := range theta {
		s = stream(s.Uint64() ^ math.Float64bits(t))
	}
	return s
}

func mix(z uint64) uint64 {
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// Uint64 makes a stream a rand.Source.
func (s *stream) Uint64() uint64 {
	*s += 0x9e3779b97f4a7c15
	return mix(uint64(*s))
}

// uniform is never 0 or 1.
func (s *stream) uniform() float64 {
	return (float64(int64(s.Uint64()>>12)) + 0.5) / (1 << 52)
}

func (s *stream) normal() float64 { return normalQuantile(s.uniform()) }

func normalQuantile(u float64) float64 { return math.Sqrt2 * math.Erfinv(2*u-1) }

// student3 draws Z / sqrt(χ²₃/3), where χ²₃ is −2 log U plus a squared normal.
func (s *stream) student3() float64 {
	z := s.normal()
	chi2 := z*z - 2*math.Log(s.uniform())
	return s.normal() / math.Sqrt(chi2/3)
}
