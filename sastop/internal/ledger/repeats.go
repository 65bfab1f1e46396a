package ledger

import (
	"iter"
	"slices"
)

// A Repeat is two means of one point's outputs, which differ only by their seeds.
type Repeat struct {
	Frame                int
	Point, First, Second []float64
	// Load is the variance of their difference, over that of one seed.
	Load float64
}

// Repeats yields those of the frames' centres, the newest first: between halves of a frame's seeds, and with the frame before.
func (l *Ledger) Repeats(n int) iter.Seq[Repeat] {
	return func(yield func(Repeat) bool) {
		for k := len(l.Frames) - 1; k >= 0; k-- {
			f, before := &l.Frames[k], &l.Frames[max(k-1, 0)]
			centre, all := f.Design.Point(0, n), float64(f.All.Counts[0])
			halved := f.Half.Seeds > 0 && 0 < f.Half.Counts[0] && f.Half.Counts[0] < f.All.Counts[0]
			if halved && !yield(Repeat{k, centre, f.All.Outputs(0), f.Half.Outputs(0), 1/float64(f.Half.Counts[0]) - 1/all}) {
				return
			}
			for i, answers := range before.All.Counts {
				if k == 0 || answers == 0 || all == 0 || !slices.Equal(before.Design.Point(i, n), centre) {
					continue
				}
				if !yield(Repeat{k, centre, f.All.Outputs(0), before.All.Outputs(i), 1/all + 1/float64(answers)}) {
					return
				}
				break
			}
		}
	}
}
