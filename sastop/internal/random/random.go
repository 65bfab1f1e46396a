// Package random derives every random number of a run from its seed and a position.
package random

// Purpose separates the random numbers that different parts of a run draw.
type Purpose uint64

// The purposes. Stored runs depend on their values.
const (
	Iteration Purpose = 1
	Frame     Purpose = 4
	Draws     Purpose = 5
	FinalLoss Purpose = 6
	Race      Purpose = 7
	Opening   Purpose = 8
	Audit     Purpose = 10
	Limits    Purpose = 11
)

// Stream is a SplitMix64 generator (Steele, Lea and Flood, 2014). It is a
// math/rand/v2 Source.
type Stream uint64

// At returns the generator for one position in a run.
func At(seed int64, why Purpose, index int64, replicate int) Stream {
	s := Stream(seed)
	s = Stream(s.Uint64() + uint64(why)<<32 + uint64(replicate))
	s = Stream(s.Uint64() + uint64(index))
	return Stream(s.Uint64())
}

// Uint64 returns the next 64 bits.
func (s *Stream) Uint64() uint64 {
	*s += 0x9e3779b97f4a7c15
	z := uint64(*s)
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// Seed returns a seed for the objective, in [0, 2^31).
func (s *Stream) Seed() int64 { return int64(s.Uint64() >> 33) }

// GroupSeed returns the seed of one member of a group of compared measurements,
// which is the same for all if common. It leaves the stream the same for every member.
func (s *Stream) GroupSeed(member int, common bool) int64 {
	own := Stream(s.Uint64())
	if !common {
		own = Stream(own.Uint64() + uint64(member))
	}
	return own.Seed()
}

// Uniform returns a number in [0, 1).
func (s *Stream) Uniform() float64 { return float64(s.Uint64()>>11) / (1 << 53) }

// Signs fills out, which NewSigns made, with ±1.
func (s *Stream) Signs(out []float64) {
	for i := 0; i < len(out); i += 64 {
		Spread(out[i:], s.Uint64())
	}
}

// Spread writes a sign for each of the bits into the first 64 places of out, which is the rest of what NewSigns made.
func Spread(out []float64, bits uint64) {
	out = out[:min((len(out)+7)&^7, 64)]
	for i := 0; i < len(out); i += 8 {
		*(*[8]float64)(out[i:]) = signsOfByte[byte(bits)]
		bits >>= 8
	}
}

// NewSigns makes room for n signs.
func NewSigns(n int) []float64 { return make([]float64, n, (n+7)&^7) }

var signsOfByte = func() (table [256][8]float64) {
	for b := range table {
		for i := range table[b] {
			table[b][i] = float64(2*(b>>i&1) - 1)
		}
	}
	return table
}()
