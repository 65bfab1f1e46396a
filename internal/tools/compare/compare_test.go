package compare

import (
	"testing"

	"github.com/sastop/sastop/sastop"
)

// This is the quick part of `make compare`: the second budget of each problem, on fewer seeds.
func TestTheSearchKeepsUpWithThePeers(t *testing.T) {
	for _, p := range Public() {
		trials := 30
		if len(p.Parameters) > 3 { // their fits take the longest, and their runs vary the least
			trials = 4
		}
		cell := p.Cells[1]
		s, err := p.Score(t.Context(), Sastop(sastop.Spec{}), cell.Budget, 1, trials)
		if err != nil || s.Gap-2*s.Stderr > cell.Peer || s.Worse > 0 {
			t.Errorf("%s: %+v against %g, %v", p.Name, s, cell.Peer, err)
		}
	}
}

func TestAToleranceCostsNothingAmidNoise(t *testing.T) {
	dozen := MostlyNoise()[1]
	const tunedSPSA = 2.7
	for _, spec := range []sastop.Spec{{}, {Stop: sastop.Stop{Tolerance: 1e-9}}} {
		if s, err := dozen.Score(t.Context(), Sastop(spec), dozen.Cells[0].Budget, 1, 20); err != nil || s.Gap > tunedSPSA {
			t.Errorf("%+v: %+v, %v", spec.Stop, s, err)
		}
	}
}
