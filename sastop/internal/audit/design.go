package audit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/space"
)

// Design is a centre, and lines through it that span the space. A point on it is x = Centre + Σ z_j·Lines[j].Axis.
type Design struct {
	Centre []float64
	Lines  []Line
	// Cramped says that the constraints leave no room for some of its points.
	Cramped bool
}

// Line is what a design measures along one axis.
type Line struct {
	Axis []float64
	// Nodes are values of z: two inner ones, and two outer ones at twice those. They are ±1 and ±2
	// where there is room, and else all to one side. A few whole numbers may have room for only one or two.
	Nodes []float64
	// Low and High are the values of z at which a face stops this axis and no other.
	Low, High float64
	// Pinned says that the axis is the only one to leave a face, so that it must not be mixed into the others.
	Pinned bool
	// Steps is the length of an axis that moves a whole number, and otherwise 0.
	Steps float64
	// Stride is the logarithm of the most by which its length may change, signed as the last change was.
	// It halves whenever that turns back (Kesten, 1958), so noise cannot keep a design from settling.
	Stride  float64
	Texture Texture
	// Retreats counts the times that it was shortened for nodes that failed. After any, the axis stays within the norm Safe.
	Retreats int
	Safe     float64
}

const (
	innerNodes, allNodes = 2, 4
	outer                = 2.0 // the outer nodes over the inner ones
	// margin is the share of the way to a face that nodes may go, and cornerMargin the same for corners. Losses often blow up at a bound, as 1/x does. Tuned.
	margin, cornerMargin = 0.8, 0.95
	// reach is how far a design can speak for, in axes: to a face that its outer nodes stop short of.
	reach = outer / margin
	// Nodes to one side give a slope with seven times the error of those on both, but a curvature's error grows as the square of a
	// shortening. So an axis is shortened to this share of its length before it goes to one side. Tuned.
	leastSymmetric = 0.3
	// nearNode is the first of the nodes to one side. It is not ½, so that no point is measured twice.
	nearNode = 0.4
)

// exact reports whether the inner nodes are neighbouring whole numbers, between which there is nothing to miss.
func (l *Line) exact() bool { return l.Steps == 1 }

func (l *Line) symmetric() bool { return len(l.Nodes) >= innerNodes && l.Nodes[0] == -l.Nodes[1] }

// corners returns the two values of z that a paired frame takes, at the inner length or the outer.
func (l *Line) corners(long bool) (low, high float64) {
	low, high = 0, l.Nodes[min(len(l.Nodes), innerNodes)-1]
	if l.symmetric() {
		low = -high
	} else if l.exact() {
		high = l.Nodes[0]
	}
	if long && !l.exact() {
		return outer * low, outer * high
	}
	return low, high
}

// At returns the point at z.
func (d *Design) At(z []float64) []float64 {
	x := slices.Clone(d.Centre)
	for j, v := range z {
		floats.AddScaled(x, v, d.Lines[j].Axis)
	}
	return x
}

// Widths returns how far the outer nodes lie from the centre in each coordinate.
func (d *Design) Widths() []float64 {
	widths := make([]float64, len(d.Centre))
	for _, l := range d.Lines {
		farthest := floats.Norm(l.Nodes, math.Inf(1))
		for i, v := range l.Axis {
			widths[i] = max(widths[i], farthest*math.Abs(v))
		}
	}
	return widths
}

// extents returns each axis's squared length, with every coordinate in units of its width.
func (d *Design) extents() []float64 {
	extents := make([]float64, len(d.Lines))
	for i, width := range d.Widths() {
		for j, l := range d.Lines {
			extents[j] += numeric.Square(l.Axis[i] / (width + numeric.Tiny))
		}
	}
	return extents
}

// Locate returns the z of a point that meets the equalities.
func (d *Design) Locate(x []float64) []float64 {
	n, m := len(x), len(d.Lines)
	z := make([]float64, m)
	if m == 0 {
		return z
	}
	axes, offset := mat.NewDense(n, m, nil), mat.NewVecDense(n, nil)
	for i, width := range d.Widths() { // each coordinate is in its own unit
		width += numeric.Tiny
		offset.SetVec(i, (x[i]-d.Centre[i])/width)
		for j, l := range d.Lines {
			axes.Set(i, j, l.Axis[i]/width)
		}
	}
	_ = mat.NewVecDense(m, z).SolveVec(axes, offset) // it only warns of a poor condition
	return z
}

// sketchesOf turns hints into lines without nodes. Each whole number gets an axis to itself. Hints that
// do not span the space are replaced by the coordinates.
func sketchesOf(sp *space.Space, axes []float64) []Line {
	n := sp.N
	lengths, lines := make([]float64, n), make([]Line, n)
	for k, v := range axes {
		if numeric.Finite(v) {
			lengths[k%n] = math.Hypot(lengths[k%n], v)
		}
	}
	for j := range lines {
		if lengths[j] == 0 {
			lengths[j] = sp.Size(j)
		}
		lines[j] = Line{Axis: make([]float64, n), Stride: longestStride}
		if lines[j].Axis[j] = lengths[j]; sp.Integer(j) {
			lines[j].Axis[j], lines[j].Steps = 1, max(math.Round(min(lengths[j], sp.Farthest(j, 0, math.Inf(1))/outer)), 1)
		}
	}
	if sp.Integers == nil && spans(axes, lengths) {
		for j := range lines {
			copy(lines[j].Axis, axes[j*n:])
		}
	}
	return lines
}

// keepNear shortens a real sketch whose outer nodes would lie farther out than an audit would lengthen it to.
func (l *Line) keepNear(sp *space.Space, centre []float64) {
	factor := 1.0
	for i, v := range l.Axis {
		factor = min(factor, sp.Farthest(i, centre[i], usualHorizons)/math.Abs(v)/outer)
	}
	if l.Steps == 0 {
		l.scale(factor)
	}
}

func spans(axes, lengths []float64) bool {
	const worstCondition = 1e8 // derived: half the digits are left
	n := len(lengths)
	scaled := mat.NewDense(n, n, nil)
	scaled.Apply(func(j, i int, _ float64) float64 { return axes[j*n+i] / lengths[i] }, scaled)
	return numeric.AllFinite(axes) && mat.Cond(scaled, 1) < worstCondition
}

// newDesign fits sketches around a centre. A sketch is a line without nodes, whose axis
// moves a whole number by one if it moves any.
func newDesign(sp *space.Space, centre []float64, sketches []Line) Design {
	d := Design{Centre: slices.Clone(centre)}
	sp.Snap(d.Centre)
	faces := sp.Faces()
	if len(sketches) < sp.N { // they follow the equalities already, and rounding must not seem to break one
		faces = slices.DeleteFunc(faces, func(f space.Face) bool { return f.Equal })
	}
	for _, l := range pin(d.Centre, sketches, faces) {
		low, high := space.Reach(faces, d.Centre, l.Axis)
		if l.Steps > 0 {
			l.placeWhole(-math.Ceil(low-roundingSteps), math.Floor(high+roundingSteps))
		} else {
			l.place(-margin*low, margin*high)
		}
		d.Cramped = d.Cramped || l.Nodes == nil
		d.Lines = append(d.Lines, l)
	}
	if d.Cramped = d.Cramped || len(d.Lines) == 0; !d.Cramped {
		d.fitCorners(faces)
		d.findLimits(faces)
	}
	return d
}

// roundingSteps is what rounding may take from a whole number of steps.
const roundingSteps = 1e-9

// place sets the nodes of a real axis that has this much room below and above the centre.
func (l *Line) place(below, above float64) {
	near, far := min(below, above), min(max(below, above), outer)
	if far < noRoom {
		return
	}
	if near >= leastSymmetric*far {
		l.Nodes = []float64{-1, 1, -outer, outer}
		l.scale(min(near, outer) / outer)
		return
	}
	l.Nodes = []float64{nearNode, 1, outer * nearNode, outer}
	l.scale(math.Copysign(far/outer, above-below))
}

func (l *Line) scale(factor float64) { floats.Scale(factor, l.Axis) }

// placeWhole sets the nodes of an axis that has room for so many steps of one below and above the centre.
func (l *Line) placeWhole(below, above float64) {
	near, far := min(below, above), max(below, above)
	symmetric, sided := max(min(l.Steps, math.Floor(near/outer)), 1), max(math.Floor(min(l.Steps, far/outer)/outer), 1)
	if near >= 1 && symmetric >= leastSymmetric*sided {
		l.Steps, l.Nodes, far = symmetric, []float64{-1, 1, -outer, outer}, near
	} else {
		l.Steps, l.Nodes = sided, []float64{1, 2, outer, 2 * outer}
	}
	for len(l.Nodes) > 0 && math.Abs(l.Nodes[len(l.Nodes)-1])*l.Steps > far {
		l.Nodes = l.Nodes[:len(l.Nodes)/2]
	}
	if len(l.Nodes) == 0 {
		l.Nodes = nil
	}
	l.scale(math.Copysign(l.Steps, above-below))
}

// fitCorners shortens the real axes until any two of them can be at their corners together.
func (d *Design) fitCorners(faces []space.Face) {
	for _, f := range faces {
		slack := f.Slack(d.Centre) * (1 + roundingSteps)
		for j := 0; j < len(d.Lines) && d.farthestCorner(f) > slack; j++ {
			if l := &d.Lines[j]; l.Steps == 0 && d.allowance(f, j) > 0 && l.approach(f) > d.allowance(f, j) {
				l.scale(d.allowance(f, j) / l.approach(f))
			}
		}
		d.Cramped = d.Cramped || d.farthestCorner(f) > slack
	}
}

// allowance is how far axis j may go toward a face: what the others leave of the way, and at least half of it if they can give way.
func (d *Design) allowance(f space.Face, j int) float64 {
	slack, taken := f.Slack(d.Centre), 0.0
	for i := range d.Lines {
		if approach := d.Lines[i].approach(f); i != j && d.Lines[i].Steps > 0 {
			taken = max(taken, approach)
		} else if i != j {
			taken = max(taken, min(approach, cornerMargin*slack/2))
		}
	}
	return min(margin*slack, cornerMargin*slack-taken)
}

// approach is how far the line's corners go toward a face.
func (l *Line) approach(f space.Face) float64 {
	low, high := l.corners(true)
	rate := f.Rate(l.Axis)
	return max(low*rate, high*rate)
}

func (d *Design) farthestCorner(f space.Face) float64 {
	var first, second float64
	for j := range d.Lines {
		approach := d.Lines[j].approach(f)
		first, second = max(first, approach), max(second, min(first, approach))
	}
	return first + second
}

func (d *Design) findLimits(faces []space.Face) {
	for j := range d.Lines {
		own := slices.DeleteFunc(slices.Clone(faces), func(f space.Face) bool {
			if f.Rate(d.Lines[j].Axis) == 0 {
				return true
			}
			moves := func(l Line) bool { return f.Rate(l.Axis) != 0 }
			return slices.ContainsFunc(d.Lines[:j], moves) || slices.ContainsFunc(d.Lines[j+1:], moves)
		})
		l := &d.Lines[j]
		if l.Low, l.High = space.Reach(own, d.Centre, l.Axis); l.Steps > 0 {
			l.Low, l.High = math.Ceil(l.Low*l.Steps-roundingSteps)/l.Steps, math.Floor(l.High*l.Steps+roundingSteps)/l.Steps
		}
	}
}

func (d *Design) fits(n int) bool {
	unfit := func(l Line) bool {
		counted := slices.Contains([]int{1, innerNodes, allNodes}, len(l.Nodes)) && (len(l.Nodes) == allNodes || l.exact())
		return len(l.Axis) != n || !numeric.AllFinite(l.Axis) || !numeric.AllFinite(l.Nodes) || !counted && !d.Cramped
	}
	return len(d.Centre) == n && numeric.AllFinite(d.Centre) && len(d.Lines) <= n && (d.Cramped || len(d.Lines) > 0) && !slices.ContainsFunc(d.Lines, unfit)
}
