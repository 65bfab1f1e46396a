package problems

import (
	"math"
	"math/bits"
	"slices"
)

// queue stamps a runway's events with their flights' due times, and sorts them.
// Each method gives way to the next if the order is too bad for it.
func (d *day) queue(events []int64) {
	due := d.due
	for k, e := range events {
		events[k] = due[e&indexMask]<<indexBits | e&indexMask
	}
	if len(events) > window {
		sift(events)
	}
	if insert(events) {
		return
	}
	d.scatter(events)
	if !insert(events) {
		slices.Sort(events)
	}
}

const window = 5

// sift nearly sorts events that have each moved a few places since they were
// last sorted. It slides a sorted window along them and drops the least at each
// step. Which of two close events comes first is a coin toss that a branch
// would mispredict, and min and max need none.
func sift(events []int64) {
	const least = math.MinInt64
	var a, b, c, d, e int64 = least, least, least, least, least
	for _, x := range events[:window] {
		e, x = max(e, x), min(e, x)
		d, x = max(d, x), min(d, x)
		c, x = max(c, x), min(c, x)
		b, x = max(b, x), min(b, x)
		a = max(a, x)
	}
	rest := events[window:]
	for k, x := range rest {
		e, x = max(e, x), min(e, x)
		d, x = max(d, x), min(d, x)
		c, x = max(c, x), min(c, x)
		b, x = max(b, x), min(b, x)
		a, events[k] = max(a, x), min(a, x)
	}
	last := events[len(rest):][:window]
	last[0], last[1], last[2], last[3], last[4] = a, b, c, d, e
}

// insert sorts by insertion, and gives up once that takes more than linear time.
func insert(events []int64) (sorted bool) {
	moves := 4 * len(events)
	for k := 1; k < len(events); k++ {
		if events[k-1] < events[k] {
			continue
		}
		j, x := k, events[k]
		for ; j > 0 && events[j-1] > x; j-- {
			events[j] = events[j-1]
		}
		events[j] = x
		if moves -= k - j; moves < 0 {
			return false
		}
	}
	return true
}

// scatter nearly sorts events in any order, if they are spread fairly evenly,
// by dealing them into about as many buckets of equal width.
func (d *day) scatter(events []int64) {
	first := slices.Min(events)
	starts := d.buckets[:2*len(events)+1]
	shift := bits.Len64(uint64(slices.Max(events)-first) / uint64(len(starts)-1))
	clear(starts)
	for _, e := range events {
		starts[(e-first)>>shift+1]++
	}
	for b := 1; b < len(starts); b++ {
		starts[b] += starts[b-1]
	}
	for _, e := range events {
		b := (e - first) >> shift
		d.spare[starts[b]] = e
		starts[b]++
	}
	copy(events, d.spare)
}
