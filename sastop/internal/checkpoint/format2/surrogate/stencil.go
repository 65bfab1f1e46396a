// Package surrogate is what the reader of format 2 needs of release cb04b77's models of the loss. It is frozen:
// even the order of its floating-point operations must stay.
//
// It holds arithmetic because that format does not store the estimate of a run that ended in the middle of a
// round, and deriving it as that release did, bit for bit, takes one last fit.
//
// The exported fields of its stored types are part of the format, which gob matches by name.
package surrogate

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

// Stencil is a centre and n axes, with up to four nodes on each. A point on it
// is x = Centre + Σ z_j·Axis(j).
//
// Where there is room the nodes are at z = ±1, the inner ones, and ±2, the outer
// ones. Near a bound they slide inward, and the centre stays where it is.
type Stencil struct {
	Centre  []float64
	Vectors []float64 // the axes, one after another
	Lines   []Line

	factors *mat.LU // of Basis, once needed
}

// Line is what a stencil measures along one axis.
type Line struct {
	Nodes []float64 // the inner ones first
	// Low and High are the values of z at which the axis leaves the space.
	Low, High float64
	// Pinned says that the axis is the only one to move a whole number, or to
	// leave a bound that is near. It must not be mixed into the others.
	Pinned bool
	// Whole is the length of an axis of whole numbers, or else 0.
	Whole float64
}

// InnerNodes and AllNodes count the nodes of a line that has room for them.
const (
	InnerNodes = 2
	AllNodes   = 4
)

// Axis returns axis j. Changing it changes the stencil.
func (s *Stencil) Axis(j int) []float64 { return s.Vectors[j*len(s.Centre):][:len(s.Centre)] }

// Basis returns the matrix whose rows are the axes.
func (s *Stencil) Basis() *mat.Dense { return mat.NewDense(len(s.Centre), len(s.Centre), s.Vectors) }

// At returns the point at z.
func (s *Stencil) At(z []float64) []float64 {
	x := slices.Clone(s.Centre)
	for j, v := range z {
		floats.AddScaled(x, v, s.Axis(j))
	}
	return x
}

// Locate returns the z of a point.
func (s *Stencil) Locate(x []float64) []float64 {
	return s.components(floats.SubTo(make([]float64, len(x)), x, s.Centre))
}

// components returns a vector as multiples of the axes.
func (s *Stencil) components(v []float64) []float64 {
	n := len(v)
	z := make([]float64, n)
	// Axes of very different lengths make a poor condition number, and no poor solution.
	_ = s.factorize().SolveVecTo(mat.NewVecDense(n, z), true, mat.NewVecDense(n, v))
	return z
}

func (s *Stencil) factorize() *mat.LU {
	if s.factors == nil {
		s.factors = &mat.LU{}
		s.factors.Factorize(s.Basis())
	}
	return s.factors
}

// Span returns the range of z that the nodes cover. A bound next to them counts as covered.
func (l *Line) Span() (low, high float64) {
	for _, t := range l.Nodes {
		low, high = min(low, t), max(high, t)
	}
	if l.Low >= low-1 {
		low = l.Low
	}
	if l.High <= high+1 {
		high = l.High
	}
	return low, high
}

// TwoSided reports whether the inner nodes lie on both sides of the centre.
func (l *Line) TwoSided() bool { return len(l.Nodes) >= InnerNodes && l.Nodes[0]*l.Nodes[1] < 0 }

// Symmetric reports whether the nodes are at ±1 and ±2.
func (l *Line) Symmetric() bool {
	return len(l.Nodes) == AllNodes && l.Nodes[0] == -l.Nodes[1] && l.Nodes[2] == -l.Nodes[3]
}

// Kind is a kind of frame. A frame is a set of points that share a seed, so that
// their differences are free of the noise that the seed explains.
type Kind int

// The kinds. Middle and Along measure a gradient, and the others a loss.
const (
	// Inner is the centre and every axis's inner nodes: a slope and a bend along each.
	Inner Kind = iota
	// Full adds the outer nodes, which show how far the loss is from quadratic.
	Full
	// Paired takes the axes two by two, at the four corners of their inner nodes.
	// That gives their entry of H. Successive turns meet every pair.
	Paired
	// Middle is the centre alone: g.
	Middle
	// Along is the centre and one axis's nodes: a column of H.
	Along
)

// Frame is one frame of a stencil.
type Frame struct {
	Kind Kind
	Turn int // which pairs, or which axis
}

// Offset is a point of a frame: A along axis I, plus B along axis J.
type Offset struct {
	I, J int
	A, B float64
}

// Offsets appends the frame's points to list.
func (s *Stencil) Offsets(list []Offset, f Frame) []Offset {
	if f.Kind == Paired {
		for i, j := range s.pairs(f.Turn) {
			for _, a := range s.Lines[i].levels() {
				for _, b := range s.Lines[j].levels() {
					list = append(list, Offset{i, j, a, b})
				}
			}
		}
		return list
	}
	list = append(list, Offset{})
	for j := range s.Lines {
		for _, t := range s.nodes(f, j) {
			list = append(list, Offset{I: j, A: t})
		}
	}
	return list
}

// nodes returns those of axis j that a frame with a centre measures.
func (s *Stencil) nodes(f Frame, j int) []float64 {
	switch nodes := s.Lines[j].Nodes; {
	case f.Kind == Inner:
		return nodes[:min(len(nodes), InnerNodes)]
	case f.Kind == Full || f.Kind == Along && f.Turn%len(s.Lines) == j:
		return nodes
	}
	return nil
}

// levels returns the two values of z that a paired frame takes.
func (l *Line) levels() (z [2]float64) {
	copy(z[:], l.Nodes)
	if !l.Pinned { // two axes may near the same face, so each goes at most half the way
		z[0], z[1] = numeric.Clamp(z[0], l.Low/2, l.High/2), numeric.Clamp(z[1], l.Low/2, l.High/2)
	}
	return z
}

// Turns is the number of paired frames that meet every pair of n axes once.
func Turns(n int) int { return n - 1 + n%2 }

// pairs yields one round of a round-robin tournament between the axes.
func (s *Stencil) pairs(turn int) func(yield func(i, j int) bool) {
	return func(yield func(i, j int) bool) {
		n, turns := len(s.Lines), Turns(len(s.Lines))
		for k := range (turns + 1) / 2 {
			i, j := (turn+k)%turns, (turn+turns-k)%turns
			if k == 0 {
				j = turns
			}
			if j < n && len(s.Lines[i].Nodes) > 0 && len(s.Lines[j].Nodes) > 0 && !yield(i, j) {
				return
			}
		}
	}
}

// Point returns the coordinates of an offset.
func (s *Stencil) Point(o Offset) []float64 {
	u, v, x := s.Axis(o.I), s.Axis(o.J), make([]float64, len(s.Centre))
	for i, c := range s.Centre {
		x[i] = c + o.A*u[i] + o.B*v[i]
	}
	return x
}
