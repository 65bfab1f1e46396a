package search

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/surrogate"
)

// turning reports whether the axes should turn when the stencil is next replaced, and
// whether that is worth replacing it for. The limits are on sums of squared correlations.
func (m *appraisal) turning() (turn, urgent bool) {
	const (
		slight        = 0.05
		notable       = 0.12
		costly        = 0.3 // a claim then takes about twice as long
		costlyToSlope = 0.1 // a turn loses few gradients, so less is worth one
		glaring       = 0.8
		framesToTurn  = 4
	)
	_, askew := coupled(m.Model)
	if m.stale && askew > slight {
		return true, true
	}
	if m.shared && !m.Gradient && askew < costly { // the parameters' own axes keep noise cancelled best
		return false, false
	}
	urgent = askew > costly || m.Gradient && askew > costlyToSlope
	return askew > notable || urgent, urgent && (m.enough(0, framesToTurn) || askew > glaring && !m.shared)
}

// coupled returns H with only those entries between unpinned axes that are surely there,
// and the largest sum of an axis's squared correlations with the others.
func coupled(m *surrogate.Model) (h *mat.SymDense, askew float64) {
	n := len(m.Axes)
	// A needless turn does little harm, so it takes less evidence, but more among many entries.
	const leniency = 0.7
	sums, score := make([]float64, n), leniency*sure(m)+math.Log(float64(n)/2)
	h = numeric.Symmetric(n, func(i, j int) float64 {
		a, b := &m.Axes[i], &m.Axes[j]
		if i == j {
			return 2 * a.Inner.Polynomial[surrogate.Quadratic]
		}
		entry, deviation := m.Cross[i*n+j], m.CrossError[i*n+j]
		if m.Stencil.Lines[i].Pinned || m.Stencil.Lines[j].Pinned || m.Freedom == 0 || !a.Checked || !b.Checked || math.Abs(entry) <= score*deviation {
			return 0
		}
		correlation := (entry*entry - deviation*deviation) / floor(a) / floor(b)
		sums[i], sums[j] = sums[i]+correlation, sums[j]+correlation
		return entry
	})
	return h, slices.Max(sums)
}

// floor is the size of an axis's bend at the centre, where its walls add nothing.
func floor(a *surrogate.Axis) float64 {
	return 2*(math.Abs(a.Polynomial[surrogate.Quadratic])+a.Error(surrogate.Quadratic)) + numeric.Tiny
}

// inherit gives each turned axis the factors and the memory of those that it is made of.
func inherit(mix *mat.Dense, factors []float64, memory []AxisMemory) ([]float64, []AxisMemory) {
	mixed, next := make([]float64, len(factors)), make([]AxisMemory, len(factors))
	for j := range factors {
		shares := mat.Col(nil, j, mix)
		floats.Mul(shares, shares)
		total, main := floats.Sum(shares), floats.MaxIdx(shares)
		var logFactor float64
		for i, share := range shares {
			logFactor += share / total * math.Log(factors[i])
		}
		mixed[j], next[j] = math.Exp(logFactor), memory[main]
		if shares[main] < total {
			next[j].Fence = [2]float64{}
			next[j].Ample = 0
			next[j].Ceiling *= 2 // its misfit and its bend may have been another axis's
		}
	}
	return mixed, next
}

// turn makes the axes conjugate: eigenvectors of the model's H in the metric. Steep directions then
// stop being noise to shallow ones, and each can find its own length. It returns
// those axes, and the matrix whose columns give them in terms of the old.
func turn(m *surrogate.Model, metric []float64) (vectors []float64, mix *mat.Dense) {
	h, _ := coupled(m)
	n := len(m.Axes)
	mix = mat.NewDense(n, n, nil)
	var group []int
	for j := range n {
		row := mat.Row(nil, j, h)
		if row[j] = 0; floats.Norm(row, 1) > 0 {
			group = append(group, j)
		} else {
			mix.Set(j, j, 1)
		}
	}
	if group == nil {
		return slices.Clone(m.Stencil.Vectors), mix
	}
	block := numeric.Symmetric(len(group), func(a, b int) float64 { return h.At(group[a], group[b]) })
	eigenvectors := conjugate(block, numeric.Symmetric(len(group), func(a, b int) (sum float64) {
		for i, unit := range metric {
			sum += m.Stencil.Axis(group[a])[i] / unit * m.Stencil.Axis(group[b])[i] / unit
		}
		return sum
	}))
	sizes := make([]float64, len(group))
	for b := range sizes {
		sizes[b] = math.Abs(mat.Inner(eigenvectors.ColView(b), block, eigenvectors.ColView(b)))
	}
	middle := numeric.Median(slices.Clone(sizes))
	for b, j := range group {
		// Evening out the bends a little keeps rounding and walls out of the shallow axes.
		even := numeric.Clamp(math.Sqrt(math.Sqrt(middle/(sizes[b]+numeric.Tiny))), 0.6, 1.5)
		for a, i := range group {
			mix.Set(i, j, even*eigenvectors.At(a, b))
		}
	}
	vectors = make([]float64, n*n)
	mat.NewDense(n, n, vectors).Mul(mix.T(), m.Stencil.Basis())
	return vectors, mix
}

// conjugate returns columns of length 1 that are orthogonal under both h and gram. If
// rounding leaves no such, they are h's own eigenvectors.
func conjugate(h, gram *mat.SymDense) *mat.Dense {
	n := h.SymmetricDim()
	var cholesky mat.Cholesky
	var root, inverse mat.TriDense
	if !cholesky.Factorize(gram) {
		_, vectors := numeric.Eigen(h)
		return vectors
	}
	cholesky.LTo(&root)
	_ = inverse.InverseTri(&root) // axes of very different lengths only look ill-conditioned
	_, vectors := numeric.Eigen(numeric.Sandwich(&inverse, h))
	columns := mat.NewDense(n, n, nil)
	columns.Mul(inverse.T(), vectors)
	for j := range n {
		column := mat.Col(nil, j, columns)
		floats.Scale(1/floats.Norm(column, 2), column)
		columns.SetCol(j, column)
	}
	return columns
}

// metric returns the lengths that count as equal when axes are made orthogonal. Parameters
// of about the same size are probably in the same units.
func (s *Setting) metric() []float64 {
	const aboutTheSame = 16
	guesses := s.guesses(axisOfRange, axisOfStart)
	if widest := slices.Max(guesses); slices.Max(s.Space.Scale) == 0 && widest < aboutTheSame*slices.Min(guesses) {
		return numeric.Filled(len(guesses), widest)
	}
	return guesses
}
