package strict

import (
	"fmt"
	"strings"
)

// Unknown returns the error for a name that is not among the known ones, and
// suggests the nearest of them.
func Unknown(kind, name string, known []string) error {
	if len(known) == 0 {
		return fmt.Errorf("unknown %s %.60q; none is known here", kind, name)
	}
	typed := strings.ToLower(name[:min(len(name), 60)])
	nearest, least := "", len(typed)/3+2
	for _, k := range known {
		d := edits(typed, k)
		if len(typed) >= 3 && (strings.Contains(k, typed) || strings.Contains(typed, k)) {
			d = min(d, 2)
		}
		if d < least {
			nearest, least = k, d
		}
	}
	if nearest != "" {
		return fmt.Errorf("unknown %s %.60q; did you mean %q?", kind, name, nearest)
	}
	return fmt.Errorf("unknown %s %.60q; the known ones are %s", kind, name, strings.Join(known, ", "))
}

// edits is the Levenshtein distance between a and b.
func edits(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
