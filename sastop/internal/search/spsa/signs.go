package spsa

import (
	"math/bits"

	"github.com/sastop/sastop/sastop/internal/random"
)

// signs deals the vectors Δ. They are the rows of Sylvester's Hadamard matrix, H_ri = (−1)^popcount(r ∧ i), whose
// columns get fresh random signs in each sweep. So a sweep sees every direction equally, which independent draws do not.
//
// The rows are shuffled. In their own order, some coordinates would move alike for half a sweep, and could not be told apart.
type signs struct {
	seed    int64
	order   int   // the matrix has 2^order rows
	number  int64 // of the one in values, or −1
	key     uint64
	columns []uint64 // their signs in this sweep, as bits
	values  []float64
}

const wordBits = 6 // a word holds 2⁶ columns

// wordRows holds the matrix of that order, with a bit for each sign that is flipped.
var wordRows = func() (rows [1 << wordBits]uint64) {
	for r := range rows {
		for i := range rows {
			rows[r] |= uint64(bits.OnesCount(uint(r&i))&1) << i
		}
	}
	return rows
}()

func newSigns(seed int64, n int) signs {
	words := (n + len(wordRows) - 1) >> wordBits
	return signs{seed: seed, order: bits.Len(uint(n - 1)), number: -1, columns: make([]uint64, words), values: random.NewSigns(n)}
}

// row returns that of the Δ with a number. Each step maps the rows one to one, by a third of the key.
func (s *signs) row(number int64) uint64 {
	mask, r := uint64(1)<<s.order-1, uint64(number)
	for key := s.key; key != 0; key >>= 22 {
		r = (r*(key|1) + key>>8) & mask
		r ^= r >> (s.order/2 + 1)
	}
	return r & mask
}

// at returns the Δ with this number. It is valid until the next call.
func (s *signs) at(number int64) []float64 {
	const replicate = 1 // derived: the seeds' streams have 0
	if number == s.number {
		return s.values
	}
	if sweep := number >> s.order; s.number < 0 || sweep != s.number>>s.order {
		stream := random.At(s.seed, random.Iteration, sweep, replicate)
		s.key = stream.Uint64()
		for w := range s.columns {
			s.columns[w] = stream.Uint64()
		}
	}
	r := s.row(number)
	for w, word := range s.columns {
		flip := -uint64(bits.OnesCount64(r>>wordBits&uint64(w)) & 1)
		random.Spread(s.values[w<<wordBits:], word^wordRows[r%uint64(len(wordRows))]^flip)
	}
	s.number = number
	return s.values
}
