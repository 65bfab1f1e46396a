package audit

import (
	"github.com/sastop/sastop/sastop/internal/random"
)

// kind is a kind of frame. A frame is a set of points that share a seed, so that their
// differences are free of the noise that the seed explains.
//
//	        of a loss                                      of a gradient
//	slopes  the centre and every axis's inner nodes        the centre
//	full    the centre and every axis's nodes              the centre and one axis's nodes, in turn
//	paired  the axes two by two, at 4 + 4 corners, in turn
type kind int

const (
	slopes kind = iota // gives g, and of a loss H's diagonal
	full               // gives how those change with the length, and of a gradient a column of H
	paired             // gives H's other entries at both lengths
	kinds
)

const (
	corners = 4
	// jitter is the most by which a frame's real nodes are drawn in, as a share. It turns the roughness of a
	// loss that ignores its seed into noise, which can be seen, and changes nothing for a quadratic. Tuned.
	jitter = 0.02
)

// Counts holds a number of frames for each kind.
type Counts [kinds]int64

// amounts is the same for a forecast.
type amounts [kinds]float64

func (c Counts) real() (a amounts) {
	for k, count := range c {
		a[k] = float64(count)
	}
	return a
}

// size is the number of points in a frame, which is 0 for a kind that the design has no use for.
func (a *Audit) size(k kind) (points int) {
	lines := a.Design.Lines
	switch {
	case a.Design.Cramped:
		return 0
	case k == paired && (a.setting.Gradient || a.setting.Hessian != nil):
		return 0
	case k == paired:
		return len(lines) / 2 * 2 * corners
	case a.setting.Gradient && k == slopes:
		return 1
	case a.setting.Gradient:
		return 1 + allNodes
	}
	points = 1
	for j := range lines {
		points += len(lines[j].nodesOf(k))
	}
	return points
}

func (l *Line) nodesOf(k kind) []float64 {
	if k == slopes {
		return l.Nodes[:min(len(l.Nodes), innerNodes)]
	}
	return l.Nodes
}

// cost is the number of measurements in so many frames.
func (a *Audit) cost(frames amounts) (measurements float64) {
	for k := range kinds {
		measurements += frames[k] * float64(a.size(k))
	}
	return measurements
}

// sweep is the number of frames of a kind that measure everything once.
func (a *Audit) sweep(k kind) int64 {
	m := int64(len(a.Design.Lines))
	switch {
	case a.size(k) == 0:
		return 0
	case k == paired:
		return m - 1 + m%2
	case k == full && a.setting.Gradient:
		return m
	}
	return 1
}

// pair returns the two axes of a paired frame's group of corners. It is a round-robin tournament,
// in which every two meet once in a sweep.
func pair(m int, turn int64, group int) (i, j int) {
	circle := m - 1 + m%2
	first := int(turn % int64(circle))
	if group += m % 2; group == 0 {
		return first, m - 1
	}
	return (first + group) % circle, (first + circle - group) % circle
}

// frame is one frame of a round.
type frame struct {
	kind   kind
	turn   int64
	stream random.Stream // gives its seeds
	// Its points are measured from a random one on, in a random direction, so that no effect of
	// the order can pass for an effect of the parameters.
	size, first, direction int
	stretch                float64 // of the real nodes
}

func (a *Audit) frame(k kind, size int, turn, serial int64) frame {
	f := frame{kind: k, turn: turn, size: size, stream: random.At(a.setting.Seed, random.Audit, serial, 0)}
	bits := f.stream.Uint64()
	f.first, f.direction, f.stretch = int(bits>>1%uint64(size)), int(bits&1)*(size-2)+1, 1-jitter*f.stream.Uniform()
	return f
}

// place returns which of the frame's points its measurement i is of.
func (f *frame) place(i int) int { return (f.first + i*f.direction) % f.size }

func (f *frame) stretchOf(l *Line) float64 {
	if l.Steps > 0 {
		return 1
	}
	return f.stretch
}

// offset is a point of a frame: a along axis i, plus b along axis j.
type offset struct {
	i, j int
	a, b float64
}

// offset returns one of a frame's points. The centre, where there is one, is the last.
func (a *Audit) offset(f *frame, place int) offset {
	lines := a.Design.Lines
	if f.kind == paired {
		i, j := pair(len(lines), f.turn, place/(2*corners))
		level := func(l *Line, bit int) float64 {
			low, high := l.corners(place&corners != 0)
			return [2]float64{low, high}[place>>bit&1] * f.stretchOf(l)
		}
		return offset{i, j, level(&lines[i], 0), level(&lines[j], 1)}
	}
	for j := range lines {
		if a.setting.Gradient && (f.kind == slopes || int64(j) != f.turn%int64(len(lines))) {
			continue
		}
		nodes := lines[j].nodesOf(f.kind)
		if place < len(nodes) {
			return offset{i: j, a: nodes[place] * f.stretchOf(&lines[j])}
		}
		place -= len(nodes)
	}
	return offset{}
}
