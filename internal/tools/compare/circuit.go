package compare

import (
	"math"
	"math/bits"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"
)

const (
	qubits      = 6
	basisStates = 1 << qubits
	shots       = 1024 // in each of the two bases
)

// A register holds the amplitudes of the qubits. Rotations about y and controlled Z gates keep them real.
type register [basisStates]float64

// rotate turns one qubit about y.
func (r *register) rotate(qubit int, angle float64) {
	sin, cos := math.Sincos(angle / 2)
	bit := 1 << qubit
	for block := 0; block < basisStates; block += 2 * bit {
		for s := block; s < block+bit; s++ {
			r[s], r[s+bit] = cos*r[s]-sin*r[s+bit], sin*r[s]+cos*r[s+bit]
		}
	}
}

// entangle applies a controlled Z to each pair of neighbours.
func (r *register) entangle() {
	for s := range uint(basisStates) {
		if bits.OnesCount(s&(s>>1))%2 == 1 {
			r[s] = -r[s]
		}
	}
}

// unlikeNeighbours counts the neighbours that differ in a basis state.
func unlikeNeighbours(s uint) int { return bits.OnesCount((s ^ s>>1) % (basisStates / 2)) }

// A tally is the distribution of a count of qubits or of pairs.
type tally [qubits + 1]float64

func (r *register) tally(count func(s uint) int) (t tally) {
	for s, amplitude := range r {
		t[count(uint(s))] += amplitude * amplitude
	}
	return t
}

func (t tally) mean() (sum float64) {
	for count, chance := range t {
		sum += float64(count) * chance
	}
	return sum
}

// sampleMean returns the mean count over the shots.
func (t tally) sampleMean(random *rand.Rand) float64 {
	var sum int
	for range shots {
		u := random.Float64()
		for _, chance := range t[:qubits] {
			if u -= chance; u < 0 {
				break
			}
			sum++
		}
	}
	return float64(sum) / shots
}

// runCircuit applies layers of one rotation a qubit, with entangling gates between them. It returns the
// distributions of the number of unlike neighbours along z, and of the number of qubits against x.
func runCircuit(angles []float64) (unlike, against tally) {
	r := register{1}
	for i, angle := range angles {
		if i > 0 && i%qubits == 0 {
			r.entangle()
		}
		r.rotate(i%qubits, angle)
	}
	unlike = r.tally(unlikeNeighbours)
	for qubit := range qubits {
		r.rotate(qubit, -math.Pi/2) // takes x to z
	}
	return unlike, r.tally(bits.OnesCount)
}

// isingEnergy is −Σ ZᵢZᵢ₊₁ − field Σ Xᵢ on an open chain, in terms of the two counts.
func isingEnergy(field, unlike, against float64) float64 {
	return 2*unlike - (qubits - 1) + field*(2*against-qubits)
}

// groundEnergy is the least eigenvalue of that Hamiltonian.
func groundEnergy(field float64) float64 {
	h := mat.NewSymDense(basisStates, nil)
	for s := range basisStates {
		h.SetSym(s, s, isingEnergy(0, float64(unlikeNeighbours(uint(s))), 0))
		for qubit := range qubits {
			h.SetSym(s, s^1<<qubit, -field)
		}
	}
	var eigen mat.EigenSym
	eigen.Factorize(h, false)
	return eigen.Values(nil)[0]
}

// circuit is a variational search for the ground state of an Ising chain in a transverse field, from random
// angles. It has no Best. Least is the ground energy, which the circuit may not quite reach.
func circuit(random *rand.Rand, angles int) Problem {
	field := uniform(random, 0.9, 1.2)
	start := generate(angles, func() float64 { return uniform(random, -math.Pi, math.Pi) })
	return Problem{
		Parameters: within(-math.Pi, math.Pi, start...), Least: new(groundEnergy(field)), NotIsolated: true,
		Units: repeated(angles, 1), Cells: budgets(300, 1000, 3000),
		Exact: func(x []float64) float64 {
			unlike, against := runCircuit(x)
			return isingEnergy(field, unlike.mean(), against.mean())
		},
		Measure: func(x []float64, seed int64) float64 {
			unlike, against := runCircuit(x)
			noise := SourceAt(seed, x)
			return isingEnergy(field, unlike.sampleMean(noise), against.sampleMean(noise))
		},
	}
}
