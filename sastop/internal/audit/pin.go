package audit

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/space"
)

// A face near the centre is made a limit on one axis alone, by Gaussian elimination. The other axes then
// run along the face, with room on both sides, and a minimum on a face or in a corner is one within a box.

const (
	// nearFace is the distance, in axes, within which a face pins one. The axis then has its nodes to one side. Derived.
	nearFace = leastSymmetric * reach
	// noRoom is what rounding leaves of none, in axes.
	noRoom = 1e-9
)

// pin aligns the lines with the near faces, and drops those that an equality holds.
//
// A corner may have more faces than it needs, as shares that sum to 1 have when each is also at most 1.
// Pinning a spare face leaves an axis blocked by a needed one, so other orders are tried.
func pin(centre []float64, sketches []Line, faces []space.Face) (best []Line) {
	const (
		orders = 24  // tuned
		ample  = 0.1 // axes of room
	)
	faces, shuffler, most := slices.Clone(faces), rand.New(rand.NewPCG(1, 2)), -1.0
	for order := 0; order < orders && most < ample; order++ {
		lines := slices.Clone(sketches)
		for j := range lines {
			lines[j].Axis, lines[j].Pinned = slices.Clone(lines[j].Axis), false
		}
		for pinned := true; pinned; {
			lines, pinned = pinNext(centre, lines, faces, order == 0)
		}
		room := math.Inf(1)
		for _, l := range lines {
			low, high := space.Reach(faces, centre, l.Axis)
			room = min(room, high-low)
		}
		if !(room <= most) {
			best, most = lines, room
		}
		shuffler.Shuffle(len(faces), func(a, b int) { faces[a], faces[b] = faces[b], faces[a] })
	}
	return best
}

// pinNext pins a line to an equality or a near face, the nearest or else the first, and reports whether there was any.
func pinNext(centre []float64, lines []Line, faces []space.Face, nearestFirst bool) ([]Line, bool) {
	face, chosen, nearest := -1, -1, nearFace
	for k, f := range faces {
		j, fastest := pivot(lines, f)
		distance := f.Slack(centre) / fastest
		if f.Equal {
			distance = -1
		} else if !nearestFirst {
			distance = math.Floor(distance)
		}
		if j >= 0 && distance < nearest {
			face, chosen, nearest = k, j, distance
		}
	}
	if face < 0 {
		return lines, false
	}
	f, own := faces[face], &lines[chosen]
	for j := range lines {
		if rate := f.Rate(lines[j].Axis); j != chosen && rate != 0 {
			shear(lines[j].Axis, -rate/f.Rate(own.Axis), own.Axis)
		}
	}
	if own.Pinned = true; f.Equal {
		lines = slices.Delete(lines, chosen, chosen+1)
	}
	return lines, true
}

// shear adds a multiple of one axis to another. What cancels but for rounding becomes 0.
func shear(axis []float64, factor float64, other []float64) {
	const rounding = 1e-12
	before := slices.Clone(axis)
	floats.AddScaled(axis, factor, other)
	for i, v := range axis {
		if math.Abs(v) < rounding*math.Abs(before[i]) {
			axis[i] = 0
		}
	}
}

// pivot returns the line to pin to a face, or −1, and the fastest that any which is not pinned approaches it. The line
// is the real one that does so fastest. Without any, it is a whole number's whose multiples cancel the others exactly.
func pivot(lines []Line, f space.Face) (chosen int, fastest float64) {
	rates := make([]float64, len(lines))
	chosen = -1
	for j, l := range lines {
		if rates[j] = math.Abs(f.Rate(l.Axis)); rates[j] == 0 || l.Pinned {
			continue
		}
		if fastest = max(fastest, rates[j]*max(l.Steps, 1)); l.Steps == 0 && (chosen < 0 || rates[j] > rates[chosen]) {
			chosen = j
		}
	}
	for j := 0; j < len(lines) && chosen < 0; j++ {
		divides := rates[j] > 0 && !lines[j].Pinned
		for other, rate := range rates {
			divides = divides && (rate == 0 || lines[other].Steps > 0 && math.Abs(math.Remainder(rate/rates[j], 1)) < roundingSteps)
		}
		if divides {
			chosen = j
		}
	}
	return chosen, fastest
}
