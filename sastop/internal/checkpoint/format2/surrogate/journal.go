package surrogate

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

// Group is some measurements of a loss that share a seed.
type Group struct {
	Centre []float64
	// Offsets holds each point less the centre, one after another. Most are 0, which takes little room to store.
	Offsets []float64
	Losses  []float64 // nil until they are measured
}

// Size counts the group's points.
func (g *Group) Size() int { return len(g.Offsets) / len(g.Centre) }

// Offset returns point i less the centre.
func (g *Group) Offset(i int) []float64 { return g.Offsets[i*len(g.Centre):][:len(g.Centre)] }

// Journal keeps measurements as they are, so that a fit on any stencil can use them all.
type Journal []Group

// Numbers is the room that the journal takes, in stored numbers.
func (j Journal) Numbers() (numbers int) {
	const zerosPerNumber = 9 // gob stores 0 in one byte
	for _, g := range j {
		zeros := floats.Count(func(v float64) bool { return v == 0 }, g.Offsets)
		numbers += len(g.Centre) + len(g.Losses) + len(g.Offsets) - zeros + zeros/zerosPerNumber + 2
	}
	return numbers
}

// sighting is a measurement as one stencil sees it.
type sighting struct {
	z []float64
	// height is the loss less the lowest of its group.
	height float64
	// nearness falls from 1 with the distance from the centre, and weight also with the height.
	nearness, weight float64
}

// seenFrom returns the groups that have two measurements or more near a stencil.
//
// What a Model leaves out grows quickly beyond the outer nodes, and with the loss itself.
// So points that are far out, or far up a wall, count for less.
func (j Journal) seenFrom(stencil *Stencil) (groups [][]sighting) {
	const (
		halfWeight = 2.8  // axes: a little beyond the outer nodes
		negligible = 0.01 // a nearness that is not worth its time
	)
	n := len(stencil.Centre)
	var inverse mat.Dense
	_ = inverse.Inverse(stencil.Basis().T()) // as in components
	offset := make([]float64, n)
	for _, g := range j {
		var group []sighting
		lowest, room := math.Inf(1), make([]float64, len(g.Offsets))
		for i, loss := range g.Losses {
			floats.Add(floats.SubTo(offset, g.Centre, stencil.Centre), g.Offset(i))
			z, squares := room[i*n:][:n], 0.0
			for k := range z {
				z[k] = floats.Dot(inverse.RawRowView(k), offset)
				squares += numeric.Square(z[k] / stencil.Lines[k].stretch(z[k]) / halfWeight)
			}
			if nearness := 1 / (1 + squares*squares); nearness > negligible {
				group, lowest = append(group, sighting{z, loss, nearness, nearness}), min(lowest, loss)
			}
		}
		for i := range group {
			group[i].height -= lowest
		}
		if len(group) > 1 {
			groups = append(groups, group)
		}
	}
	discountWalls(groups)
	return groups
}

// stretch is how many times farther than usual the nodes reach on the side of z, as they do where they have slid.
func (l *Line) stretch(z float64) float64 {
	const usual = 2
	farthest := float64(usual)
	for _, t := range l.Nodes {
		farthest = max(farthest, t*math.Copysign(1, z))
	}
	return farthest / usual
}

func discountWalls(groups [][]sighting) {
	const (
		halfWeight = 4 // times the median height
		least      = 1e-12
	)
	var heights []float64
	for _, group := range groups {
		for _, s := range group {
			if s.height > 0 && s.nearness > 0.5 {
				heights = append(heights, s.height)
			}
		}
	}
	if heights == nil {
		return
	}
	wall := halfWeight * numeric.Median(heights)
	for _, group := range groups {
		for i := range group {
			group[i].weight = max(group[i].weight/(1+numeric.Square(group[i].height/wall)), least)
		}
	}
}
