package spsa

import (
	"cmp"
	"math"
	"slices"

	"github.com/sastop/sastop/sastop/internal/method"
	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/space"
)

// This file guesses each coordinate's unit, before anything is measured. Its constants are tuned.
const (
	unitShare = 0.1   // of a start or of a range
	logSize   = 3     // stands in for a logarithm's start, which says nothing: a notable change is a factor of a few
	nearZero  = 1e-12 // a smaller start may be what rounding has left of 0, and tells no size
	manyAlike = 100   // more parameters than this are probably of one kind
	// Sizes are of one kind if their quartiles are within kindSpread of each other. Those within kindReach of the median belong to it.
	kindSpread, kindReach = 10, 1000
)

// givenUnit is the perturbation that the user gave.
func givenUnit(s *method.Setting, i int) float64 {
	return min(s.Gains.Perturbation*cmp.Or(s.Space.Scale[i], 1), s.Space.Width(i)/2)
}

// textbookUnits returns Textbook's first perturbations: the user's, or the scale, or else a share of the range or of
// the start. The median start stands in for one of 0 and, among many, for any smaller one.
func textbookUnits(s *method.Setting) []float64 {
	sp, units := s.Space, s.Space.Start()
	for i, v := range units {
		units[i] = math.Abs(v)
	}
	typical := cmp.Or(numeric.Median(slices.Clone(units)), 1)
	for i, size := range units {
		switch {
		case numeric.Finite(sp.Width(i)):
			size = sp.Width(i)
		case sp.Log(i):
			size = logSize
		case size == 0 || sp.N > manyAlike:
			size = max(size, typical)
		}
		unit := cmp.Or(sp.Scale[i], unitShare*size)
		if sp.Integer(i) {
			unit = max(unit, 1)
		}
		if unit = max(unit, numeric.Tiny); s.Gradient {
			unit = gradientUnit(sp, i)
		} else if givenPerturbation(s) {
			unit = givenUnit(s, i)
		}
		units[i] = min(unit, sp.Width(i)/2)
	}
	return units
}

// gradientUnit is the length in which Textbook counts a gradient. It changes nothing but the rounding of
// a step, on which an objective whose noise goes by θ's last bits depends.
func gradientUnit(sp *space.Space, i int) float64 {
	const inSize, inStart = 10, 4 // units in a range or a start, and in the start of a parameter with a range
	start, width := math.Abs(sp.StartOf(i)), sp.Width(i)
	if !numeric.Finite(width) {
		return cmp.Or(sp.Scale[i], start/inSize, unitShare)
	}
	return cmp.Or(sp.Scale[i], min(cmp.Or(start/inStart, width), width/inSize))
}

// adaptiveUnits returns Adaptive's first lengths: the user's, or the scale, or else a share of the start or the
// range, whichever is less. Starts of one kind differ by chance, so they all get their median.
func adaptiveUnits(s *method.Setting) []float64 {
	sp, units := s.Space, make([]float64, s.Space.N)
	var sizes []float64
	for i := range units {
		if units[i] = sp.Width(i); math.Abs(sp.StartOf(i)) > nearZero {
			units[i] = min(units[i], math.Abs(sp.StartOf(i)))
		}
		if numeric.Finite(units[i]) && !sp.Log(i) {
			sizes = append(sizes, units[i])
		}
	}
	if sizes == nil {
		sizes = []float64{1}
	}
	typical := numeric.Median(sizes)
	oneKind := sizes[len(sizes)*3/4] <= kindSpread*sizes[len(sizes)/4]
	for i, size := range units {
		belongs := oneKind && max(size/typical, typical/size) < kindReach
		if sp.Log(i) {
			size = logSize
		} else if belongs || !numeric.Finite(size) {
			size = typical
		}
		if units[i] = numeric.Clamp(cmp.Or(sp.Scale[i], unitShare*min(size, sp.Width(i))), numeric.Tiny, sp.Width(i)/2); givenPerturbation(s) {
			units[i] = givenUnit(s, i)
		}
	}
	return units
}
