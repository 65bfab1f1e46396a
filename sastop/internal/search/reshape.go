package search

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/surrogate"
)

// Reshaping says how the next stencil differs from this one.
type Reshaping struct {
	Factors []float64 // on each axis's length
	Why     []Reason
	Fences  [][2]float64
	Slide   bool // noise makes an axis's length matter more than its symmetry
	Turn    bool // the axes turn to the sample's eigenvectors
	Far     bool // the centre has left the stencil, so what was learnt of lengths is void
}

// change is a reshaping, with whether it is worth a new sample.
type change struct {
	plan             Reshaping
	needed, shortens bool
	failing          bool // it cannot wait
}

func reshape(s *Setting, judge appraisal, step proposal, memory []AxisMemory) change {
	m, n := judge.Model, len(memory)
	for j := range n {
		judge.relief += relief(&m.Axes[j]) / float64(n)
		judge.regret += numeric.Square(m.Axes[j].Error(surrogate.Linear)) / (m.Axes[j].BendSize() + m.Axes[j].Error(surrogate.Linear)) / float64(n)
		judge.swing += swing(m, j) / float64(n)
	}
	c := change{plan: Reshaping{Factors: make([]float64, n), Why: make([]Reason, n), Fences: make([][2]float64, n), Slide: !judge.exact && !judge.shared}}
	var grown []int
	for j := range n {
		r := judge.length(j, step.z[j], memory[j])
		r.urgent = r.urgent || judge.stale && (r.factor > 1 || judge.shared) // otherwise a shorter axis is a noisier one
		c.plan.Factors[j], c.plan.Why[j], c.plan.Fences[j] = r.factor, r.why, r.fence
		c.needed = c.needed || r.fence != [2]float64{}
		c.failing = c.failing || r.fence != [2]float64{} || r.why == undefined
		if r.urgent && r.factor > 1 {
			grown = append(grown, j)
		}
		c.shortens = c.shortens || r.urgent && r.factor < 1
	}
	// Bounds and rounding may leave no room for what is wanted.
	if c.shortens || grown != nil {
		const shorter, longer, muchLonger = 0.9, 1.15, 1.4 // less is not worth a new sample
		tried, _ := c.plan.apply(s, m, m.Stencil.Centre, memory)
		c.shortens = false
		for j, factor := range c.plan.Factors {
			got := floats.Norm(tried.Axis(j), 2) / floats.Norm(m.Stencil.Axis(j), 2)
			c.shortens = c.shortens || factor < 1 && got < shorter
			c.needed = c.needed || slices.Contains(grown, j) && got > longer && (got > muchLonger || c.plan.Why[j] == blind)
		}
	}
	var urgent bool
	c.plan.Turn, urgent = judge.turning()
	const aside = 0.1 // axes
	strayed := judge.stale && step.score > winningScore && floats.Norm(step.z, math.Inf(1)) > aside
	c.needed = c.needed || c.shortens || urgent || strayed
	return c
}

func (r *Reshaping) shorten(factor float64) {
	for j := range r.Factors {
		r.Factors[j] = min(r.Factors[j], factor)
	}
}

// travel lengthens the axes along which a step to z has gone well past the stencil.
func (r *Reshaping) travel(z []float64) {
	for j, t := range z {
		if t = math.Abs(t); t > reach {
			r.Factors[j], r.Far = max(r.Factors[j], min(t/3, 4)), true
		}
	}
}

// apply returns the stencil at x, and what is known of its axes.
func (r *Reshaping) apply(s *Setting, m *surrogate.Model, x []float64, memory []AxisMemory) (surrogate.Stencil, []AxisMemory) {
	n := len(x)
	vectors, next, factors := slices.Clone(m.Stencil.Vectors), slices.Clone(memory), r.Factors
	z := m.Stencil.Locate(x)
	for j, factor := range factors {
		a := &next[j]
		for side, fence := range r.Fences[j] {
			// One that the centre has come up to is dropped, since the minimum may lie beyond it.
			if fence = cmp.Or(fence, a.Fence[side]); fence > 0 {
				fence = (fence + float64(1-2*side)*z[j]) / factor
			}
			if a.Fence[side] = fence; fence < closestFence {
				a.Fence[side] = 0
			}
		}
		a.Ample /= factor
		if a.Grown += math.Log(factor); factor < 1 {
			a.Grown = 0
		}
		switch {
		case r.Far:
			*a = AxisMemory{Ceiling: freshAxis.Ceiling, Blind: a.Blind, Softened: a.Softened}
		case r.Why[j] == blind:
			a.Blind, a.Softened = a.Blind+1, max(a.Softened-1, 0)
		case r.Why[j] != 0:
			if a.Ceiling, a.Blind, a.Undefined = 1, 0, r.Why[j] == undefined; r.Why[j] == levelling {
				a.Softened++
			}
		default:
			a.Ceiling /= factor
		}
	}
	if r.Turn {
		var mix *mat.Dense
		vectors, mix = turn(m, s.metric())
		factors, next = inherit(mix, factors, next)
	}
	wishes, guesses := make([]surrogate.Wish, n), s.guesses(axisOfRange, axisOfStart)
	for j, factor := range factors {
		axis := vectors[j*n:][:n]
		floats.Scale(bounded(s, axis, x, guesses, factor), axis)
		wishes[j].Fence = next[j].Fence
		wishes[j].Slide = factor >= 1 && (r.Slide || r.Why[j] == blind || !r.Far && !m.Stencil.Lines[j].Symmetric())
	}
	stencil := surrogate.NewStencil(s.Space, x, slices.Clone(vectors), wishes)
	for j := range next { // it may have shortened them
		cut := floats.Norm(vectors[j*n:][:n], 2) / floats.Norm(stencil.Axis(j), 2)
		floats.Scale(cut, next[j].Fence[:])
		next[j].Grown = max(next[j].Grown-max(math.Log(cut), 0), 0)
	}
	return stencil, next
}

// bounded limits a factor on an axis, so that it stays well above rounding errors and within sense.
func bounded(s *Setting, axis, x, guesses []float64, factor float64) float64 {
	const (
		finest = 1e-6 // of a coordinate's value
		// An axis may grow to this many times a scale that the user gave, or one that was guessed.
		widestGiven, widestGuessed = 16, 1e8
	)
	var resolved, widest float64
	for i, v := range axis {
		limit := widestGuessed * guesses[i]
		if s.Space.Scale[i] != 0 {
			limit = widestGiven * guesses[i]
		}
		resolved, widest = max(resolved, math.Abs(v)/(finest*math.Abs(x[i])+finest*finest*guesses[i])), max(widest, math.Abs(v)/limit)
	}
	return numeric.Clamp(factor, min(1/resolved, 1), max(1/widest, 1))
}
