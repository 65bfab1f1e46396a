package compare

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// A covariance is CMA-ES's matrix C, with its last decomposition B D² Bᵀ.
type covariance struct {
	// Either full or diagonal holds C. For a diagonal one, B is the identity and axes is nil.
	full     *mat.SymDense
	diagonal []float64
	axes     *mat.Dense
	lengths  []float64 // D
}

// newCovariance returns the identity.
func newCovariance(n int, diagonal bool) *covariance {
	c := &covariance{lengths: repeated(n, 1)}
	if diagonal {
		c.diagonal = repeated(n, 1)
		return c
	}
	c.full, c.axes = mat.NewSymDense(n, nil), mat.NewDense(n, n, nil)
	for i := range n {
		c.full.SetSym(i, i, 1)
		c.axes.Set(i, i, 1)
	}
	return c
}

func (c *covariance) scale(factor float64) {
	if c.full != nil {
		c.full.ScaleSym(factor, c.full)
	}
	floats.Scale(factor, c.diagonal)
}

// addOuter adds weight·y yᵀ.
func (c *covariance) addOuter(weight float64, y []float64) {
	if c.full != nil {
		c.full.SymRankOne(c.full, weight, mat.NewVecDense(len(y), y))
	}
	for i := range c.diagonal {
		c.diagonal[i] += weight * y[i] * y[i]
	}
}

// decompose brings B and D up to date, and reports whether it could.
func (c *covariance) decompose() bool {
	const mostEigenvalueRatio = 1e14
	values := c.diagonal
	if c.full != nil {
		var eigen mat.EigenSym
		if !eigen.Factorize(c.full, true) {
			return false
		}
		values = eigen.Values(nil)
		eigen.VectorsTo(c.axes)
	}
	least := slices.Max(values) / mostEigenvalueRatio
	for i, v := range values {
		c.lengths[i] = math.Sqrt(max(v, least))
	}
	return least > 0
}

// An exponent says which power of C to apply.
type exponent int

const (
	root exponent = iota
	inverseRoot
)

// power returns B D Bᵀv or B D⁻¹Bᵀv in a new slice.
func (c *covariance) power(v []float64, e exponent) []float64 {
	n, along := len(v), slices.Clone(v)
	if c.axes != nil {
		mat.NewVecDense(n, along).MulVec(c.axes.T(), mat.NewVecDense(n, v))
	}
	if e == root {
		floats.Mul(along, c.lengths)
	} else {
		floats.Div(along, c.lengths)
	}
	if c.axes == nil {
		return along
	}
	result := make([]float64, n)
	mat.NewVecDense(n, result).MulVec(c.axes, mat.NewVecDense(n, along))
	return result
}
