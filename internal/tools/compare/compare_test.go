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

// A few runs get lost amid this much noise, so the typical one is compared.
func TestAToleranceCostsLittleAmidNoise(t *testing.T) {
	const tunedSPSA, notably = 0.027, 1.4
	dozen := MostlyNoise()[1]
	typical := func(spec sastop.Spec) float64 {
		outcomes := Run(t.Context(), Sastop(spec), dozen.Trials(dozen.Cells[0].Budget, 1, 20))
		if errs := outcomes.Errors(); errs != nil {
			t.Fatal(errs)
		}
		return outcomes.TypicalLeft(0)
	}
	if plain, tolerant := typical(sastop.Spec{}), typical(sastop.Spec{Stop: sastop.Stop{Tolerance: 1e-9}}); plain > tunedSPSA || tolerant > notably*plain {
		t.Errorf("%.3g of the gap is left, and %.3g with a tolerance", plain, tolerant)
	}
}
