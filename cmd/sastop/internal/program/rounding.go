package program

import (
	"fmt"
	"slices"
	"sync"
)

// lostChanges is how many changes of a parameter in a row must be rounded away before that is said.
// Tuned: two close values happen by chance, and this many span a few rounds of a search.
const lostChanges = 6

// rounding notices when the values that a search tries all reach the program as one. It is safe for concurrent use.
type rounding struct {
	mu     sync.Mutex
	latest map[string]written // by the parameter's name
}

type written struct {
	value float64
	read  []float64 // from each of its fields
	lost  int       // changes in a row that left those as they were
}

// observe takes a measurement's parameters, and returns a warning or nothing.
func (r *rounding) observe(h placeholders, theta []float64) (warning string) {
	if len(h.fields) == 0 {
		return ""
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.latest == nil {
		r.latest = map[string]written{}
	}
	for i, x := range theta {
		fields := h.fields[i]
		if fields == nil || h.exact[i] {
			continue
		}
		before, now := r.latest[h.names[i]], written{value: x}
		if before.read != nil && before.value == x {
			continue
		}
		for _, f := range fields {
			now.read = append(now.read, f.rounded(x))
		}
		if slices.Equal(before.read, now.read) {
			now.lost = before.lost + 1
		}
		if r.latest[h.names[i]] = now; now.lost >= lostChanges && warning == "" {
			warning = fmt.Sprintf("%s is too coarse: the search's last %d values of %s, such as %.9g and %.9g, were all written as %g. "+
				"The loss then looks flat, so the estimate and any claim may be wrong; give the format more digits.",
				fields[0].placeholder, now.lost+1, h.names[i], before.value, x, now.read[0])
		}
	}
	return warning
}
