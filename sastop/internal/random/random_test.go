package random

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// Stored runs depend on these, which are SplitMix64's first outputs from the state 0.
func TestStreamIsSplitMix64(t *testing.T) {
	var s Stream
	for _, want := range []uint64{0xe220a8397b1dcdaf, 0x6e789e6aa1b965f4, 0x06c45d188009454f} {
		if got := s.Uint64(); got != want {
			t.Errorf("got %#x, want %#x", got, want)
		}
	}
}

func TestEveryPositionHasItsOwnStream(t *testing.T) {
	seen := map[Stream]bool{}
	for seed := int64(-5); seed < 5; seed++ {
		for _, why := range []Purpose{Iteration, Frame, Draws, FinalLoss, Race, Opening, Audit} {
			for index := range int64(100) {
				for replicate := range 10 {
					s := At(seed, why, index, replicate)
					if seen[s] {
						t.Fatalf("the stream at %d, %d, %d, %d is another's", seed, why, index, replicate)
					}
					seen[s] = true
				}
			}
		}
	}
}

func TestNeighbouringPositionsAreUniformAndIndependent(t *testing.T) {
	const pairs, side = 20000, 8
	for name, at := range map[string]func(k int) Stream{
		"seeds":      func(k int) Stream { return At(int64(k), Frame, 0, 0) },
		"indices":    func(k int) Stream { return At(1, Frame, int64(k), 0) },
		"replicates": func(k int) Stream { return At(1, Frame, 0, k) },
	} {
		counts, expected := make([]float64, side*side), make([]float64, side*side)
		for k := range pairs {
			first, second := at(2*k), at(2*k+1)
			counts[side*int(side*first.Uniform())+int(side*second.Uniform())]++
		}
		for cell := range expected {
			expected[cell] = float64(pairs) / (side * side)
		}
		if chi := stat.ChiSquare(counts, expected); (distuv.ChiSquared{K: side*side - 1}).Survival(chi) < 1e-4 {
			t.Errorf("%s: χ² is %g", name, chi)
		}
	}
}

func TestAGroupSharesItsSeedOnlyIfCommon(t *testing.T) {
	for common, want := range map[bool]int{true: 1, false: 100} {
		seeds, after := map[int64]bool{}, map[Stream]bool{}
		for member := range 100 {
			s := At(1, Frame, 2, 0)
			seed := s.GroupSeed(member, common)
			if seeds[seed], after[s] = true, true; seed < 0 || seed > math.MaxInt32 {
				t.Errorf("the seed %d does not fit 31 bits", seed)
			}
		}
		if len(seeds) != want || len(after) != 1 {
			t.Errorf("with common=%t there are %d seeds, and %d streams after them", common, len(seeds), len(after))
		}
	}
}

func TestSignsAreTheStreamsBits(t *testing.T) {
	for _, n := range []int{1, 7, 8, 64, 65, 200} {
		s, signs := At(1, Iteration, 0, 0), NewSigns(n)
		reference := s
		s.Signs(signs)
		var bits uint64
		for i, sign := range signs {
			if i%64 == 0 {
				bits = reference.Uint64()
			}
			if want := 2*float64(bits>>(i%64)&1) - 1; sign != want {
				t.Fatalf("sign %d of %d is %g, want %g", i, n, sign, want)
			}
		}
		if s != reference || len(signs) != n {
			t.Errorf("%d signs took other numbers from the stream", n)
		}
	}
}
