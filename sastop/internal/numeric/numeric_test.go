package numeric

import (
	"bytes"
	"encoding/gob"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"
)

// gram returns a random matrix that is positive semidefinite, of this rank.
func gram(random *rand.Rand, n, rank int) *mat.SymDense {
	root := mat.NewDense(n, rank, nil)
	root.Apply(func(int, int, float64) float64 { return random.NormFloat64() }, root)
	var m mat.SymDense
	m.SymOuterK(1, root)
	return &m
}

// bruteForce tries every way to put each coordinate at its low end, at its high end, or where its slope is 0.
func bruteForce(q *Quadratic) (least float64) {
	n := len(q.Slope)
	least = math.Inf(1)
	for ways := range int(math.Pow(3, float64(n))) {
		system, right := mat.NewDense(n, n, nil), mat.NewVecDense(n, nil)
		for j := 0; j < n; j, ways = j+1, ways/3 {
			if ways%3 == 2 {
				system.SetRow(j, q.Hessian[j*n:][:n])
				right.SetVec(j, -q.Slope[j])
			} else {
				system.Set(j, j, 1)
				right.SetVec(j, [2]float64{q.Low[j], q.High[j]}[ways%3])
			}
		}
		z := make([]float64, n)
		if mat.NewVecDense(n, z).SolveVec(system, right) != nil {
			continue
		}
		for j := range z {
			z[j] = Clamp(z[j], q.Low[j], q.High[j])
		}
		least = min(least, q.Value(z))
	}
	return least
}

// Whole numbers make ties, where a step ends exactly on a face.
func TestMinimizeMatchesBruteForce(t *testing.T) {
	for seed := range uint64(3000) {
		random := rand.New(rand.NewPCG(seed, 0))
		n := 1 + random.IntN(4)
		number := func(v float64) float64 { return [2]float64{v, math.Round(v)}[seed%2] }
		q, z, h := NewQuadratic(n), make([]float64, n), gram(random, n, n)
		for j := range n {
			for i := range n {
				q.Hessian[j*n+i] = number(h.At(i, j))
			}
			q.Hessian[j*n+j] += float64(seed%2) * float64(n) // rounding must leave it definite
			q.Slope[j], q.Low[j], z[j] = number(3*random.NormFloat64()), number(-2*random.Float64()), number(random.NormFloat64())
			q.High[j] = q.Low[j] + float64(random.IntN(4))
		}
		found := q.Minimize(z)
		for j, v := range z {
			found = found && v >= q.Low[j] && v <= q.High[j]
		}
		if want := bruteForce(q); !found || math.Abs(q.Value(z)-want) > 1e-9 {
			t.Errorf("seed %d: found is %t at %v with the value %g, want %g", seed, found, z, q.Value(z), want)
		}
	}
}

func TestMinimizeMeetsTheOptimalityConditionsInManyCoordinates(t *testing.T) {
	const n = 40
	for seed := range uint64(50) {
		random := rand.New(rand.NewPCG(seed, 1))
		q, z := NewQuadratic(n), make([]float64, n)
		copy(q.Hessian, mat.DenseCopyOf(gram(random, n, n+5)).RawMatrix().Data)
		for j := range n {
			q.Slope[j], q.Low[j], q.High[j] = 20*random.NormFloat64(), -float64(random.IntN(2)), 1
		}
		if !q.Minimize(z) {
			t.Errorf("seed %d: no minimum", seed)
			continue
		}
		for j, v := range z {
			if slope := q.SlopeAt(j, z); math.Abs(Clamp(v-slope, q.Low[j], q.High[j])-v) > 1e-8 {
				t.Errorf("seed %d: coordinate %d is at %g with the slope %g", seed, j, v, slope)
			}
		}
	}
}

func TestOnlyFreeCoordinatesNeedCurvature(t *testing.T) {
	q, z := NewQuadratic(2), []float64{0, 0}
	q.Slope, q.Hessian, q.Low, q.High = []float64{-1, 0}, []float64{2, 1, 1, -1}, []float64{-1, -1}, []float64{1, 1}
	if q.Minimize(z) {
		t.Errorf("a saddle has its minimum at %v", z)
	}
	if q.Low[1], q.High[1] = 0.5, 0.5; !q.Minimize(z) || math.Abs(z[0]-0.25) > 1e-15 || math.Abs(q.Value(z)+0.1875) > 1e-15 {
		t.Errorf("with the falling coordinate fixed, it is %g at %v", q.Value(z), z)
	}
}

// It falls short by about the next term of Fisher's expansion.
func TestStudentIsNearTheQuantile(t *testing.T) {
	for _, z := range []float64{1, 1.645, 2, 2.576} {
		for _, freedom := range []float64{4, 10, 100} {
			next := z * (3*math.Pow(z, 6) + 19*math.Pow(z, 4) + 17*z*z - 15) / 384 / (freedom * freedom * freedom)
			want := distuv.StudentsT{Sigma: 1, Nu: freedom}.Quantile(distuv.UnitNormal.CDF(z))
			if got := Student(z, freedom); !(math.Abs((want-got)/next-1) < 0.5) {
				t.Errorf("Student(%g, %g) is %g, want %g", z, freedom, got, want)
			}
		}
	}
}

func TestSquareRootOfAnyRank(t *testing.T) {
	for rank := 1; rank <= 5; rank++ {
		m := gram(rand.New(rand.NewPCG(2, 2)), 5, rank)
		if got := Sandwich(SquareRoot(m), mat.NewDiagDense(5, Filled(5, 1))); !mat.EqualApprox(got, m, 1e-12) {
			t.Errorf("rank %d: got %v, want %v", rank, got, m)
		}
	}
}

func TestEigenAscendsAndRefusesWhatIsNotFinite(t *testing.T) {
	m := Submatrix([][]float64{{2, 9, 1}, {9, 9, 9}, {1, 9, 2}}, []int{0, 2})
	values, vectors := Eigen(m)
	if math.Abs(values[0]-1) > 1e-14 || !mat.EqualApprox(Sandwich(vectors, mat.NewDiagDense(2, values)), m, 1e-14) {
		t.Errorf("the values are %v, and the vectors %v", values, vectors)
	}
	for _, v := range []float64{math.NaN(), math.Inf(1)} {
		m.SetSym(0, 1, v)
		if values, _ := Eigen(m); !math.IsNaN(values[0]) || !math.IsNaN(values[1]) {
			t.Errorf("with an entry of %g the values are %v", v, values)
		}
	}
}

func TestPairNumbersEveryPairOnce(t *testing.T) {
	next := 0
	for j := range 10 {
		for i := range j {
			if Pair(i, j) != next || Pair(j, i) != next {
				t.Errorf("the pair %d, %d is number %d, want %d", i, j, Pair(i, j), next)
			}
			next++
		}
		if Pairs(j+1) != next {
			t.Errorf("%d have %d pairs, want %d", j+1, Pairs(j+1), next)
		}
	}
}

func TestAFiniteNumberHasAFiniteSquare(t *testing.T) {
	for _, v := range []float64{0, -Largest, Largest, 1e200, math.Inf(-1), math.NaN()} {
		if want := v*v < math.MaxFloat64; Finite(v) != want || AllFinite([]float64{1, v}) != want {
			t.Errorf("Finite(%g) is %t", v, Finite(v))
		}
	}
}

func TestMedian(t *testing.T) {
	if odd, even := Median([]float64{9, 1, 2}), Median([]float64{9, 3, 1, 2}); odd != 2 || even != 2.5 {
		t.Errorf("got %g and %g, want 2 and 2.5", odd, even)
	}
}

func TestCompactIsStoredExactlyInFourBytesANumber(t *testing.T) {
	c, values := make(Compact, 1000), make([]float64, 999)
	for i := range values {
		values[i] = math.Sqrt(float64(i))
	}
	c.AddScaled(-2, values)
	var stored bytes.Buffer
	if err := gob.NewEncoder(&stored).Encode(c); err != nil || stored.Len() > 4*len(c)+50 {
		t.Fatalf("%d bytes, %v", stored.Len(), err)
	}
	var read Compact
	if err := gob.NewDecoder(&stored).Decode(&read); err != nil || !slices.Equal(read, c) || read[9] != -6 || read[999] != 0 {
		t.Errorf("read %v, %v", read, err)
	}
}
