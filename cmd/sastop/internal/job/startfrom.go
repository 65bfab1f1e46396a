package job

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/sastop"
)

// startFrom puts an earlier run's estimate in place of the spec's starts, by
// name, and returns an account of what it took.
func (j *Job) startFrom(estimate map[string]float64) (account string, err error) {
	parameters := j.Spec.Parameters
	if len(parameters) == 0 {
		parameters = j.objective.Defaults.Parameters
	}
	if len(parameters) == 0 {
		return "", protocol.AsBadSpec(errors.New("the spec has no parameters to take its starts: list them there"))
	}
	parameters, unused := slices.Clone(parameters), maps.Clone(estimate)
	var taken, moved, added, fixed, names []string
	for i := range parameters {
		p := &parameters[i]
		name := cmp.Or(p.Name, fmt.Sprint("theta", i+1))
		old, known := estimate[name]
		delete(unused, name)
		names = append(names, name)
		switch start := nearestAllowed(*p, old); {
		case p.Fixed:
			fixed = append(fixed, assignment(name, p.Start))
		case !known:
			added = append(added, assignment(name, p.Start))
		case start != old:
			p.Start, moved = start, append(moved, fmt.Sprintf("%s (was %.6g)", assignment(name, start), old))
		default:
			p.Start, taken = start, append(taken, assignment(name, start))
		}
	}
	dropped := slices.Sorted(maps.Keys(unused))
	if len(dropped) == len(estimate) {
		return "", protocol.AsBadSpec(fmt.Errorf("it has none of the spec's parameters: it names %s, and the spec names %s", list(dropped), list(names)))
	}
	j.Spec.Parameters = parameters
	return section("Taken", taken) + section("Taken, and moved to the nearest value allowed", moved) +
		section("Not in the file, so as in the spec", added) + section("Fixed, so as in the spec", fixed) +
		section("Not in the spec, so dropped", dropped), nil
}

// nearestAllowed returns the value nearest to x that the parameter can have.
func nearestAllowed(p sastop.Parameter, x float64) float64 {
	low, high := math.Inf(-1), math.Inf(1)
	if p.Min != nil {
		low = *p.Min
	}
	if p.Max != nil {
		high = *p.Max
	}
	if p.Integer && math.Ceil(low) <= math.Floor(high) {
		x, low, high = math.Round(x), math.Ceil(low), math.Floor(high)
	}
	return max(low, min(x, high))
}

func assignment(name string, x float64) string { return fmt.Sprintf("%s = %.6g", name, x) }

func section(heading string, items []string) string {
	if len(items) == 0 {
		return ""
	}
	return "\n  " + heading + ": " + list(items)
}

func list(items []string) string {
	const shown = 20
	if len(items) <= shown {
		return strings.Join(items, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(items[:shown], ", "), len(items)-shown)
}
