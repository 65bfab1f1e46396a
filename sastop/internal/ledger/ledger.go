// Package ledger keeps a bounded number of a run's latest measurements, for a search to use again.
package ledger

import (
	"math"
	"slices"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

// Ledger is part of a checkpoint's first layer, so its fields and those of the types in it are the stored format.
type Ledger struct {
	Frames []Frame // the oldest first
}

// Design is a set of points that are compared with each other.
type Design struct {
	// Points holds the coordinates of a centre, then those of Pairs pairs that lie around it, then those of any others.
	Points []float64
	Pairs  int
}

// Frame is a design with what was measured on it.
type Frame struct {
	Design Design
	Seed   int64 // the first
	// All is of every seed, and Half of every second one. What they differ by is noise alone.
	All, Half Tally
}

// Tally holds the answers to a design on some seeds.
type Tally struct {
	Seeds int64
	// Means holds the outputs of one point after another, and Counts how many answers each point has had.
	Means  []float64
	Counts []int64
}

// Point returns the coordinates of point i, among n.
func (d *Design) Point(i, n int) []float64 { return d.Points[i*n:][:n] }

// Size is the number of points.
func (d *Design) Size(n int) int { return len(d.Points) / n }

// Fits reports whether a stored design is one of points with n coordinates.
func (d *Design) Fits(n int) bool {
	return len(d.Points)%n == 0 && numeric.AllFinite(d.Points) && d.Pairs >= 0 && d.Pairs < (d.Size(n)+1)/2
}

// Outputs returns the means of point i.
func (t *Tally) Outputs(i int) []float64 {
	k := len(t.Means) / len(t.Counts)
	return t.Means[i*k:][:k]
}

// Open adds a frame without answers, and drops the oldest until at most room points are left.
func (l *Ledger) Open(d Design, seed int64, n, room int) {
	l.Frames = append(l.Frames, Frame{Design: d, Seed: seed})
	first, points := len(l.Frames)-1, d.Size(n)
	for first > 0 && points+l.Frames[first-1].Design.Size(n) <= room {
		first--
		points += l.Frames[first].Design.Size(n)
	}
	l.Frames = slices.Delete(l.Frames, 0, first)
}

// Last returns the newest frame.
func (l *Ledger) Last() *Frame { return &l.Frames[len(l.Frames)-1] }

// Add takes in the answers to all points on one seed, with NaN for those that failed.
func (f *Frame) Add(answers []float64, outputs int) {
	if f.All.add(answers, outputs); f.All.Seeds%2 == 0 {
		f.Half.add(answers, outputs)
	}
}

// add takes in a seed. What that adds to all of its answers is spread over every mean. So a point that misses
// a seed still differs from the others by what it should.
func (t *Tally) add(answers []float64, k int) {
	if t.Seeds == 0 {
		t.Means, t.Counts = make([]float64, len(answers)), make([]int64, len(answers)/k)
	}
	t.Seeds++
	for j := range k {
		shift := t.shift(answers, j)
		for i, count := range t.Counts {
			mean := &t.Means[i*k+j]
			if y := answers[i*k+j]; !math.IsNaN(y) {
				*mean += (y - shift - *mean) / float64(count+1)
			}
			*mean += shift / float64(t.Seeds)
		}
	}
	for i := range t.Counts {
		if !math.IsNaN(answers[i*k]) {
			t.Counts[i]++
		}
	}
}

// shift is how far output j of the answers lies from the means, on average over the points that have both.
func (t *Tally) shift(answers []float64, j int) float64 {
	k := len(answers) / len(t.Counts)
	var sum, points float64
	for i, count := range t.Counts {
		if d := answers[i*k+j] - t.Means[i*k+j]; count > 0 && !math.IsNaN(d) {
			sum, points = sum+d, points+1
		}
	}
	return sum / max(points, 1)
}

// Fits reports whether a stored ledger is one of points with n coordinates and so many outputs.
func (l *Ledger) Fits(n, outputs int) bool {
	return !slices.ContainsFunc(l.Frames, func(f Frame) bool {
		return !f.Design.Fits(n) || f.Half.Seeds != f.All.Seeds/2 || f.All.Seeds == 0 || !f.All.fits(f.Design.Size(n), outputs) || !f.Half.fits(f.Design.Size(n), outputs)
	})
}

func (t *Tally) fits(points, outputs int) bool {
	if t.Seeds == 0 {
		points = 0
	}
	return t.Seeds >= 0 && len(t.Counts) == points && len(t.Means) == points*outputs
}
