package sastop

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"
)

// curvature is H as the probes or the spec give it, in the coordinates z of the
// probes' axes, x = x₀ + Vz. There it is A = VᵀHV, here divided by norm.
type curvature struct {
	*Run
	probes     *probes // nil if the spec gives H
	v, inverse *mat.Dense
	own        []bool
	norm       float64
	a          *mat.SymDense
	variance   *mat.SymDense // of each entry of a
	inner      *mat.SymDense // without extrapolation: less noisy, and good enough to aim probes by
	along      []axisFit
}

// curvature returns nil while the probes have too little to tell.
func (r *Run) curvature() *curvature {
	n := r.space.n
	c := &curvature{Run: r, variance: mat.NewSymDense(n, nil), along: make([]axisFit, n)}
	if h := r.spec.hessian(r.space.free); h != nil {
		c.supply(h)
		return c
	}
	p := &r.s.Local.Probes
	if p.Sweeps < 2 {
		return nil
	}
	c.probes, c.norm, c.own = p, p.Norm, p.Shape.Own
	c.v, c.inverse = p.Shape.basis()
	c.a, c.inner = mat.NewSymDense(n, nil), mat.NewSymDense(n, nil)
	tolerances := r.tolerances()
	for j := range n {
		c.fitAlong(j, p.Shape.radiusWithin(j, tolerances))
	}
	c.shortenDoubtful()
	c.fitAcross()
	return c
}

// supply takes H on trust, within a few tolerances of the optimum.
func (c *curvature) supply(h *mat.SymDense) {
	n, reach := c.space.n, c.tolerances()
	floats.Scale(3, reach)
	c.v, c.inverse, c.own = mat.NewDense(n, n, nil), mat.NewDense(n, n, nil), slices.Repeat([]bool{true}, n)
	for i, length := range reach {
		c.v.Set(i, i, length)
		c.inverse.Set(i, i, 1/length)
		c.along[i].skew = worstSkew
	}
	c.norm = h.At(0, 0) * reach[0] * reach[0]
	c.a = symmetric(n, func(i, j int) float64 { return h.At(i, j) * reach[i] * reach[j] / c.norm })
}

// fitAcross sets A's other entries. Each has few replicates, so its variance
// leans on that of the rest.
func (c *curvature) fitAcross() {
	const lean = 4
	p, n := c.probes, c.space.n
	freedom := float64(p.Sweeps - 1)
	if c.spec.Method == RobbinsMonro {
		freedom = float64(2*axisReplicates*p.Sweeps - 1)
	}
	rows := make([]float64, n)
	for j := range n {
		for i := range j {
			share := float64(p.pair(i, j)[pairSquares]) / freedom / float64(n-1)
			rows[i], rows[j] = rows[i]+share, rows[j]+share
		}
	}
	factor := square(studentFactor(c.gate(), freedom*float64(n-1)+2))
	for j := range n {
		for i := range j {
			sums := p.pair(i, j)
			c.a.SetSym(i, j, float64(sums[pairLimit]))
			c.inner.SetSym(i, j, float64(sums[pairInner]))
			variance := factor * (float64(sums[pairSquares]) + lean*(rows[i]+rows[j])/2) / (freedom + lean) / float64(sums[pairWeight])
			if sums[pairWeight] == 0 {
				variance = square(p.Usual)
			}
			// What extrapolation leaves of the misfit is not noise, and does not average out.
			c.variance.SetSym(i, j, variance+square(0.1*float64(sums[pairLimit]-sums[pairInner])))
		}
	}
}

// studentFactor is about the ratio of Student's quantile to the normal one, z.
func studentFactor(z, freedom float64) float64 { return 1 + (z*z+1)/(4*freedom) }

// gate is the number of standard errors by which a curvature, or a gradient at
// a bound, must differ from zero. It is strict because every look tests anew.
func (r *Run) gate() float64 { return distuv.UnitNormal.Quantile(r.spec.Stop.Confidence) + 1.75 }

// toAxes returns x − origin in the axes' coordinates.
func (c *curvature) toAxes(x, origin []float64) []float64 {
	return times(c.inverse, floats.SubTo(make([]float64, len(x)), x, origin))
}

// weakest is the direction in which the curvature is least certain to be positive.
type weakest struct {
	score     float64   // its curvature in standard errors
	direction []float64 // in the axes' coordinates, of length 1
	// oblique says that the axes are far from the eigenvectors, so that this
	// curvature is a small difference between large entries.
	oblique bool
}

// weakest looks among the given axes.
func (c *curvature) weakest(axes []int) weakest {
	found := weakest{score: math.Inf(1)}
	if len(axes) == 0 {
		return found
	}
	scale := make([]float64, len(axes))
	for a, j := range axes {
		scale[a] = 1 / math.Sqrt(math.Abs(c.a.At(j, j))+math.Sqrt(c.variance.At(j, j))+1/largest)
	}
	values, vectors := eigen(symmetric(len(axes), func(a, b int) float64 { return c.a.At(axes[a], axes[b]) * scale[a] * scale[b] }))
	for e, value := range values {
		w := make([]float64, c.space.n)
		for a, j := range axes {
			w[j] = vectors.At(a, e) * scale[a]
		}
		var variance float64
		for _, i := range axes {
			for _, j := range axes {
				variance += 2 * square(w[i]*w[j]) * c.variance.At(i, j)
			}
			variance -= square(w[i]*w[i]) * c.variance.At(i, i)
		}
		if score := value / (math.Sqrt(variance) + 1e-12); !(score >= found.score) {
			floats.Scale(1/floats.Norm(w, 2), w)
			found.score, found.direction = score, w
		}
	}
	found.oblique = c.oblique(axes)
	return found
}

// oblique reports whether some shared axis's row of A, scaled to a unit
// diagonal, surely holds much beside that diagonal.
func (c *curvature) oblique(axes []int) bool {
	for _, i := range axes {
		var sum float64
		for _, j := range axes {
			if i != j && !c.own[i] && !c.own[j] {
				size := (math.Abs(c.inner.At(i, i)) + c.along[i].blur) * (math.Abs(c.inner.At(j, j)) + c.along[j].blur)
				sum += (square(c.inner.At(i, j)) - 3*c.variance.At(i, j)) / size
			}
		}
		// A long axis that is only a little off can meet the walls of another.
		if sum > 0.25 || sum > 0.03 && c.along[i].tooLong {
			return true
		}
	}
	return false
}
