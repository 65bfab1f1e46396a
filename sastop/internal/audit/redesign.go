package audit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/space"
)

// room returns the factors by which axis j could grow toward its nearer face, and toward its farther one.
func (a *Audit) room(j int) (near, far float64) {
	d := &a.Design
	low, high := math.Inf(-1), math.Inf(1)
	for _, f := range a.setting.Space.Faces() {
		if rate := f.Rate(d.Lines[j].Axis); rate > 0 && !f.Equal {
			high = min(high, d.allowance(f, j)/rate)
		} else if rate < 0 && !f.Equal {
			low = max(low, d.allowance(f, j)/rate)
		}
	}
	return min(-low, high) / outer, max(-low, high) / outer
}

func (a *Audit) symmetricRoom(j int) float64 {
	if near, _ := a.room(j); a.Design.Lines[j].symmetric() {
		return near
	}
	return math.Inf(1)
}

// The outer nodes lie within so many horizons. The longer a level axis, the better it bounds a slope. Tuned.
const usualHorizons, roamingHorizons = 2.0, 50

// longest is the most by which axis j may grow: within its room and a few horizons.
func (a *Audit) longest(j int, roams bool) float64 {
	l, sp := &a.Design.Lines[j], a.setting.Space
	near, far := a.room(j)
	horizons := usualHorizons
	most := float64(longest)
	if l.Retreats > 0 {
		most = min(most, l.Safe/floats.Norm(l.Axis, 2))
	}
	if roams {
		far, horizons = (near+far)/2, roamingHorizons
	}
	for i, v := range l.Axis {
		most = min(most, sp.Farthest(i, a.Design.Centre[i], horizons)/math.Abs(v)/outer)
	}
	return max(min(most, far), 1)
}

// makeRoom returns the z nearest to the centre at which axis j has room on both sides when it is f times as long.
func (a *Audit) makeRoom(j int, f float64) float64 {
	low, high := space.Reach(a.setting.Space.Faces(), a.Design.Centre, a.Design.Lines[j].Axis)
	room := min(reach*f, (high-low)/2)
	return numeric.Clamp(0, low+room, high-room)
}

// shortest is the least that axis j may shrink to: one step, or what rounding leaves a few digits of.
func (a *Audit) shortest(j int) float64 {
	const finest = 1e-9 // derived: of a coordinate
	l, coarsest := &a.Design.Lines[j], 0.0
	if l.Steps > 0 {
		return max(shortest, math.Exp2(-math.Floor(math.Log2(l.Steps))))
	}
	for i, v := range l.Axis {
		coarsest = max(coarsest, math.Abs(v)/(math.Abs(a.Design.Centre[i])+numeric.Tiny))
	}
	if coarsest*shortest < finest {
		return 1
	}
	return shortest
}

// conjugates returns directions along which the loss curves independently, in terms of the present axes. Only a
// real axis that is not pinned may be mixed into others. It goes by the entries of H that are sure.
func (a *Audit) conjugates(m *Model) [][]float64 {
	if !m.Complete {
		return nil
	}
	n, h := len(m.Axes), make([]float64, len(m.Hessian))
	score := func(i, j int) float64 { // a level axis must not be turned by noise, since it may become very long
		if m.Curvature(i).Sure(sureScore) > 0 && m.Curvature(j).Sure(sureScore) > 0 {
			return 1
		}
		return sureScore
	}
	for k, e := range m.Hessian {
		if short := a.shortEntry(m, k/n, k%n); k/n == k%n || math.Abs(short) > score(k/n, k%n)*e.Error {
			h[k] = short
		}
	}
	// The steepest go first, and stay as they are. So a wall stays on one axis, and the others come to run along it.
	extents := a.Design.extents()
	steepness := func(j int) float64 { return h[j*n+j] / extents[j] }
	return eliminate(h, m.ranked(steepness), func(j int, v []float64) bool {
		l, c := &a.Design.Lines[j], m.Along(v)
		return l.Steps == 0 && !l.Pinned && c.Mean+h[j*n+j]-m.Curvature(j).Mean > sureScore*c.Error+a.Sample.rounding()
	})
}

// shortEntry returns an entry of H as the inner nodes give it, which is more precise than the corrected one.
func (a *Audit) shortEntry(m *Model, i, j int) float64 {
	e, lines := &a.Sample.Entries, a.Design.Lines
	switch {
	case a.setting.Hessian != nil:
		return m.Hessian[i*len(lines)+j].Mean
	case a.setting.Gradient && i == j:
		return a.Sample.Axes[j].Curvature.Short.Mean
	case a.setting.Gradient:
		return float64(e.Mean[columnEntry(i, j, len(lines))] + e.Change[columnEntry(i, j, len(lines))])
	}
	// A wall (a·z_j + b·z_i)⁴ changes H_jj by 2a⁴, and the entry by 4a³b·(1 + b²/a²).
	const weight = 2
	entry, wall := m.Hessian[i*len(lines)+j].Mean, m.Axes[j].shape.Fourth.Sure(sureScore)
	switch {
	case wall <= 0 || !lines[j].symmetric() || !lines[i].symmetric():
		return entry
	case i == j:
		return entry + weight*wall
	}
	return entry + weight*float64(e.Change[numeric.Pair(i, j)])/(2+2*math.Sqrt(max(m.Axes[i].shape.Fourth.Mean, 0)/wall))
}

// askew reports whether some axis surely has most of its curvature from others.
func (a *Audit) askew(m *Model, directions [][]float64) bool {
	const share = 0.5 // tuned
	for j, v := range directions {
		if !m.Axes[j].Held && m.Curvature(j).Sure(sureScore) > 0 && m.kept(j, v)+m.Along(v).Error/m.Curvature(j).Mean < share {
			return true
		}
	}
	return false
}

// redesign begins a fresh sample at a point z. Its axes are these directions, or the present ones if nil, times these factors.
func (a *Audit) redesign(m *Model, z []float64, directions [][]float64, factors []float64) {
	const turned = 1.3 // tuned: an axis with so much of the others in it is a new one
	const probed = 1.3 // tuned: an axis is known to be smooth up to this multiple of its outer nodes
	old := a.Design.Lines
	sketches := make([]Line, len(old))
	for j, l := range old {
		s := Line{Axis: slices.Clone(l.Axis), Stride: l.strideAfter(factors[j]), Texture: l.Texture, Retreats: l.Retreats, Safe: l.Safe}
		if !m.Sketchy {
			if t := l.Texture.next(m.Axes[j].shape); t == Smooth || factors[j] < 1 {
				s.Texture = t
			}
			if s.Texture == Smooth && math.Abs(z[j])/outer+factors[j] > probed {
				s.Texture = Untried
			}
			if directions != nil && floats.Norm(directions[j], 1) > turned {
				s.Stride, s.Texture = math.Copysign(max(math.Abs(s.Stride), turnedStride), s.Stride), Untried
			}
		}
		for i := range directions {
			if v := directions[j][i]; i != j && v != 0 {
				shear(s.Axis, v, old[i].Axis)
			}
		}
		if l.Steps == 0 {
			floats.Scale(factors[j], s.Axis)
		} else {
			floats.Scale(1/l.Steps, s.Axis)
			s.Steps, z[j] = max(math.Round(l.Steps*factors[j]), 1), math.Round(z[j]*l.Steps)/l.Steps
		}
		sketches[j] = s
	}
	a.Backing += a.Sampled()
	a.begin(newDesign(a.setting.Space, a.Design.At(z), sketches))
}

// kept is the share of axis j's curvature that is left when it becomes this direction.
func (m *Model) kept(j int, direction []float64) float64 {
	if floats.Norm(direction, 1) == 1 || m.Curvature(j).Mean <= 0 {
		return 1
	}
	return numeric.Clamp(m.Along(direction).Mean/m.Curvature(j).Mean, 0, 1)
}

// avoidFailures shortens the axes whose nodes fail where the centre does not, and reports whether that settles the course.
func (a *Audit) avoidFailures(m *Model) (Course, bool) {
	const mostly, retreat = 0.7, 0.55 // tuned: a share of the frames, and of the length
	s := &a.Sample
	centre := s.Failed / float64(max(s.Frames[full], 1))
	if a.Design.Cramped || centre > mostly {
		return Course{Lost, noForecast}, true
	}
	factors, mostFailures := numeric.Filled(len(s.Axes), 1), centre+mostly*(1-centre)
	cornersTried := a.size(paired) > 0 && s.Frames[paired] >= fewestEntries*a.sweep(paired) && centre == 0
	for j, u := range s.Axes {
		if slices.Max(u.Failed[:]) > mostFailures*u.Tried {
			factors[j] = retreat
		}
		for i := range j {
			if cornersTried && s.Entries.N[numeric.Pair(i, j)] == 0 {
				factors[i], factors[j] = retreat, retreat
			}
		}
	}
	for j := range factors {
		if factors[j] = max(factors[j], a.shortest(j)); factors[j] < 1 {
			l := &a.Design.Lines[j]
			l.Retreats, l.Safe = l.Retreats+1, math.Sqrt(retreat)*floats.Norm(l.Axis, 2)
		}
	}
	if slices.Min(factors) == 1 {
		return Course{}, false
	}
	a.redesign(m, make([]float64, len(factors)), nil, factors)
	return Course{Retreated, noForecast}, true
}
