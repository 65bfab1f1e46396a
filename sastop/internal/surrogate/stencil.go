package surrogate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sastop/sastop/sastop/internal/space"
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
	// Blocked says that faces meet at the centre in a way that leaves some direction unmeasured.
	Blocked bool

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

const (
	// margin is the share of the way to a bound that nodes may go. Losses often
	// blow up at a bound, as 1/x does.
	margin = 0.8
	// closestNode is the least distance of a node from the centre. A nearer one would only add noise.
	closestNode = 0.15
	// besideBound is the share of their reach at which nodes to one side have their last. Without
	// one so near, a fit could miss a dip beside the bound, and hold the estimate at it.
	besideBound = 0.08
	// shortestSymmetric is the least share of its length that an axis keeps for the sake of symmetry.
	shortestSymmetric = 0.05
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

// Diagonal returns axes along the coordinates, with these lengths.
func Diagonal(lengths []float64) []float64 {
	n := len(lengths)
	vectors := make([]float64, n*n)
	for i, length := range lengths {
		vectors[i*n+i] = length
	}
	return vectors
}

// Wish is how a real axis is to be placed.
type Wish struct {
	Slide bool // its length matters more than its symmetry
	// Fence holds how far its nodes may go below and above the centre, where those are not 0.
	Fence [2]float64
}

// NewStencil fits axes around a centre into the space. It keeps vectors, and may change
// them. Wishes is nil, or has one for each axis.
func NewStencil(sp *space.Space, centre, vectors []float64, wishes []Wish) Stencil {
	s := Stencil{Centre: slices.Clone(centre), Vectors: vectors, Lines: make([]Line, sp.N)}
	if sp.Snap(s.Centre); wishes == nil {
		wishes = make([]Wish, sp.N)
	}
	// Whole numbers are pinned with steps of one, and get their lengths back afterwards.
	lengths := make([]float64, sp.N)
	for _, j := range sp.Integers {
		lengths[j] = math.Round(math.Abs(s.Axis(j)[j]))
		clear(s.Axis(j))
		s.Axis(j)[j] = 1
	}
	faces := sp.Faces()
	s.pin(sp, faces)
	for j := range s.Lines {
		if sp.Integer(j) {
			s.placeWhole(j, faces, lengths[j])
		} else {
			s.place(j, faces, wishes[j])
		}
	}
	return s
}

// place sets the nodes of a real axis. Unless it is to slide, it is shortened to keep
// them symmetric, which cancels the even derivatives from the slope.
func (s *Stencil) place(j int, faces []space.Face, wish Wish) {
	l := &s.Lines[j]
	low, high := space.Reach(faces, s.Centre, s.Axis(j))
	if low == high {
		return
	}
	below, above := margin*-low, margin*high
	if wish.Fence[0] > 0 {
		below = min(below, wish.Fence[0])
	}
	if wish.Fence[1] > 0 {
		above = min(above, wish.Fence[1])
	}
	factor, least := min(1, (below+above)/AllNodes), shortestSymmetric
	if wish.Slide {
		least = 0.7
	}
	if symmetric := min(below, above) / 2; symmetric >= least*factor {
		factor = min(factor, symmetric)
	}
	floats.Scale(factor, s.Axis(j))
	l.Low, l.High = low/factor, high/factor
	side, near, far := 1.0, below/factor, above/factor
	if near > far {
		side, near, far = -1, far, near
	}
	switch last := min(far, AllNodes-near); {
	case near > 2-1e-9:
		l.Nodes = []float64{-1, 1, -2, 2}
	case near > 1:
		l.Nodes = []float64{-near / 2, last / 2, -near, last}
	case near > closestNode:
		l.Nodes = []float64{-near, last / 3, 2 * last / 3, last}
	default:
		l.Nodes = []float64{last / 4, last / 2, last, last * besideBound}
	}
	floats.Scale(side, l.Nodes)
}

// placeWhole sets the nodes of an axis of whole numbers. A narrow range has fewer than four.
func (s *Stencil) placeWhole(j int, faces []space.Face, wanted float64) {
	l, axis := &s.Lines[j], s.Axis(j)
	low, high := space.Reach(faces, s.Centre, axis)
	low, high = math.Ceil(low-1e-9), math.Floor(high+1e-9)
	l.Whole = max(min(wanted, math.Floor((high-low)/(AllNodes+1))), 1)
	if symmetric := math.Floor(min(-low, high) / 2); symmetric >= l.Whole/2 {
		l.Whole = min(l.Whole, symmetric)
	}
	floats.Scale(l.Whole, axis)
	l.Low, l.High = low/l.Whole, high/l.Whole
	for _, t := range [...]float64{-1, 1, -2, 2, -3, 3, -4, 4} {
		if t >= l.Low && t <= l.High && len(l.Nodes) < AllNodes {
			l.Nodes = append(l.Nodes, t)
		}
	}
}
