package spsa

import (
	"math/bits"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/random"
)

// signs deals the vectors Δ. They are the rows of Sylvester's Hadamard matrix, H_ri = (−1)^popcount(r ∧ i), whose
// columns get fresh random signs in each sweep. So a sweep sees every direction equally, which independent draws do not.
type signs struct {
	seed   int64
	number int64 // of the one in values, or −1
	values []float64
	flips  [][]float64 // the rows 1, 2, 4, …, of which every other is a product
}

func newSigns(seed int64, n int) signs {
	s := signs{seed: seed, number: -1, values: random.NewSigns(n), flips: make([][]float64, bits.Len(uint(n-1)))}
	for b := range s.flips {
		for i := range n {
			s.flips[b] = append(s.flips[b], float64(1-2*(i>>b&1)))
		}
	}
	return s
}

// at returns the Δ with this number. It is valid until the next call. Rows come in the order of Gray's code, so one is a single product from the last.
func (s *signs) at(number int64) []float64 {
	const replicate = 1 // derived: the seeds' streams have 0
	order := len(s.flips)
	if sweep := number >> order; s.number < 0 || sweep != s.number>>order {
		stream := random.At(s.seed, random.Iteration, sweep, replicate)
		stream.Signs(s.values)
		s.number = sweep << order
	}
	change := uint64(number ^ s.number)
	for change ^= change >> 1; change != 0; change &= change - 1 {
		floats.Mul(s.values, s.flips[bits.TrailingZeros64(change)])
	}
	s.number = number
	return s.values
}
