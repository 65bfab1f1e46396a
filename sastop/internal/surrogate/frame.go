package surrogate

import "github.com/sastop/sastop/sastop/internal/numeric"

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
	// Outer is the centre and the outer nodes. Only a Journal takes it.
	Outer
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
	case f.Kind == Outer && len(nodes) == AllNodes:
		return nodes[InnerNodes:]
	case f.Kind == Inner:
		return nodes[:min(len(nodes), InnerNodes)]
	case f.Kind == Full || f.Kind == Outer || f.Kind == Along && f.Turn%len(s.Lines) == j:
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

// Point writes the coordinates of an offset into x.
func (s *Stencil) Point(o Offset, x []float64) {
	u, v, centre := s.Axis(o.I), s.Axis(o.J), s.Centre
	u, v, x = u[:len(centre)], v[:len(centre)], x[:len(centre)]
	for i, c := range centre {
		x[i] = c + o.A*u[i] + o.B*v[i]
	}
}
