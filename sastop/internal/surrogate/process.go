package surrogate

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

// Process is Hutchison and Spall's linearised process, whose covariance follows
//
//	P ← (I − a_k RH) P (I − a_k RH)ᵀ + a_k² RΣR,
//
// where the diagonal R holds each coordinate's first step. In the eigenbasis of
// R^½ H R^½ that is elementwise.
type Process struct {
	step   Decay
	values []float64  // the eigenvalues λ
	basis  *mat.Dense // from the eigenbasis to the parameters
	noise  mat.Dense  // Σ in the eigenbasis
}

// NewProcess returns the process with these first steps, which fall as step does.
func NewProcess(h, noise mat.Symmetric, rate []float64, step Decay) *Process {
	s := &Process{step: step}
	s.values, s.basis = numeric.Eigen(numeric.Symmetric(len(rate), func(i, j int) float64 {
		return math.Sqrt(rate[i]) * h.At(i, j) * math.Sqrt(rate[j])
	}))
	s.basis.Apply(func(i, _ int, v float64) float64 { return math.Sqrt(rate[i]) * v }, s.basis)
	s.noise.Product(s.basis.T(), noise, s.basis)
	return s
}

// Covariance returns P after k iterations from P = 0. It takes stretches over
// which a_k is nearly constant at once, as geometric series.
func (s *Process) Covariance(k int64) *mat.SymDense {
	n := len(s.values)
	// A step takes the share once of a deviation away, and a stretch the share
	// whole. What they leave would round to 1 late in a run.
	sums, once, whole := make([]float64, n*n), make([]float64, n), make([]float64, n)
	both := func(x, y float64) float64 { return x + y - x*y }
	for from := int64(0); from < k; {
		length := min(max(from/128, 1), k-from)
		a := s.step.Exact(float64(from) + float64(length-1)/2)
		for i, value := range s.values {
			// While a step overshoots, bounds or a cap hold the real iterate.
			if once[i] = min(a*value, 2); once[i] < 1 {
				whole[i] = -math.Expm1(float64(length) * math.Log1p(-once[i]))
			} else {
				whole[i] = 1 - math.Pow(1-once[i], float64(length))
			}
		}
		for i := range n {
			for j := i; j < n; j++ {
				terms, lost := float64(length), both(whole[i], whole[j])
				if each := both(once[i], once[j]); each > 0 {
					terms = lost / each
				}
				sums[i*n+j] = sums[i*n+j]*(1-lost) + a*a*terms
			}
		}
		from += length
	}
	return s.assemble(func(i, j int) float64 { return sums[i*n+j] })
}

// Asymptotic returns the limit's covariance Σ*/k^β (Fabian, 1968), or nil where
// a step that falls as 1/k is too small to have one.
func (s *Process) Asymptotic(k int64) *mat.SymDense {
	a, pull := s.step.Exact(float64(k-1)), 0.0
	if s.step.Power == 1 {
		pull = 1 / (1 + s.step.Offset)
	}
	if 2*s.values[0] <= pull {
		return nil
	}
	return s.assemble(func(i, j int) float64 { return a / (s.values[i] + s.values[j] - pull) })
}

// Forgetting returns how many factors of e a deviation loses between two iterations, along the slowest direction.
func (s *Process) Forgetting(from, to int64) float64 {
	return s.values[0] * s.step.Sum(float64(from), float64(to))
}

// assemble returns the covariance whose entries in the eigenbasis are Σ_ij·factor(i, j).
func (s *Process) assemble(factor func(i, j int) float64) *mat.SymDense {
	n := len(s.values)
	var p mat.Dense
	p.Product(s.basis, numeric.Symmetric(n, func(i, j int) float64 { return s.noise.At(i, j) * factor(i, j) }), s.basis.T())
	return numeric.Symmetric(n, p.At)
}
