package numeric

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

// Submatrix returns the given rows and columns of m, or nil if m is nil.
func Submatrix(m [][]float64, indices []int) *mat.SymDense {
	if m == nil {
		return nil
	}
	return Symmetric(len(indices), func(i, j int) float64 { return m[indices[i]][indices[j]] })
}

// Symmetric builds a matrix from its entries at i ≤ j.
func Symmetric(n int, at func(i, j int) float64) *mat.SymDense {
	m := mat.NewSymDense(n, nil)
	for i := range n {
		for j := i; j < n; j++ {
			m.SetSym(i, j, at(i, j))
		}
	}
	return m
}

// Sandwich returns a·m·aᵀ.
func Sandwich(a, m mat.Matrix) *mat.SymDense {
	var product mat.Dense
	product.Product(a, m, a.T())
	n, _ := product.Dims()
	return Symmetric(n, product.At)
}

// Eigen returns m's eigenvalues in ascending order, and its eigenvectors as
// columns. The values are NaN if m is not finite.
func Eigen(m *mat.SymDense) ([]float64, *mat.Dense) {
	n := m.SymmetricDim()
	var e mat.EigenSym
	vectors := mat.NewDense(n, n, nil)
	if sum := mat.Sum(m); math.IsNaN(sum-sum) || !e.Factorize(m, true) {
		return Filled(n, math.NaN()), vectors
	}
	e.VectorsTo(vectors)
	return e.Values(nil), vectors
}

// SquareRoot returns a matrix L with LLᵀ = m, for a correlation matrix of any rank.
func SquareRoot(m *mat.SymDense) *mat.Dense {
	values, root := Eigen(m)
	root.Apply(func(_, j int, v float64) float64 { return v * math.Sqrt(max(values[j], 0)) }, root)
	return root
}

// Pairs is the number of pairs i < j among n.
func Pairs(n int) int { return n * (n - 1) / 2 }

// Pair is the place of the pair of i and j, which differ, in a list of all pairs.
func Pair(i, j int) int { return Pairs(max(i, j)) + min(i, j) }
