package search

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

// wildness is how many times the usual size an answer must be to count as a
// failure, such as a simulator's 1e9 for "crashed", or a point far up a wall.
// Anything smaller is noise, and counts in full.
const wildness = 1e4

// deviations appends the size of each answer in a group that shares a seed: a
// gradient's largest component, or a loss's distance from the group's median.
func deviations(sizes, answers []float64, s *Setting) []float64 {
	if s.Gradient {
		for gradient := range slices.Chunk(answers, s.Width()) {
			sizes = append(sizes, floats.Norm(gradient, math.Inf(1)))
		}
		return sizes
	}
	from := len(sizes)
	sizes = append(sizes, answers...)
	middle := 0.0
	if sound := slices.DeleteFunc(sizes[from:], math.IsNaN); len(sound) > 0 {
		slices.Sort(sound)
		middle = sound[(len(sound)-1)/2]
	}
	for i, y := range answers {
		sizes[from+i] = math.Abs(y - middle)
	}
	return sizes
}

// usualSize is the upper quartile of the sizes above zero, or 0 if there are none.
func usualSize(sizes []float64) float64 {
	const enough = 64 // a sample of this many places a quartile well enough beside wildness
	var sample []float64
	for _, size := range sizes {
		if size > 0 && len(sample) < enough {
			sample = append(sample, size)
		}
	}
	if len(sample) == 0 {
		return 0
	}
	slices.Sort(sample)
	return sample[(len(sample)-1)*3/4]
}

// tame turns the answers whose sizes are wild into NaN, and counts them.
func tame(answers, sizes []float64, usual float64) (wild int) {
	width := len(answers) / len(sizes)
	for i, size := range sizes {
		if size > wildness*usual {
			copy(answers[i*width:], numeric.Filled(width, math.NaN()))
			wild++
		}
	}
	return wild
}
