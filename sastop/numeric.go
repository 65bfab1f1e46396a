package sastop

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// finite reports whether v is neither NaN nor so large that its square overflows.
func finite(v float64) bool { return math.Abs(v) <= largest }

func allFinite(values []float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return !finite(v) })
}

// known returns v for a payload, which can hold neither NaN nor Inf.
func known(v float64) *float64 {
	if math.IsNaN(v) || math.IsInf(v, 0) {
		return nil
	}
	return &v
}

func clamp(v, low, high float64) float64 {
	if v < low {
		return low
	}
	if v > high {
		return high
	}
	return v
}

func square(v float64) float64 { return v * v }

// median sorts values in place.
func median(values []float64) float64 {
	slices.Sort(values)
	n := len(values)
	return (values[(n-1)/2] + values[n/2]) / 2
}

func filled(n int, v float64) []float64 { return slices.Repeat([]float64{v}, n) }

// submatrix returns the given rows and columns of m, or nil if m is nil.
func submatrix(m [][]float64, indices []int) *mat.SymDense {
	if m == nil {
		return nil
	}
	return symmetric(len(indices), func(i, j int) float64 { return m[indices[i]][indices[j]] })
}

// symmetric builds a matrix from its entries at i ≤ j.
func symmetric(n int, at func(i, j int) float64) *mat.SymDense {
	m := mat.NewSymDense(n, nil)
	for i := range n {
		for j := i; j < n; j++ {
			m.SetSym(i, j, at(i, j))
		}
	}
	return m
}

// eigen returns m's eigenvalues in ascending order, and its eigenvectors as
// columns. The values are NaN if m is not finite.
func eigen(m *mat.SymDense) ([]float64, *mat.Dense) {
	n := m.SymmetricDim()
	var e mat.EigenSym
	vectors := mat.NewDense(n, n, nil)
	if known(mat.Sum(m)) == nil || !e.Factorize(m, true) {
		return filled(n, math.NaN()), vectors
	}
	e.VectorsTo(vectors)
	return e.Values(nil), vectors
}

// times returns m·x.
func times(m mat.Matrix, x []float64) []float64 {
	rows, _ := m.Dims()
	y := make([]float64, rows)
	mat.NewVecDense(rows, y).MulVec(m, mat.NewVecDense(len(x), x))
	return y
}

// squareRoot returns a matrix L with LLᵀ = m, for a covariance of any scale and rank.
func squareRoot(m *mat.SymDense) *mat.Dense {
	n := m.SymmetricDim()
	scale := make([]float64, n)
	for i := range scale {
		scale[i] = math.Sqrt(m.At(i, i)) + 1/largest
	}
	values, root := eigen(symmetric(n, func(i, j int) float64 { return m.At(i, j) / scale[i] / scale[j] }))
	root.Apply(func(i, j int, v float64) float64 { return scale[i] * v * math.Sqrt(max(values[j], 0)) }, root)
	return root
}
