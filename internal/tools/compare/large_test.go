package compare

import (
	"math"
	"slices"
	"testing"
)

func TestLargeProblemsHaveTheirMeansAndMinima(t *testing.T) {
	eachDraw(t, Large(), 2, func(t *testing.T, p *Problem) {
		if len(p.Cells) == 0 {
			t.Errorf("%s has no budgets", p.Name)
		}
		checkMean(t, p, p.Start())
		if p.Best != nil {
			checkBest(t, p)
			checkMean(t, p, p.Best)
		}
	})
}

func TestTheCircuitMatchesClosedForms(t *testing.T) {
	// At a field of 1, an open chain of n has the ground energy 1 − 1/sin(π/(4n + 2)).
	if got, want := groundEnergy(1), 1-1/math.Sin(math.Pi/(4*qubits+2)); math.Abs(got-want) > 1e-10 {
		t.Errorf("ground energy %g, want %g", got, want)
	}
	// After one layer of equal angles, each qubit has Z = cos θ and X = sin θ.
	const angle, field = 0.7, 1.1
	unlike, against := runCircuit(repeated(qubits, angle))
	want := -(qubits-1)*square(math.Cos(angle)) - field*qubits*math.Sin(angle)
	if got := isingEnergy(field, unlike.mean(), against.mean()); math.Abs(got-want) > 1e-10 {
		t.Errorf("energy %g, want %g", got, want)
	}
	// Controlled Z gates turn qubits along x into a cluster state, in which every term has a mean of 0.
	unlike, against = runCircuit(append(repeated(qubits, math.Pi/2), repeated(qubits, 0)...))
	if got := isingEnergy(field, unlike.mean(), against.mean()); math.Abs(got) > 1e-10 {
		t.Errorf("the cluster state has energy %g", got)
	}
}

func TestNoWorkerIsBetterOnAnotherShift(t *testing.T) {
	p := roster(source(1, 1))
	least := p.BestValue()
	for from, workers := range p.Best {
		for to := range p.Best {
			x := slices.Clone(p.Best)
			x[from]--
			x[to]++
			if workers > 0 && p.Exact(x) < least-1e-9 {
				t.Fatalf("a move from shift %d to %d gains", from, to)
			}
		}
	}
}
