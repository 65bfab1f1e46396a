package sastop

// purpose separates the random numbers that different parts of a run draw.
type purpose uint64

const (
	forIteration purpose = iota + 1
	forCalibration
	forCalibrationSigns
	forProbe
	forDraws
	forFinalLoss
)

// stream is a SplitMix64 generator (Steele, Lea and Flood, 2014). It is a
// math/rand/v2 Source.
type stream uint64

// streamAt returns the generator for one position in a run.
func streamAt(seed int64, why purpose, index int64, replicate int) stream {
	s := stream(seed)
	s = stream(s.Uint64() + uint64(why)<<32 + uint64(replicate))
	s = stream(s.Uint64() + uint64(index))
	return stream(s.Uint64())
}

func (s *stream) Uint64() uint64 {
	*s += 0x9e3779b97f4a7c15
	z := uint64(*s)
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// seed returns a seed for the objective, in [0, 2^31).
func (s *stream) seed() int64 { return int64(s.Uint64() >> 33) }

func (s *stream) uniform() float64 { return float64(s.Uint64()>>11) / (1 << 53) }

// signs fills out, whose capacity is a multiple of 8, with ±1.
func (s *stream) signs(out []float64) {
	out = out[:(len(out)+7)&^7]
	var bits uint64
	for i := 0; i < len(out); i += 8 {
		if i%64 == 0 {
			bits = s.Uint64()
		}
		*(*[8]float64)(out[i:]) = signsOfByte[byte(bits)]
		bits >>= 8
	}
}

func newSigns(n int) []float64 { return make([]float64, n, (n+7)&^7) }

var signsOfByte = func() (table [256][8]float64) {
	for b := range table {
		for i := range table[b] {
			table[b][i] = float64(2*(b>>i&1) - 1)
		}
	}
	return table
}()
